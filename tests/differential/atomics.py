"""The atomic statements of a generated shader, in forms whose result is the same in any order of invocations."""

from __future__ import annotations

from functools import partial
from operator import add

from expressions import COMBINERS, Expression, Name, subscript
from machine import EXCLUSIVE, Lanes, Machine
from memory import SIGNED, SINGLE, Array, Element
from operators import F32, UndefinedError, from_bits, operators_on, to_bits
from statements import Statement


def updated(name: str, element: Element, operands: list[int], old: int) -> int:
    """Floats must be such that their order does not matter."""
    value = operands[-1]
    if name in ("Exchange", "CompSwap"):
        return value if name == "Exchange" or old == operands[0] else old
    if element == SINGLE:
        return to_bits(F32, operators_on(F32)[COMBINERS[name]].function(from_bits(F32, old), from_bits(F32, value)))
    sign = "s" * (element == SIGNED and name in ("Min", "Max"))
    return operators_on(element.fields[0].type)[sign + COMBINERS[name]].function(old, value)


class Atomic(Statement):
    """If it keeps the old value, order matters, so no other invocation may touch the element."""

    array: Array

    def __init__(
        self, name: str, array: Array, index: Expression, *operands: Expression, variable: Name | None = None
    ) -> None:
        super().__init__(index, *operands)
        self.name = name
        self.array = array
        self.variable = variable

    def glsl(self) -> str:
        member = self.array.element.fields[0]
        operands = ", ".join(f"{member.from_bits}({child.glsl()})" for child in self.children[1:])
        call = self.array.atomic(self.name, subscript(self.array, self.children[0]), operands)
        return f"{self.variable.name} = {member.to_bits}({call});\n" if self.variable else f"{call};\n"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        kind = EXCLUSIVE if self.variable or self.name not in COMBINERS else self.name
        for lane, index, *operands in zip(lanes, *(child.values(m, lanes) for child in self.children)):
            try:
                old = m.update(
                    self, self.array, index, lane, partial(updated, self.name, self.array.element, operands), kind
                )
            except UndefinedError:
                m.fault(self)
                break
            if self.variable:
                m.variables[self.variable.name][lane] = old
        return lanes


class Ticket(Statement):
    """Checks what contended additions return: the sum of new^2 - old^2 is the same in whatever order they came."""

    array: Array

    def __init__(self, array: Array, index: Expression, value: Expression) -> None:
        super().__init__(index, value)
        self.array = array

    def glsl(self) -> str:
        index, value = subscript(self.array, self.children[0]), self.children[1].glsl()
        counter, total = self.array.reference("at"), self.array.reference("at + 1u")
        take = f"uint at = {index}, n = {value}, old = atomicAdd({counter}, n);"
        return f"{{ {take} atomicAdd({total}, (2u * old + n) * n); }}\n"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        for lane, index, n in zip(lanes, *(child.values(m, lanes) for child in self.children)):
            old = m.update(self, self.array, index, lane, partial(add, n), self)
            m.update(self, self.array, index + 1, lane, partial(add, (2 * old + n) * n), "Add")
        return lanes


class Append(Statement):
    """Takes the next place in a list, whose count is its first word, and writes there what depends on that alone."""

    array: Array

    def __init__(self, array: Array, first: int) -> None:
        super().__init__()
        self.array = array
        self.first = first

    def glsl(self) -> str:
        count, item = self.array.reference("0u"), self.array.reference(f"(at + {self.first}u)")
        return f"{{ uint at = atomicAdd({count}, 1u); {item} = at * 3u; }}\n"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        places = [m.update(self, self.array, 0, lane, partial(add, 1), self) for lane in lanes]
        member = self.array.element.fields[0]
        m.write(self, self.array, [at + self.first for at in places], member, lanes, [at * 3 for at in places])
        return lanes
