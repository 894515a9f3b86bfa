"""The three kernels in Slang, run by slangpy."""

from __future__ import annotations

from typing import Any

import slangpy as spy
from kernels import COLUMNS, ROWS, SIDE, K, M, N, solve

SOURCE = f"""
    import slangpy;
    float matmul(int2 at, Tensor<float, 2> a, Tensor<float, 2> b) {{
        float sum = 0;
        for (int k = 0; k < {K}; k++) sum += a[at.y, k] * b[k, at.x];
        return sum;
    }}
    float reduction(int row, Tensor<float, 2> x) {{
        float sum = 0;
        for (int i = 0; i < {COLUMNS}; i++) sum += x[row, i];
        return sum;
    }}
    float stencil(int2 at, Tensor<float, 2> x) {{
        float sum = 0;
        for (int i = 0; i < 9; i++) sum += x[at.y + i / 3, at.x + i % 3];
        return sum;
    }}"""


def run(name: str, shape: tuple[int, ...], *arrays: Any) -> Any:
    device = spy.create_device(spy.DeviceType.vulkan)
    function = spy.Module.load_from_source(device, "kernels", SOURCE)[name]
    return function(spy.grid(shape), *(spy.Tensor.from_numpy(device, array) for array in arrays), _result="numpy")


solve(
    lambda a, b: run("matmul", (M, N), a, b),
    lambda x: run("reduction", (ROWS,), x),
    lambda x: run("stencil", (SIDE - 2, SIDE - 2), x),
)
