"""The statements of a generated shader. Each prints itself as GLSL, and runs for the live lanes."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager

from expressions import Expression, Name, Node, subscript
from machine import Lanes, Machine
from memory import Array, Field

MAX_ITERATIONS = 300
MAX_STEPS = 1_500_000


class Statement(Node):
    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        """Returns the lanes that reach its end."""
        raise NotImplementedError


def indent(text: str) -> str:
    return textwrap.indent(text, "    ")


class Block(Statement):
    def glsl(self) -> str:
        return "".join(child.glsl() for child in self.children)

    def braced(self) -> str:
        return f"{{\n{indent(self.glsl())}}}"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        for child in self.children:
            lanes = child.run(m, lanes) if lanes else lanes
        return lanes


@contextmanager
def target(m: Machine, keyword: str) -> Iterator[Lanes]:
    """Collects the lanes that jump with this keyword."""
    m.jumps[keyword].append([])
    yield m.jumps[keyword][-1]
    m.jumps[keyword].pop()


def partition(m: Machine, lanes: Lanes, condition: Expression) -> tuple[Lanes, Lanes]:
    truths = condition.values(m, lanes)
    return [i for i, true in zip(lanes, truths) if true], [i for i, true in zip(lanes, truths) if not true]


class Assign(Statement):
    def __init__(self, variable: Name, value: Expression) -> None:
        super().__init__(value)
        self.variable = variable

    def glsl(self) -> str:
        return f"{self.variable.name} = {self.children[0].glsl()};\n"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        values, variable = self.children[0].values(m, lanes), m.variables[self.variable.name]
        if len(lanes) == m.lane_count:
            variable[:] = values
        else:
            for lane, value in zip(lanes, values):
                variable[lane] = value
        return lanes


class Store(Statement):
    """Writes one field; or, with no field and a value for each, the whole element."""

    array: Array

    def __init__(self, array: Array, index: Expression, member: Field | None, *values: Expression) -> None:
        super().__init__(index, *values)
        self.array = array
        self.member = member
        self.fields = (member,) if member else array.element.fields

    def glsl(self) -> str:
        index, texts = subscript(self.array, self.children[0]), [child.glsl() for child in self.children[1:]]
        values = ", ".join(f"{f.from_bits}({text})" if f.from_bits else text for f, text in zip(self.fields, texts))
        if self.member:
            return f"{self.array.assignment(index, self.member.path, values)};\n"
        return f"{self.array.assignment(index, '', f'{self.array.element.name}({values})')};\n"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        m.device.steps += 10 * len(self.fields) * len(lanes)
        indices, *columns = [child.values(m, lanes) for child in self.children]
        for member, values in zip(self.fields, columns):
            m.write(self, self.array, indices, member, lanes, values)
        return lanes


class Barrier(Statement):
    """Vulkan wants every invocation here; Tuff also lets those that have returned stay away."""

    def __init__(self, for_buffers: bool = False, fence: str = "groupMemoryBarrier") -> None:
        super().__init__()
        self.fence = fence
        self.for_buffers = for_buffers

    def glsl(self) -> str:
        return f"{self.fence}(); " * self.for_buffers + "barrier();\n"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        if len(lanes) != m.running:
            m.fault(self)
        for array in [array for array in m.since_barrier if array or self.for_buffers]:
            del m.since_barrier[array]
        return lanes


class If(Statement):
    def glsl(self) -> str:
        condition, then, otherwise = self.children
        return (
            f"if ({condition.glsl()}) {then.braced()}" + f" else {otherwise.braced()}" * bool(otherwise.glsl()) + "\n"
        )

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        taken, others = partition(m, lanes, self.children[0])
        return sorted(self.children[1].run(m, taken) + self.children[2].run(m, others))


class Loop(Statement):
    def __init__(self, counter: Name, start: Expression, test: Expression, step: Expression, body: Block) -> None:
        super().__init__(start, test, step, body)
        self.variable = counter
        self.attribute = ""
        self.tests_last = False

    def glsl(self) -> str:
        start, test, step = (child.glsl() for child in self.children[:3])
        name, body = self.variable.name, self.children[3].braced()
        if self.tests_last:
            return f"{name} = {start};\n{self.attribute}do {body} while ({name} = {step}, {test});\n"
        return f"{self.attribute}for ({name} = {start}; {test}; {name} = {step}) {body}\n"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        start, test, step, body = self.children
        Assign(self.variable, start).run(m, lanes)
        with target(m, "break") as done:
            for iteration in range(MAX_ITERATIONS):
                if iteration > 0 or not self.tests_last:
                    lanes, finished = partition(m, lanes, test)
                    done += finished
                if not lanes or m.device.steps > MAX_STEPS:
                    break
                with target(m, "continue") as continued:
                    lanes = sorted(body.run(m, lanes) + continued)
                Assign(self.variable, step).run(m, lanes)
        if lanes:
            m.fault(self)
        return sorted(done + lanes)


class Switch(Statement):
    def __init__(self, selector: Expression, labels: list[int | None], cases: list[Block]) -> None:
        super().__init__(selector, *cases)
        self.labels = labels

    def glsl(self) -> str:
        heads = ("default" if label is None else f"case {label}u" for label in self.labels)
        cases = "".join(f"{head}: {case.braced()}\n" for head, case in zip(heads, self.children[1:]))
        return f"switch ({self.children[0].glsl()}) {{\n{cases}}}\n"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        chosen = [value if value in self.labels else None for value in self.children[0].values(m, lanes)]
        falling: Lanes = []
        with target(m, "break") as done:
            for label, case in zip(self.labels, self.children[1:]):
                falling = case.run(m, sorted(falling + [i for i, value in zip(lanes, chosen) if value == label]))
        return sorted(done + falling + [i for i, value in zip(lanes, chosen) if value not in self.labels])


class Jump(Statement):
    def __init__(self, keyword: str) -> None:
        super().__init__()
        self.keyword = keyword

    def glsl(self) -> str:
        return f"{self.keyword};\n"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        if m.jumps[self.keyword]:
            m.jumps[self.keyword][-1] += lanes
        elif self.keyword == "return":
            m.running -= len(lanes)
        else:
            m.fault(self)
        return []


class Call(Statement):
    def __init__(self, name: str, body: Block) -> None:
        super().__init__(body)
        self.name = name

    def glsl(self) -> str:
        return f"{self.name}();\n"

    def helper(self) -> str:
        return f"void {self.name}()\n{self.children[0].braced()}"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        with target(m, "return") as returned:
            return sorted(self.children[0].run(m, lanes) + returned)
