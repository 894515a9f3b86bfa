"""The three kernels in WGSL, run by wgpu-py."""

from __future__ import annotations

from typing import Any

import numpy as np
from kernels import COLUMNS, ROWS, SIDE, K, M, N, solve
from wgpu.utils.compute import compute_with_buffers


def run(code: str, arrays: list[Any], count: int, grid: tuple[int, int, int]) -> Any:
    """The code sees the inputs as `in0`, `in1`, ... and `count` floats of output as `out`."""
    bindings = [f"@group(0) @binding({i}) var<storage, read> in{i}: array<f32>;" for i in range(len(arrays))]
    bindings.append(f"@group(0) @binding({len(arrays)}) var<storage, read_write> out: array<f32>;")
    shader = "".join(bindings) + code
    outputs = compute_with_buffers(dict(enumerate(arrays)), {len(arrays): (count, "f")}, shader, n=grid)
    return np.array(outputs[len(arrays)])


def matmul(a: Any, b: Any) -> Any:
    code = f"""
        @compute @workgroup_size(8, 8) fn main(@builtin(global_invocation_id) id: vec3u) {{
            if id.x >= {N} || id.y >= {M} {{ return; }}
            var sum = 0.0;
            for (var k = 0u; k < {K}; k++) {{ sum += in0[id.y * {K} + k] * in1[k * {N} + id.x]; }}
            out[id.y * {N} + id.x] = sum;
        }}"""
    return run(code, [a, b], M * N, (N // 8 + 1, M // 8 + 1, 1))


def reduction(x: Any) -> Any:
    code = f"""
        var<workgroup> sums: array<f32, 64>;
        @compute @workgroup_size(64)
        fn main(@builtin(workgroup_id) row: vec3u, @builtin(local_invocation_index) t: u32) {{
            sums[t] = 0.0;  // WGSL promises this, but wgpu-native leaves it out of the SPIR-V.
            for (var i = t; i < {COLUMNS}; i += 64) {{ sums[t] += in0[row.x * {COLUMNS} + i]; }}
            for (var half = 32u; half > 0; half /= 2) {{
                workgroupBarrier();
                if t < half {{ sums[t] += sums[t + half]; }}
            }}
            if t == 0 {{ out[row.x] = sums[0]; }}
        }}"""
    return run(code, [x], ROWS, (ROWS, 1, 1))


def stencil(x: Any) -> Any:
    side = SIDE - 2
    code = f"""
        @compute @workgroup_size(16, 16) fn main(@builtin(global_invocation_id) id: vec3u) {{
            var sum = 0.0;
            for (var i = 0u; i < 9; i++) {{ sum += in0[(id.y + i / 3) * {SIDE} + id.x + i % 3]; }}
            out[id.y * {side} + id.x] = sum;
        }}"""
    return run(code, [x], side * side, (side // 16, side // 16, 1))


solve(matmul, reduction, stencil)
