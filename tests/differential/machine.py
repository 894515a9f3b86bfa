"""The state of one workgroup in the interpreter, which runs all its invocations in step.

That order is one of those that Vulkan allows, with maximal reconvergence. It is the only answer if no access races
and nothing is undefined, so the machine notes each node that breaks those rules as a fault.
"""

from __future__ import annotations

import struct
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any, Optional

from memory import OWN_SPACES, Array, Field

Lanes = list[int]
Index = Optional[int]  # None if undefined
MANY = -1
EXCLUSIVE = "write"


class Accesses:
    """Finds races: two parties on one byte, unless all accesses to it are of one kind that commutes."""

    def __init__(self) -> None:
        self.seen: dict[int, tuple[int, Hashable]] = {}

    def conflicts(self, place: int, party: int, kind: Hashable) -> bool:
        old_party, old_kind = self.seen.get(place, (party, kind))
        state = (party if party == old_party else MANY, kind if kind == old_kind else EXCLUSIVE)
        if state == (MANY, EXCLUSIVE):
            return True
        self.seen[place] = state
        return False


@dataclass
class Device:
    """What the workgroups of a dispatch share."""

    memory: bytearray
    subgroup_size: int
    granule: int  # the size of the smallest scalar in memory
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
        self.own: dict[tuple[Array, int, int], int] = {}  # shared and private memory
        self.since_barrier: dict[Array | None, Accesses] = defaultdict(Accesses)

    def fault(self, node: object) -> None:
        self.device.faults.add(node)

    def locate(self, node: object, array: Array, index: Index, member: Field, lane: int, kind: Hashable) -> int | None:
        """The byte at which the scalar lies; None if it is out of bounds."""
        if index is None:
            self.fault(node)
            return None
        scaled = index * array.element.stride
        offset = array.header + scaled + member.offset
        if offset + member.type.size > array.size:
            if not array.is_robust or scaled < 2**32 <= offset:
                self.fault(node)
            return None
        if array.space == "shared":
            if self.since_barrier[array].conflicts(offset, lane, kind):
                self.fault(node)
        elif array.space != "private" and array.is_written:
            start = array.start + offset
            for place in range(start, start + member.type.size, self.device.granule):
                across_groups = self.device.accesses.conflicts(place, self.group, kind)
                if across_groups or self.since_barrier[None].conflicts(place, lane, kind):
                    self.fault(node)
        return offset

    def read(self, node: object, array: Array, index: Index, member: Field, lane: int, kind: Hashable = "read") -> int:
        offset = self.locate(node, array, index, member, lane, kind)
        if offset is None:
            return 0
        if array.space not in OWN_SPACES:
            return struct.unpack_from(member.type.code, self.device.memory, array.start + offset)[0]
        if array.space == "constant":
            return struct.unpack_from(member.type.code, array.contents, offset)[0]
        key = (array, offset, lane if array.space == "private" else MANY)
        if key not in self.own:
            self.fault(node)
        return self.own.get(key, 0)

    def write(
        self, node: object, array: Array, index: Index, member: Field, lane: int, value: int, kind: Hashable = EXCLUSIVE
    ) -> None:
        offset = self.locate(node, array, index, member, lane, kind)
        if offset is None:
            return
        if array.space in OWN_SPACES:
            self.own[array, offset, lane if array.space == "private" else MANY] = value
        else:
            struct.pack_into(member.type.code, self.device.memory, array.start + offset, value)
