"""Structs, arrays and vectors as whole values: their parts, copies and scopes, and the functions that pass them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from expressions import Expression, Node
from machine import Lanes, Machine
from memory import Array
from operators import U32, operators_on
from shapes import Shape
from statements import Block, Statement, indent, target

Value = list[int]


@dataclass(eq=False)
class Object:
    name: str
    shape: Shape
    kind: str  # "global", "local", "memory", or a parameter's qualifier: "in", "const", "inout" or "out"
    array: Array | None = None  # of "memory": it is an element of this

    @property
    def is_writable(self) -> bool:
        return self.array.is_written if self.array else self.kind != "const"


class Part(Node):
    """An object or a piece of it. A step is a member's number, or None for the next child as an index, modulo the
    length. In memory, the first child picks the element."""

    def __init__(self, whole: Object, steps: Sequence[int | None], *indices: Expression) -> None:
        super().__init__(*indices)
        self.whole, self.steps, self.array = whole, steps, whole.array
        self.outer_shapes = [whole.shape]
        for step in steps:
            self.outer_shapes.append(self.outer_shapes[-1].parts[step or 0])
        self.shape = self.outer_shapes.pop()

    def glsl(self) -> str:
        indices = (child.glsl() for child in self.children)
        text = self.array.reference(next(indices)) if self.array else self.whole.name
        for step, shape in zip(self.steps, self.outer_shapes):
            text += f"[{next(indices)} % {shape.length}u]" if step is None else f".m{step}"
        return text

    def helper(self) -> str:
        return f"{self.whole.shape.name} {self.whole.name};" * (self.whole.kind == "global")

    def types(self) -> list[str]:
        return self.whole.shape.declarations()

    def locate(self, m: Machine, lanes: Lanes) -> Places:
        indices = (child.values(m, lanes) for child in self.children)
        elements = next(indices) if self.array else lanes
        starts = [0] * len(lanes)
        for step, shape in zip(self.steps, self.outer_shapes):
            if step is None:
                starts = [start + i % shape.length * shape.parts[0].count for start, i in zip(starts, next(indices))]
            else:
                starts = [start + sum(part.count for part in shape.parts[:step]) for start in starts]
        return Places(self, dict(zip(lanes, zip(elements, starts))))


@dataclass
class Places:
    """Where a part is, once its indices are known."""

    part: Part
    by_lane: dict[int, tuple[int, int]]  # the element of memory, and the first scalar

    def lanes_by_start(self) -> dict[int, Lanes]:
        groups = defaultdict(list)
        for lane, (_, start) in self.by_lane.items():
            groups[start].append(lane)
        return groups

    def read(self, m: Machine, user: Node) -> dict[int, Value]:
        """By lane."""
        array, count = self.part.array, self.part.shape.count
        if not array:
            held = m.objects[self.part.whole]
            if not held.keys() >= self.by_lane.keys():
                m.fault(user)
            return {lane: held.get(lane, [])[at : at + count] or [0] * count for lane, (_, at) in self.by_lane.items()}
        values = {}
        for start, lanes in self.lanes_by_start().items():
            elements = [self.by_lane[lane][0] for lane in lanes]
            columns = [m.read(user, array, [*elements], f, lanes) for f in array.element.fields[start : start + count]]
            values.update(zip(lanes, map(list, zip(*columns))))
        return values

    def write(self, m: Machine, user: Node, values: dict[int, Value]) -> None:
        array, whole = self.part.array, self.part.whole
        for start, lanes in self.lanes_by_start().items():
            if array:
                elements = [self.by_lane[lane][0] for lane in lanes]
                for i, field in enumerate(array.element.fields[start : start + self.part.shape.count]):
                    m.write(user, array, [*elements], field, lanes, [values[lane][i] for lane in lanes])
            elif self.part.steps and not m.objects[whole].keys() >= set(lanes):
                m.fault(user)  # the rest of it would be undefined
            else:
                for lane in lanes:
                    m.objects[whole].setdefault(lane, [])[start : start + len(values[lane])] = values[lane]


def read(m: Machine, user: Node, source: Part | Expression, lanes: Lanes) -> dict[int, Value]:
    if isinstance(source, Part):
        return source.locate(m, lanes).read(m, user)
    return {lane: [value] for lane, value in zip(lanes, source.values(m, lanes))}


class ScalarOf(Expression):
    def __init__(self, part: Part) -> None:
        super().__init__(part)
        self.type = part.shape.scalar

    def glsl(self) -> str:
        return self.children[0].glsl()

    def values(self, m: Machine, lanes: Lanes) -> list[int]:
        values = read(m, self, self.children[0], lanes)
        return [values[lane][0] for lane in lanes]


class Copy(Statement):
    """Gives its first child the value of its second."""

    def glsl(self) -> str:
        return f"{self.children[0].glsl()} = {self.children[1].glsl()};\n"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        self.children[0].locate(m, lanes).write(m, self, read(m, self, self.children[1], lanes))
        return lanes


class Combine(Statement):
    """An operation on whole vectors, of which the second may be a scalar."""

    def __init__(self, name: str, result: Part, x: Part, y: Part | Expression) -> None:
        super().__init__(result, x, y)
        self.operator = operators_on(U32)[name]

    def glsl(self) -> str:
        result, x, y = (child.glsl() for child in self.children)
        return f"{result} = {self.operator.template.format(x, y)};\n"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        xs, ys = (read(m, self, child, lanes) for child in self.children[1:])
        results = {lane: list(map(self.operator.function, xs[lane], ys[lane] * len(xs[lane]))) for lane in lanes}
        self.children[0].locate(m, lanes).write(m, self, results)
        return lanes


class Fill(Statement):
    """Gives the scalars of a whole object numbers that rise by 7 from its second child, one by one."""

    def glsl(self) -> str:
        def fill(shape: Shape, text: str, depth: int) -> str:
            if shape.length:
                inner = fill(shape.parts[0], f"{text}[n{depth}]", depth + 1)
                return f"for (uint n{depth} = 0; n{depth} < {shape.length}; n{depth}++) {{ {inner} }}"
            members = " ".join(fill(part, f"{text}.m{i}", depth) for i, part in enumerate(shape.parts))
            return members or f"{text} = {shape.name}(next += 7u);"

        part, seed = self.children
        return f"{{ uint next = {seed.glsl()}; {fill(part.shape, part.glsl(), 0)} }}\n"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        part, seed = self.children
        masks = [t.mask for t in part.shape.scalars()]
        values = {
            lane: [(first + 7 * i) & U32.mask & mask for i, mask in enumerate(masks, 1)]
            for lane, first in zip(lanes, seed.values(m, lanes))
        }
        part.locate(m, lanes).write(m, self, values)
        return lanes


class Scope(Statement):
    """Declares a local object for its block."""

    def __init__(self, local: Object, body: Block) -> None:
        super().__init__(body)
        self.local = local

    def glsl(self) -> str:
        declaration = f"{self.local.shape.name} {self.local.name};\n"
        return f"{{\n{indent(declaration + self.children[0].glsl())}}}\n"

    def types(self) -> list[str]:
        return self.local.shape.declarations()

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        m.objects[self.local] = {}
        return self.children[0].run(m, lanes)


@dataclass(eq=False)
class Signature:
    name: str
    parameters: list[Object]
    result: Object | None  # stands for the value that is returned


class Define(Statement):
    """Stands before the calls of its function."""

    def __init__(self, signature: Signature, body: Block) -> None:
        super().__init__(body)
        self.signature = signature

    def glsl(self) -> str:
        return ""

    def helper(self) -> str:
        name, parameters, result = self.signature.name, self.signature.parameters, self.signature.result
        listed = ", ".join(f"{p.kind} {p.shape.name} {p.name}" for p in parameters)
        head = f"{result.shape.name if result else 'void'} {name}({listed})"
        return f"{head}\n{self.children[0].braced()}"

    def types(self) -> list[str]:
        objects = [*self.signature.parameters, self.signature.result]
        return [line for each in objects if each for line in each.shape.declarations()]

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        m.functions[self.signature] = self.children[0]
        return lanes


class Return(Statement):
    def __init__(self, result: Object, value: Part | Expression) -> None:
        super().__init__(value)
        self.result = result

    def glsl(self) -> str:
        return f"return {self.children[0].glsl()};\n"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        m.objects[self.result].update(read(m, self, self.children[0], lanes))
        m.jumps["return"][-1] += lanes
        return []


class Invoke(Statement):
    """Its children are the arguments, and then the part that gets the result, if there is one."""

    def __init__(self, signature: Signature, *children: Part | Expression) -> None:
        super().__init__(*children)
        self.signature = signature

    def glsl(self) -> str:
        texts = [child.glsl() for child in self.children]
        receiver = f"{texts.pop()} = " if self.signature.result else ""
        return f"{receiver}{self.signature.name}({', '.join(texts)});\n"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        signature = self.signature
        if signature not in m.functions:
            m.fault(self)
            return lanes
        slots = zip([*signature.parameters, signature.result], self.children)
        outputs = []
        for slot, child in slots:
            assert slot
            m.objects[slot] = {} if slot.kind == "out" else read(m, self, child, lanes)
            if slot.kind in ("inout", "out"):
                outputs.append((Part(slot, []), child.locate(m, lanes)))
        with target(m, "return"):
            m.functions[signature].run(m, lanes)
        for slot_part, places in outputs:
            places.write(m, self, read(m, self, slot_part, lanes))
        return lanes
