"""A whole generated shader with its dispatches: its answer, and its text as a case file (see case.c)."""

from __future__ import annotations

import itertools
import math
import re
import struct
from dataclasses import dataclass
from functools import cache

from aggregates import Define
from expressions import Constant, Expression, Name, Node
from layout import fences
from machine import Device, Machine
from memory import OWN_SPACES, Array
from statements import Block, Call, indent

PUSH_NAMES = [*(f"k{i}" for i in range(8)), "count", "width", "height"]
WORDS_PER_LINE = 16
MEMORY_STEP = 1 << 16

# Each extension, and a pattern that shows when a shader needs it.
EXTENSIONS = {
    "EXT_scalar_block_layout": "scalar",
    "EXT_shader_explicit_arithmetic_types": r"_t\b|\dvec|\wul\b|[a-z]64",
    "EXT_long_vector": "vector<",
    "EXT_buffer_reference": "buffer_reference",
    "EXT_control_flow_attributes": r"unroll\]",
    "EXT_shader_atomic_int64": "atomic",
    "EXT_maximal_reconvergence": "subgroup",
    **{f"EXT_shader_subgroup_extended_types_int{bits}": "subgroup" for bits in (8, 16, 64)},
    **{f"KHR_shader_subgroup_{name}": "ubgroup" for name in ("arithmetic", "ballot", "clustered", "vote")},
    **{f"KHR_shader_subgroup_{name}": "Shuffle" for name in ("shuffle", "shuffle_relative")},
    "KHR_shader_subgroup_quad": "Quad",
    "EXT_shader_subgroup_extended_types_float16": "subgroup",
    **{f"EXT_shader_atomic_{name}": "atomic" for name in ("float", "float2")},
    "EXT_integer_dot_product": "dotPacked",
    "EXT_nonuniform_qualifier": "nonuniform",
    "EXT_shader_image_load_formatted": "image",
    "KHR_cooperative_matrix": "coopmat",
    "KHR_memory_scope_semantics": "gl_Scope",
}


@cache
def pattern(size: int) -> bytes:
    products = ((i + 1) * 0x9E3779B1 & 0xFFFFFFFF for i in range(size // 4))
    return struct.pack(f"{size // 4}I", *(x ^ x >> 15 for x in products))


@cache
def grid(*size: int) -> list[tuple[int, ...]]:
    """The points of a box, with x changing fastest."""
    return [point[::-1] for point in itertools.product(*map(range, reversed(size)))]


def changes(word: str, arrays: list[Array], before: bytes, after: bytes) -> list[str]:
    """Directions that give the words in which two states of the memory differ."""
    step = 4 * WORDS_PER_LINE
    starts = {start for a in arrays for start in range(a.start // step * step, a.start + a.size, step)}
    return [
        f"{word} {start} {' '.join(map(hex, struct.unpack_from(f'{WORDS_PER_LINE}I', after, start)))}"
        for start in sorted(starts)
        if after[start : start + step] != before[start : start + step]
    ]


def placeholder(node: Node) -> Node:
    return Constant(node.type, 1) if isinstance(node, Expression) else Block()


@dataclass
class Program:
    size: list[int]
    groups: list[int]
    subgroup_size: int
    pushes: list[list[int]]  # one dispatch for each
    body: Block
    fenced: bool = False  # the pages that hold no array are unreadable
    idioms: tuple[str, ...] = ()

    def arrays(self) -> list[Array]:
        return sorted({array for node in self.body.walk() for array in node.arrays()}, key=lambda array: array.name)

    def allocated(self) -> list[Array]:
        return [array for array in self.arrays() if array.space not in OWN_SPACES]

    def initial_memory(self) -> bytearray:
        arrays = self.allocated()
        end = max((array.start + array.size for array in arrays), default=0)
        memory = bytearray(pattern((end // MEMORY_STEP + 1) * MEMORY_STEP))
        for array in arrays:
            memory[array.start + array.header : array.start + array.header + len(array.contents)] = array.contents
        return memory

    def built_ins(self, group: tuple[int, ...], push: list[int]) -> dict[str, list[int]]:
        points = grid(*self.size)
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
        granules: dict[int, int] = {}
        for array in self.allocated():
            granules[array.start] = min(granules.get(array.start, 8), *(f.type.size for f in array.element.fields))
        lane_count = math.prod(self.size)
        answers, faults = [], set()
        initial = self.initial_memory()
        for push in self.pushes:
            device = Device(bytearray(initial), self.subgroup_size, granules)
            for number, group in enumerate(grid(*self.groups)):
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
        variables = {n.name: n.type for n in names if n and not n.name.startswith("gl_") and n.name not in PUSH_NAMES}
        own = [f"{t.name} {name} = {Constant(t, 0).glsl()};" for name, t in sorted(variables.items())]
        own += [array.declaration(0) for array in arrays if array.space == "private"]
        has_calls = any(isinstance(node, (Call, Define)) for node in nodes)

        words = len(self.pushes[0])
        address = "uint64_t address" if any(array.space == "pointer" for array in arrays) else "uvec2 unused"
        lines = [
            "layout(local_size_x = {}, local_size_y = {}, local_size_z = {}) in;".format(*self.size),
            f"layout(push_constant) uniform Push {{ {address}; uint {', '.join(PUSH_NAMES[:words])}; }};",
            *(line for node in nodes for line in node.types()),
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
        initial, arrays = self.initial_memory(), self.allocated()
        lines = [f"{'imported' if self.fenced else 'memory'} {len(initial)}"]
        if self.fenced:
            lines += [f"fence {start} {size}" for start, size in fences(arrays, len(initial))]
        lines += changes("data", arrays, pattern(len(initial)), initial)
        lines += [array.direction() for array in arrays if array.is_bound]
        for push, answer in zip(self.pushes, answers):
            lines.append(f"dispatch {' '.join(map(str, [*self.groups, *push]))}")
            lines += changes("expect", arrays, initial, answer)
        return "".join(f"//@ {line}\n" for line in lines)
