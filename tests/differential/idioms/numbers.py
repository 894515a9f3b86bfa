"""Arithmetic. Floats stay so small and round that fusing, or more precision, cannot change them."""

from __future__ import annotations

from expressions import Apply, Expression, Name, apply, convert
from memory import DOUBLE, HALF, SINGLE
from operators import BITS_OF, DOTS, F16, F32, F64, U8, U16, U32, U64, Scalar, reinterpretation, to_bits
from random_expressions import ONE_FLOAT
from writer import TOP, Writer, number

from .catalogue import idiom

ELEMENTS = {F16: HALF, F32: SINGLE, F64: DOUBLE}


def load_float(k: Writer, t: Scalar, at: Expression, length: int) -> Expression:
    """A multiple of a half, from -4 to 4, but not zero."""
    source = k.input(length, ELEMENTS[t], [to_bits(t, k.rng.randint(1, 8) / k.pick([2, 2, -2])) for _ in range(length)])
    return Apply(reinterpretation(t, True), source.field(at))


@idiom(4)
def multiply_add(k: Writer) -> None:
    t = k.pick([F16, F16, F32, F32, F64])
    a, b = (k.let(load_float(k, t, k.i, k.most)) for _ in range(2))
    c = k.var(load_float(k, t, k.pick([k.i, number(0)]), k.most))
    product = k.var(a * b)
    sums = [product + c, c + product, product - c, c - product, a * c - product, apply("fma", a, b, c)]
    result = k.var(k.pick([*sums, apply("+", apply("*", a, b), c), apply("*", a, b) + c]))
    if k.chance(0.5):
        k.output(convert(U32, k.pick(sums) * 4, signed=True))
    if k.chance(0.3):
        loaded = apply(k.pick(["negate", "abs"]), load_float(k, t, k.i, k.most))
        k.buffer(k.most, ELEMENTS[t])[k.i] = Apply(reinterpretation(t, False), loaded)
    if k.chance(0.4):
        with k.loop(0, k.size_of(2)):
            k.assign(result, result + a * c)
    rounding = apply(k.pick(ONE_FLOAT), result)
    choices = [rounding, apply("?", result < c, result, a), apply("?", k.some(), b, result), apply("max", result, b)]
    result = k.let(k.pick([result, result, result - product, apply("negate", a) + rounding, *choices]))
    if k.chance(0.5):
        wider = k.pick([F16, F32, F64])
        bits = Apply(reinterpretation(wider, False), convert(wider, result + 200))
        target = k.buffer(k.most, ELEMENTS[wider])
        target[k.i] = convert(BITS_OF[wider], bits)
    else:
        k.output(convert(U32, result * 4, signed=True))


@idiom()
def float_function(k: Writer) -> None:
    t = k.pick([F16, F32, F32])
    x = k.let(convert(t, k.numbers(k.most, 6)[k.i]))
    power = apply("whole exp2", x)
    root, quotient = apply("whole sqrt", x * x), apply("whole/", x * (x + 1), x + 1)
    k.output(convert(U32, k.pick([power, apply("whole log2", power), root, quotient])))


@idiom(2)
def conversions(k: Writer) -> None:
    """From an integer to a float and back, with every pair of sizes; rounding is `precise`."""
    source, t, signed = k.pick([U8, U16, U32, U64]), k.pick([F16, F32, F64]), k.chance(0.5)
    word = k.pick([k.input(k.most)[k.i], k.input(k.most)[k.i], k.input(1)[0]])
    whole = convert(source, word >> 18 if t == F16 else word)
    if source == U64 and t != F16:
        whole = whole * 0x10001
    x = k.let(convert(t, whole, signed))
    x = apply("*", x, k.pick([0.25, 0.75]))
    if t != F16:
        x = convert(k.pick([F32, F64]), x)
    k.output(convert(source, x, signed))


@idiom(2)
def division(k: Writer) -> None:
    """By a constant, by a number that all invocations share, or by each one's own."""
    t = k.pick([U32, U32, U32, U8, U16, U64])
    shared = k.input(8, contents=[k.pick([1, 2, 3, 7, 64, 100, 2**31, 2**31 + 5, -3, -64]) for _ in range(8)])
    x = convert(t, k.pick([k.input(k.most)[k.i], k.input(k.most)[k.i], k.i - 9, Name("k5")]), signed=True)
    y = k.pick([shared[Name("k2")], shared[Name("k2")], shared[k.i & 7], number(k.pick([3, 10, 16, -5]))])
    y = k.let(convert(t, y, signed=True))
    with k.when(y.differs(0)):
        k.output(apply(k.pick(["/", "%", "s/", "s%"]), x, y))


@idiom(2)
def quantised_dot(k: Writer) -> None:
    """Dot products of packed bytes, some of which are known to be small."""
    left, right, total = k.input(2 * k.most), k.input(2 * k.most), k.var(0)
    for part in range(2):
        masks = [k.pick([-1, -1, 0x0F0F0F0F, 0x7F7F7F7F]) for _ in range(2)]
        x, y = (view[k.pick([k.i, k.i, 0]) * 2 + part] & mask for view, mask in zip((left, right), masks))
        k.assign(total, total + apply(k.pick(list(DOTS)), x, y))
    k.output(total)


@idiom()
def expression(k: Writer) -> None:
    k.output(k.value(TOP, k.pick(k.integers), 3))
