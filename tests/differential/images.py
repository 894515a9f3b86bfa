"""Images and texel buffers, as arrays whose elements are texels. Only formats that keep every bit are used."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from memory import QUAD, SINGLE, WORD, Array, Element, vector
from operators import U8, U16, U32


class Format(NamedTuple):
    name: str
    number: int  # its VkFormat
    element: Element

    @property
    def prefix(self) -> str:
        return "u" * self.name.endswith("ui")


R32UI = Format("r32ui", 98, WORD)
RGBA8 = Format("rgba8", 37, vector("u8vec4", U8, 4))
FORMATS = [
    R32UI,
    RGBA8,
    Format("r32f", 100, SINGLE),
    Format("r8ui", 13, vector("uint8_t", U8, 1)),
    Format("rgba8ui", 41, vector("u8vec4", U8, 4)),
    Format("rg16ui", 81, vector("u16vec2", U16, 2)),
    Format("rgba16ui", 95, vector("u16vec4", U16, 4)),
    Format("rg32ui", 101, vector("uvec2", U32, 2)),
    Format("rgba32ui", 107, QUAD),
]
OUTSIDE = 2**40  # an index that is past any image


@dataclass(eq=False)
class Image(Array):
    """Its space is image or sampler, which have columns, or imageBuffer or textureBuffer. Stores are whole."""

    format: Format = R32UI
    names_format: bool = True  # in the declaration of a storage image
    misnames_format: bool = False  # as HLSL compilers do
    samples: bool = False  # with the nearest filter, rather than fetching

    @property
    def is_storage(self) -> bool:
        return self.space.startswith("image")

    @property
    def is_written(self) -> bool:
        return self.is_storage and super().is_written

    def flatten(self, row: int, column: int) -> int:
        return row * self.columns + column if column < self.columns else OUTSIDE

    def coordinates(self, row: str, column: str) -> str:
        return f"ivec2({column}, {row})"

    def direction(self) -> str:
        extent = f" {self.columns} {self.length // self.columns}" if self.columns else ""
        return f"{super().direction()} {self.format.number}{extent}"

    def declaration(self, binding: int) -> str:
        name = ("rg8ui" if self.format.prefix else "rgba32f") if self.misnames_format else self.format.name
        named = f", {name}" * (self.is_storage and self.names_format)
        kind = f"{self.qualifier * self.is_storage}{self.format.prefix}{self.space}{'2D' * (self.columns > 0)}"
        return f"layout(binding = {binding}{named}) uniform {kind} {self.name};"

    def texel(self, index: str) -> str:
        return f"{self.name}, {index if self.columns else f'int({index})'}"

    def reference(self, index: str) -> str:
        if self.is_storage:
            text = f"imageLoad({self.texel(index)})"
        elif self.samples:
            text = f"textureLod({self.name}, ({index} + 0.5) / textureSize({self.name}, 0), 0.0)"
        else:
            text = f"texelFetch({self.texel(index)}{', 0' * (self.columns > 0)})"
        return f"{self.element.name}({f'round({text} * 255.0)' if self.format == RGBA8 else text})"

    def assignment(self, index: str, path: str, value: str) -> str:
        padding = ", 0, 0" * (len(self.element.fields) == 2)
        texel = f"{self.format.prefix}vec4({value}{padding}){' / 255.0' * (self.format == RGBA8)}"
        return f"imageStore({self.texel(index)}, {texel})"

    def atomic(self, name: str, index: str, operands: str) -> str:
        return f"imageAtomic{name}({self.texel(index)}, {operands})"
