"""Data that the compiler lays out or collects in a way of its own: planes, interleaved vectors, sums that wait."""

from __future__ import annotations

from dataclasses import replace

from expressions import Apply, Name, apply, convert
from memory import QUAD, SINGLE, WORD, WORD_ELEMENTS
from operators import F32, reinterpretation, to_bits
from statements import Store
from writer import View, Writer

from .catalogue import idiom


@idiom(3, cooperates=True)
def strided_tile(k: Writer) -> None:
    """Each invocation reads a few neighbouring words of shared memory, which were written in another order."""
    each, rows = k.pick([2, 3, 4, 4, 8]), k.pick([1, 2])
    columns, is_grid = each * k.lane_count, k.chance(0.5)
    tile = k.own("shared", rows * columns, WORD, columns * is_grid)
    source, total = k.input(k.total), k.var(0)
    in_order = k.chance(0.6)
    for row in range(rows):
        for n in range(each):
            at = k.local + n * k.lane_count if in_order else k.local * each + n
            tile[(row, at) if is_grid else row * columns + at] = source[k.slot] * (n + 3) + row
    k.barrier()
    if not is_grid and k.chance(0.3):
        tile.atomic("Add", k.pick([k.local * each, k.local, k.local & 1]), k.slot)
        k.barrier()
    with k.loop(0, rows, attribute="dont_unroll") as trip:
        for n in range(each):
            at = k.local * each + n
            k.assign(total, total * 3 + tile[(trip, at) if is_grid else trip * columns + at])
    k.output(total)


@idiom(2, cooperates=True)
def shared_vectors(k: Writer) -> None:
    """An array of vectors in shared memory, read by neighbours, at one place, and past its end."""
    tile = k.own("shared", k.lane_count, k.pick(WORD_ELEMENTS), lenient=True)
    tile[k.local] = k.input(k.total)[k.slot]
    k.barrier()
    places = [k.local + 1, k.local - k.unknown(2), k.unknown(k.pick([0, k.lane_count, 2**30])), k.local // 2]
    k.output(sum((tile[at] * (n + 3) for n, at in enumerate(k.rng.sample(places, 2))), tile[k.local]))


@idiom(4)
def by_component(k: Writer) -> None:
    """Vectors of four words go through the same work in each component, with scalars that vary or do not."""
    kinds = [e for e in WORD_ELEMENTS if len(e.fields) == 4]
    source, other, target = k.input(k.most + 3, k.pick(kinds)), k.input(2 * k.most, QUAD), k.buffer(k.most, QUAD)
    at = k.var(k.pick([k.i, k.i, 2 * k.i, k.i // 2, k.numbers(k.most, k.most)[k.i]]))
    scale = k.var(k.input(k.most)[k.i])
    factors = k.pick([[3] * 4, [scale] * 4, [Name(f"k{c}") for c in range(4)], [scale, 1, k.i, 7]])
    sums = k.pick([[0] * 4, [other.field(at, c) for c in range(4)], [scale, scale + 1, k.i, 0]])
    sums = [k.var(first) for first in sums]
    trips = k.pick([1, k.unknown(3), k.numbers(k.most, 4)[k.i]])
    with k.loop(0, trips) as trip, k.when(k.some() if k.chance(0.3) else trip < 9):
        terms = [k.var(source.field(k.i + trip, c)) for c in range(4)]
        others = [k.var(other.field(at, c)) for c in range(4)]
        for c, total in enumerate(sums):
            k.assign(total, apply("max", total * factors[c], terms[c]) + others[c])
    if k.chance(0.2):
        sums.reverse()
    with k.when(k.some() if k.chance(0.3) else k.i < k.items):
        k.emit(Store(target.array, k.i, None, *sums))
    if k.chance(0.2):
        k.output(sums[1] ^ sums[2])


@idiom(2, sizes=[8, 16, 32])
def outer_product(k: Writer) -> None:
    """A tile of sums, too large for the registers, grows by a row times a column on each trip."""
    rows, columns = k.pick([(2, 2), (4, 4), (3, 5), (8, 4)])
    left, right = k.input(3 * rows), k.input(3 * columns * k.most)
    sums = [[k.var(row + column) for column in range(columns)] for row in range(rows)]
    with k.loop(0, k.pick([k.unknown(3), k.unknown(0), 3]), attribute="dont_unroll") as trip:
        across = [k.var(right[(trip * columns + column) * k.most + k.i]) for column in range(columns)]
        for row in range(rows):
            factor = k.var(left[trip * rows + row])
            for total, term in zip(sums[row], across):
                k.assign(total, total + factor * term)
        if k.chance(0.2):
            k.jump_if("break", k.pick([trip.equals(k.unknown(1)), k.some()]))
    k.output(sum(total * (2 * n + 1) for n, total in enumerate(total for row in sums for total in row)))


@idiom(3)
def scattered_sums(k: Writer) -> None:
    """Sums to a few neighbouring words of a cell, which the invocation may read afterwards through another binding."""
    element, words = k.pick([WORD, WORD, SINGLE]), k.pick([1, 2, 4, 4, 5])
    reads_back = k.chance(0.3)
    cells = k.most if reads_back else k.pick([1, 7, 90])
    grid = k.buffer(cells * words, element, [to_bits(F32, 7.0)] * cells * words * (element == SINGLE), kind="buffer")
    word = k.var(k.input(k.most)[k.i])
    cell = k.var(k.i if reads_back else k.pick([word % cells, word % (cells + 2), word % cells - 1, word >> 3]))
    with k.loop(0, k.pick([1, 1, k.unknown(2)])):
        for n in range(words):
            value = word >> n
            if element == SINGLE:
                value = Apply(reinterpretation(F32, False), convert(F32, (value & 15) + 1))
            grid.atomic("Add", cell * words + n, value)
    if reads_back:
        k.output(k.pick([grid, View(k, replace(grid.array, name=k.fresh("alias")))])[cell * words])
    elif k.chance(0.5):
        k.output(word)


@idiom(2, cooperates=True)
def stores_with_holes(k: Writer) -> None:
    """Some invocations store, a few elements apart, and the elements between must stay as they are."""
    step, is_shared = k.pick([1, 2, 3, 4]), k.chance(0.5)
    element = k.pick([WORD, WORD, k.any_element()])
    line = k.own("shared", step * k.lane_count, element) if is_shared else k.buffer(step * k.total, element)
    k.fill_own(line)
    own = k.local if is_shared else k.slot
    at = k.pick([own * step, own * step + step - 1, (own ^ 1) * step, own // 2 * step])
    with k.when(k.pick([k.some(), apply("!", k.some()), k.local < k.lane_count])):
        line[at] = at * 3 + 1
    if is_shared:
        k.barrier()
        k.output(sum(line[k.local * step + n] * (2 * n + 1) for n in range(step)))
