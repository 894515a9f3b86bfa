"""The three kernels in Halide, whose first index is NumPy's last."""

from __future__ import annotations

from typing import Any

import halide as hl
import numpy as np
from kernels import COLUMNS, ROWS, SIDE, K, M, N, solve

x, y, block_x, block_y, thread_x, thread_y = (hl.Var() for _ in range(6))


def realize(function: Any, *sizes: int) -> Any:
    result = function.realize(list(sizes), hl.Target("host-vulkan"))
    result.copy_to_host()
    return np.array(result)


def tiled(value: Any) -> Any:
    function = hl.Func()
    function[x, y] = value
    return function.gpu_tile(x, y, block_x, block_y, thread_x, thread_y, 16, 8)


def on_host(array: Any) -> Any:
    buffer = hl.Buffer(array)
    buffer.set_host_dirty()
    return buffer


def matmul(a: Any, b: Any) -> Any:
    left, right, k = on_host(a), on_host(b), hl.RDom([(0, K)])
    return realize(tiled(hl.sum(left[k.x, y] * right[x, k.x])), N, M)


def reduction(array: Any) -> Any:
    """A row per workgroup: its threads leave partial sums in shared memory, and one of them adds those."""
    source, threads = on_host(array), 40
    step, thread = hl.RDom([(0, COLUMNS // threads)]), hl.RDom([(0, threads)])
    partial, total = hl.Func(), hl.Func()
    partial[x, y] = hl.sum(source[step.x * threads + x, y])
    total[y] = hl.sum(partial[thread.x, y])
    total.gpu_tile(y, block_y, thread_y, 1)
    partial.compute_at(total, block_y).gpu_threads(x)
    return realize(total, ROWS)


def stencil(array: Any) -> Any:
    source, across = on_host(array), hl.Func()
    across[x, y] = source[x, y] + source[x + 1, y] + source[x + 2, y]
    result = tiled(across[x, y] + across[x, y + 1] + across[x, y + 2])
    across.compute_at(result, block_x).gpu_threads(x, y)
    return realize(result, SIDE - 2, SIDE - 2)


solve(matmul, reduction, stencil)
