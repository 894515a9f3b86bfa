"""Tables of measurements, as Markdown and as a chart."""

from __future__ import annotations

import math
from dataclasses import dataclass
from html import escape
from statistics import geometric_mean
from typing import Union

# A figure, or the reason why there is none.
Cell = Union[float, str]


@dataclass
class Table:
    """Each ratio is a further column: its heading, then the column to divide and the one to divide it by."""

    title: str
    method: str
    columns: list[str]
    rows: dict[str, list[Cell]]
    ratios: list[tuple[str, int, int]]
    has_mean: bool = False
    in_chart: bool = False

    def quotients(self, index: int) -> dict[str, float]:
        _, top, bottom = self.ratios[index]
        pairs = {name: (row[top], row[bottom]) for name, row in self.rows.items()}
        return {name: a / b for name, (a, b) in pairs.items() if not isinstance(a, str) and not isinstance(b, str)}

    def failures(self) -> list[str]:
        cells = ((name, column, cell) for name, row in self.rows.items() for column, cell in zip(self.columns, row))
        return [f"{name}, {column}: {cell}" for name, column, cell in cells if isinstance(cell, str)]


def figure(value: float) -> str:
    """Three significant digits, and no exponent."""
    return f"{value:,.{max(0, 2 - math.floor(math.log10(value)))}f}"


def mean_cell(table: Table, index: int) -> str:
    values = table.quotients(index).values()
    part = f" ({len(values)} of {len(table.rows)})" if len(values) < len(table.rows) else ""
    return f"**{figure(geometric_mean(values))}x**{part}" if values else ""


def markdown(table: Table) -> str:
    quotients = [table.quotients(index) for index in range(len(table.ratios))]
    headings = [*table.columns, *(heading for heading, _, _ in table.ratios)]
    lines = [["", *headings], ["---", *("---:" for _ in headings)]]
    for name, row in table.rows.items():
        cells = ["failed" if isinstance(cell, str) else figure(cell) for cell in row]
        lines.append([name, *cells, *(f"{figure(each[name])}x" if name in each else "" for each in quotients)])
    if table.has_mean:
        means = [mean_cell(table, index) for index in range(len(table.ratios))]
        lines.append(["**Geometric mean**", *("" for _ in table.columns), *means])
    grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    failures = "\n".join(f"- {failure}" for failure in table.failures())
    return "\n\n".join(filter(None, [f"## {table.title}", table.method, grid, failures])) + "\n"


def chart(tables: list[Table]) -> str:
    """Bars on a logarithmic scale, of each table's first ratio. A loss points left from the line at 1x."""
    groups = {table.title: table.quotients(0) for table in tables if table.in_chart}
    values = [1.0, 10.0, *(value for group in groups.values() for value in group.values())]
    low, high = math.log(min(values)), math.log(max(values))
    width, left, right, top, pitch = 760, 290, 700, 56, 17
    height = top + pitch * sum(len(group) + 2 for group in groups.values())

    def x(value: float) -> float:
        return round(left + (right - left) * (math.log(value) - low) / (high - low), 1)

    def text(at: float, y: float, words: str, style: str = "") -> str:
        return f'<text x="{at:.1f}" y="{y}" {style}>{escape(words)}</text>'

    shapes = [f'<rect width="{width}" height="{height}" fill="#fff"/>']
    shapes.append(text(12, 24, "Times faster than lavapipe", 'font-size="16" font-weight="bold"'))
    for tick in (digit * 10.0**power for power in range(-2, 4) for digit in (1, 2, 5)):
        if min(values) <= tick <= max(values):
            shapes.append(f'<path d="M{x(tick)} {top - 6}V{height - 8}" stroke="{"#333" if tick == 1 else "#ddd"}"/>')
            shapes.append(text(x(tick), top - 11, f"{tick:g}x", 'text-anchor="middle" fill="#555"'))
    y = top
    for title, group in groups.items():
        shapes.append(text(12, y + 12, title, 'font-weight="bold"'))
        for name, value in sorted(group.items(), key=lambda item: -item[1]):
            y += pitch
            start, end = sorted((x(1), x(value)))
            colour = "#2a7ab0" if value >= 1 else "#c8553d"
            shapes.append(f'<rect x="{start}" y="{y + 2}" width="{end - start:.1f}" height="12" fill="{colour}"/>')
            shapes.append(text(left - 8, y + 12, name, 'text-anchor="end"'))
            shapes.append(text(end + 5, y + 12, f"{figure(value)}x"))
        y += 2 * pitch
    size = f'width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">'
    return "\n".join([opening, *shapes, "</svg>\n"])
