"""The three kernels in Taichi, which reads their annotations while it runs."""

import numpy as np
import taichi as ti
from kernels import ROWS, SIDE, K, M, N, solve

ti.init(arch=ti.vulkan, enable_fallback=False, offline_cache=False)
Array = ti.types.ndarray(ti.f32)


@ti.kernel
def matmul(out: Array, a: Array, b: Array):
    for row, column in out:
        total = 0.0
        for k in range(K):
            total += a[row, k] * b[k, column]
        out[row, column] = total


@ti.kernel
def reduction(out: Array, x: Array):
    for row, column in x:
        out[row] += x[row, column]  # Atomic.


@ti.kernel
def stencil(out: Array, x: Array):
    for row, column in out:
        total = 0.0
        for i, j in ti.static(ti.ndrange(3, 3)):
            total += x[row + i, column + j]
        out[row, column] = total


def filling(kernel, *shape):
    def run(*arrays):
        out = np.zeros(shape, np.float32)
        kernel(out, *arrays)
        return out

    return run


solve(filling(matmul, M, N), filling(reduction, ROWS), filling(stencil, SIDE - 2, SIDE - 2))
