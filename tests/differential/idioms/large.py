"""Kernels so large that the compiler changes its ways. They are slow to compile, and so rare."""

from __future__ import annotations

from expressions import Name
from writer import Writer

from .catalogue import idiom


@idiom(0.05, sizes=[64])
def long_hash(k: Writer) -> None:
    source, state = k.input(k.most), k.var(k.i)
    for step in range(k.pick([150, 800])):
        k.assign(state, (state ^ state >> step % 13 + 3) * (2 * step + 3) + step)
    k.assign(state, state + source[k.beside(k.i, 1, k.items)])
    k.buffer(k.most)[k.input(k.most, contents=k.rng.sample(range(k.most), k.most))[k.i]] = state


@idiom(0.05, sizes=[8])
def many_loops(k: Writer) -> None:
    state = k.var(k.i)
    for step in range(50):
        with k.loop(0, Name("k2") & 1, attribute="dont_unroll") as at:
            k.assign(state, state * 3 + at + step)
    k.output(state)


@idiom(0.2, sizes=[16])
def many_accumulators(k: Writer) -> None:
    """More values go round a loop than there are registers, and more accesses stand in a row than are grouped."""
    count = k.pick([10, 20, 40])
    source, target = k.input(k.most + 3 * count + 2), k.buffer(k.most * count)
    sums = [k.var(n) for n in range(count)]
    with k.loop(0, k.unknown(2)) as at:
        for n, total in enumerate(sums):
            k.assign(total, total * 3 + source[k.i + at + 3 * n])
    for n, total in enumerate(sums):
        target[k.i * count + n] = total


@idiom(0.2, sizes=[4])
def large_array(k: Writer) -> None:
    """A private array too large to be split into values."""
    length = k.pick([130, 280])
    cells = k.own("private", length)
    with k.when(k.i < 6):
        k.fill_own(cells)
        cells[k.input(k.most)[k.i] % length] = 1
        k.output(cells[k.input(k.most)[k.i] % length] + cells[length - 1])
