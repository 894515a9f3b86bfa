"""The list of idioms, which the decorator `idiom` adds to."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, NamedTuple

from writer import Writer

Write = Callable[[Writer], None]


class Idiom(NamedTuple):
    write: Write
    weight: float
    cooperates: bool  # it needs all of a workgroup, so it comes before the invocations without an item leave
    sizes: Sequence[int]  # of the workgroups that suit it, if not all do


IDIOMS: dict[str, Idiom] = {}


def idiom(weight: float = 1, cooperates: bool = False, sizes: Sequence[int] = ()) -> Callable[[Write], Write]:
    def add(write: Write) -> Write:
        IDIOMS[write.__name__] = Idiom(write, weight, cooperates, sizes)
        return write

    return add
