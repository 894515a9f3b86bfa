"""Runs a plan's twin in plain C, checks its results, and prints its best time as JSON, as bench/runner does a driver's.

usage: python native.py LIBRARY FOLDER, where the folder has the name of the twin.
"""

from __future__ import annotations

import ctypes
import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

STEADY_SECONDS = 0.25
ALIGNMENT = 64


def load_aligned(path: Path) -> Any:
    room = np.zeros(path.stat().st_size + ALIGNMENT, np.uint8)
    start = -room.ctypes.data % ALIGNMENT
    buffer = room[start : start - ALIGNMENT]
    buffer[:] = np.fromfile(path, np.uint8)
    return buffer


def check(result: Any, wanted_file: Path, kind: str, tolerance: float, outliers: int) -> None:
    element = np.float32 if kind == "f32" else np.uint8
    errors = abs(result.view(element).astype(float) - np.fromfile(wanted_file, element))
    wrong = np.count_nonzero(~(errors <= tolerance))
    if wrong > outliers:
        sys.exit(f"wrong result: {wrong} elements differ from {wanted_file.name}")


def main() -> None:
    folder = Path(sys.argv[2])
    twin = getattr(ctypes.CDLL(sys.argv[1]), folder.name)
    call = json.loads((folder / "twin.json").read_text())
    buffers = {name: load_aligned(folder / name) for name in call["buffers"]}
    initial = {name: buffers[name].copy() for name in call["expected"]}
    arguments: list[Any] = [ctypes.c_void_p(buffer.ctypes.data) for buffer in buffers.values()]
    arguments += [ctypes.c_float(n) if isinstance(n, float) else ctypes.c_uint32(n) for n in call["numbers"]]
    times: list[float] = []
    deadline = time.perf_counter() + STEADY_SECONDS
    while len(times) < 2 or time.perf_counter() < deadline:
        for name, contents in initial.items():
            buffers[name][:] = contents
        start = time.perf_counter()
        twin(*arguments)
        times.append(time.perf_counter() - start)
    for name, (kind, tolerance, outliers) in call["expected"].items():
        check(buffers[name], folder / f"{name}.wanted", kind, tolerance, outliers)
    print(json.dumps({"ms": 1000 * min(times[1:])}))


if __name__ == "__main__":
    main()
