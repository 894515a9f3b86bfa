"""The one statement of a generated shader that uses cooperative matrices."""

from __future__ import annotations

import itertools

from expressions import Expression
from machine import Lanes, Machine
from memory import Array
from statements import Statement

SIDE = 8


class MatrixProduct(Statement):
    """Adds the product of two matrices of bytes to one of words. Each starts at the same element of its array."""

    def __init__(self, left: Array, right: Array, total: Array, first: Expression) -> None:
        super().__init__(first)
        self.left, self.right, self.total = left, right, total

    def arrays(self) -> list[Array]:
        return [self.left, self.right, self.total]

    def glsl(self) -> str:
        where = f"{self.children[0].glsl()}, {SIDE}, gl_CooperativeMatrixLayoutRowMajor"
        lines = [
            f"coopmat<{array.element.name}, gl_ScopeSubgroup, {SIDE}, {SIDE}, gl_MatrixUse{use}> {use}; "
            f"coopMatLoad({use}, {array.name}, {where});"
            for array, use in zip(self.arrays(), ["A", "B", "Accumulator"])
        ]
        lines.append(f"coopMatStore(coopMatMulAdd(A, B, Accumulator), {self.total.name}, {where});")
        return "{\n" + "".join(f"    {line}\n" for line in lines) + "}\n"

    def run(self, m: Machine, lanes: Lanes) -> Lanes:
        size = m.device.subgroup_size
        firsts = list(zip((lane // size for lane in lanes), self.children[0].values(m, lanes)))
        if len(set(firsts)) * size != len(lanes) or len(dict(firsts)) * size != len(lanes):
            m.fault(self)  # it takes whole subgroups that agree
        for subgroup, first in dict(firsts).items():
            self.multiply(m, subgroup * size, first)
        return lanes

    def multiply(self, m: Machine, lane: int, first: int) -> None:
        indices, lanes = list(range(first, first + SIDE * SIDE)), [lane] * (SIDE * SIDE)
        left, right, total = (m.read(self, array, indices, array.element.fields[0], lanes) for array in self.arrays())
        for row, column, k in itertools.product(range(SIDE), repeat=3):
            total[row * SIDE + column] += left[row * SIDE + k] * right[k * SIDE + column]
        member = self.total.element.fields[0]
        m.write(self, self.total, indices, member, lanes, [x & member.type.mask for x in total])
