"""Shrinks a failing program, keeping each change after which it still has one answer and still fails."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any, Callable

from expressions import Cell, Constant, Expression, Name, Node
from program import Program
from statements import Block


def flatten(block: Block) -> None:
    for node in block.walk():
        if isinstance(node, Block):
            node.children = [
                x for child in node.children for x in (child.children if isinstance(child, Block) else [child])
            ]


def has_type_of(node: Node, model: Expression) -> bool:
    return isinstance(node, Expression) and node.type == model.type


def simpler(node: Node) -> Iterator[Node]:
    if isinstance(node, Expression):
        if (node.children or isinstance(node, Name)) and not isinstance(node, Cell):
            yield Constant(node.type, 1)
        for child in node.children:
            candidates = [child] if has_type_of(child, node) else child.children
            yield from (x for x in candidates if has_type_of(x, node))
    elif not isinstance(node, Block):
        yield from (child for child in node.children if isinstance(child, Block) and child.children)


class Reducer:
    def __init__(self, program: Program, still_fails: Callable[[], bool], seconds: float) -> None:
        self.program = program
        self.still_fails = still_fails
        self.deadline = time.monotonic() + seconds
        self.progress = True

    def attempt(self, items: list[Any], start: int, end: int, replacement: list[Any]) -> bool:
        if time.monotonic() > self.deadline:
            return False
        before = items[:]
        items[start:end] = replacement
        if self.still_fails():
            self.progress = True
            return True
        items[:] = before
        return False

    def shrink_launch(self) -> None:
        pushes = self.program.pushes
        for i in reversed(range(len(pushes))):
            if len(pushes) > 1:
                self.attempt(pushes, i, i + 1, [])
        for counts in (self.program.groups, self.program.size):
            for axis in range(3):
                while counts[axis] > 1 and self.attempt(counts, axis, axis + 1, [counts[axis] // 2]):
                    pass

    def drop_statements(self, node: Node) -> None:
        """Later ones first, since they may need earlier ones; and in runs before singly."""
        if isinstance(node, Block):
            for run in sorted({max(1, len(node.children) // 3), 1}, reverse=True):
                for end in range(len(node.children), run - 1, -run):
                    self.attempt(node.children, end - run, end, [])
        for child in node.children:
            self.drop_statements(child)

    def simplify(self, node: Node) -> None:
        for i in range(len(node.children)):
            while any(self.attempt(node.children, i, i + 1, [other]) for other in simpler(node.children[i])):
                pass
            self.simplify(node.children[i])

    def run(self) -> None:
        while self.progress:
            self.progress = False
            flatten(self.program.body)
            self.drop_statements(self.program.body)
            self.shrink_launch()
            self.simplify(self.program.body)
