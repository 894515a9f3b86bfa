"""The expressions of a generated shader. Each prints itself as GLSL, and gives its value for each live lane."""

from __future__ import annotations

import copy
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, Callable, TypeVar

from machine import Indices, Lanes, Machine
from memory import Array, Field
from operators import BITS_OF, BOOL, U32, U64, Operator, Scalar, UndefinedError, conversion, operators_on

SomeNode = TypeVar("SomeNode", bound="Node")


class Node:
    array: Array | None = None

    def __init__(self, *children: Any) -> None:
        self.children = list(children)

    def glsl(self) -> str:
        raise NotImplementedError

    def helper(self) -> str:
        """A GLSL function that the node's text calls."""
        return ""

    def types(self) -> list[str]:
        """Declarations of the structs that it needs, each after its parts."""
        return []

    def arrays(self) -> list[Array]:
        return [self.array] if self.array else []

    def walk(self) -> Iterator[Node]:
        """Children first."""
        for child in self.children:
            yield from child.walk()
        yield self

    def clone(self: SomeNode) -> SomeNode:
        twin = copy.copy(self)
        twin.children = [child.clone() for child in self.children]
        return twin


def infix(name: str, swapped: bool = False) -> Callable[[Expression, Expression | float], Expression]:
    def build(x: Expression, y: Expression | float) -> Expression:
        spelt = {"&": "&&", "|": "||"}[name] if x.type == BOOL else name
        spelt = f"exact{name}" if x.type in BITS_OF and name in "+-*" else spelt
        return apply(spelt, y, x) if swapped else apply(spelt, x, y)

    return build


class Expression(Node):
    """Python's operators build larger expressions, with the meaning that they have on unsigned numbers in GLSL."""

    type: Scalar

    __add__, __sub__, __mul__, __floordiv__, __mod__ = map(infix, "+-*/%")
    __radd__, __rsub__, __rmul__ = (infix(name, swapped=True) for name in "+-*")
    __and__, __or__, __xor__, __lshift__, __rshift__ = map(infix, ["&", "|", "^", "<<", ">>"])
    __lt__, __le__, __gt__, __ge__, equals, differs = map(infix, ["<", "<=", ">", ">=", "==", "!="])

    def values(self, m: Machine, lanes: Lanes) -> list[Any]:
        raise NotImplementedError


class Constant(Expression):
    def __init__(self, t: Scalar, value: float) -> None:
        super().__init__()
        self.type = t
        self.value = int(value) & t.mask if t.signed or t == BOOL else value

    def glsl(self) -> str:
        if self.type == BOOL:
            return "true" if self.value else "false"
        digits = hex(int(self.value)) if self.type.signed and self.value > 99999 else str(self.value)
        return {U32: f"{digits}u", U64: f"{digits}ul"}.get(self.type, f"{self.type.name}({digits})")

    def values(self, m: Machine, lanes: Lanes) -> list[Any]:
        return [self.value] * len(lanes)


class Name(Expression):
    """A variable, a push constant or a built-in."""

    def __init__(self, name: str, t: Scalar = U32) -> None:
        super().__init__()
        self.name = name
        self.type = t

    def glsl(self) -> str:
        return self.name

    def values(self, m: Machine, lanes: Lanes) -> list[Any]:
        values = m.variables[self.name]
        return values[:] if len(lanes) == m.lane_count else [values[lane] for lane in lanes]


class Apply(Expression):
    def __init__(self, operator: Operator, *operands: Expression) -> None:
        super().__init__(*operands)
        self.operator = operator
        self.type = operator.type

    def glsl(self) -> str:
        return self.operator.template.format(*(child.glsl() for child in self.children))

    def helper(self) -> str:
        return self.operator.helper

    def values(self, m: Machine, lanes: Lanes) -> list[Any]:
        m.device.steps += len(lanes)
        try:
            return list(map(self.operator.function, *[child.values(m, lanes) for child in self.children]))
        except UndefinedError:
            m.fault(self)
            return [1] * len(lanes)


def apply(name: str, *operands: Expression | float) -> Expression:
    """A plain number takes the type of the last operand that is an expression."""
    t = [operand.type for operand in operands if isinstance(operand, Expression)][-1]
    return Apply(operators_on(t)[name], *(x if isinstance(x, Expression) else Constant(t, x) for x in operands))


def convert(to: Scalar, x: Expression, signed: bool = False) -> Expression:
    return x if x.type == to else Apply(conversion(to, x.type, signed), x)


class Cell(Expression):
    """The index of an array with two dimensions, or of an image."""

    type = Scalar("cell", 64, "")

    def __init__(self, grid: Array, row: Expression, column: Expression) -> None:
        super().__init__(row, column)
        self.grid = grid

    def glsl(self) -> str:
        return self.grid.coordinates(*(child.glsl() for child in self.children))

    def values(self, m: Machine, lanes: Lanes) -> list[Any]:
        return list(map(self.grid.flatten, *(child.values(m, lanes) for child in self.children)))


def subscript(array: Array, index: Expression) -> str:
    """glslang refuses an index that it can fold to one out of range, even in code that never runs."""
    in_range = isinstance(index, Cell) or (isinstance(index, Constant) and index.value < array.length)
    folds = not any(isinstance(node, (Name, Load)) for node in index.walk())
    return f"(k0 * 0u + {index.glsl()})" if folds and not in_range else index.glsl()


class Load(Expression):
    """One field of an element; or, with no field, the whole element, folded into a word."""

    array: Array

    def __init__(self, array: Array, index: Expression, member: Field | None, guarded: bool = False) -> None:
        super().__init__(index)
        self.array = array
        self.member = member
        self.guarded = guarded
        self.type = member.type if member else U32

    def glsl(self) -> str:
        index = subscript(self.array, self.children[0])
        text = self.array.reference(index)
        if not self.member:
            text = f"fold({self.array.element.fields[0].to_bits}({text}))"
        else:
            text = (
                f"{self.member.to_bits}({text}{self.member.path})" if self.member.to_bits else text + self.member.path
            )
        return f"({index} < {self.array.length}u ? {text} : {self.type.name}(0))" if self.guarded else text

    def helper(self) -> str:
        element = self.array.element
        # Floats come as bits, since a parameter need not keep those of a NaN.
        name = {"vec4": "uvec4", "f16vec4": "u16vec4"}.get(element.name, element.name)
        terms = (f"uint(x{f.path}) * {2 * i + 1}u" for i, f in enumerate(element.fields))
        return "" if self.member else f"uint fold({name} x) {{ return {' + '.join(terms)}; }}"

    def values(self, m: Machine, lanes: Lanes) -> list[Any]:
        fields = [self.member] if self.member else self.array.element.fields
        m.device.steps += 5 * len(fields) * len(lanes)

        indices = self.children[0].values(m, lanes)
        if not self.guarded:
            return self.read(m, fields, indices, lanes)
        inside = {lane: index for lane, index in zip(lanes, indices) if index < self.array.length}
        values = dict(zip(inside, self.read(m, fields, [*inside.values()], [*inside])))
        return [values.get(lane, 0) for lane in lanes]

    def read(self, m: Machine, fields: Sequence[Field], indices: Indices, lanes: Lanes) -> list[int]:
        totals = m.read(self, self.array, indices, fields[0], lanes)
        for i, field in enumerate(fields[1:], 1):
            values = m.read(self, self.array, indices, field, lanes)
            totals = [total + value * (2 * i + 1) for total, value in zip(totals, values)]
        return totals if self.member else [total & 0xFFFFFFFF for total in totals]


# From the values of a subgroup's live lanes, by their place in it, the result for one of them.
AcrossLanes = Callable[[dict[int, Any], int], Any]

LIVE = "bool live(uint i) { uvec4 lanes = subgroupBallot(true); return i < gl_SubgroupSize && \
subgroupBallotBitExtract(lanes, i); }"
COMBINERS = {"Add": "+", "Mul": "*", "Min": "min", "Max": "max", "And": "&", "Or": "|", "Xor": "^"}


class Subgroup(Expression):
    def __init__(self, t: Scalar, template: str, function: AcrossLanes, operand: Expression) -> None:
        super().__init__(operand)
        self.type = t
        self.template = template
        self.function = function

    def glsl(self) -> str:
        return self.template.format(self.children[0].glsl())

    def helper(self) -> str:
        return LIVE if "live(" in self.template else ""

    def values(self, m: Machine, lanes: Lanes) -> list[Any]:
        size = m.device.subgroup_size
        m.device.steps += len(lanes) * size // 4
        results: list[Any] = []
        pairs = zip(lanes, self.children[0].values(m, lanes))
        for _, members in itertools.groupby(pairs, key=lambda pair: pair[0] // size):
            live = {lane % size: value for lane, value in members}
            results += [self.function(live, place) for place in live]
        return results


def combination(name: str, scope: str, x: Expression) -> Expression:
    """`scope` is "", "Inclusive", "Exclusive" or "Clustered". Floats must be such that their order does not matter."""
    identity = {"Mul": 1, "Min": x.type.mask, "And": x.type.mask}.get(name, 0)
    step = operators_on(x.type)[COMBINERS[name]].function

    def combine(live: dict[int, Any], me: int) -> Any:
        spans = {"Inclusive": range(me + 1), "Exclusive": range(me), "Clustered": range(me & ~3, (me | 3) + 1)}
        return functools.reduce(step, [live[i] for i in spans.get(scope, live) if i in live] or [identity])

    return Subgroup(x.type, f"subgroup{scope}{name}({{}}{', 4' * (scope == 'Clustered')})", combine, x)


def exchange(call: str, source: str, source_of: Callable[[int], int], x: Expression) -> Expression:
    """Reads another lane, whose place is `source` in GLSL; zero if that lane is not live."""
    template = f"({call} * {x.type.name}(live({source.replace('me', 'gl_SubgroupInvocationID')})))"
    return Subgroup(x.type, template, lambda live, me: live.get(source_of(me), 0), x)
