"""The arrays that a generated shader reads and writes, and how their elements are laid out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from operators import U8, U16, U32, U64, Scalar


class Field(NamedTuple):
    path: str
    type: Scalar
    offset: int
    to_bits: str = ""  # floats are only moved, so the interpreter sees their bits
    from_bits: str = ""


class Element(NamedTuple):
    name: str
    fields: tuple[Field, ...]
    stride: int
    layout: str = "scalar"
    declaration: str = ""


def vector(name: str, t: Scalar, count: int, to_bits: str = "", from_bits: str = "") -> Element:
    paths = [f".{letter}" for letter in "xyzw"[:count]] if count > 1 else [""]
    fields = tuple(Field(path, t, i * t.size, to_bits, from_bits) for i, path in enumerate(paths))
    return Element(name, fields, count * t.size)


def structure(name: str, types: list[Scalar]) -> Element:
    fields, end = [], 0
    for i, t in enumerate(types):
        end += -end % t.size
        fields.append(Field(f".m{i}", t, end))
        end += t.size
    members = " ".join(f"{t.name} m{i};" for i, t in enumerate(types))
    stride = end + -end % max(t.size for t in types)
    return Element(name, tuple(fields), stride, "std430", f"struct {name} {{ {members} }};")


WORD = vector("uint", U32, 1)
LONG = vector("uint64_t", U64, 1)
QUAD = vector("uvec4", U32, 4)
SINGLE_CASTS = ("floatBitsToUint", "uintBitsToFloat")
HALF_CASTS = ("float16BitsToUint16", "uint16BitsToFloat16")

WORD_ELEMENTS = [
    vector("float", U32, 1, *SINGLE_CASTS),
    vector("uvec2", U32, 2),
    vector("uvec3", U32, 3),
    vector("uvec3", U32, 3)._replace(stride=16, layout="std430"),
    QUAD,
    vector("vec4", U32, 4, *SINGLE_CASTS),
    structure("Five", [U32] * 5),
]
MIXED_ELEMENTS = [
    vector("uint8_t", U8, 1),
    vector("uint16_t", U16, 1),
    vector("float16_t", U16, 1, *HALF_CASTS),
    LONG,
    vector("u8vec3", U8, 3),
    vector("u8vec4", U8, 4),
    vector("u16vec2", U16, 2),
    vector("f16vec4", U16, 4, *HALF_CASTS),
    vector("u64vec2", U64, 2),
    structure("Packed", [U16, U8, U8, U8, U8, U16, U16]),
    structure("Gappy", [U8, U32, U16, U64]),
]


@dataclass(eq=False)
class Array:
    name: str
    space: str  # buffer, pointer, uniform, shared or private
    element: Element
    size: int  # in bytes; a buffer may end within an element
    start: int = 0  # in the dispatch's one allocation, for the first three spaces
    header: int = 0  # the bytes of a buffer that come before the array
    qualifier: str = ""

    @property
    def length(self) -> int:
        return (self.size - self.header) // self.element.stride

    @property
    def is_bound(self) -> bool:
        return self.space in ("buffer", "uniform")

    def declaration(self, binding: int) -> str:
        name, element = self.name, self.element
        if self.space in ("shared", "private"):
            return f"{'shared ' * (self.space == 'shared')}{element.name} {name}[{self.length}];"
        if self.space == "uniform":
            return f"layout(binding = {binding}) uniform Block_{name} {{ {element.name} {name}[{self.length}]; }};"
        if self.space == "pointer":
            alignment = max(field.type.size for field in element.fields)
            place = f"buffer_reference, buffer_reference_align = {alignment}"
        else:
            place = f"binding = {binding}"
        member = f"layout(offset = {self.header}) " * (self.header > 0) + f"{element.name} {name}[];"
        return f"layout({place}, {element.layout}) {self.qualifier}buffer Block_{name} {{ {member} }};"

    def reference(self, index: str) -> str:
        if self.space != "pointer":
            return f"{self.name}[{index}]"
        by_arithmetic = self.length % 3 == 1  # for variety
        step = f" + uint64_t({index}) * {self.element.stride}ul" * by_arithmetic
        return f"Block_{self.name}(address + {self.start}ul{step}).{self.name}[{0 if by_arithmetic else index}]"
