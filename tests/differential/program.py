"""A whole generated shader with its dispatches: its answer, and its text as a case file (see case.c)."""

from __future__ import annotations

import itertools
import math
import re
import struct
from dataclasses import dataclass
from functools import cache

from expressions import Constant, Expression, Name, Node
from machine import Device, Machine
from memory import Array
from statements import Block, Call, indent

PUSH_NAMES = [f"k{i}" for i in range(8)]
WORDS_PER_LINE = 8
MEMORY_STEP = 1 << 16

# Each extension, and a pattern that shows when a shader needs it.
EXTENSIONS = {
    "EXT_scalar_block_layout": "scalar",
    "EXT_shader_explicit_arithmetic_types": r"_t\b|\dvec|\wul\b",
    "EXT_buffer_reference": "buffer_reference",
    "EXT_control_flow_attributes": r"unroll\]",
    "EXT_shader_atomic_int64": "atomic",
    "EXT_maximal_reconvergence": "subgroup",
    **{f"EXT_shader_subgroup_extended_types_int{bits}": "subgroup" for bits in (8, 16, 64)},
    **{f"KHR_shader_subgroup_{name}": "ubgroup" for name in ("arithmetic", "ballot", "clustered", "vote")},
    **{f"KHR_shader_subgroup_{name}": "Shuffle" for name in ("shuffle", "shuffle_relative")},
    "KHR_shader_subgroup_quad": "Quad",
}


@cache
def initial_memory(size: int) -> bytes:
    products = ((i + 1) * 0x9E3779B1 & 0xFFFFFFFF for i in range(size // 4))
    return struct.pack(f"{size // 4}I", *(x ^ x >> 15 for x in products))


def grid(size: list[int]) -> list[tuple[int, ...]]:
    """The points of a box, with x changing fastest."""
    return [point[::-1] for point in itertools.product(*map(range, reversed(size)))]


def placeholder(node: Node) -> Node:
    return Constant(node.type, 1) if isinstance(node, Expression) else Block()


@dataclass
class Program:
    size: list[int]
    groups: list[int]
    subgroup_size: int
    pushes: list[list[int]]  # one dispatch for each
    body: Block

    def arrays(self) -> list[Array]:
        return sorted({node.array for node in self.body.walk() if node.array}, key=lambda array: array.name)

    def memory_size(self) -> int:
        return (max((a.start + a.size for a in self.arrays()), default=0) // MEMORY_STEP + 1) * MEMORY_STEP

    def built_ins(self, group: tuple[int, ...], push: list[int]) -> dict[str, list[int]]:
        points = grid(self.size)
        lanes = range(len(points))
        values = {name: [word] * len(points) for name, word in zip(PUSH_NAMES, push)}
        for axis, letter in enumerate("xyz"):
            values[f"gl_LocalInvocationID.{letter}"] = [p[axis] for p in points]
            values[f"gl_GlobalInvocationID.{letter}"] = [p[axis] + group[axis] * self.size[axis] for p in points]
            values[f"gl_WorkGroupID.{letter}"] = [group[axis]] * len(points)
            values[f"gl_NumWorkGroups.{letter}"] = [self.groups[axis]] * len(points)
        values["gl_LocalInvocationIndex"] = list(lanes)
        values["gl_SubgroupInvocationID"] = [lane % self.subgroup_size for lane in lanes]
        values["gl_SubgroupID"] = [lane // self.subgroup_size for lane in lanes]
        return values

    def interpret(self) -> tuple[list[bytearray], set[object]]:
        """Memory after each dispatch, and the nodes that make those answers doubtful."""
        granule = min((f.type.size for a in self.arrays() for f in a.element.fields), default=4)
        lane_count = math.prod(self.size)
        answers, faults = [], set()
        for push in self.pushes:
            device = Device(bytearray(initial_memory(self.memory_size())), self.subgroup_size, granule)
            for number, group in enumerate(grid(self.groups)):
                machine = Machine(device, number, lane_count, self.built_ins(group, push))
                self.body.run(machine, list(range(lane_count)))
            answers.append(device.memory)
            faults |= device.faults
        return answers, faults

    def repair(self) -> list[bytearray]:
        """Removes racing and undefined nodes until there is one answer, and returns that."""
        while True:
            answers, faults = self.interpret()
            if not faults:
                return answers
            for node in self.body.walk():
                node.children = [placeholder(child) if child in faults else child for child in node.children]

    def shader(self) -> str:
        nodes = list(self.body.walk())
        arrays = self.arrays()
        bound = [array for array in arrays if array.is_bound]
        names = (node if isinstance(node, Name) else getattr(node, "variable", None) for node in nodes)
        variables = {n.name: n.type for n in names if n and not re.match(r"gl_|k\d", n.name)}
        own = [f"{t.name} {name} = {Constant(t, 0).glsl()};" for name, t in sorted(variables.items())]
        own += [array.declaration(0) for array in arrays if array.space == "private"]
        has_calls = any(isinstance(node, Call) for node in nodes)

        address = "uint64_t address" if any(array.space == "pointer" for array in arrays) else "uvec2 unused"
        lines = [
            "layout(local_size_x = {}, local_size_y = {}, local_size_z = {}) in;".format(*self.size),
            f"layout(push_constant) uniform Push {{ {address}; uint {', '.join(PUSH_NAMES)}; }};",
            *(array.element.declaration for array in arrays),
            *(
                array.declaration(bound.index(array) if array.is_bound else 0)
                for array in arrays
                if array.space != "private"
            ),
            *(own if has_calls else []),
            *(node.helper() for node in nodes),
        ]
        text = "".join(f"{line}\n" for line in dict.fromkeys(lines) if line)
        body = "".join(f"{line}\n" for line in ([] if has_calls else own)) + self.body.glsl()
        attribute = " [[maximally_reconverges]]" * ("subgroup" in text + body)
        text += f"\nvoid main(){attribute}\n{{\n{indent(body)}}}\n"
        needed = (f"#extension GL_{name} : require\n" for name, sign in EXTENSIONS.items() if re.search(sign, text))
        return f"#version 460\n{''.join(needed)}{text}"

    def directions(self, answers: list[bytearray]) -> str:
        initial = initial_memory(self.memory_size())
        lines = [f"memory {len(initial)}"]
        lines += [f"{array.space} {array.start} {array.size}" for array in self.arrays() if array.is_bound]
        for push, answer in zip(self.pushes, answers):
            lines.append(f"dispatch {' '.join(map(str, [*self.groups, *push]))}")
            for start in range(0, len(initial), 4 * WORDS_PER_LINE):
                end = start + 4 * WORDS_PER_LINE
                if answer[start:end] != initial[start:end]:
                    words = struct.unpack_from(f"{WORDS_PER_LINE}I", answer, start)
                    lines.append(f"expect {start} {' '.join(map(hex, words))}")
        return "".join(f"//@ {line}\n" for line in lines)
