"""The scalar types of generated shaders, and their operators: each as GLSL text and as a Python function."""

from __future__ import annotations

import math
import operator
import struct
from fractions import Fraction
from functools import cache
from typing import Any, Callable, NamedTuple


class Scalar(NamedTuple):
    name: str
    bits: int
    code: str  # for the struct module
    signed: str = ""  # the name of an integer type's signed twin

    @property
    def mask(self) -> int:
        return (1 << self.bits) - 1

    @property
    def size(self) -> int:
        return self.bits // 8

    def to_signed(self, value: int) -> int:
        return value - (value >> (self.bits - 1) << self.bits)


BOOL = Scalar("bool", 1, "?")
U8 = Scalar("uint8_t", 8, "B", "int8_t")
U16 = Scalar("uint16_t", 16, "H", "int16_t")
U32 = Scalar("uint", 32, "I", "int")
U64 = Scalar("uint64_t", 64, "Q", "int64_t")
F16 = Scalar("float16_t", 16, "e")
F32 = Scalar("float", 32, "f")
F64 = Scalar("double", 64, "d")
BITS_OF = {F16: U16, F32: U32, F64: U64}


class UndefinedError(Exception):
    """Vulkan leaves the result open."""


class Operator(NamedTuple):
    type: Scalar
    template: str
    function: Callable[..., Any]
    helper: str = ""  # a GLSL function that the template calls


def defined_if(condition: bool, value: Any) -> Any:
    if not condition:
        raise UndefinedError
    return value


@cache
def integer_operators(t: Scalar) -> dict[str, Operator]:
    mask, signed, u, s = t.mask, t.to_signed, t.name, t.signed

    def count(y: int) -> int:
        return defined_if(y < t.bits, y)

    def divisor(y: int) -> int:
        return defined_if(signed(y) not in (0, -1), signed(y))

    def quotient(x: int, y: int) -> int:
        return abs(x) // abs(y) * (1 if (x < 0) == (y < 0) else -1)

    # Functions keep glslang from folding these two, which it gets wrong for some negative numbers.
    modulo = f"{u} modulo({u} x, {u} y) {{ return {u}({s}(x) % {s}(y)); }}"
    magnitude = f"{u} magnitude({u} x) {{ return {u}(abs({s}(x))); }}"
    return {
        "+": Operator(t, "({} + {})", lambda x, y: (x + y) & mask),
        "-": Operator(t, "({} - {})", lambda x, y: (x - y) & mask),
        "*": Operator(t, "({} * {})", lambda x, y: (x * y) & mask),
        "&": Operator(t, "({} & {})", operator.and_),
        "|": Operator(t, "({} | {})", operator.or_),
        "^": Operator(t, "({} ^ {})", operator.xor),
        "min": Operator(t, "min({}, {})", min),
        "max": Operator(t, "max({}, {})", max),
        "smin": Operator(t, f"{u}(min({s}({{}}), {s}({{}})))", lambda x, y: min(x, y, key=signed)),
        "smax": Operator(t, f"{u}(max({s}({{}}), {s}({{}})))", lambda x, y: max(x, y, key=signed)),
        "<<": Operator(t, "({} << {})", lambda x, y: (x << count(y)) & mask),
        ">>": Operator(t, "({} >> {})", lambda x, y: x >> count(y)),
        "s>>": Operator(t, f"{u}({s}({{}}) >> {{}})", lambda x, y: (signed(x) >> count(y)) & mask),
        "/": Operator(t, "({} / {})", lambda x, y: x // defined_if(y != 0, y)),
        "%": Operator(t, "({} % {})", lambda x, y: x % defined_if(y != 0, y)),
        "s/": Operator(t, f"{u}({s}({{}}) / {s}({{}}))", lambda x, y: quotient(signed(x), divisor(y)) & mask),
        "s%": Operator(t, "modulo({}, {})", lambda x, y: (signed(x) % divisor(y)) & mask, modulo),
        "~": Operator(t, "(~{})", lambda x: x ^ mask),
        "abs": Operator(t, "magnitude({})", lambda x: abs(signed(x)), magnitude),
        "s<": Operator(BOOL, f"({s}({{}}) < {s}({{}}))", lambda x, y: signed(x) < signed(y)),
        "s>=": Operator(BOOL, f"({s}({{}}) >= {s}({{}}))", lambda x, y: signed(x) >= signed(y)),
    }


def packed_dot(x_signed: bool, y_signed: bool) -> Operator:
    """The dot product of the four bytes of two words."""

    def parts(word: int, signed: bool) -> tuple[int, ...]:
        return struct.unpack("4b" if signed else "4B", struct.pack("I", word))

    x, y = ("int({})" if signed else "{}" for signed in (x_signed, y_signed))
    return Operator(
        U32,
        f"uint(dotPacked4x8EXT({x}, {y}))",
        lambda x, y: sum(map(operator.mul, parts(x, x_signed), parts(y, y_signed))) & U32.mask,
    )


DOTS = {"udot": packed_dot(False, False), "sdot": packed_dot(True, True), "sudot": packed_dot(True, False)}

WORD_OPERATORS = {
    "bitCount": Operator(U32, "uint(bitCount({}))", lambda x: bin(x).count("1")),
    "findMSB": Operator(U32, "uint(findMSB({}))", lambda x: (x.bit_length() - 1) & U32.mask),
    "findLSB": Operator(U32, "uint(findLSB({}))", lambda x: ((x & -x).bit_length() - 1) & U32.mask),
    "reverse": Operator(U32, "bitfieldReverse({})", lambda x: int(f"{x:032b}"[::-1], 2)),
    "field": Operator(U32, "bitfieldExtract({}, 3, 7)", lambda x: x >> 3 & 127),
}

LOGICAL_OPERATORS = {
    "&&": Operator(BOOL, "({} && {})", operator.and_),
    "||": Operator(BOOL, "({} || {})", operator.or_),
    "!": Operator(BOOL, "(!{})", operator.not_),
}

COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
COMPARISONS.update({"==": operator.eq, "!=": operator.ne})


def rounded(t: Scalar, value: float) -> float:
    """Infinities and denormals count as undefined, since the shaders ask for no float controls."""
    try:
        result = float(struct.unpack(t.code, struct.pack(t.code, value))[0])
    except OverflowError as error:
        raise UndefinedError from error
    defined_if(math.isfinite(result) and (value == 0 or abs(result) >= 2**-14), 0)
    return result


def precise(t: Scalar, name: str, formula: str, function: Callable[..., float], *sources: Scalar) -> Operator:
    """As a GLSL function, which carries `precise` and keeps glslang from folding at another precision."""
    parameters = ", ".join(f"{source.name} {letter}" for source, letter in zip(sources, "xyz"))
    helper = f"{t.name} {name}({parameters}) {{ precise {t.name} r = {formula}; return r; }}"
    return Operator(t, f"{name}({', '.join(['{}'] * len(sources))})", lambda *x: rounded(t, function(*x)), helper)


def exact(t: Scalar, template: str, function: Callable[..., float]) -> Operator:
    """Without `precise`. It has one answer, fused or not and at any precision, only while nothing needs rounding."""

    def unrounded(*operands: float) -> float:
        result = function(*operands)
        return defined_if(rounded(t, result) == result and abs(result) < 2**40 and result * 2**12 % 1 == 0, result)

    return Operator(t, template, unrounded)


def from_bits(t: Scalar, bits: int) -> float:
    return struct.unpack(t.code, struct.pack(BITS_OF[t].code, bits))[0]


def to_bits(t: Scalar, value: float) -> int:
    return struct.unpack(BITS_OF[t].code, struct.pack(t.code, value))[0]


@cache
def float_operators(t: Scalar) -> dict[str, Operator]:
    def fused(x: float, y: float, z: float) -> float:
        total = Fraction(x) * Fraction(y) + Fraction(z)
        defined_if(abs(total) < 1e300 and (t == F64 or float(total) == total), 0)
        return float(total)

    def whole(x: float) -> float:
        return defined_if(x % 1 == 0 and abs(x) < 100, x)

    return {
        "+": precise(t, "sum", "x + y", operator.add, t, t),
        "-": precise(t, "difference", "x - y", operator.sub, t, t),
        "*": precise(t, "product", "x * y", operator.mul, t, t),
        "fma": precise(t, "fused", "fma(x, y, z)", fused, t, t, t),
        "min": Operator(t, "min({}, {})", min),
        "max": Operator(t, "max({}, {})", max),
        "floor": Operator(t, "floor({})", lambda x: float(math.floor(x))),
        "ceil": Operator(t, "ceil({})", lambda x: float(math.ceil(x))),
        "trunc": Operator(t, "trunc({})", lambda x: float(math.trunc(x))),
        "roundEven": Operator(t, "roundEven({})", lambda x: float(round(x))),
        "abs": Operator(t, "abs({})", abs),
        "negate": Operator(t, "(-({}))", operator.neg),
        "exact+": exact(t, "({} + {})", operator.add),
        "exact-": exact(t, "({} - {})", operator.sub),
        "exact*": exact(t, "({} * {})", operator.mul),
        # Vulkan lets these be a little off, which rounding to the whole number that they should be takes away.
        "whole/": exact(t, "round({} / {})", lambda x, y: whole(x / defined_if(y != 0, y))),
        "whole sqrt": exact(t, "round(sqrt({}))", lambda x: whole(math.sqrt(defined_if(x >= 0, x)))),
        "whole exp2": exact(t, "round(exp2({}))", lambda x: whole(2.0 ** defined_if(0 <= x < 7, x))),
        "whole log2": exact(t, "round(log2({}))", lambda x: whole(math.log2(defined_if(x > 0, x)))),
    }


@cache
def operators_on(t: Scalar) -> dict[str, Operator]:
    """By name, the operators whose last operand has this type."""
    table = {"?": Operator(t, "({} ? {} : {})", lambda condition, x, y: x if condition else y)}
    if t == BOOL:
        return {**table, **LOGICAL_OPERATORS}
    table.update({name: Operator(BOOL, f"({{}} {name} {{}})", test) for name, test in COMPARISONS.items()})
    table.update({**WORD_OPERATORS, **DOTS} if t == U32 else {})
    return {**table, **(integer_operators(t) if t.signed else float_operators(t))}


def reinterpretation(t: Scalar, to_float: bool) -> Operator:
    """Between a float and its bits. Zero has none, as its sign is open."""
    real, whole = {F16: ("float16", "uint16"), F32: ("float", "uint"), F64: ("double", "uint64")}[t]
    if to_float:
        return Operator(t, f"{whole}BitsTo{real.title()}({{}})", lambda x: rounded(t, from_bits(t, x)))
    return Operator(BITS_OF[t], f"{real}BitsTo{whole.title()}({{}})", lambda x: to_bits(t, defined_if(x != 0, x)))


def conversion(to: Scalar, source: Scalar, signed: bool) -> Operator:
    """`signed` says how to read the integers on either side."""
    operand = f"{source.signed}({{}})" if signed and source.signed else "{}"
    read: Callable[[Any], Any] = source.to_signed if signed and source.signed else lambda x: x
    if not to.signed:
        name = f"{'signed' if signed else 'plain'}_to_{to.name}"
        return precise(to, name, f"{to.name}({operand.format('x')})", lambda x: float(read(x)), source)
    if source.signed or source == BOOL:
        return Operator(to, f"{to.name}({operand})", lambda x: int(read(x)) & to.mask)

    low = -(1 << (to.bits - 1)) if signed else 0
    template = f"{to.name}({to.signed}({{}}))" if signed else f"{to.name}({{}})"
    return Operator(to, template, lambda x: defined_if(low <= x <= low + to.mask, int(x) & to.mask))
