"""Draws expressions. Most aim at the shape analysis: ids and uniform values, under the operators that it follows."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable, TypeVar

from expressions import COMBINERS, Constant, Expression, Load, Name, Subgroup, apply, combination, convert, exchange
from memory import Array
from operators import BOOL, COMPARISONS, DOTS, F16, F32, F64, U8, U16, U32, U64, WORD_OPERATORS, Scalar

Item = TypeVar("Item")

SMALL = [1, 1, 2, 2, 3, 4, 4, 5, 6, 7, 8, 8, 12, 16, 16, 24, 32, 33, 64]
EDGES = [2**32, 2**31, 2**30, 2**29, 2**28, 2**16, 2**15, 256, 128]
ONE_FLOAT = ["floor", "ceil", "trunc", "roundEven", "negate", "abs"]
UNIFORM_VARIABLES = ["u0", "u1"]
INDEX_VARIABLES = ["x0", "x1", "x2"]
DATA_VARIABLES = ["d0", "d1", "d2"]


@dataclass(frozen=True)
class Place:
    """What may stand at a point of the program."""

    depth: int = 0
    uniform: bool = True  # every running invocation comes here together
    counters: tuple[str, ...] = ()
    uniform_counters: tuple[str, ...] = ()
    jumps: tuple[str, ...] = ()  # those that any invocation may take alone
    uniform_jumps: tuple[str, ...] = ()
    in_switch: bool = False  # where even maximal reconvergence leaves open who runs together


class RandomExpressions:
    def __init__(self, rng: random.Random, features: set[str], size: list[int], subgroup_size: int) -> None:
        self.rng = rng
        self.features = features
        self.size = size
        self.lane_count = math.prod(size)
        self.subgroup_size = subgroup_size
        self.readable: list[Array] = []
        self.links: Array | None = None  # small numbers, of which the compiler knows nothing
        self.integers = [U32] + [U8, U16, U64] * ("widths" in features)
        self.floats = ([F32] + [F16, F64] * ("widths" in features)) * ("floats" in features)

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def either(self, *options: tuple[float, Callable[[], Item]]) -> Item:
        return self.rng.choices([make for _, make in options], [weight for weight, _ in options])[0]()

    def name(self, names: Sequence[str]) -> Name:
        return Name(self.rng.choice(names))

    def small(self) -> int:
        return self.rng.choice(SMALL)

    def push_constants(self, edge: int) -> list[int]:
        """k0 to k3 are small, k4 and k5 negative, k6 is just below `edge`, and k6 + k7 is small again."""
        aligned = [self.rng.choice([0, 4, 8, 16, 32, 64, 128]) for _ in range(2)]
        words = [*aligned, self.rng.randrange(8), self.rng.randrange(70), -self.small(), -self.rng.randrange(1, 100)]
        words += [edge - self.small(), self.small() - edge]
        return [word & U32.mask for word in words]

    def uniform(self, place: Place, depth: int = 1) -> Expression:
        wraps = "wrapping" in self.features
        return self.either(
            (3, lambda: Constant(U32, self.small())),
            (3, lambda: self.name(["k0", "k1", "k2", "k3"])),
            (2 * wraps, lambda: self.name(["k4", "k5", "k4", "k5", "k6", "k7"])),
            (wraps, lambda: Constant(U32, self.rng.choice([0, 0, *EDGES]) - self.small())),
            (2, lambda: self.name(["gl_WorkGroupID.x"] * 3 + ["gl_WorkGroupID.y", "gl_NumWorkGroups.x"])),
            (1, lambda: self.name(UNIFORM_VARIABLES)),
            (0.5 * (depth > 0), lambda: self.disguised(self.uniform(place, 0))),
            (4 * bool(place.uniform_counters), lambda: self.name(place.uniform_counters)),
            (4 * (depth > 0), lambda: apply("*", self.uniform(place, 0), self.small())),
            (
                2 * (depth > 0),
                lambda: apply(self.rng.choice("+*&"), self.uniform(place, depth - 1), self.uniform(place, 0)),
            ),
        )

    def identifier(self, place: Place) -> Expression:
        axis = self.rng.choice("xx" + "y" * (self.size[1] > 1) + "z" * (self.size[2] > 1))
        return self.either(
            (3, lambda: Name("gl_LocalInvocationIndex")),
            (3, lambda: Name(f"gl_LocalInvocationID.{axis}")),
            (4, lambda: Name(f"gl_GlobalInvocationID.{axis}")),
            (3, lambda: self.name(INDEX_VARIABLES)),
            (4 * bool(place.counters), lambda: self.name(place.counters)),
            (2 * ("subgroups" in self.features), lambda: self.name(["gl_SubgroupInvocationID", "gl_SubgroupID"])),
        )

    def shape(self, place: Place, depth: int = 3) -> Expression:
        if depth == 0 or self.chance(0.12):
            return self.identifier(place)
        choice = self.rng.choice
        x = self.shape(place, depth - 1)
        if self.chance(0.35):
            return apply(choice("+++-"), x, self.uniform(place))
        return self.either(
            (3, lambda: apply("*", x, self.small())),
            (1, lambda: apply("*", x, self.uniform(place, 0))),
            (3, lambda: apply(choice("+++-|^"), x, self.shape(place, depth - 1))),
            (1, lambda: apply("-", self.uniform(place), x)),
            (3, lambda: apply(choice(["<<", ">>", ">>", "s>>"]), x, self.rng.randrange(1, 6))),
            (2, lambda: apply("&", x, choice([self.small() - 1, -self.small(), 255, 1023]))),
            (1, lambda: apply(choice("|^"), x, self.small())),
            (4, lambda: apply(choice(["/", "%", "/", "%", "s/", "s%"]), x, self.small())),
            (1, lambda: apply(choice("/%"), x, apply("max", self.uniform(place, 0), 1))),
            (1, lambda: apply(choice(["s/", "s%"]), x, apply("smax", self.uniform(place, 0), 1))),
            (2, lambda: apply(choice(["min", "max", "smin", "smax"]), x, self.uniform(place))),
            (1, lambda: apply("?", self.condition(place, 0), x, self.shape(place, depth - 1))),
            (2 * ("widths" in self.features), lambda: self.at_other_width(place, x)),
        )

    def at_other_width(self, place: Place, x: Expression) -> Expression:
        t = self.rng.choice([U8, U16, U64, U64])
        other = convert(t, self.uniform(place), self.chance(0.5))
        x = apply(self.rng.choice("++-*"), convert(t, x, self.chance(0.5)), other)
        if self.chance(0.5):
            x = apply(self.rng.choice([">>", "s>>", "/"]), x, self.rng.choice([1, 2, 4, 31 % t.bits]))
        return convert(U32, x, self.chance(0.5))

    def disguised(self, x: Expression) -> Expression:
        """The same in all invocations, though that is hard to prove."""
        return apply("+", x, apply("/", apply("^", Name("gl_LocalInvocationIndex"), Name("k2")), 4096))

    def uniform_condition(self, place: Place) -> Expression:
        x = self.disguised(self.uniform(place)) if self.chance(0.3) else self.uniform(place)
        return apply(self.rng.choice(["<", ">=", "!=", "s<"]), x, self.uniform(place))

    def condition(self, place: Place, depth: int = 1) -> Expression:
        choice = self.rng.choice
        return self.either(
            (5, lambda: apply(choice([*COMPARISONS, "<", "s<", "s>="]), self.shape(place, depth), self.uniform(place))),
            (2, lambda: apply("<", self.identifier(place), self.rng.randrange(1, 2 * self.lane_count + 1))),
            (2, lambda: apply(choice(["==", "!="]), apply("%", self.shape(place, depth), choice([2, 3, 4, 16])), 0)),
            (2, lambda: apply("!=", apply("&", self.value(place, U32, depth), choice([1, 6, 16, 31])), 0)),
            (1, lambda: self.uniform_condition(place)),
            (1, lambda: self.variable(BOOL)),
            (1, lambda: apply(choice(["<", "=="]), Name("gl_LocalInvocationIndex"), self.uniform(place))),
            (depth, lambda: apply("<", *(self.value(place, t, 1) for t in [choice(self.integers + self.floats)] * 2))),
            (2 * depth, lambda: apply(choice(["&&", "||"]), self.condition(place, 0), self.condition(place, 0))),
        )

    def within(self, length: int, index: Expression) -> Expression:
        return self.either(
            (2, lambda: apply("%", index, length)),
            (1, lambda: apply("min", index, length - 1)),
            (2, lambda: apply("&", index, (1 << (length.bit_length() - 1)) - 1)),
        )

    def loaded_index(self, place: Place) -> Expression:
        if not self.links:
            return self.shape(place, 1)
        index = self.shape(place, self.rng.randrange(2))
        index = index if self.links.is_robust and "bounds" in self.features else index % self.links.length
        return Load(self.links, index, self.links.element.fields[0]) + self.rng.choice([0, 1, 3, 4, 29])

    def load(self, place: Place, depth: int = 1) -> Expression:
        array = self.rng.choice(self.readable)
        index = self.either(
            (6, lambda: self.shape(place, self.rng.randrange(4))),
            (2, lambda: self.uniform(place)),
            (depth > 0, lambda: apply("&", self.value(place, U32, depth - 1), 255)),
            (2, lambda: self.loaded_index(place)),
        )
        unchecked = array.space == "buffer" and "bounds" in self.features and self.chance(0.9)
        guarded = not unchecked and self.chance(0.3)
        index = index if unchecked or guarded else self.within(array.length, index)
        return self.element(array, index, guarded)

    def element(self, array: Array, index: Expression, guarded: bool = False) -> Expression:
        fields = array.element.fields
        if len(fields) > 1 and self.chance(0.6):
            return Load(array, index, None, guarded)
        x: Expression = Load(array, index, self.rng.choice(fields), guarded)
        if array.space == "buffer" and "bounds" in self.features and self.chance(0.3):
            for step in self.rng.sample([-2, -1, 1, 2, 3, 4], self.rng.randrange(1, 4)):
                neighbour = Load(array, apply("+", index.clone(), step), self.rng.choice(fields))
                x = apply("+", apply("*", x, 3), convert(x.type, neighbour))
        return x

    def variable(self, t: Scalar) -> Name:
        return self.name(DATA_VARIABLES) if t == U32 else Name(f"a_{t.name}", t)

    def value(self, place: Place, t: Scalar, depth: int = 2) -> Expression:
        if t == BOOL:
            return self.condition(place)
        if not t.signed:
            return self.float_value(place, t, depth)
        if depth == 0 or self.chance(0.3):
            return self.either(
                (3, lambda: self.variable(t)),
                (4, lambda: convert(t, self.load(place, depth), self.chance(0.3))),
                (2, lambda: convert(t, self.shape(place, 2), self.chance(0.3))),
                (1, lambda: Constant(t, self.rng.getrandbits(t.bits))),
            )
        choice = self.rng.choice

        def operand(of: Scalar = t) -> Expression:
            return self.value(place, of, depth - 1)

        return self.either(
            (8, lambda: apply(choice([*"+++--**^^&|", "min", "max", "smin", "smax"]), operand(), operand())),
            (1, lambda: apply(choice(["<<", ">>", "s>>"]), operand(), apply("&", operand(), t.bits - 1))),
            (1, lambda: apply(choice(["/", "%", "s/", "s%"]), operand(), apply("|", apply("&", operand(), -67), 2))),
            (1, lambda: apply(choice(["/", "%", "s/", "s%"]), operand(), choice([3, 7, 10, 16, -5]))),
            (1, lambda: apply(choice(["~", "abs", *(WORD_OPERATORS if t == U32 else [])]), operand())),
            (1, lambda: apply("?", self.condition(place, 0), operand(), operand())),
            (0.3 * (t == U32), lambda: apply(choice(list(DOTS)), operand(), operand())),
            (2, lambda: convert(t, operand(choice(self.integers)), self.chance(0.5))),
            (3 * bool(self.floats), lambda: self.from_float(t, self.float_value(place, choice(self.floats), 2))),
        )

    def from_float(self, t: Scalar, x: Expression) -> Expression:
        signed = self.chance(0.5)
        limit = 2 ** (14 if x.type == F16 else 30)
        x = apply("min", apply("max", x, -limit * signed), limit)
        return convert(t, convert(U64 if t == U64 else U32, x, signed))

    def float_value(self, place: Place, t: Scalar, depth: int) -> Expression:
        if depth == 0:
            integer = apply("s>>", self.value(place, U32, 0), 27) if t == F16 else self.value(place, U32, 0)
            return self.either(
                (3, lambda: convert(t, integer, t == F16 or self.chance(0.5))),
                (1, lambda: self.variable(t)),
                (1, lambda: Constant(t, self.rng.randrange(-40, 40) / 16)),
            )
        name = self.rng.choice([*"++--**", "min", "max", self.rng.choice(ONE_FLOAT), "abs", *["fma"] * (t != F16)])
        count = 1 if name in ONE_FLOAT else 3 if name == "fma" else 2
        return apply(name, *(self.float_value(place, t, self.rng.randrange(depth)) for _ in range(count)))

    def vote(self, place: Place) -> Expression:
        return self.either(
            (2, lambda: Subgroup(BOOL, "subgroupAny({})", lambda live, _: any(live.values()), self.condition(place))),
            (2, lambda: Subgroup(BOOL, "subgroupAll({})", lambda live, _: all(live.values()), self.condition(place))),
            (1, lambda: Subgroup(BOOL, "subgroupElect()", lambda live, me: me == min(live), Constant(BOOL, 1))),
        )

    def across_lanes(self, place: Place, t: Scalar) -> Expression:
        x = self.either((3, lambda: self.value(place, t, 1)), (1, lambda: convert(t, self.uniform(place))))
        size, n = self.subgroup_size, self.rng.randrange(1, self.subgroup_size)
        scope = self.rng.choice(["", "", "Inclusive", "Exclusive", "Clustered"])
        scatter = f"(gl_SubgroupInvocationID * {n}u + 1u) % {size}u"

        def ballot(live: dict[int, int], _: int) -> int:
            return sum(vote << lane for lane, vote in live.items()) * 0x100000001 >> 32 & U32.mask

        mixed = "(packUint2x32(subgroupBallot({}).xy) * 0x100000001ul >> 32)"
        return self.either(
            (6, lambda: combination(self.rng.choice(list(COMBINERS)), scope, x)),
            (2, lambda: Subgroup(t, "subgroupBroadcastFirst({})", lambda live, _: live[min(live)], x)),
            (2, lambda: convert(t, Subgroup(U32, f"uint(uint64_t{mixed})", ballot, self.condition(place)))),
            (1, lambda: exchange(f"subgroupShuffleXor({{}}, {n}u)", f"me ^ {n}u", lambda me: me ^ n, x)),
            (1, lambda: exchange(f"subgroupShuffleUp({{}}, {n}u)", f"me - {n}u", lambda me: me - n, x)),
            (1, lambda: exchange(f"subgroupShuffleDown({{}}, {n}u)", f"me + {n}u", lambda me: me + n, x)),
            (1, lambda: exchange(f"subgroupBroadcast({{}}, {n}u)", f"{n}u", lambda _: n, x)),
            (1, lambda: exchange("subgroupQuadSwapDiagonal({})", "me ^ 3u", lambda me: me ^ 3, x)),
            (1, lambda: exchange(f"subgroupShuffle({{}}, {scatter})", scatter, lambda me: (me * n + 1) % size, x)),
        )
