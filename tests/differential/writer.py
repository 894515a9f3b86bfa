"""Lets an idiom be written the way that its GLSL reads:

    with k.when(k.i > 0):
        k.output(a[k.i - 1] + 29)

The writer makes the choices that all idioms share: the workgroup, the kinds of array, and the barriers and early
returns that fall between an idiom's steps.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Union

from atomics import Atomic
from expressions import Cell, Constant, Expression, Load, Name, apply, convert
from images import Format, Image
from memory import WORD, Array, Element
from operators import U32
from program import Program
from random_expressions import EDGES, INDEX_VARIABLES, Place
from random_programs import LOCAL_INDEX, RandomProgram
from statements import Assign, Barrier, Block, Call, If, Jump, Loop, Statement, Store

Value = Union[Expression, int]
Subscript = Union[Value, tuple[Value, Value]]  # or a row and a column

LINES = [[n, 1, 1] for n in (1, 2, 3, 5, 8, 16, 24, 32, 32, 33, 48, 64, 64, 64, 72, 100, 128)]
PLANES = [[8, 8, 1], [8, 8, 1], [16, 4, 1], [16, 8, 1], [32, 2, 1], [4, 4, 1], [2, 2, 1], [5, 3, 1], [12, 6, 1]]
PLANES += [[1, 8, 1], [1, 5, 1], [4, 4, 4], [5, 3, 2], [8, 2, 3], [1, 1, 1]]
INVOCATIONS = 200  # in a dispatch, at most; the interpreter's time grows with them
TOP = Place()


def number(x: Value) -> Expression:
    return x if isinstance(x, Expression) else Constant(U32, x)


class View:
    """An array, seen as one of words: a load folds the fields of an element into one, and a store spreads it out."""

    def __init__(self, writer: Writer, array: Array) -> None:
        self.writer = writer
        self.array = array

    def index(self, at: Subscript) -> Expression:
        return Cell(self.array, *map(number, at)) if isinstance(at, tuple) else number(at)

    def field(self, at: Subscript, position: int = 0) -> Expression:
        return Load(self.array, self.index(at), self.array.element.fields[position])

    def __getitem__(self, at: Subscript) -> Expression:
        whole = len(self.array.element.fields) > 1
        return Load(self.array, self.index(at), None) if whole else convert(U32, self.field(at))

    def __setitem__(self, at: Subscript, value: Value) -> None:
        x, fields = number(value), self.array.element.fields
        values = (convert(field.type, x + i if i else x) for i, field in enumerate(fields))
        self.writer.emit(Store(self.array, self.index(at), fields[0] if len(fields) == 1 else None, *values))

    def atomic(self, name: str, at: Subscript, *operands: Value, result: Name | None = None) -> None:
        t = self.array.element.fields[0].type
        values = (convert(t, number(x)) for x in operands)
        self.writer.emit(Atomic(name, self.array, self.index(at), *values, variable=result))


class Writer(RandomProgram):
    """A kernel works on `count` items, in `height` rows of `width`. An invocation has item `i`, in column `x` of row
    `y`. Later dispatches have fewer items than the first, which has `most`, in `most_rows` rows of `most_columns`.

    Until `leave_out_the_rest`, invocations without an item run too. Each has a `slot` below `total`, and is `local` in
    its workgroup."""

    def __init__(self, rng: random.Random, features: set[str], subgroup_size: int, length: int | None) -> None:
        is_plane = not length and rng.random() < 0.4
        size = [length, 1, 1] if length else [*rng.choice(PLANES if is_plane else LINES)]
        super().__init__(rng, features, subgroup_size, size)
        self.start = Block()
        self.blocks = [Block(self.start)]  # those that are open
        self.uniform_depth = 1  # how many of the open blocks all running invocations enter together
        self.may_return = False
        self.pick = rng.choice
        self.items, self.width, self.height = Name("count"), Name("width"), Name("height")
        self.x, self.y, self.i = map(Name, INDEX_VARIABLES)
        self.fits_exactly = self.chance(0.15)
        self.inside = self.launch_plane() if is_plane else self.launch_line()
        self.most = self.most_columns * self.most_rows
        self.total = self.lane_count * math.prod(self.groups)
        self.local = Name(LOCAL_INDEX)
        self.group = self.group_number()
        self.slot = self.group * self.lane_count + self.local
        self.readable.append(self.allocate("in", WORD, 100, "readonly "))

    # The launch

    def launch_line(self) -> Expression:
        most_groups = max(2, min(40, INVOCATIONS // self.lane_count))
        self.groups = [self.rng.randint((most_groups + 2) // 3, most_groups), 1, 1]
        total = self.groups[0] * self.lane_count
        self.most_columns = (
            self.lane_count if self.fits_exactly else min(total, self.pick([3, 4, 7, 8, 13, 16, 32, 41]))
        )
        self.most_rows = total // self.most_columns
        self.assign(self.i, Name("gl_GlobalInvocationID.x"))
        self.assign(self.x, self.i % self.width)
        self.assign(self.y, self.i // self.width)
        return self.i < self.items

    def launch_plane(self) -> Expression:
        across = self.rng.randint(1, max(2, min(20, 40 // self.size[0], INVOCATIONS // self.lane_count)))
        down = self.rng.randint(1, max(1, min(5, INVOCATIONS // self.lane_count // across)))
        layers = 2 if across * down * self.lane_count * 2 <= INVOCATIONS and self.chance(0.3) else 1
        self.groups = [across, down, layers]
        columns, rows, depth = (groups * size for groups, size in zip(self.groups, self.size))
        self.most_columns, self.most_rows = (
            n if self.fits_exactly else max(1, n - self.rng.randrange(4)) for n in (columns, rows * depth)
        )
        x, y, z = (Name(f"gl_GlobalInvocationID.{axis}") for axis in "xyz")
        self.assign(self.x, x)
        self.assign(self.y, z * rows + y if depth > 1 else y)
        self.assign(self.i, self.y * self.width + self.x)
        return (self.x < self.width) & (self.y < self.height)

    def group_number(self) -> Expression:
        x, y, z = (Name(f"gl_WorkGroupID.{axis}") for axis in "xyz")
        return (z * self.groups[1] + y) * self.groups[0] + x if self.groups[1:] != [1, 1] else x

    @contextmanager
    def leave_out_the_rest(self) -> Iterator[None]:
        """Within this, only the invocations with an item run."""
        if not self.fits_exactly and self.chance(0.3):
            with self.when(self.inside):
                yield
            return
        if not self.fits_exactly:
            self.jump_if("return", apply("!", self.inside))
        self.may_return = self.has("early_returns")
        yield

    def finish(self, idioms: Sequence[str]) -> Program:
        pushes = []
        for dispatch in range(2 + (self.total < INVOCATIONS / 2)):
            width, height = (
                n if self.fits_exactly or dispatch == 0 else self.rng.randint((n + 1) // 2, n)
                for n in (self.most_columns, self.most_rows)
            )
            pushes.append([*self.push_constants(self.pick(EDGES)), width * height, width, height])
        body = self.blocks[0].clone()
        return Program(self.size, self.groups, self.subgroup_size, pushes, body, self.layout.fenced, tuple(idioms))

    # Arrays

    def buffer(self, length: int, element: Element = WORD, contents: Sequence[int] = (), kind: str = "") -> View:
        """`kind` is "buffer" if the idiom relies on robustness."""
        array = self.allocate("data", element, length, self.pick([""] * 10 + ["coherent ", "volatile "]), kind)
        array.contents = element.pack(contents)
        return View(self, array)

    def input(self, length: int, element: Element = WORD, contents: Sequence[int] = (), kind: str = "") -> View:
        if not kind and self.has("aliases") and self.chance(0.15):
            size = -(-length // 48) * 48 * element.stride  # so that each piece is aligned
            array = Array(self.fresh("in"), "buffer", element, size, qualifier="readonly ", pieces=3)
            self.layout.place(array)
        else:
            array = self.allocate("in", element, length, "readonly ", kind)
        array.contents = element.pack(contents)
        return View(self, array)

    def numbers(self, length: int, below: int) -> View:
        """An input of small numbers, of which the compiler knows nothing."""
        return self.input(length, WORD, [self.rng.randrange(below) for _ in range(length)])

    def own(self, space: str, length: int, element: Element = WORD, columns: int = 0, lenient: bool = False) -> View:
        """A shared, private or constant array."""
        array = self.own_array(space, length, element)
        array.columns, array.lenient = columns, lenient
        if space == "constant":
            array.contents = element.pack([self.rng.randrange(1, 1000) for _ in range(length)])
        return View(self, array)

    def image(self, space: str, form: Format, columns: int, rows: int, qualifier: str = "") -> View:
        size = columns * rows * form.element.stride
        image = Image(self.fresh("picture"), space, form.element, size, qualifier=qualifier, format=form)
        image.columns = 0 if space.endswith("Buffer") else columns
        return View(self, self.layout.place(image))

    # Statements

    def emit(self, statement: Statement) -> None:
        self.blocks[-1].children.append(statement)

    @property
    def is_uniform(self) -> bool:
        return len(self.blocks) == self.uniform_depth

    def assign(self, variable: Name, value: Value) -> None:
        self.emit(Assign(variable, number(value)))

    def var(self, value: Value) -> Name:
        variable = Name(self.fresh("v"), number(value).type)
        self.assign(variable, value)
        return variable

    def let(self, value: Value) -> Name:
        """A variable that may have to last through a barrier, an early return or other accesses before it is used."""
        variable = self.var(value)
        if len(self.blocks) <= 2 and self.chance(0.15):
            self.output(self.input(self.total)[self.slot])
        if len(self.blocks) == 1 and self.may_return and self.chance(0.3):
            self.jump_if("return", self.some())
        if len(self.blocks) == 1 and self.has("barriers") and self.chance(0.4):
            self.barrier()
        return variable

    def output(self, value: Value) -> None:
        x = number(value)
        if x.type.bits == 64:
            x = x ^ x >> 32
        self.buffer(self.total)[self.slot] = convert(U32, x)

    def barrier(self, for_buffers: bool = False) -> None:
        self.emit(Barrier(for_buffers, self.pick(["groupMemoryBarrier", "memoryBarrier"])))

    def jump(self, keyword: str) -> None:
        self.emit(Jump(keyword))

    def jump_if(self, keyword: str, condition: Expression) -> None:
        with self.when(condition):
            self.jump(keyword)

    @contextmanager
    def within_block(self, block: Block, together: bool = False) -> Iterator[None]:
        together = together and self.is_uniform
        self.blocks.append(block)
        self.uniform_depth += together
        yield
        self.uniform_depth -= together
        self.blocks.pop()

    @contextmanager
    def when(self, condition: Expression, together: bool = False) -> Iterator[None]:
        branch = If(condition, Block(), Block())
        self.emit(branch)
        with self.within_block(branch.children[1], together):
            yield

    @contextmanager
    def unless(self, condition: Expression) -> Iterator[None]:
        """By an early return where that is possible, which leaves out all that follows too."""
        if len(self.blocks) == 1 and self.chance(0.6):
            self.jump_if("return", condition)
            yield
        else:
            with self.when(apply("!", condition)):
                yield

    @contextmanager
    def function(self) -> Iterator[None]:
        call = Call(self.fresh("function"), Block())
        self.emit(call)
        with self.within_block(call.children[0]):
            yield

    @contextmanager
    def otherwise(self) -> Iterator[None]:
        with self.within_block(self.blocks[-1].children[-1].children[2]):
            yield

    @contextmanager
    def loop(
        self, start: Value, end: Value, step: Value = 1, test: str = "", attribute: str = "", together: bool = False
    ) -> Iterator[Name]:
        counter = Name(self.fresh("i"))
        condition = apply(test or self.pick(["<", "<", "s<"]), counter, end)
        loop = Loop(counter, number(start), condition, counter + step, Block())
        attribute = attribute or self.pick(["", "", "", "", "unroll", "dont_unroll"])
        loop.attribute = f"[[{attribute}]] " if attribute else ""
        self.emit(loop)
        with self.within_block(loop.children[3], together):
            yield counter

    def fill_own(self, view: View) -> None:
        """Gives a private array its first values here, or a shared one at the start, where all invocations help."""
        if view.array.space == "shared":
            with self.within_block(self.start):
                with self.loop(self.local, view.array.length, self.lane_count) as at:
                    view[at] = at * 7 + self.group
                self.barrier()
        elif view.array.space == "private":
            with self.loop(0, view.array.length) as at:
                view[at] = at * 7 + self.local

    # Expressions

    def some(self) -> Expression:
        """A condition that holds for some invocations, mostly the fewer."""
        return self.either(
            (2, lambda: self.local.equals(self.pick([0, 0, 1, self.lane_count - 1]))),
            (2, lambda: (self.local % self.pick([2, 3, 4, 7])).equals(1)),
            (2, lambda: self.numbers(self.total, self.pick([2, 4, 9]))[self.slot].equals(0)),
            (1, lambda: self.local >= self.rng.randint(self.lane_count // 2, self.lane_count)),
            (1, lambda: self.x.equals(self.pick([0, self.width - 1]))),
        )

    def unknown(self, value: int) -> Expression:
        """A number that the compiler cannot know, though it can see that all invocations share it."""
        return self.input(1, WORD, [value])[0]

    def size_of(self, value: int) -> Value:
        return self.unknown(value) if self.chance(0.5) else value

    def beside(self, at: Expression, step: int, length: Value) -> Expression:
        """The neighbour of `at`, kept below `length` in one of the usual ways."""
        return self.either(
            (3, lambda: apply("smin", apply("smax", at + step, 0), number(length) - 1)),
            (1, lambda: apply("min", at + step, number(length) - 1)),
            (2, lambda: (at + (number(length) * -step + step if step < 0 else step)) % length),
            (1, lambda: apply("?", at + step < length, at + step, at)),
        )
