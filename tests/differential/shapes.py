"""The types of aggregates. A value is the flat list of its scalars."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from memory import Element, Field
from operators import U32, Scalar


@dataclass(frozen=True)
class Shape:
    """A scalar; or a vector or an array of `length` times one part; or a struct of its parts."""

    kind: str
    parts: tuple[Shape, ...] = ()
    length: int = 0
    scalar: Scalar = U32
    struct_name: str = ""

    @cached_property
    def count(self) -> int:
        return sum(part.count for part in self.parts) * (self.length or 1) if self.parts else 1

    @property
    def name(self) -> str:
        if self.kind == "array":
            base, bracket, inner = self.parts[0].name.partition("[")
            return f"{base}[{self.length}]{bracket}{inner}"
        if self.kind == "vector":
            return f"uvec{self.length}" if self.length <= 4 else f"vector<uint, {self.length}>"
        return self.struct_name or self.scalar.name

    def all_shapes(self) -> Iterator[Shape]:
        """Parts first."""
        for part in self.parts:
            yield from part.all_shapes()
        yield self

    def declarations(self) -> list[str]:
        structs = (shape for shape in self.all_shapes() if shape.kind == "struct")
        return [f"struct {s.name} {{ {' '.join(f'{p.name} m{i};' for i, p in enumerate(s.parts))} }};" for s in structs]

    def alignment(self, layout: str) -> int:
        if self.kind == "vector" and layout == "std430":
            return 8 if self.length == 2 else 16
        return max((part.alignment(layout) for part in self.parts), default=self.scalar.size)

    def lay_out(self, layout: str, start: int, fields: list[Field]) -> int:
        """Adds a field for each scalar. Returns where the next object may start."""
        end = start + -start % self.alignment(layout)
        if not self.parts:
            fields.append(Field("", self.scalar, end))
            return end + self.scalar.size
        for part in self.parts * (self.length or 1):
            end = part.lay_out(layout, end, fields)
        return end if self.kind == "vector" or layout == "scalar" else end + -end % self.alignment(layout)

    def element(self, layout: str) -> Element:
        """Of a struct."""
        fields: list[Field] = []
        end = self.lay_out(layout, 0, fields)
        return Element(self.name, tuple(fields), end + -end % self.alignment(layout), layout)

    def scalars(self) -> list[Scalar]:
        return [t for part in self.parts for t in part.scalars()] * (self.length or 1) if self.parts else [self.scalar]


WORD_SHAPE = Shape("scalar")
