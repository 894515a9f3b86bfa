"""Code in the style of cryptography, emulators and generated shaders: functions with many calls, whole structs and
arrays that are copied about, and long switches."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from aggregates import Combine, Copy, Define, Fill, Invoke, Object, Part, Return, ScalarOf, Scope, Signature
from expressions import Constant, Expression, Name, apply, combination, convert
from operators import U32
from shapes import WORD_SHAPE, Shape
from statements import Block, Jump, Switch
from writer import Writer

from .catalogue import idiom

MAX_DEPTH = 3
MOST_WORK = 40  # statements that one call may run, so that nested calls and loops do not multiply without end
ACTIVE = 20  # invocations that take part, since the interpreter is slow to copy memory


def paths(shape: Shape) -> Iterator[tuple[list[int | None], Shape]]:
    yield [], shape
    for i, part in enumerate(shape.parts):
        for steps, inner in paths(part):
            yield [None if shape.length else i, *steps], inner


class Author:
    """Draws types, then functions that use them, then a body that calls those."""

    def __init__(self, k: Writer) -> None:
        self.k = k
        self.state = k.var(k.i * 77 + 5)
        self.layout = k.pick(["scalar", "std430"])
        self.record = self.new_struct([self.new_shape(2) for _ in range(k.pick([1, 1, 2, 3]))])
        self.shapes = [*self.record.all_shapes()]
        self.visible: list[Object] = []
        self.counters: list[Name] = []
        self.functions: dict[Signature, int] = {}  # with the work of a call
        self.inside: Signature | None = None
        self.work = 0
        self.repeats = 1  # how often the place in hand may run
        self.has_switches = k.chance(0.4)

    # Types and objects

    def new_struct(self, parts: list[Shape]) -> Shape:
        return Shape("struct", tuple(parts), struct_name=self.k.fresh("Record"))

    def small_shape(self) -> Shape:
        k = self.k
        return k.either(
            (3, lambda: Shape("scalar", scalar=k.pick(k.integers))),
            (2, lambda: Shape("vector", (WORD_SHAPE,), k.pick([2, 3, 4]))),
        )

    def array_of(self, part: Shape) -> Shape:
        scalars = self.k.pick([3, 8, 20, 40, 130, 150])
        return Shape("array", (part,), max(1, -(-scalars // part.count)))

    def new_shape(self, depth: int) -> Shape:
        k = self.k
        return k.either(
            (1 if depth else 9, self.small_shape),
            (3, lambda: self.array_of(self.small_shape())),
            (2 * (depth > 0), lambda: self.array_of(self.new_shape(depth - 1))),
            (2 * (depth > 0), lambda: self.new_struct([self.new_shape(0) for _ in range(k.pick([1, 2, 4]))])),
            (0.3 * (depth > 1), lambda: self.new_struct([self.small_shape() for _ in range(70)])),
            (1 * (self.layout == "scalar"), lambda: Shape("vector", (WORD_SHAPE,), k.pick([7, 33, 45, 130]))),
        )

    def in_memory(self, qualifier: str) -> Object:
        array = self.k.allocate("records", self.record.element(self.layout), ACTIVE, qualifier)
        return Object(array.name, self.record, "memory", array)

    # Expressions

    def index(self) -> Expression:
        k = self.k
        return k.either(
            (3, lambda: Constant(U32, k.rng.randrange(200))),
            (2, lambda: self.state >> 5),
            (1, lambda: k.i),
            (1, lambda: Name("k3")),
            (3 * bool(self.counters), lambda: k.pick(self.counters)),
        )

    def part_of(self, whole: Object, steps: list[int | None]) -> Part:
        element = [self.k.i] * bool(whole.array)
        return Part(whole, steps, *element, *(self.index() for step in steps if step is None))

    def part(self, shape: Shape | None, among: list[Object]) -> Part:
        """Of a scalar if there is no shape. The latest objects are the likeliest."""
        fitting = [
            (whole, found)
            for whole in among
            if (found := [s for s, inner in paths(whole.shape) if (inner == shape if shape else not inner.parts)])
        ]
        whole, found = self.k.rng.choices(fitting, range(1, len(fitting) + 1))[0]
        return self.part_of(whole, self.k.pick(found))

    def source(self, shape: Shape | None) -> Part:
        return self.part(shape, self.visible)

    def destination(self, shape: Shape | None, taken: list[Object] | None = None) -> Part:
        return self.part(shape, [each for each in self.visible if each.is_writable and each not in (taken or [])])

    def word(self) -> Expression:
        return convert(U32, ScalarOf(self.source(None))) + self.k.pick([self.state, 3, *self.counters])

    def value(self, shape: Shape) -> Part | Expression:
        return self.source(shape) if shape.parts else convert(shape.scalar, self.word())

    def condition(self) -> Expression:
        return self.k.either((3, lambda: (self.word() & 12).equals(4)), (1, lambda: Name("k2") > 3))

    # Statements

    def initialise(self, whole: Object, may_copy: bool = True) -> None:
        if may_copy and self.k.chance(0.6):
            self.k.emit(Copy(Part(whole, []), self.source(whole.shape)))
        else:
            self.k.emit(Fill(Part(whole, []), self.state))
        self.visible.append(whole)

    def absorb(self) -> None:
        self.k.assign(self.state, self.state * 31 + self.word())

    def copy(self, shape: Shape | None = None) -> None:
        destination = self.destination(shape)
        self.k.emit(Copy(destination, self.value(destination.shape)))

    def combine(self, shape: Shape) -> None:
        k = self.k
        other = self.word() if k.chance(0.3) else self.source(shape)
        k.emit(Combine(k.pick(["+", "*", "^", "min"]), self.destination(shape), self.source(shape), other))

    def scope(self, depth: int) -> None:
        local, body = Object(self.k.fresh("local"), self.k.pick(self.shapes), "local"), Block()
        self.k.emit(Scope(local, body))
        with self.k.within_block(body):
            self.initialise(local)
            self.statements(depth + 1)
            self.k.assign(self.state, self.state + convert(U32, ScalarOf(self.part(None, [local]))))
        self.visible.remove(local)

    def branch(self, depth: int) -> None:
        with self.k.when(self.condition()):
            self.statements(depth + 1)
            if self.inside and self.k.chance(0.3):
                self.leave()

    def loop(self, depth: int) -> None:
        k = self.k
        with k.loop(0, k.pick([2, 3, k.i % 4, Name("k2") % 4])) as counter:
            self.counters.append(counter)
            self.repeats *= 3
            self.statements(depth + 1)
            if k.chance(0.3):
                k.jump_if("break", self.condition())
            self.repeats //= 3
            self.counters.pop()

    def switch(self, depth: int) -> None:
        with cases(self.k, self.word(), self.k.pick([2, 3, 5])) as blocks:
            for block in blocks:
                with self.k.within_block(block):
                    self.statement(depth + 1)

    def leave(self) -> None:
        assert self.inside
        result = self.inside.result
        self.k.emit(Return(result, self.value(result.shape)) if result else Jump("return"))

    def affordable(self) -> list[Signature]:
        return [signature for signature, work in self.functions.items() if work * self.repeats <= MOST_WORK]

    def invoke(self, signature: Signature) -> None:
        taken: list[Object] = []  # two arguments that are written back must not overlap
        children: list[Part | Expression] = []
        for parameter in signature.parameters:
            if parameter.kind in ("inout", "out"):
                part = self.destination(parameter.shape, taken)
                taken.append(part.whole)
                children.append(part)
            else:
                children.append(self.value(parameter.shape))
        children += [self.destination(signature.result.shape)] if signature.result else []
        self.k.emit(Invoke(signature, *children))
        self.work += self.functions[signature] * self.repeats

    def across_lanes(self) -> None:
        self.k.assign(self.state, self.state + combination("Add", self.k.pick(["", "Inclusive"]), self.word()))

    def statement(self, depth: int) -> None:
        k = self.k
        self.work += self.repeats
        nests = depth < MAX_DEPTH and self.work < MOST_WORK
        vectors = [shape for shape in self.shapes if shape.kind == "vector"]
        callable_here = self.affordable() if self.work < 2 * MOST_WORK else []
        k.either(
            (3, self.absorb),
            (4, self.copy),
            (3, lambda: self.copy(k.pick(self.shapes))),
            (2 * bool(vectors), lambda: self.combine(k.pick(vectors))),
            (5 * bool(callable_here), lambda: self.invoke(k.pick(callable_here))),
            (0.5, lambda: k.output(self.word())),
            (1 * (k.has("subgroups") and not self.has_switches), self.across_lanes),
            (3 * nests, lambda: self.scope(depth)),
            (2 * nests, lambda: self.branch(depth)),
            (1.5 * nests, lambda: self.loop(depth)),
            (1 * (nests and self.has_switches), lambda: self.switch(depth)),
        )

    def statements(self, depth: int) -> None:
        for _ in range(self.k.rng.randint(1, 3)):
            self.statement(depth)

    # The whole

    def define(self) -> None:
        k, outer = self.k, [*self.visible]
        kinds = [k.pick(["in", "in", "const", "inout", "out"]) for _ in range(k.rng.randrange(3))]
        parameters = [Object(k.fresh("parameter"), k.pick(self.shapes), kind) for kind in kinds]
        result = Object("", k.pick(self.shapes), "out") if k.chance(0.7) else None
        self.inside, self.work, body = Signature(k.fresh("function"), parameters, result), 1, Block()
        k.emit(Define(self.inside, body))
        with k.within_block(body):
            self.visible += [parameter for parameter in parameters if parameter.kind != "out"]
            for parameter in parameters:
                if parameter.kind == "out":
                    self.initialise(parameter)
            self.absorb()
            self.statements(1)
            self.leave()
        self.functions[self.inside] = self.work
        self.inside, self.work, self.visible = None, 0, outer

    def write(self) -> None:
        k = self.k
        self.visible += [self.in_memory("readonly ")] * k.chance(0.6)
        for _ in range(2):
            self.initialise(Object(k.fresh("whole"), self.record, "global"), bool(self.visible))
        self.visible += [self.in_memory("")] * k.chance(0.4)
        for _ in range(k.pick([0, 1, 2, 3, 4])):
            self.define()
        for signature in self.functions:
            for _ in range(k.pick([1, 2, 3]) if self.functions[signature] <= MOST_WORK else 1):
                self.invoke(signature)
                self.work = 0
                self.statement(1)
        self.work = 0
        self.statements(0)
        for _ in range(3):
            self.absorb()
        k.output(self.state)
        if k.chance(0.5):
            k.emit(Copy(self.part_of(self.in_memory(""), []), self.source(self.record)))


@contextmanager
def cases(k: Writer, selector: Expression, count: int) -> Iterator[list[Block]]:
    """A switch whose labels are dense or far apart, and in which some cases fall through."""
    spread, offset = k.pick([1, 1, 3, 1000, 0x01000193]), k.pick([0, 0, 5, 2**32 - 7])
    labels: list[int | None] = [(n * spread + offset) & U32.mask for n in k.rng.sample(range(count + 2), count)]
    if k.chance(0.7):
        labels[k.rng.randrange(count)] = None
    blocks = [Block() for _ in labels]
    k.emit(Switch(apply("%", selector, count + 3) * spread + offset, labels, blocks))
    yield blocks
    for block in blocks:
        block.children += [Jump("break")] * (k.chance(0.85) or block is blocks[-1])


@idiom(5, sizes=[4, 8, 16, 20, 33, 64])
def functions_and_aggregates(k: Writer) -> None:
    with k.when(k.i < ACTIVE):
        Author(k).write()


@idiom(1.2)
def virtual_machine(k: Writer) -> None:
    """A loop around a long switch, with instructions that all invocations share or that each has for itself."""
    program, registers = k.input(k.most + 8), k.own("private", 6)
    total, other = k.var(k.i), k.var(1)
    k.fill_own(registers)
    with k.loop(0, k.size_of(k.pick([1, 4, 7]))) as at:
        instruction = k.var(program[k.pick([at, at + k.i, at + k.group % 2])] >> 9)
        with cases(k, instruction, k.pick([17, 20, 30, 30, 50, 180])) as blocks:
            for number, block in enumerate(blocks):
                with k.within_block(block):
                    machine_step(k, number, total, other, registers[instruction % 6])
    k.output(total + other * 3 + registers[k.i % 6])


def machine_step(k: Writer, number: int, total: Name, other: Name, register: Expression) -> None:
    k.either(
        (8, lambda: k.assign(total, total * (2 * number + 3) + other)),
        (4, lambda: k.assign(other, other ^ total >> number % 9)),
        (1, lambda: k.assign(total, total + register)),
        (0.3, lambda: k.output(total)),
        (0.7, lambda: k.jump_if(k.pick(["break", "continue"]), (total & 2).equals(0))),
        (0.5, lambda: None),
    )
    if k.chance(0.3):
        k.assign(other, other + number)
