"""Code of which the compiler makes several versions: by a uniform value, by a quotient, or by the edges of its data."""

from __future__ import annotations

from expressions import Expression, Name, apply
from memory import QUAD, WORD
from writer import Value, Writer, number

from .catalogue import idiom


def pair_of(k: Writer, t: Expression, gap: Expression, exponent: Expression) -> tuple[Expression, Expression]:
    """The two places, `gap` apart, that the invocation `t` works on."""
    low = k.either(
        (2, lambda: 2 * t - (t & gap - 1)),
        (1, lambda: (t & apply("~", gap - 1)) * 2 | t & gap - 1),
        (1, lambda: (t & 0 - gap) + t),
        (1, lambda: t >> exponent << exponent + 1 | t & gap - 1),
        (1, lambda: t // gap * 2 * gap + t % gap),
        (1, lambda: apply("s/", t, gap) * 2 * gap + apply("s%", t, gap)),
    )
    first = k.var(low)
    return first, k.pick([first + gap, first ^ gap, first | gap])


@idiom(3, cooperates=True, sizes=[4, 8, 16, 32, 64, 64, 128])
def butterflies(k: Writer) -> None:
    """Steps of a sort or an FFT within a workgroup, whose gap halves or doubles at run time."""
    element, is_shared = k.pick([WORD, WORD, k.any_element()]), k.chance(0.7)
    line = k.own("shared", 2 * k.lane_count, element) if is_shared else k.buffer(2 * k.total, element)
    t = k.local if is_shared else k.slot
    for half in range(2):
        line[2 * t + half] = k.input(k.total)[k.slot]
    levels, falls = k.lane_count.bit_length(), k.chance(0.5)
    carried = k.var(k.unknown(k.lane_count if falls else 1))
    with k.loop(0, k.unknown(levels), together=True) as level:
        k.barrier(for_buffers=not is_shared)
        exponent = levels - 1 - level if falls else level
        low, high = pair_of(k, t, k.pick([carried, apply("<<", 1, exponent)]), exponent)
        a, b = k.var(line[low]), k.var(line[high])
        with k.when(a > b if k.chance(0.6) else k.local < k.lane_count):
            line[low] = b + 1
            line[high] = a
        k.assign(carried, carried >> 1 if falls else carried * 2)
    k.barrier(for_buffers=not is_shared)
    k.output(line[2 * t] * 3 + line[2 * t + 1])


@idiom(3)
def unknown_bits(k: Writer) -> None:
    """An index is masked, flipped or shifted by a value that looks like a power of two, and need not be one."""
    source = k.input(4 * k.most + 256, k.pick([WORD, WORD, k.any_element()]))
    value, count = k.var(k.unknown(k.pick([1, 2, 3, 4, 8, 12, 16, 32, 64, 128]))), k.var(k.unknown(k.rng.randrange(8)))
    i = k.pick([k.i, k.i, k.i + 3, 2 * k.i, k.x])
    forms = [i & value - 1, i & value, i ^ value, i ^ value - 1, i | value, i & apply("~", value - 1), i >> count]
    forms += [apply("s>>", i, count), (k.local & 3) << count % 6, i % ((value >> 1) + 1), i // apply("<<", 1, count)]
    loaded = [k.let(source[at]) for at in k.rng.sample(forms, k.rng.randint(1, 3))]
    k.output(sum(word * (2 * n + 1) for n, word in enumerate(loaded)))


@idiom(3, sizes=[16, 32, 64, 64, 100, 128])
def flat_index(k: Writer) -> None:
    """Coordinates are divided out of an id, which may start below zero or end by wrapping round."""
    columns = k.pick([1, 3, 5, 9, 16, 20, 36, 64, 70])
    divisor, signed = k.var(k.size_of(columns)), k.chance(0.4)
    quotient, remainder = ("s/", "s%") if signed else ("/", "%")
    index = k.var(k.i + k.pick([0, 0, 0, k.unknown(5), k.unknown(2**32 - 40), k.unknown(2**31 - 40)]))
    row = k.var(apply(quotient, index, divisor))
    column = k.var(k.pick([apply(remainder, index, divisor), index - row * divisor]))
    element = k.pick([WORD, QUAD, k.any_element()])
    table, weights = k.input(8 * (columns + 1), element, kind="buffer"), k.input(3 * columns, kind="buffer")
    total = k.var(k.input(7)[row % 7])
    with k.loop(0, k.size_of(2)) as tap:
        if k.chance(0.5):
            k.jump_if(k.pick(["continue", "break", "return"]), ((row + tap) % 3).equals(0))
        k.assign(total, total * 3 + table[(row & 7) * (divisor + 1) + column] * weights[tap * divisor + column])
    k.output(total + column)


def within(k: Writer, at: Expression, length: Value) -> Expression:
    """A coordinate that is up to two steps outside, brought back in."""
    n = number(length)
    below, above = apply("s<", at, 0), apply("s>=", at, n)
    return k.either(
        (2, lambda: apply("?", below, 0 - at - 1, apply("?", above, 2 * n - 1 - at, at))),
        (2, lambda: apply("s%", at + n, n)),
        (1, lambda: apply("s%", at, n)),
        (1, lambda: (at + n) % n),
        (1, lambda: apply("?", at.equals(-1), n - 1, apply("?", at.differs(n), at, 0))),
        (1, lambda: apply("smax", apply("smin", at, n - 1), 0)),
        (1, lambda: apply("max", at, 1)),
    )


@idiom(4)
def borders(k: Writer) -> None:
    """A filter that mirrors, wraps or skips what lies outside, in a loop or written out."""
    source, total = k.input(k.most + 3 * k.most_columns, k.pick([WORD, k.any_element()]), kind="buffer"), k.var(1)
    shift = k.pick([0, 0, 0, 2**31 - 20, 2**32 - 20])  # where the compiler's sums would wrap
    x = k.var(Name("gl_GlobalInvocationID.x") + (k.unknown(shift) if shift else 0))
    length = k.pick([k.items, k.width, k.most_columns, k.unknown(2**31 + 5), k.unknown(2**31 - 1)])

    def add_tap(step: Value) -> None:
        at = k.pick([x + step, x + step, x - step, 2 * x + step, k.items - x + step])
        if k.chance(0.6):
            y = within(k, k.y + k.pick([-1, 0, 1]), k.height) if k.size[1] > 1 else 0
            k.assign(total, total * 5 + source[y * k.width + within(k, at, k.pick([k.items, k.width, k.most_columns]))])
            return
        tests = [at < length, apply("s>=", at, 0) & apply("s<", at, length), at.differs(length), at > k.unknown(9)]
        with k.when(k.pick(tests)):
            k.assign(total, total * 5 + source[at] + source[at + 1] * 3)

    if k.chance(0.4):
        with k.loop(0, k.size_of(3)) as counter:
            add_tap(counter - 1)
    else:
        for step in k.rng.sample(range(-2, 3), k.rng.randint(1, 3)):
            add_tap(step)
    k.output(total)
