"""Gives arrays their places in a dispatch's one allocation."""

from __future__ import annotations

import random
from typing import TypeVar

from memory import Array

SomeArray = TypeVar("SomeArray", bound=Array)

PAGE = 4096
ANY_ALIGNMENT = 256  # the largest that Vulkan lets a device ask of a binding's offset
TUFF_ALIGNMENT = 16


class Layout:
    """When fenced, each array ends at an unreadable page or starts behind one, so that a stray read is a crash."""

    def __init__(self, rng: random.Random, fenced: bool) -> None:
        self.rng = rng
        self.fenced = fenced
        self.end = PAGE * fenced

    def place(self, array: SomeArray) -> SomeArray:
        unit = PAGE if self.fenced else ANY_ALIGNMENT
        room = array.size + -array.size % unit
        array.start = self.end
        if self.fenced and self.rng.random() < 0.7:
            alignment = TUFF_ALIGNMENT if array.is_bound else max(4, *(f.type.size for f in array.element.fields))
            array.start += (room - array.size) // alignment * alignment
        self.end += room + unit
        return array


def fences(arrays: list[Array], memory_size: int) -> list[tuple[int, int]]:
    """The start and the size of each run of pages that holds no array."""
    spans = sorted({(a.start // PAGE * PAGE, -(-(a.start + a.size) // PAGE) * PAGE) for a in arrays})
    starts, ends = [0, *(end for _, end in spans)], [*(start for start, _ in spans), memory_size]
    return [(start, end - start) for start, end in zip(starts, ends) if start < end]
