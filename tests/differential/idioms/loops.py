"""Loops: counted and ragged, unrolled and not, and left in different ways."""

from __future__ import annotations

import itertools

from expressions import Name, apply, convert
from memory import BYTE, WORD
from operators import F32, U32
from writer import Writer, number

from .catalogue import idiom
from .edges import any_table


@idiom(4)
def counted_loop(k: Writer) -> None:
    """The counter's range is known, so it indexes a table with no bounds check."""
    step = k.pick([1, 4, 16, 32, 32])
    length = step * k.pick([2, 3, 4, 8])
    excess = k.pick([0, 0, 0, 1])
    table = any_table(k, length, lenient=excess > 0)
    spread = min(step, 4) - 1
    start = k.let(k.pick([k.input(k.most)[k.i] & spread] * 3 + [k.local & spread, 0]))
    if k.is_uniform and k.chance(0.8):
        k.barrier()
    total = k.var(0)
    stride = step + (k.local & 1) if step > 4 and k.chance(0.75) else step
    test, end = k.pick([("", length + excess), ("", length + excess), ("<=", length + excess - 1)])
    with k.loop(start, end, stride, test, k.pick(["", "dont_unroll", "dont_unroll"])) as at:
        k.assign(total, total * 3 + table[at])
    k.output(total + at if k.chance(0.3) else total)


@idiom(2, cooperates=True)
def strided_loop(k: Writer) -> None:
    """The invocations of a dispatch or of a workgroup share out an array, each taking every so manieth element."""
    first, stride = k.pick([(k.slot, k.total), (k.local, k.lane_count)])
    length = stride * k.rng.randint(1, 3) + k.pick([0, 0, 1, stride // 2])
    source, total = k.input(length, k.any_element()), k.var(0)
    copy = k.buffer(length, k.any_element()) if first is k.slot else None
    falling = k.chance(0.2)
    bounds = (length - 1 - first, 0, -stride, "s>=") if falling else (first, k.size_of(length), k.size_of(stride))
    with k.loop(*bounds) as at:
        k.assign(total, total * 3 + source[at])
        if copy:
            copy[at] = total
    k.output(total)


@idiom(3)
def ragged_rows(k: Writer) -> None:
    """A sparse matrix times a vector: rows of different lengths, and a gather for each entry."""
    ends = list(itertools.accumulate(k.pick([0, 1, 1, 2, 3, 6]) for _ in range(k.most)))
    offsets, entries = k.input(k.most + 1, WORD, [0, *ends]), ends[-1] + 1
    columns, vector = k.numbers(entries, 50), k.input(53, k.pick([WORD, k.any_element()]))
    start, end = k.let(offsets[k.i]), k.let(offsets[k.i + 1])
    total, weights = k.var(0), k.pick([None, k.input(entries)])
    with k.loop(start, end) as at:
        term = k.var(vector[columns[at] + k.pick([0, 0, 3])])
        if k.chance(0.25):
            k.jump_if(k.pick(["break", "continue", *["return"] * k.may_return]), (term & 7).equals(0))
        k.assign(total, total + (term * weights[at] if weights else term))
        if k.chance(0.3):
            k.buffer(entries)[at] = total
    k.output(total + at if k.chance(0.3) else total)


@idiom()
def chase(k: Writer) -> None:
    """Follows links to the root of a tree, and looks up what it found."""
    parents = k.input(64, WORD, [k.rng.randrange(max(1, n // 2)) for n in range(64)])
    node = k.let(k.input(k.most)[k.i] & 63)
    last = k.var(node)
    with k.loop(0, k.pick([3, 100]), attribute="dont_unroll") as depth:
        k.jump_if("break", node.equals(0))
        k.assign(last, node)
        k.assign(node, parents[node] & 63 if k.chance(0.5) else parents[node])
    k.output(any_table(k, 64)[k.pick([node, last])] + depth)


@idiom()
def binary_search(k: Writer) -> None:
    length = k.pick([5, 16, 37])
    keys = k.input(length, WORD, sorted(k.rng.sample(range(200), length)))
    wanted, low, high = k.let(k.numbers(k.most, 200)[k.i]), k.var(0), k.var(k.size_of(length))
    with k.loop(0, 32):
        k.jump_if("break", low >= high)
        middle = k.var((low + high) >> 1)
        with k.when(keys[middle] < wanted):
            k.assign(low, middle + 1)
        with k.otherwise():
            k.assign(high, middle)
    k.output(low)


@idiom(3)
def row_walk(k: Writer) -> None:
    """Each invocation sums along a row whose length only the dispatch knows."""
    most = k.pick([3, 5, 9])
    length = k.var(apply("min", k.pick([Name("k2") + 2, Name("k2"), k.unknown(most)]), most))
    rows, vector = k.input(k.most * most, k.pick([WORD, WORD, BYTE, k.any_element()])), k.input(most)
    total = k.var(0)
    for _ in range(k.pick([1] * 12 + [2, 5])):
        origin = k.pick([0, 0, 0, 1, Name("k4"), 2**31 - 20, Name("k1")])
        is_signed = not isinstance(origin, int)
        first = k.let(k.i * k.pick([length, length, most]) - origin)
        with k.loop(origin, length + origin, test="s<" if is_signed else k.pick(["", "", "!="])) as at:
            term = rows[k.pick([first + at, at + first])]
            k.assign(total, total * 3 + (term * vector[at - origin] if k.chance(0.5) else term))
    k.output(total + at)


@idiom(2)
def small_array(k: Writer) -> None:
    """Loops over a private array, which become plain values when unrolled."""
    length = k.pick([2, 3, 4, 6])
    window, source = k.own("private", length, k.pick([WORD, k.any_element()])), k.input(k.most + length)
    with k.loop(0, length) as at:
        window[at] = source[k.i + at]
    style = k.pick(["sort", "shift", "count", "divide"])
    if style == "sort":
        with k.loop(0, length - 1) as rounds, k.loop(0, length - 1 - rounds) as at:
            low, high = k.var(window[at]), k.var(window[at + 1])
            with k.when(low > high):
                window[at], window[at + 1] = high, low
    elif style == "shift":
        with k.loop(length - 1, 0, -1, ">") as at:
            window[at] = window[at - 1] + at
    elif style == "count":
        bucket = k.let(source[k.i] % length)
        window[bucket] = window[bucket] + 1
    total = k.let(0)
    with k.loop(0, length) as at:
        k.assign(total, total * 5 + (window[at] // (at + 2) if style == "divide" else window[at]))
    k.output(total)


@idiom()
def march(k: Writer) -> None:
    """Steps along until something is hit, and then does a good deal of work on the way out of the loop."""
    scene, colour = k.input(k.most + 4), k.var(0)
    with k.loop(0, k.size_of(4), attribute="dont_unroll") as at:
        sample = k.var(scene[k.i + at])
        for _ in range(k.pick([1, 1, 2])):
            with k.when((sample >> k.rng.randrange(8) & 3).equals(0)):
                light = k.var(convert(F32, (sample >> 12 & 255) + at))
                for term in range(17):
                    k.assign(light, apply("floor", light * 0.75) + (term + 1))
                k.assign(colour, colour + convert(U32, light))
                if k.chance(0.2):
                    k.buffer(1).atomic("Add", 0, colour)
                if k.chance(0.4):
                    k.output(colour)
                k.jump(k.pick(["break"] * 4 + ["continue"] + ["return"] * k.may_return))
        k.assign(colour, colour + 1)
    k.output(colour * 5 + at)


@idiom(2, cooperates=True)
def loop_with_tail(k: Writer) -> None:
    """Takes several steps at a time while it can, and goes on from where the counter ended."""
    each = k.pick([1, 1, 2, 4])
    stride = k.lane_count * each
    length = stride * k.rng.randint(2, 4) + k.pick([0, each, stride // 2])
    source, total = k.input(length + each, k.pick([WORD, k.any_element()])), k.var(0)
    end = k.unknown(length)
    with k.loop(k.local * each, end - stride, 2 * stride) as at:
        k.assign(total, total * 3 + source[at] + source[at + stride])
    if k.chance(0.3):
        with k.when(Name("k2") < 4):
            k.assign(at, at + each)
    if k.chance(0.5):
        with k.when(at < end):
            k.assign(total, total + source[at] + source[at + each - 1])
    else:
        with k.loop(at, end, stride) as rest:
            k.assign(total, total + source[rest])
    k.output(total)


@idiom()
def escape(k: Writer) -> None:
    """Iterates until a value escapes, which it does at different times in different invocations."""
    value, steps = k.let(k.input(k.most)[k.i]), k.var(0)
    with k.loop(0, k.size_of(k.pick([3, 6]))) as outer:
        with k.loop(0, value & 3):
            k.assign(value, value * 1664525 + 1013904223)
            k.jump_if(k.pick(["break", "continue"]), (value >> 30).equals(0))
            k.assign(steps, steps + 1)
        k.jump_if(k.pick(["break", "break", *["return"] * k.may_return]), value < 2**30)
        k.assign(value, value ^ outer)
    k.output(value + steps * 64 + outer)


@idiom()
def delay_line(k: Writer) -> None:
    """Values move down a chain of variables, one place a trip, so each is the same in all invocations for a while."""
    chain = [k.var(n) for n in range(k.pick([2, 3, 10]))]
    with k.loop(0, k.unknown(len(chain) + 1), attribute="dont_unroll") as at:
        for later, earlier in zip(chain, chain[1:]):
            k.assign(later, earlier)
        k.assign(chain[-1], k.pick([k.i + at, at - chain[-1] + k.i, chain[-1] - at]))
    k.output(k.input(50)[chain[0] % 50] + chain[1])


@idiom(2)
def second_counter(k: Writer) -> None:
    """A counter that starts differently in each invocation and moves by a step that they share."""
    length = k.pick([16, 64])
    table, total = any_table(k, length, lenient=True), k.var(0)
    step = k.pick([1, 2, 5, -1, -3, Name("k2")])
    place = k.let((k.input(k.most)[k.i] & 3) + k.pick([0, length // 2, length - 4]))
    with k.loop(0, k.size_of(k.pick([2, 4, 5])), attribute=k.pick(["", "dont_unroll"])) as at:
        k.assign(total, total * 3 + table[place])
        k.assign(place, k.pick([place + step, place - step, number(step) + place + at, number(step) - place]))
    k.output(total + place)


@idiom()
def convolution(k: Writer) -> None:
    """Two nested loops over a neighbourhood, whose size may be known only to the dispatch."""
    source, weights, total = k.input(k.most), k.input(9, kind="buffer"), k.var(0)
    end = number(k.size_of(k.pick([1, 2])))
    with k.loop(-1, end, test="s<") as dy, k.loop(-1, end, test="s<") as dx:
        x, y = k.x + dx, k.y + dy
        if k.chance(0.5):
            k.jump_if("continue", (x >= k.width) | (y >= k.height))
        else:
            x, y = (apply("smin", apply("smax", at, 0), size - 1) for at, size in ((x, k.width), (y, k.height)))
        k.assign(total, total + source[y * k.width + x] * weights[dy * 3 + dx + 4])
    k.buffer(k.most)[k.i] = total
