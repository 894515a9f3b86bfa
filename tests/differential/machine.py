"""The state of one workgroup in the interpreter, which runs all its invocations in step.

That order is one of those that Vulkan allows, with maximal reconvergence. It is the only answer if no access races
and nothing is undefined, so the machine notes each node that breaks those rules as a fault.
"""

from __future__ import annotations

import itertools
import struct
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, Callable, Optional

from memory import OWN_SPACES, Array, Field

Lanes = list[int]
Indices = list[Optional[int]]  # one for each lane; None if it is undefined
MANY = -1
EXCLUSIVE = "write"


class Accesses:
    """Finds races: two parties on one byte, unless all accesses to it are of one kind that commutes."""

    def __init__(self) -> None:
        self.seen: dict[int | None, tuple[int, Hashable]] = {}

    def conflict(self, places: Iterable[int | None], parties: Iterable[int], kind: Hashable) -> bool:
        seen = self.seen
        for place, party in zip(places, parties):
            state = (party, kind)
            old = seen.setdefault(place, state)
            if old != state and place is not None:
                seen[place] = state = (party if party == old[0] else MANY, kind if kind == old[1] else EXCLUSIVE)
                if state == (MANY, EXCLUSIVE):
                    return True
        return False


@dataclass
class Device:
    """What the workgroups of a dispatch share."""

    memory: bytearray
    subgroup_size: int
    granules: dict[int, int]  # by an array's start: the size of the smallest scalar of all arrays that start there
    accesses: Accesses = field(default_factory=Accesses)
    faults: set[object] = field(default_factory=set)
    steps: int = 0


class Machine:
    def __init__(self, device: Device, group: int, lane_count: int, built_ins: dict[str, list[int]]) -> None:
        self.device = device
        self.group = group
        self.lane_count = lane_count
        self.running = lane_count  # those that have not returned from main
        self.variables: dict[str, list[Any]] = defaultdict(lambda: [0] * lane_count, built_ins)
        self.jumps: dict[str, list[Lanes]] = defaultdict(list)  # for each open construct, who has left it
        self.own: dict[Array, dict[Hashable, int]] = defaultdict(dict)  # shared and private memory
        self.objects: dict[Hashable, dict[int, list[int]]] = defaultdict(dict)  # each lane's scalars of an aggregate
        self.functions: dict[Hashable, Any] = {}  # their bodies
        self.since_barrier: dict[Array | None, Accesses] = defaultdict(Accesses)

    def fault(self, node: object) -> None:
        self.device.faults.add(node)

    def locate(
        self, node: object, array: Array, indices: Indices, member: Field, lanes: Lanes, kind: Hashable
    ) -> Indices:
        """For each lane, the byte of the array at which the scalar lies; None if it is out of bounds."""
        if None in indices:
            self.fault(node)
            return [None] * len(lanes)
        stride, first, size = array.element.stride, array.header + member.offset, member.type.size
        last = (array.size - size - first) // stride
        offsets = [first + index * stride if index <= last else None for index in indices]
        if None in offsets and (not array.is_robust or any(i * stride < 2**32 <= first + i * stride for i in indices)):
            self.fault(node)
        if array.space == "shared":
            if self.since_barrier[array].conflict(offsets, lanes, kind):
                self.fault(node)
        elif array.space != "private" and array.is_written:
            for start in range(array.start, array.start + size, self.device.granules[array.start]):
                places = [None if offset is None else start + offset for offset in offsets]
                across_groups = self.device.accesses.conflict(places, itertools.repeat(self.group), kind)
                if across_groups or self.since_barrier[None].conflict(places, lanes, kind):
                    self.fault(node)
        return offsets

    def read(
        self, node: object, array: Array, indices: Indices, member: Field, lanes: Lanes, kind: Hashable = "read"
    ) -> list[int]:
        offsets = self.locate(node, array, indices, member, lanes, kind)
        if array.space in ("shared", "private"):
            own, keys = self.own[array], zip(offsets, lanes) if array.space == "private" else offsets
            values = [0 if offset is None else own.get(key) for offset, key in zip(offsets, keys)]
            if None in values:
                self.fault(node)  # nothing has been written there
            return [value or 0 for value in values]
        memory, start = (array.contents, 0) if array.space == "constant" else (self.device.memory, array.start)
        unpack = struct.Struct(member.type.code).unpack_from
        return [0 if offset is None else unpack(memory, start + offset)[0] for offset in offsets]

    def write(
        self,
        node: object,
        array: Array,
        indices: Indices,
        member: Field,
        lanes: Lanes,
        values: list[int],
        kind: Hashable = EXCLUSIVE,
    ) -> None:
        offsets = self.locate(node, array, indices, member, lanes, kind)
        if array.space in OWN_SPACES:
            self.own[array].update(zip(zip(offsets, lanes) if array.space == "private" else offsets, values))
            return
        pack = struct.Struct(member.type.code).pack_into
        for offset, value in zip(offsets, values):
            if offset is not None:
                pack(self.device.memory, array.start + offset, value)

    def update(
        self, node: object, array: Array, index: int | None, lane: int, change: Callable[[int], int], kind: Hashable
    ) -> int:
        """An atomic operation of one lane, on an array of scalars. Returns the old value."""
        member = array.element.fields[0]
        (old,) = self.read(node, array, [index], member, [lane], kind)
        self.write(node, array, [index], member, [lane], [change(old) & member.type.mask], kind)
        return old
