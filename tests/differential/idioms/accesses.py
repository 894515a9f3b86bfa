"""Patterns of loads, stores and atomics."""

from __future__ import annotations

from dataclasses import replace

from atomics import Append, Ticket
from expressions import Apply, Name, apply, convert
from memory import LONG, MIXED_ELEMENTS, SIGNED, SINGLE, WORD, WORD_ELEMENTS
from operators import F32, U32, U64, reinterpretation, to_bits
from statements import Store
from writer import TOP, View, Writer, number

from .catalogue import idiom


@idiom(3)
def records(k: Writer) -> None:
    """Copies vectors or structs, whole or some of their fields, in one order or another."""
    element = k.pick(WORD_ELEMENTS + MIXED_ELEMENTS)
    (source_at, source_length), (target_at, target_length) = (k.permute(TOP, k.i, k.most) for _ in range(2))
    if k.chance(0.3):
        source_at = k.numbers(k.most, source_length)[k.i]
    if k.chance(0.2):
        target_at = k.input(k.most, WORD, k.rng.sample(range(target_length), k.most))[k.i]
    source, target = k.input(source_length, element), k.buffer(target_length, element)
    source_at, target_at = k.let(source_at), k.let(target_at)
    values = [k.var(source.field(source_at, n)) for n in range(len(element.fields))]
    if k.chance(0.6):
        k.emit(Store(target.array, target_at, None, *values))
    else:
        for n in k.rng.sample(range(len(values)), k.rng.randint(1, len(values))):
            k.emit(Store(target.array, target_at, element.fields[n], values[n]))


@idiom(2)
def transpose(k: Writer) -> None:
    element = k.pick([WORD, k.any_element()])
    source, target = k.input(k.most, element), k.buffer(k.most, element)
    across = k.x * k.height + k.y
    source_at, target_at = k.pick([(k.i, across), (across, k.i), (k.items - 1 - k.i, across)])
    target[target_at] = k.let(source[source_at])


@idiom(3)
def reshape(k: Writer) -> None:
    """Takes an index apart by sizes that only the dispatch knows, and puts it together with strides."""
    inner, middle = k.pick([1, 2, 3, 5, 8, 16, 32, 64]), k.pick([1, 2, 3, 7])
    step = k.pick([1, 1, 1, 2, 0])
    pitch = inner * step + k.pick([0, 0, 3])
    a, b = k.var(k.size_of(inner)), k.var(k.size_of(middle))
    sign = k.pick(["", "", "s"])
    rest = k.let(apply(f"{sign}/", k.i, a))
    column = k.i - rest * a if k.chance(0.3) else apply(f"{sign}%", k.i, a)
    row = apply(f"{sign}%", rest, b) + apply(f"{sign}/", rest, b) * k.size_of(middle + 1)
    length = (k.most // inner // middle + 1) * (middle + 1) * pitch + 1
    at = k.let(column * k.size_of(step) + row * k.size_of(pitch))
    if step and k.chance(0.4):
        k.buffer(length, k.any_element())[at] = k.i
    else:
        k.buffer(k.most)[k.i] = k.input(length, k.any_element())[at]


@idiom(3)
def shaped_index(k: Writer) -> None:
    """Loads by arithmetic on the ids, of the kinds that the analysis of addresses follows."""
    length = k.pick([61, 256, 1000])
    source = k.input(length, k.any_element(), kind="buffer")
    total = k.var(0)
    for _ in range(k.rng.randint(1, 3)):
        at = k.shape(TOP, k.rng.randint(1, 3))
        k.assign(total, total * 3 + convert(U32, k.element(source.array, at if k.chance(0.7) else at % length)))
    k.output(total)


@idiom()
def many_streams(k: Writer) -> None:
    """More stores or atomics in a row than the compiler takes together, or strides too wide for one window."""
    count, stride = k.pick([3, 10]), k.pick([1, 1, 1100, 2**27])
    if stride > 1:
        k.output(k.input(3000, kind="buffer")[k.local * stride + k.group])
    bins, word = k.buffer(8), k.let(k.input(k.most)[k.i])
    for shift in range(count):
        bins.atomic("Add", word >> 3 * shift & 7, shift + 1)


@idiom(2)
def own_row(k: Writer) -> None:
    """Loads and stores in a row of the invocation's own, some through a second binding, whose order must be kept."""
    length = k.pick([2, 3, 4, 8, 20])
    row = k.buffer(k.most * length, k.pick([WORD, WORD, k.any_element()]), kind=k.pick(["", "buffer"]))
    views = [row, row, View(k, replace(row.array, name=k.fresh("alias")))]
    first, total = k.let(k.i * length), k.var(1)
    for _ in range(k.rng.randint(3, 7)):
        view = k.pick(views)
        at = first + k.pick([*range(min(length, 4)), length - 1, Name("k2") % length, total % length])
        if k.chance(0.5):
            view[at] = total
        elif row.array.element == WORD and k.chance(0.2):
            view.atomic("Add", at, total)
        else:
            k.assign(total, total * 3 + view[at])
    k.output(total)


@idiom()
def two_dimensions(k: Writer) -> None:
    """An array of arrays, with both indices unknown to the compiler."""
    columns = k.pick([2, 3, 4, 5, 16])
    rows = max(1, k.most - k.pick([0, 0, 2]))
    grids = [k.buffer(rows * columns, k.any_element(), kind="buffer" * (rows < k.most)) for _ in range(2)]
    for grid in grids:
        grid.array.columns = columns
    column = k.pick([Name("k2") % columns, k.i % columns, k.numbers(k.most, columns)[k.i]])
    row = k.pick([k.i, k.i // columns, k.y, k.unknown(0)])
    grids[0][k.i, column] = grids[1][row, column] + grids[1][row, 0]


@idiom(2)
def histogram(k: Writer) -> None:
    """Atomics on addresses that invocations share, all of them or some."""
    element = k.pick([WORD, WORD, SIGNED, LONG, SINGLE])
    names = ["Add", "Add", "Min", "Max"] + ["And", "Or", "Xor"] * (element != SINGLE)
    name, length = k.pick(names), k.pick([1, 4, 16])
    bins = k.buffer(length, element, [to_bits(F32, 7.0)] * length * (element == SINGLE))
    word = k.let(k.input(k.most)[k.i])
    value = k.pick([word, word, word | word >> 3 | word << 7, number(1), Name("k3")])
    if element == SINGLE:
        value = Apply(reinterpretation(F32, False), convert(F32, (value & 15) + 1))
    elif element == LONG:
        value = convert(U64, value) << 9
    outside = [k.unknown(length), k.i] * (bins.array.is_robust and k.has("bounds"))
    at = k.pick([0, Name("k3") % length, k.group % length, word >> 28 & length - 1, k.i % length, *outside])
    with k.when(k.some() if k.chance(0.5) else k.i < k.items):
        bins.atomic(name, at, value)


@idiom(2)
def compaction(k: Writer) -> None:
    """Invocations take places from one counter."""
    with k.when(apply("!", k.some())):
        if k.chance(0.5):
            first = k.pick([1, 4])
            k.emit(Append(k.buffer(k.most + first, WORD, [0]).array, first))
        else:
            at = k.pick([number(0), k.group % 2 * 2, k.i % 2 * 2])
            k.emit(Ticket(k.buffer(4).array, at, k.pick([number(1), Name("k3"), k.input(k.most)[k.i]])))


@idiom(2)
def exchange(k: Writer) -> None:
    """Atomics whose old value is used, on an element that only one invocation touches."""
    element = k.pick([WORD, WORD, SIGNED, LONG])
    t = element.fields[0].type
    is_shared = k.chance(0.4)
    if is_shared:
        cells, at = k.own("shared", k.lane_count, element), k.local
        cells[at] = k.i % 3
    else:
        cells, at = k.buffer(k.most, element, [k.rng.randrange(3) for _ in range(k.most)]), k.i
    alone = not is_shared and k.chance(0.4)
    old = k.var(convert(t, number(0)))
    name = k.pick(["Exchange", "CompSwap", k.pick(["Add", "Min", "Max", "And", "Or", "Xor"])])
    with k.when(k.i.equals(k.items - 1) if alone else k.i < k.items), k.loop(0, k.size_of(k.pick([1, 2]))) as turn:
        operands = [turn + 1] * (name == "CompSwap") + [k.input(k.most)[k.i] + convert(U32, old)]
        cells.atomic(name, k.items - 1 if alone else at, *operands, result=old)
    k.output(convert(U32, old) + cells[at])
