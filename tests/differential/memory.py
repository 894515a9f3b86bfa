"""The arrays that a generated shader reads and writes, and how their elements are laid out."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from operators import U8, U16, U32, U64, Scalar


class Field(NamedTuple):
    path: str
    type: Scalar
    offset: int
    to_bits: str = ""  # the interpreter sees floats and signed numbers in memory as their bits
    from_bits: str = ""


class Element(NamedTuple):
    name: str
    fields: tuple[Field, ...]
    stride: int
    layout: str = "scalar"
    declaration: str = ""

    def pack(self, numbers: Sequence[int]) -> bytes:
        """An element for each number, with that number in all its fields."""
        data = bytearray(len(numbers) * self.stride)
        for i, number in enumerate(numbers):
            for field in self.fields:
                struct.pack_into(field.type.code, data, i * self.stride + field.offset, number & field.type.mask)
        return bytes(data)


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
BYTE = vector("uint8_t", U8, 1)
SIGNED = vector("int", U32, 1, "uint", "int")
SINGLE = vector("float", U32, 1, *SINGLE_CASTS)
HALF = vector("float16_t", U16, 1, *HALF_CASTS)
DOUBLE = vector("double", U64, 1, "doubleBitsToUint64", "uint64BitsToDouble")

WORD_ELEMENTS = [
    SINGLE,
    vector("uvec2", U32, 2),
    vector("uvec3", U32, 3),
    vector("uvec3", U32, 3)._replace(stride=16, layout="std430"),
    QUAD,
    vector("vec4", U32, 4, *SINGLE_CASTS),
    structure("Five", [U32] * 5),
]
MIXED_ELEMENTS = [
    BYTE,
    vector("uint16_t", U16, 1),
    HALF,
    LONG,
    vector("u8vec3", U8, 3),
    vector("u8vec4", U8, 4),
    vector("u16vec2", U16, 2),
    vector("f16vec4", U16, 4, *HALF_CASTS),
    vector("u64vec2", U64, 2),
    structure("Packed", [U16, U8, U8, U8, U8, U16, U16]),
    structure("Gappy", [U8, U32, U16, U64]),
]


OWN_SPACES = ("shared", "private", "constant")  # the rest are parts of the dispatch's one allocation


@dataclass(eq=False)
class Array:
    name: str
    space: str  # buffer, pointer, uniform or one of OWN_SPACES; images.py has more
    element: Element
    size: int  # in bytes; a buffer may end within an element
    start: int = 0  # in the allocation
    header: int = 0  # the bytes of a buffer that come before the array
    qualifier: str = ""
    contents: bytes = b""  # the first elements, where the usual pattern will not do
    columns: int = 0  # of an array with two dimensions
    pieces: int = 1  # more make an array of descriptors, each with an equal part of the elements
    lenient: bool = False  # relies on Tuff to read zero and write nothing past an array of OWN_SPACES

    @property
    def length(self) -> int:
        return (self.size - self.header) // self.element.stride

    @property
    def is_bound(self) -> bool:
        return self.space not in ("pointer", *OWN_SPACES)

    @property
    def is_robust(self) -> bool:
        """Whether an index past the end has a defined result."""
        return self.lenient or (self.is_bound and self.space != "uniform" and self.pieces == 1)

    @property
    def is_written(self) -> bool:
        return self.space not in ("constant", "uniform") and self.qualifier != "readonly "

    def flatten(self, row: int, column: int) -> int | None:
        """None if the result is undefined."""
        return row * self.columns + column if column < self.columns and row < 2**16 else None

    def coordinates(self, row: str, column: str) -> str:
        return f"{row}][{column}"

    def direction(self) -> str:
        """Binds it in a case file."""
        return f"{self.space} {self.start} {self.size} {self.pieces}"

    def initialiser(self) -> str:
        def element_at(start: int) -> str:
            words = (struct.unpack_from("I", self.contents, start + f.offset)[0] for f in self.element.fields)
            text = ", ".join(f"{word}u" for word in words)
            return text if self.element == WORD else f"{self.element.name}({text})"

        return ", ".join(element_at(start) for start in range(0, self.size, self.element.stride))

    def declaration(self, binding: int) -> str:
        name, element = self.name, self.element
        inner = f"[{self.columns}]" if self.columns else ""
        sized = f"{element.name} {name}[{self.length // (self.columns or 1)}]{inner}"
        if self.space == "constant":
            return f"const {sized} = {element.name}[]({self.initialiser()});"
        if self.space in OWN_SPACES:
            return f"{'shared ' * (self.space == 'shared')}{sized};"
        if self.space == "uniform":
            return f"layout(binding = {binding}) uniform Block_{name} {{ {sized}; }};"
        if self.space == "pointer":
            alignment = max(field.type.size for field in element.fields)
            place = f"buffer_reference, buffer_reference_align = {alignment}"
        else:
            place = f"binding = {binding}"
        member = f"layout(offset = {self.header}) " * (self.header > 0) + f"{element.name} {name}[]{inner};"
        blocks = f" {name}_pieces[{self.pieces}]" * (self.pieces > 1)
        return f"layout({place}, {element.layout}) {self.qualifier}buffer Block_{name} {{ {member} }}{blocks};"

    def reference(self, index: str) -> str:
        if self.pieces > 1:
            each = self.length // self.pieces
            return f"{self.name}_pieces[nonuniformEXT({index} / {each}u)].{self.name}[{index} % {each}u]"
        if self.space != "pointer":
            return f"{self.name}[{index}]"
        by_arithmetic = self.length % 3 == 1 and not self.columns  # for variety
        step = f" + uint64_t({index}) * {self.element.stride}ul" * by_arithmetic
        return f"Block_{self.name}(address + {self.start}ul{step}).{self.name}[{0 if by_arithmetic else index}]"

    def assignment(self, index: str, path: str, value: str) -> str:
        return f"{self.reference(index)}{path} = {value}"

    def atomic(self, name: str, index: str, operands: str) -> str:
        return f"atomic{name}({self.reference(index)}, {operands})"
