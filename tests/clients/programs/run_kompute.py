"""The three kernels in GLSL, run by Kompute."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path
from typing import Any

import kp
import numpy as np
from kernels import COLUMNS, ROWS, SIDE, K, M, N, solve


def run(code: str, arrays: list[Any], count: int, grid: tuple[int, int, int]) -> Any:
    """The code sees `count` floats of output as `a0`, and the inputs as `a1`, `a2`, ..."""
    manager = kp.Manager()
    tensors = [manager.tensor(array.ravel()) for array in [np.zeros(count, np.float32), *arrays]]
    bindings = "".join(f"layout(binding = {i}) buffer A{i} {{ float a{i}[]; }};" for i in range(len(tensors)))
    Path("kernel.comp").write_text(f"#version 450\n{bindings}{code}")
    subprocess.run([Path(sys.executable).with_name("glslang"), "--quiet", "-V", "kernel.comp"], check=True)
    algorithm = manager.algorithm(tensors, Path("comp.spv").read_bytes(), grid)
    sequence = manager.sequence().record(kp.OpTensorSyncDevice(tensors)).record(kp.OpAlgoDispatch(algorithm))
    sequence.record(kp.OpTensorSyncLocal(tensors[:1])).eval()
    return tensors[0].data().copy()


def matmul(a: Any, b: Any) -> Any:
    """A workgroup of one invocation for each result, as in Kompute's tutorials."""
    code = f"""
        void main() {{
            uvec3 id = gl_GlobalInvocationID;
            for (uint k = 0; k < {K}; k++) a0[id.y * {N} + id.x] += a1[id.y * {K} + k] * a2[k * {N} + id.x];
        }}"""
    return run(code, [a, b], M * N, (N, M, 1))


def reduction(x: Any) -> Any:
    code = f"""
        layout(local_size_x = 25) in;
        shared float sums[25];
        void main() {{
            uint t = gl_LocalInvocationID.x, row = gl_WorkGroupID.x;
            sums[t] = 0;
            for (uint i = t; i < {COLUMNS}; i += 25) sums[t] += a1[row * {COLUMNS} + i];
            barrier();
            if (t == 0) for (uint i = 0; i < 25; i++) a0[row] += sums[i];
        }}"""
    return run(code, [x], ROWS, (ROWS, 1, 1))


def stencil(x: Any) -> Any:
    side = SIDE - 2
    code = f"""
        layout(local_size_x = 64) in;
        void main() {{
            uvec3 id = gl_GlobalInvocationID;
            for (uint y = id.y; y < id.y + 3; y++)
                for (uint x = id.x; x < id.x + 3; x++) a0[id.y * {side} + id.x] += a1[y * {SIDE} + x];
        }}"""
    return run(code, [x], side * side, (side // 64, side, 1))


solve(matmul, reduction, stencil)
