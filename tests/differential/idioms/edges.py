"""Indices at the edges of arrays, and indices that come from memory."""

from __future__ import annotations

from expressions import Constant, Expression, apply
from memory import BYTE, QUAD, WORD, WORD_ELEMENTS
from operators import U32
from writer import View, Writer

from .catalogue import idiom


def near_item(k: Writer, source: View) -> Expression:
    """Loads from an array of `most` elements beside the invocation's own, in a way that may fail a gang's guard."""
    step = k.pick([-1, -1, 1, 2, 7])
    if len(k.blocks) == 1 and k.chance(0.5):
        k.jump_if("return", k.i < -step if step < 0 else k.i + step >= k.items)
        return source[k.i + step]
    return source[k.beside(k.i, step, k.items)]


def any_table(k: Writer, length: int, lenient: bool = False) -> View:
    space = k.pick(
        [
            "constant",
            "constant",
            "shared",
            "shared",
            *["private"] * (length < 40),
            *["uniform", "buffer"] * (not lenient),
        ]
    )
    if space in ("uniform", "buffer"):
        return k.input(length, QUAD if space == "uniform" else WORD, kind=space)
    table = k.own(space, length, k.pick([WORD, WORD, WORD, QUAD]), lenient=lenient)
    k.fill_own(table)
    return table


@idiom(3)
def neighbours(k: Writer) -> None:
    """A stencil along a line."""
    steps = sorted(k.rng.sample(range(-3, 5), k.rng.randint(1, 4)))
    style = k.pick(["kept inside", "kept inside", "edges skipped", "each tested", "robust"])
    source = k.input(k.most, k.any_element(), kind="buffer" * (style == "robust"))
    total = k.var(0)
    if style == "edges skipped":
        with k.when((k.i >= max(0, -steps[0])) & (k.i + max(0, steps[-1]) < k.items)):
            k.assign(total, sum(source[k.i + step] * (step + 5) for step in steps))
    elif style == "each tested":
        for step in steps:
            with k.when(k.i + step < k.items):
                k.assign(total, total * 3 + source[k.i + step])
    else:
        for step in steps:
            k.assign(total, total * 3 + source[k.i + step if style == "robust" else k.beside(k.i, step, k.items)])
    k.buffer(k.most, k.any_element())[k.i] = k.let(total)


@idiom(2)
def stencil(k: Writer) -> None:
    """The same in a plane."""
    source = k.input(k.most, k.any_element())
    total = k.var(0)
    for dy, dx in k.rng.sample([(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1)], k.rng.randint(2, 4)):
        x, y = k.beside(k.x, dx, k.width) if dx else k.x, k.beside(k.y, dy, k.height) if dy else k.y
        k.assign(total, total * 5 + source[y * k.width + x])
    k.buffer(k.most)[k.i] = total


@idiom(2)
def marching_squares(k: Writer) -> None:
    """The four corners of a cell choose an entry of a table."""
    table, field, cells = any_table(k, 16), k.input(k.most), k.buffer(k.most)
    with k.unless((k.x >= k.width - 1) | (k.y >= k.height - 1)):
        corners = [k.i, k.i + 1, k.i + k.width + 1, k.i + k.width]
        bits = [apply("?", field[at] < 2**31, Constant(U32, 1 << n), 0) for n, at in enumerate(corners)]
        case = k.let(bits[0] | bits[1] | bits[2] | bits[3])
        with k.when(case.differs(0)):
            cells[k.i] = table[case]


@idiom(6)
def loaded_index(k: Writer) -> None:
    """A loaded value plus a constant is the index of a load, a store or an atomic."""
    bias, scale = k.pick([0, 0, 0, 5, 1000]), k.pick([1, 1, 1, 2, 3])
    constant = k.pick([1, 3, 29, 257])
    links = k.input(k.most, WORD, [n + bias for n in k.rng.sample(range(k.most), k.most)])
    use = k.pick(["load", "load", "store", "atomic"])
    length = k.most * scale + constant + 1
    target = k.buffer(length, WORD if use == "atomic" else k.any_element())
    own = k.pick([k.i, (k.i + 7) % k.items, k.items - 1 - k.i])  # differs between invocations, as a store needs
    link = links[own] if use == "store" else near_item(k, links)
    at = k.let((link * scale if scale > 1 else link) + (constant - bias * scale))
    other = k.let(k.input(k.most)[k.i])
    if k.chance(0.7):
        k.output(other)
    if use == "load":
        k.output(target[at] + target[at + 1] if k.chance(0.3) else target[at])
    elif use == "store":
        target[at] = other
    else:
        target.atomic(k.pick(["Add", "Max", "Xor"]), at, other)


@idiom(5)
def table_lookup(k: Writer) -> None:
    """Loaded data is cut down to the size of a table, so that no bounds check is needed."""
    bits = k.pick([2, 3, 4, 4, 6])
    length = 1 << bits
    table = any_table(k, length)
    word = near_item(k, k.input(k.most, k.pick([WORD, WORD, BYTE])))
    at = k.let(k.pick([word & length - 1, word % (length - 1), word >> 32 - bits, apply("min", word, length - 1)]))
    if k.chance(0.6):
        k.output(k.input(k.most)[k.i])
    k.output(table[at])


@idiom(3)
def tested_index(k: Writer) -> None:
    """A branch keeps an index within a table, or nearly: past the table, Tuff reads zero."""
    length, excess = k.pick([4, 7, 16, 33]), k.pick([0, 0, 1, 2])
    table = any_table(k, length, lenient=excess > 0)
    guard = k.own("private", 4)  # what an unchecked index would reach
    k.fill_own(guard)
    limit = length + excess
    at = k.let(k.pick([k.numbers(k.most, 2 * limit)[k.i], k.numbers(k.most, 2 * limit)[k.i] - 3, k.local, k.x]))
    found = k.var(guard[k.i & 3])
    style = k.pick(["below", "at most", "else", "signed", "shifted", "least", "remainder", "either"])
    tests = {
        "below": at < limit,
        "at most": at <= limit - 1,
        "else": at >= limit,
        "signed": apply("s>=", at, 0) & apply("s<", at, limit),
        "shifted": (at >= 2) & (at < limit + 2),
        "either": (at < limit) | at.equals(limit - 1),
    }
    if style in tests:
        with k.when(tests[style]):
            k.assign(found, 5 if style == "else" else table[at - 2 if style == "shifted" else at])
        with k.otherwise():
            k.assign(found, table[at] if style == "else" else found + 1)
    else:
        k.assign(found, found + table[apply("min", at, limit - 1) if style == "least" else at % limit])
    k.output(found)


@idiom(3)
def far_index(k: Writer) -> None:
    """An index so far past an array that its byte offset wraps round to the start."""
    length, element = k.pick([2, 5, 8, 40]), k.pick([WORD, *WORD_ELEMENTS])
    space = k.pick(["private", "private", "buffer", "shared"])
    if space == "buffer":
        array = k.buffer(length, element, kind="buffer")
    else:
        array = k.own(space, length, element, lenient=True)
        k.fill_own(array)
    near = k.pick([k.i % length, k.unknown(1), k.numbers(k.most, length)[k.i]])
    distances = [
        2**31,
        k.pick([2**30, 3 * 2**30, 2**29, 2**28, 2**26]),
        -(-(2**32) // max(2, len(element.fields))),
        -length,
    ]
    for distance in k.rng.sample(distances, 2):
        far = k.let(near + k.size_of(distance))
        k.output(array.field(far) + array[apply("?", k.some(), near, far)])
        array[far] = 77
    k.output(array[near])
