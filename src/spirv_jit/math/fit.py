#!/usr/bin/env python3
"""Derives the constants of the elementary functions, and prints them as coefficients.h.

src/spirv_jit/math/fit.py > src/spirv_jit/math/coefficients.h
"""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable
from fractions import Fraction
from typing import Callable, NamedTuple

Curve = Callable[[float], float]
GRID_POINTS = 2000
EXCHANGES = 12


class Fit(NamedTuple):
    """A polynomial P for which `fixed(x) + factor(x) * P(x ** power)` has the least relative error against `goal`."""

    name: str
    formula: str
    goal: Curve
    fixed: Curve
    factor: Curve
    power: int
    low: float
    high: float
    terms: int
    single: bool = True


def log2_of_ratio(s: float) -> float:
    return 2 * math.atanh(s) / math.log(2)


def log2_of_1_plus(x: float) -> float:
    return math.log1p(x) / math.log(2)


ROOT = math.sqrt(2)
HALF_LN2 = 0.3467
EIGHTH_TURN = 0.787  # a little over, since the quadrant comes from a rounded product

# fmt: off
FITS = [
    Fit("exp", "e^x = 1 + x P(x)", math.exp, lambda x: 1, lambda x: x, 1, -HALF_LN2, HALF_LN2, 5),
    Fit("exp2", "2^x = 1 + x P(x)", lambda x: 2**x, lambda x: 1, lambda x: x, 1, -0.5, 0.5, 5),
    Fit("fine_exp2", "2^x = 1 + x P(x)", lambda x: 2**x, lambda x: 1, lambda x: x, 1, -0.5, 0.5, 6),
    Fit("expm1", "e^x - 1 = x + x^2 P(x)", math.expm1, lambda x: x, lambda x: x * x, 1, -HALF_LN2, HALF_LN2, 5),
    Fit("log", "ln(1 + x) = x + x^2 P(x)", math.log1p, lambda x: x, lambda x: x * x, 1, 1 / ROOT - 1, ROOT - 1, 8),
    Fit("log2", "log2(1 + x) = x P(x)", log2_of_1_plus, lambda x: 0, lambda x: x, 1, 1 / ROOT - 1, ROOT - 1, 9),
    Fit("fine_log2", "log2((1 + x) / (1 - x)) = x P(x^2)", log2_of_ratio, lambda x: 0, lambda x: x, 2, 0, 0.1716, 4,
        single=False),
    Fit("sin", "sin x = x + x^3 P(x^2)", math.sin, lambda x: x, lambda x: x**3, 2, 0, EIGHTH_TURN, 3),
    Fit("cos", "cos x = 1 + x^2 P(x^2)", math.cos, lambda x: 1, lambda x: x * x, 2, 0, EIGHTH_TURN, 3),
    Fit("tan", "tan x = x + x^3 P(x^2)", math.tan, lambda x: x, lambda x: x**3, 2, 0, EIGHTH_TURN, 6),
    Fit("asin", "asin x = x + x^3 P(x^2)", math.asin, lambda x: x, lambda x: x**3, 2, 0, 0.5, 5),
    Fit("atan", "atan x = x + x^3 P(x^2)", math.atan, lambda x: x, lambda x: x**3, 2, 0, 1, 8),
]
# fmt: on


def to_single(value: float) -> float:
    return float(struct.unpack("f", struct.pack("f", value))[0])


def solve(rows: list[list[Fraction]]) -> list[float]:
    """Exact Gauss-Jordan elimination; the last column is the right-hand side."""
    for i in range(len(rows)):
        rows[i:] = sorted(rows[i:], key=lambda row, column=i: -abs(row[column]))  # type: ignore[misc]
        pivot = [value / rows[i][i] for value in rows[i]]
        rows = [[value - row[i] * p for value, p in zip(row, pivot)] for row in rows]
        rows[i] = pivot
    return [float(row[-1]) for row in rows]


def alternating_peaks(errors: list[float], count: int) -> list[int]:
    peaks: list[int] = []
    for i, error in enumerate(errors):
        if not peaks or (error < 0) != (errors[peaks[-1]] < 0):
            peaks.append(i)
        elif abs(error) > abs(errors[peaks[-1]]):
            peaks[-1] = i
    while len(peaks) > count:
        peaks.pop(0 if abs(errors[peaks[0]]) < abs(errors[peaks[-1]]) else -1)
    return peaks


def remez(fit: Fit) -> tuple[list[float], float]:
    """The coefficients, lowest first, and their largest relative error."""
    grid = [fit.low + (fit.high - fit.low) * (i + 0.5) / GRID_POINTS for i in range(GRID_POINTS)]
    points = [
        (x**fit.power, (fit.goal(x) - fit.fixed(x)) / fit.factor(x), abs(fit.factor(x) / fit.goal(x))) for x in grid
    ]

    def errors(coefficients: list[float]) -> list[float]:
        return [weight * (y - sum(c * t**k for k, c in enumerate(coefficients))) for t, y, weight in points]

    peaks = [GRID_POINTS * (3 * i + 2) // (3 * fit.terms + 3) + 7 for i in range(fit.terms + 1)]
    for _ in range(EXCHANGES):
        chosen = [map(Fraction, points[i]) for i in peaks]
        rows = [[t**k for k in range(fit.terms)] + [(-1) ** i / weight, y] for i, (t, y, weight) in enumerate(chosen)]
        coefficients = solve(rows)[:-1]
        peaks = alternating_peaks(errors(coefficients), fit.terms + 1)
    if fit.single:
        coefficients = [to_single(c) for c in coefficients]
    return coefficients, max(map(abs, errors(coefficients)))


def inverse_atan(n: int) -> Fraction:
    return sum((Fraction((-1) ** k, (2 * k + 1) * n ** (2 * k + 1)) for k in range(300)), Fraction(0))


def exact_pi() -> Fraction:
    """To some 1,400 bits, by Machin's formula."""
    return 16 * inverse_atan(5) - 4 * inverse_atan(239)


def exact_ln2() -> Fraction:
    return sum((Fraction(1, k * 2**k) for k in range(1, 200)), Fraction(0))


def pair(value: Fraction) -> list[float]:
    """The nearest double, and what that leaves."""
    return [float(value), float(value - Fraction(float(value)))]


def split(value: Fraction, widths: list[int], single: bool = True) -> list[float]:
    """Positive parts of so many significant bits, and the rest as a float or a double."""
    parts = []
    for width in widths:
        unit = Fraction(2) ** (math.frexp(value)[1] - width)
        parts.append(float(value // unit * unit))
        value %= unit
    return [*parts, to_single(float(value)) if single else float(value)]


def print_array(name: str, comment: str, values: list[float]) -> None:
    print(f"\n/* {comment} */\nstatic const double {name}[] = {{")
    for value in values:
        digits, exponent = value.hex().split("p")
        print(f"    {digits.rstrip('0')}p{exponent},")
    print("};")


def print_singles() -> None:
    for fit in FITS:
        coefficients, error = remez(fit)
        comment = f"{fit.formula} on [{fit.low:.4g}, {fit.high:.4g}], with a relative error of {error:.1e}."
        print_array(f"{fit.name}_terms", comment, coefficients)
    print_array("ln2_parts", "ln 2; the first part has 15 bits.", split(Fraction(math.log(2)), [15]))
    print_array("quarter_turn_parts", "pi / 2; all but the last part have 11 bits.", split(exact_pi() / 2, [11] * 3))
    print_array("fused_quarter_turn_parts", "pi / 2, where products are not rounded.", split(exact_pi() / 2, [24] * 2))
    digits = [math.ldexp(2 ** (28 * k + 1) // exact_pi() % 2**28, -28 * k) for k in range(1, 8)]
    print_array("quarter_turns_per_radian", "2 / pi, 28 bits at a time.", digits)


def print_series(name: str, formula: str, denominators: Iterable[int]) -> None:
    print_array(f"{name}_series", f"{formula}, by Taylor's series.", [1 / n for n in denominators])


def print_doubles() -> None:
    pi, ln2, factorial = exact_pi(), exact_ln2(), math.factorial
    print_series("expm1", "e^x - 1 = x + x^2 P(x) to ln 2 / 2", map(factorial, range(2, 15)))
    print_series("atanh", "atanh x = x + x^3 / 3 + x^5 P(x^2) to 0.172", range(5, 26, 2))
    print_series("sin", "sin x = x + x^3 P(x^2) to pi / 4", ((-1) ** k * factorial(2 * k + 1) for k in range(1, 9)))
    print_series("cos", "cos x = 1 - x^2 / 2 + x^4 P(x^2)", ((-1) ** k * factorial(2 * k) for k in range(2, 9)))
    print_series("atan", "atan x = x + x^3 P(x^2) to 0.28", ((-1) ** k * (2 * k + 1) for k in range(1, 15)))
    pairs = {
        "third": Fraction(1, 3),
        "ln2": ln2,
        "log2_e": 1 / ln2,
        "atan_half": inverse_atan(2),
        "quarter_turn": pi / 2,
    }
    for name, value in pairs.items():
        print_array(f"{name}_pair", f"{float(value):.6f}..., as a sum of two doubles.", pair(value))
    print_array("double_ln2_parts", "ln 2; the first part has 41 bits.", split(ln2, [41], single=False))
    parts = split(pi / 2, [33] * 3, single=False)
    print_array("double_quarter_turn_parts", "pi / 2; all but the last part have 33 bits.", parts)
    print("\n/* The digits of 2 / pi behind the point, in base 2^24. */\nstatic const int quarter_turn_digits[] = {")
    for first in range(1, 50, 7):
        print("   ", *(f"{2 ** (24 * k + 1) // pi % 2**24:#08x}," for k in range(first, first + 7)))
    print("};")


def main() -> None:
    print(
        "/* The constants of the elementary functions. Written by fit.py; polynomials start with their lowest term. */"
    )
    print("#pragma once\n\n/* clang-format off */")
    print_singles()
    print_doubles()
    print("/* clang-format on */")


if __name__ == "__main__":
    main()
