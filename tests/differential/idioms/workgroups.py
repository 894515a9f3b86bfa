"""Invocations that work together: through shared memory and barriers, or within subgroups."""

from __future__ import annotations

from contextlib import nullcontext

from expressions import Name, Subgroup, apply, combination, convert
from matrices import SIDE, MatrixProduct
from memory import BYTE, LONG, SIGNED, WORD
from operators import F16, F32, F64, U32
from writer import TOP, Writer

from .catalogue import idiom


@idiom(2, cooperates=True)
def tile_with_halo(k: Writer) -> None:
    """A workgroup copies its part of an array, and a little more, and then each invocation reads its neighbours."""
    halo, element = k.pick([1, 2, 3]), k.any_element()
    tile, source = k.own("shared", k.lane_count + 2 * halo, element), k.input(k.total, element)
    with k.loop(k.local, tile.array.length, k.lane_count) as at:
        tile[at] = source[k.beside(k.group * k.lane_count + at, -halo, k.total) % k.total]
    own = k.let(source[k.slot])
    k.barrier()
    k.output(sum((tile[k.local + step] * (step + 2) for step in (0, halo, 2 * halo)), own))


@idiom(3, cooperates=True)
def matrix_by_vector(k: Writer) -> None:
    """Each workgroup multiplies a row of its own by a vector that all read, so several of them run in lockstep."""
    most, rows = 2 * k.lane_count + 1, k.total // k.lane_count
    length = k.var(k.size_of(k.rng.randint(k.lane_count, most)))
    matrix, vectors = k.input(rows * most), [k.input(most + 1) for _ in range(6)]
    total = k.var(0)
    wanted = k.pick([k.group < k.unknown(max(1, rows - 2)), k.unknown(1) < k.group, (k.group & 1) < k.unknown(2)])
    with k.when(wanted), k.loop(0, k.pick([2, k.unknown(2)]), attribute="dont_unroll") as turn:
        with k.loop(k.local, length, k.lane_count, attribute="dont_unroll") as at:
            factor = sum((vector[at + (turn & 1)] for vector in vectors), turn)
            k.assign(total, total * 3 + matrix[k.group * length + at] * factor)
        if k.chance(0.3):
            k.jump_if("break", k.pick([total & 1, turn]) < 1)
    if k.chance(0.5):
        sums = k.own("shared", k.lane_count)
        sums[k.local] = total
        k.barrier()
        k.assign(total, total + sums[(k.local + 1) % k.lane_count])
    k.output(total)


@idiom(2, cooperates=True)
def reduction(k: Writer) -> None:
    """A sum by halving, or a prefix sum by doubling."""
    sums = k.own("shared", k.lane_count, k.pick([WORD, WORD, k.any_element()]))
    own = k.let(k.input(k.total)[k.slot])
    sums[k.local] = own
    k.barrier()
    rounds = (k.lane_count - 1).bit_length()
    with k.loop(0, k.size_of(rounds), together=True) as level:
        if k.chance(0.5):
            distance = k.var(apply(">>", 1 << rounds, level + 1))
            with k.when((k.local < distance) & (k.local + distance < k.lane_count)):
                sums[k.local] = sums[k.local] + sums[k.local + distance]
        else:
            distance, before = k.var(apply("<<", 1, level)), k.var(0)
            with k.when(k.local >= distance):
                k.assign(before, sums[k.local - distance])
            k.barrier()
            sums[k.local] = sums[k.local] + before
        k.barrier()
    with k.when(k.local.equals(0)):
        k.buffer(k.total // k.lane_count)[k.group] = sums[0]
    k.output(sums[k.local] + own)


@idiom(2, cooperates=True)
def tiles(k: Writer) -> None:
    """A loop that loads a tile, waits, and reads it across, as a matrix product does."""
    columns = k.pick([n for n in (1, 2, 3, 4, 8, 16) if k.lane_count % n == 0][-3:])
    rows, padding = k.lane_count // columns, k.pick([0, 1])
    tile = k.own("shared", rows * (columns + padding), k.pick([WORD, k.any_element()]), columns + padding)
    source, row, column = k.input(2 * k.total), k.let(k.local // columns), k.let(k.local % columns)
    total, previous = k.var(0), k.var(k.slot)
    with k.loop(0, k.pick([2, k.unknown(2), k.disguised(k.unknown(2))]), together=True) as trip:
        tile[row, column] = source[trip * k.total + k.slot] + previous
        k.barrier()
        with k.loop(0, min(rows, columns, 3)) as at:
            k.assign(total, total + tile[row, at] * tile[at, column])
        if k.chance(0.5):
            swapped = k.var(previous)
            k.assign(previous, total + tile[k.local % rows, k.local // rows])
            k.assign(total, swapped)
        k.barrier()
        if k.chance(0.3):
            k.jump_if(k.pick(["break", "continue"]), k.uniform_condition(TOP))
            k.assign(total, total + trip)
    k.output(total * 3 + previous)


@idiom(2, cooperates=True)
def polling(k: Writer) -> None:
    """A loop that waits for a flag, which is set already or never will be, so that the gang yields and resumes."""
    is_shared = k.chance(0.4)
    flags = k.own("shared", k.lane_count) if is_shared else k.buffer(k.total)
    flags.array.qualifier = "" if is_shared else k.pick(["coherent ", "volatile "])
    own = k.local if is_shared else k.slot
    flags[own] = k.numbers(k.total, 3)[k.slot]
    k.barrier(for_buffers=not is_shared)
    total, style = k.var(k.input(k.total)[k.slot]), k.pick(["read", "read", "swap", "together"])
    with k.loop(0, k.unknown(3), together=True, attribute="dont_unroll") as trip:
        seen = k.var(flags[own - k.local] if style == "together" else 0)
        if style == "together":
            k.barrier(for_buffers=not is_shared)
        elif style == "swap":
            flags.atomic("CompSwap", own, 0, 1, result=seen)
        elif is_shared:
            flags.atomic("Or", own, 0, result=seen)
        else:
            k.assign(seen, flags[own])
        k.jump_if(k.pick(["break", "break", "return"]), seen.equals(0))
        k.assign(total, total * 3 + seen + trip)
    if k.chance(0.5):
        k.barrier()
    k.output(k.let(total))


@idiom(cooperates=True)
def shared_histogram(k: Writer) -> None:
    length = min(k.pick([1, 4, 16]), k.lane_count)
    bins = k.own("shared", length, k.pick([WORD, WORD, SIGNED, LONG]))
    k.fill_own(bins)
    name, word = k.pick(["Add", "Add", "Min", "Max", "And", "Or", "Xor"]), k.let(k.input(k.total)[k.slot])
    with k.when(apply("!", k.some())):
        bins.atomic(name, k.pick([0, word % length, k.local % length]), word)
    k.barrier()
    with k.when(k.local < length):
        k.buffer(length).atomic("Add", k.local, bins[k.local])


@idiom(cooperates=True)
def broadcast(k: Writer) -> None:
    """One invocation finds a value, which decides what the whole workgroup does next, barriers included."""
    message, total = k.own("shared", 1), k.let(k.slot)
    with k.when(k.local.equals(k.pick([0, k.lane_count - 1]))):
        message[0] = k.numbers(k.total // k.lane_count, 3)[k.group]
    k.barrier()
    count, mail = k.var(message[0]), k.buffer(k.total)
    flag = k.var(k.some())
    with k.when(count > 0, together=True) if k.chance(0.5) else k.loop(0, count, together=True):
        mail[k.slot] = total
        k.barrier(for_buffers=True)
        k.assign(total, total * 3 + mail[k.group * k.lane_count + (k.local + 1) % k.lane_count])
        k.assign(flag, apply("!", flag) | (total & 3).equals(0))
        k.barrier(for_buffers=True)
    k.output(apply("?", flag, total, count))


@idiom(2)
def subgroup_operation(k: Writer) -> None:
    """Its result may have to last through a barrier."""
    t = k.pick([*k.integers, F16, F32, F64])
    if t.signed:
        result = k.across_lanes(TOP, t)
    else:
        name, scope = k.pick(["Add", "Min", "Max"]), k.pick(["", "Inclusive", "Clustered"])
        result = combination(name, scope, convert(t, k.numbers(k.most, 16)[k.i]))
    kept = k.let(convert(U32, result))
    with k.when(k.vote(TOP)):
        k.assign(kept, kept + 1)
    k.output(kept)


@idiom(cooperates=True, sizes=[64, 128])
def shuffle_by_data(k: Writer) -> None:
    """Each invocation reads the lane that a loaded number names."""
    size = k.subgroup_size
    word = k.let(k.input(k.total)[k.slot])

    def fetch(live: dict[int, int], me: int) -> int:
        return live[live[me] % size]

    k.output(Subgroup(U32, f"subgroupShuffle({{0}}, {{0}} % {size}u)", fetch, word))


@idiom(2, cooperates=True)
def barriers_in_branches(k: Writer) -> None:
    """Branches and loops around barriers, on conditions that the workgroup agrees on, though not provably."""
    cells, total = k.own("shared", k.lane_count), k.let(k.slot)

    def exchange(depth: int) -> None:
        agreed = k.pick([k.disguised(Name("k2") + k.group), k.disguised(k.group), Name("k2")])
        style = k.pick(["if", "else", "loop", "loop"]) if depth else "plain"
        if style == "plain":
            cells[k.local] = total
            k.barrier()
            k.assign(total, total * 3 + cells[(k.local + 1) % k.lane_count])
            k.barrier()
        elif style == "loop":
            with k.loop(0, agreed % 3):
                exchange(depth - 1)
        else:
            with k.when((agreed & 1).equals(0)):
                if style == "if":
                    exchange(depth - 1)
            with k.otherwise():
                if style == "else":
                    exchange(depth - 1)

    exchange(k.rng.randint(1, 3))
    k.output(total)


@idiom(2)
def dropping_out(k: Writer) -> None:
    """Invocations leave for good from within loops and branches that hold barriers, which Tuff allows."""
    if not k.is_uniform:
        return
    cells, total = k.own("shared", k.lane_count), k.let(k.slot)
    k.fill_own(cells)
    with k.loop(0, k.pick([2, k.unknown(2), k.disguised(k.unknown(2))]), together=True) as trip:
        with k.when(k.uniform_condition(TOP), together=True) if k.chance(0.5) else nullcontext():
            k.assign(total, total * 3 + cells[(k.local + 1) % k.lane_count])
            k.barrier()
            cells[k.local] = total
            k.buffer(k.total)[k.slot] = total
            k.jump_if("return", k.some() & trip.equals(k.pick([0, 1])))
            if k.chance(0.5):
                k.barrier()
            if k.chance(0.4):
                k.barrier()
                k.jump_if(k.pick(["break", "continue"]), k.disguised(trip).equals(0))
        k.barrier()
    k.output(total)


@idiom(2, cooperates=True, sizes=[9, 35, 66, 72, 99])
def resumed_loop(k: Writer) -> None:
    """A counted loop starts from a value that was made before a barrier, and the last gang is not full."""
    step = k.pick([16, 32])
    table = k.own(k.pick(["shared", "shared", "constant"]), step * k.pick([2, 4, 8]))
    k.fill_own(table)
    start, total = k.var(k.input(k.total)[k.slot] & 3), k.var(0)
    k.barrier()
    with k.loop(start, table.array.length, step + (k.local & k.pick([0, 1, 1, 1])), attribute="dont_unroll") as at:
        k.assign(total, total * 3 + table[at])
    k.output(total)


@idiom(0.3, cooperates=True, sizes=[64])
def matrix_product(k: Writer) -> None:
    length = k.total // k.lane_count * 2 * SIDE * SIDE
    left, right = (k.input(length, BYTE, kind="buffer").array for _ in range(2))
    total = k.allocate("data", WORD, length, space="buffer")
    subgroup = Name("gl_SubgroupID")
    with k.when(subgroup < 2):
        k.emit(MatrixProduct(left, right, total, (k.group * 2 + subgroup) * (SIDE * SIDE)))
