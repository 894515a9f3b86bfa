"""Draws whole programs. Stores go where they should not race; Program.repair removes those that do all the same."""

from __future__ import annotations

import math
import random
from dataclasses import replace

from atomics import Atomic, Ticket
from expressions import Constant, Expression, Load, Name, apply, convert
from layout import Layout
from memory import HALF_CASTS, LONG, MIXED_ELEMENTS, QUAD, WORD, WORD_ELEMENTS, Array, Element
from operators import BOOL, U32
from program import Program
from random_expressions import DATA_VARIABLES, EDGES, INDEX_VARIABLES, UNIFORM_VARIABLES, Place, RandomExpressions
from statements import Assign, Barrier, Block, Call, If, Jump, Loop, Statement, Store, Switch

# Each program has a random part of these, so that some are plain and some dense in one thing.
FEATURES = [
    *("aliases", "atomics", "barriers", "bounds", "branches", "calls", "early_returns", "floats", "jumps", "loops"),
    *("pointers", "private", "subgroups", "switches", "vectors", "widths", "wrapping", "fences"),
]
SIZES = [[n, 1, 1] for n in (1, 2, 3, 4, 7, 8, 16, 24, 32, 32, 33, 64, 64, 64, 96, 100, 128, 128, 256)]
SIZES += [[8, 8, 1], [16, 8, 1], [16, 16, 1], [4, 4, 4], [32, 2, 1], [2, 16, 1], [5, 3, 2], [12, 6, 1], [1, 9, 3]]
SUBGROUP_SIZES = [4, 8, 16, 32, 32, 64]
MAX_DEPTH = 3
MAX_OUTPUTS = 6
LOCAL_INDEX = "gl_LocalInvocationIndex"


class RandomProgram(RandomExpressions):
    def __init__(self, rng: random.Random, features: set[str], subgroup_size: int, size: list[int]) -> None:
        super().__init__(rng, features, size, subgroup_size)
        most = max(2, min(40, 200 // self.lane_count))
        rows = rng.choice([1, 1, 2])
        self.groups = [rng.randint(1, max(1, most // rows)), rows, 1]
        self.total = self.lane_count * math.prod(self.groups)
        self.layout = Layout(rng, self.has("fences"))
        self.count = 0
        self.budget = rng.choice([3, 6, 10, 16, 24])
        self.slots: list[tuple[Array, Expression]] = []  # elements that each invocation has for itself
        self.tallies: dict[tuple[str, str], Array] = {}

    def has(self, feature: str) -> bool:
        return feature in self.features

    def fresh(self, prefix: str) -> str:
        self.count += 1
        return f"{prefix}{self.count}"

    def any_element(self) -> Element:
        return self.rng.choice([WORD] * 4 + WORD_ELEMENTS * self.has("vectors") + MIXED_ELEMENTS * self.has("widths"))

    def allocate(self, prefix: str, element: Element, length: int, qualifier: str = "", space: str = "") -> Array:
        space = space or ("pointer" if self.has("pointers") and self.chance(0.4) else "buffer")
        header = self.rng.choice([0, 0, 0, 16, 48]) * (space == "buffer")
        size = header + length * element.stride
        if space == "buffer":
            size += -size % 4 + 4 * self.rng.randrange(3) * self.has("bounds")
        return self.layout.place(Array(self.fresh(prefix), space, element, size, header=header, qualifier=qualifier))

    def local_array(self, space: str, length: int) -> Array:
        return self.own_array(space, length, self.any_element())

    def own_array(self, space: str, length: int, element: Element) -> Array:
        # A variable may hold a 16-bit float at a higher precision, and then does not keep the bits of a NaN.
        while space == "private" and element.fields[0].to_bits in HALF_CASTS:
            element = self.any_element()
        return Array(self.fresh(space), space, element, length * element.stride)

    def global_index(self) -> Expression:
        if self.size[2] == 1 and self.chance(0.6):
            x = Name("gl_GlobalInvocationID.x")
            row = apply("*", Name("gl_GlobalInvocationID.y"), self.size[0] * self.groups[0])
            return apply("+", row, x) if self.size[1] * self.groups[1] > 1 else x
        group = apply("+", apply("*", Name("gl_WorkGroupID.y"), self.groups[0]), Name("gl_WorkGroupID.x"))
        return apply("+", apply("*", group, self.lane_count), Name(LOCAL_INDEX))

    def permute(self, place: Place, x: Expression, count: int) -> tuple[Expression, int]:
        """Maps distinct numbers below `count` to distinct numbers, and gives the bound of those."""
        n, k = self.rng.choice([2, 3, 4, 8, 16, 32]), self.rng.choice([2, 3, 4])
        rows = -(-count // n)
        quotient, remainder = apply("/", x.clone(), n), apply("%", x.clone(), n)
        return self.either(
            (5, lambda: (x, count)),
            (2, lambda: (apply("+", apply("*", x, k), self.rng.randrange(k)), count * k)),
            (1, lambda: (apply("+", apply("*", x, k), apply("%", self.shape(place, 1), k)), count * k)),
            (1, lambda: (apply("+", apply("*", apply("%", self.uniform(place), k), count), x), count * k)),
            (1, lambda: (apply("-", count - 1, x), count)),
            (1, lambda: (apply("^", x, n - 1), count + 2 * n)),
            (1, lambda: (apply("%", apply("+", x, Name("k3")), count), count)),
            (2, lambda: (apply("+", apply("*", quotient, n + k), remainder), rows * (n + k))),
            (1, lambda: (apply("+", apply("*", remainder, rows), quotient), rows * n)),
        )

    def new_slot(self, place: Place, element: Element) -> tuple[Array, Expression]:
        index, length = self.permute(place, self.global_index(), self.total)
        if self.has("bounds") and self.chance(0.6):
            index = apply("+", index, self.name(["k0", "k2", "k3"] + ["k4", "k5"] * self.has("wrapping")))
            length = max(1, length + self.rng.randrange(-9, 9))
            array = self.allocate("out", element, length, space="buffer")
        else:
            array = self.allocate("out", element, length, self.rng.choice(["", "", "", "coherent "]))
        self.slots.append((array, index))
        return array, index.clone()

    def slot(self, place: Place) -> tuple[Array, Expression]:
        if len(self.slots) < MAX_OUTPUTS and (not self.slots or self.chance(0.5)):
            return self.new_slot(place, self.any_element())
        array, index = self.rng.choice(self.slots)
        if self.has("aliases") and len(self.slots) < 2 * MAX_OUTPUTS and self.chance(0.5):
            elements = [WORD, *WORD_ELEMENTS, *MIXED_ELEMENTS * self.has("widths")]
            element = self.rng.choice([e for e in elements if e.stride == array.element.stride])
            array = replace(array, name=self.fresh("alias"), element=element)
            self.slots.append((array, index))
        return array, index.clone()

    def store(self, place: Place, array: Array, index: Expression, whole: bool = False) -> Statement:
        fields = array.element.fields
        if len(fields) > 1 and (whole or self.chance(0.6)):
            return Store(array, index, None, *(self.value(place, f.type, 0) for f in fields))
        member = self.rng.choice(fields)
        return Store(array, index, member, self.value(place, member.type, 1))

    def absorb(self, x: Expression) -> Statement:
        """Mixes a value into one that is written out at the end."""
        name = self.rng.choice(DATA_VARIABLES)
        return Assign(Name(name), apply("+", apply("*", Name(name), 31), convert(U32, x)))

    def assignment(self, place: Place) -> Statement:
        t = self.rng.choice([BOOL, *self.integers, *self.floats])
        return self.either(
            (3, lambda: Assign(self.name(INDEX_VARIABLES), self.shape(place, 2))),
            (1, lambda: Assign(x := self.name(INDEX_VARIABLES), apply("+", x.clone(), self.uniform(place, 0)))),
            (1, lambda: Assign(self.name(INDEX_VARIABLES), self.uniform(place))),
            (1 * place.uniform, lambda: Assign(self.name(UNIFORM_VARIABLES), self.uniform(place))),
            (2, lambda: Assign(self.variable(t), self.value(place, t))),
            (5, lambda: self.absorb(self.load(place))),
            (2, lambda: self.absorb(self.shape(place))),
            (2, lambda: self.absorb(self.value(place, U32))),
            (2 * bool(self.slots), lambda: self.absorb(self.element(*self.slot(place)))),
        )

    def atomic(self, place: Place) -> Statement:
        name = self.rng.choice(["Add", "Add", "Min", "Max", "And", "Or", "Xor", "Ticket", "Ticket", "Exchange"])
        element = LONG if self.has("widths") and name != "Ticket" and self.chance(0.3) else WORD
        t = element.fields[0].type
        value = self.either((2, lambda: self.value(place, t, 1)), (1, lambda: convert(t, self.uniform(place))))
        if name == "Exchange" or (name != "Ticket" and len(self.slots) < MAX_OUTPUTS and self.chance(0.2)):
            return Atomic(name, *self.new_slot(place, element), value, variable=self.variable(t))

        shared = self.tallies.get(("shared", "Add"))
        array = shared if shared and t == U32 and self.chance(0.5) else None
        if array:
            name = "Ticket" if name == "Ticket" else "Add"
        else:
            key = (element.name, self.fresh(name) if name == "Ticket" else name)
            array = self.tallies.get(key) or self.tallies.setdefault(key, self.allocate("tally", element, 16))
        index = self.either(
            (2, lambda: self.uniform(place)), (2, lambda: self.shape(place, 2)), (1, lambda: self.loaded_index(place))
        )
        if name == "Ticket":
            return Ticket(array, apply("*", self.within(8, index), 2), value)
        unchecked = array.space == "buffer" and self.has("bounds") and self.chance(0.5)
        return Atomic(name, array, index if unchecked else self.within(16, index), value)

    def fill(self, array: Array, value: Expression | None = None) -> Statement:
        counter = Name(self.fresh("i"))
        together = array.space == "shared"
        values = (convert(f.type, value or apply("*", counter.clone(), 7 + f.offset)) for f in array.element.fields)
        start = Name(LOCAL_INDEX) if together else Constant(U32, 0)
        step = apply("+", counter.clone(), self.lane_count if together else 1)
        body = Block(Store(array, counter.clone(), None, *values))
        return Loop(counter, start, apply("<", counter.clone(), array.length), step, body)

    def through_shared(self, place: Place) -> Statement:
        array = self.rng.choice([array for array in self.readable if array.space == "shared"])
        index, length = self.permute(place, Name(LOCAL_INDEX), self.lane_count)
        store = self.store(place, array, index)
        if length > array.length or self.chance(0.2):
            store = If(apply("<", index.clone(), array.length), Block(store), Block())
        read = self.element(array, self.within(array.length, self.shape(place, 2)))
        return Block(Barrier(), store, Barrier(), self.absorb(read))

    def through_buffer(self, place: Place) -> Statement:
        array = self.allocate("mail", self.any_element(), self.total, "coherent ")
        group = apply("+", apply("*", Name("gl_WorkGroupID.y"), self.groups[0]), Name("gl_WorkGroupID.x"))
        first = apply("*", group, self.lane_count)
        store = self.store(place, array, apply("+", first, Name(LOCAL_INDEX)))
        read = self.element(array, apply("+", first.clone(), self.within(self.lane_count, self.shape(place, 2))))
        return Block(store, Barrier(True), self.absorb(read), Barrier(True))

    def tree_reduction(self) -> Statement:
        array = self.rng.choice([array for array in self.readable if array.space == "shared"])
        member = self.rng.choice(array.element.fields)
        stride, me = Name(self.fresh("i")), Name(LOCAL_INDEX)
        total = apply("+", Load(array, me, member), Load(array, apply("+", me, stride), member))
        body = Block(If(apply("<", me, stride), Block(Store(array, me, member, total)), Block()), Barrier())
        start = Constant(U32, 1 << array.length.bit_length() >> 2)
        return Block(Barrier(), Loop(stride, start, apply(">", stride, 0), apply(">>", stride, 1), body).clone())

    def branch(self, place: Place) -> Statement:
        if self.chance(0.3):
            condition = self.uniform_condition(place)
        else:
            votes = self.has("subgroups") and not place.in_switch and self.chance(0.2)
            condition = self.vote(place) if votes else self.condition(place)
            place = replace(place, uniform=False)
        return If(condition, self.block(place), self.block(place) if self.chance(0.4) else Block())

    def jump(self, place: Place) -> Statement:
        together = place.uniform and bool(place.uniform_jumps) and (not place.jumps or self.chance(0.5))
        keyword = self.rng.choice(place.uniform_jumps if together else place.jumps)
        condition = self.uniform_condition(place) if together else self.condition(place)
        if keyword == "return":
            condition = apply("&&", condition, self.uniform_condition(place) if together else self.condition(place, 0))
        before = [self.statement(replace(place, uniform=together, depth=MAX_DEPTH))] * self.chance(0.5)
        return If(condition, Block(*before, Jump(keyword)), Block())

    def walk(self, place: Place) -> Statement:
        """A short loop in which each invocation reads along a row of its own."""
        counter, origin = Name(self.fresh("i")), self.uniform(place)
        array = self.rng.choice(self.readable)
        index = apply("+", self.shape(place, 2), counter.clone())
        unchecked = array.space == "buffer" and self.has("bounds")
        body = Block(self.absorb(self.element(array, index if unchecked else self.within(array.length, index))))
        end = apply("+", origin.clone(), apply("%", self.uniform(place), 14))
        test = apply(self.rng.choice(["<", "s<"]), counter.clone(), end)
        return Loop(counter, origin, test, apply("+", counter.clone(), 1), body)

    def loop(self, place: Place) -> Statement:
        counter = Name(self.fresh("i"))
        uniform = self.chance(0.55)
        origin = self.uniform(place) if uniform else self.shape(place, 1)
        step = self.rng.choice([1, 1, 1, 2, 4, 32, self.lane_count])
        trips = self.either(
            (2, lambda: Constant(U32, self.rng.randrange(1, 6))),
            (2, lambda: apply("%", self.uniform(place), 6)),
            (1, lambda: self.disguised(apply("%", self.uniform(place), 6))),
            (3 * (not uniform), lambda: apply("%", self.value(place, U32, 0), 6)),
        )
        zero = Constant(U32, 0)
        start, test, end, step = self.either(
            (4, lambda: (zero, "<", apply("*", trips, step), step)),
            (1, lambda: (trips, "s>=", zero, -1)),
            (2, lambda: (origin, self.rng.choice(["<", "s<", "!="]), apply("+", origin.clone(), trips), 1)),
            (3 * (not uniform), lambda: (Name(LOCAL_INDEX), "<", self.strided_end(place), self.lane_count)),
        )
        together = uniform and place.uniform and self.chance(0.6)
        returns = tuple(keyword for keyword in place.jumps if keyword == "return")
        inside = replace(
            place,
            uniform=together,
            counters=place.counters + (counter.name,) * (not uniform),
            uniform_counters=place.uniform_counters + (counter.name,) * uniform,
            jumps=returns + ("break", "continue") * (1 - together) * 2,
            uniform_jumps=("break", "continue"),
        )
        test_node = apply(test, counter.clone(), end)
        loop = Loop(counter, start, test_node, apply("+", counter.clone(), step), self.block(inside))
        loop.attribute = self.rng.choice(["", "", "", "[[unroll]] ", "[[dont_unroll]] "])
        loop.tests_last = test != "!=" and self.chance(0.15)
        return Block(loop, *[self.absorb(counter.clone())] * self.chance(0.3))

    def strided_end(self, place: Place) -> Expression:
        return apply("%", apply("+", self.uniform(place), self.lane_count), 4 * self.lane_count)

    def switch(self, place: Place) -> Statement:
        labels: list[int | None] = [*self.rng.sample(range(6), self.rng.randrange(1, 4))]
        if self.chance(0.7):
            labels.insert(self.rng.randrange(len(labels) + 1), None)
        inside = replace(place, uniform=False, in_switch=True, jumps=(*place.jumps, "break"))
        cases = [Block(self.block(inside), *[Jump("break")] * self.chance(0.7)) for _ in labels]
        selector = self.either((1, lambda: self.uniform(place)), (3, lambda: self.value(place, U32, 0)))
        return Switch(apply("%", selector, 6), labels, cases)

    def call(self, place: Place) -> Statement:
        together = place.uniform and self.chance(0.5)
        inside = replace(place, uniform=together, jumps=("return",) * (not together), uniform_jumps=("return",))
        return Call(self.fresh("function"), self.block(inside))

    def private_store(self, place: Place) -> Statement:
        array = self.rng.choice([array for array in self.readable if array.space == "private"])
        index = self.either((1, lambda: self.uniform(place)), (1, lambda: self.shape(place, 1)))
        return self.store(place, array, self.within(array.length, index))

    def statement(self, place: Place) -> Statement:
        self.budget -= 1
        nests = place.depth < MAX_DEPTH and self.budget > 0
        meets = self.has("barriers") and place.uniform
        jumps = self.has("jumps") and bool(place.jumps or (place.uniform and place.uniform_jumps))
        t = self.rng.choice(self.integers)
        return self.either(
            (8, lambda: self.assignment(place)),
            (4, lambda: self.store(place, *self.slot(place))),
            (3 * self.has("private"), lambda: self.private_store(place)),
            (3 * self.has("atomics"), lambda: self.atomic(place)),
            (4 * (self.has("subgroups") and not place.in_switch), lambda: self.absorb(self.across_lanes(place, t))),
            (4 * meets, lambda: self.through_shared(place)),
            (1 * meets, lambda: self.through_buffer(place)),
            (1 * meets, self.tree_reduction),
            (1 * meets, Barrier),
            ((2 + 2 * place.depth) * jumps, lambda: self.jump(place)),
            (5 * (nests and self.has("branches")), lambda: self.branch(place)),
            (5 * (nests and self.has("loops")), lambda: self.loop(place)),
            (1, lambda: self.walk(place)),
            (2 * (nests and self.has("switches")), lambda: self.switch(place)),
            (3 * (nests and self.has("calls")), lambda: self.call(place)),
        )

    def block(self, place: Place) -> Block:
        inside = replace(place, depth=place.depth + 1)
        return Block(*(self.statement(inside) for _ in range(self.rng.randint(1, 4 if self.budget > 0 else 1))))

    def prologue(self) -> Block:
        for _ in range(self.rng.randint(1, 3)):
            length = self.rng.choice([5, 64, 100, 257, 1000, 1024, 3000])
            self.readable.append(self.allocate("in", self.any_element(), length, "readonly "))
        self.links = self.allocate("links", WORD, 300, "readonly ")
        self.links.contents = WORD.pack([self.rng.randrange(60) for _ in range(300)])
        if self.has("vectors") and self.chance(0.3):
            self.readable.append(self.allocate("table", QUAD, 64, space="uniform"))
        block = Block(*(Assign(Name(name), self.shape(Place(), 1)) for name in INDEX_VARIABLES))
        if self.has("private"):
            self.readable.append(self.local_array("private", self.rng.choice([2, 4, 7, 16, 40])))
            block.children.append(self.fill(self.readable[-1]))
        if self.has("barriers"):
            self.readable.append(self.local_array("shared", self.lane_count * self.rng.choice([1, 2, 4])))
            block.children.append(self.fill(self.readable[-1]))
            if self.has("atomics"):
                tally = self.tallies["shared", "Add"] = Array("shared_tally", "shared", WORD, 64)
                block.children.append(self.fill(tally, Constant(U32, 5)))
            block.children.append(Barrier())
        return block

    def epilogue(self) -> Block:
        block = Block()
        tally = self.tallies.get(("shared", "Add"))
        if tally:
            index = apply("%", Name(LOCAL_INDEX), tally.length)
            block.children += [Barrier(), self.absorb(Load(tally, index, WORD.fields[0]))]
        result = self.allocate("result", WORD, self.total, space="buffer")
        first, second, third = map(Name, DATA_VARIABLES)
        digest = apply("+", first, apply("+", apply("*", second, 3), apply("*", third, 5)))
        block.children.append(Store(result, self.global_index(), WORD.fields[0], digest))
        return block

    def program(self) -> Program:
        returns = ("return",) * (self.has("early_returns") or not self.has("barriers"))
        place = Place(jumps=returns, uniform_jumps=("return",))
        dispatch_count = 3 if self.budget < 10 else 2
        body = self.prologue()
        while self.budget > 0:
            body.children.append(self.statement(place))
        body.children.append(self.epilogue())
        pushes = [self.push_constants(self.rng.choice(EDGES)) for _ in range(dispatch_count)]
        return Program(self.size, self.groups, self.subgroup_size, pushes, body.clone(), self.layout.fenced)


def random_features(rng: random.Random) -> set[str]:
    density = rng.choice([0.3, 0.5, 0.8])
    return {feature for feature in FEATURES if rng.random() < density + 0.3 * (feature in ("loops", "branches"))}


def random_program(seed: int, without: set[str], subgroup_size: int | None) -> Program:
    rng = random.Random(seed)
    features, drawn_size = random_features(rng), rng.choice(SUBGROUP_SIZES)
    return RandomProgram(rng, features - without, subgroup_size or drawn_size, [*rng.choice(SIZES)]).program()
