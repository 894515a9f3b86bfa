"""The three kernels in MLIR's linalg dialect, compiled and run by IREE."""

from __future__ import annotations

import os
import subprocess
from pathlib import Path
from typing import Any

import iree.compiler
import numpy as np
from kernels import ROWS, SIDE, M, N, solve


def tensor(*shape: int) -> str:
    return f"tensor<{'x'.join(map(str, shape))}xf32>"


def run(operation: str, result: str, *arrays: Any) -> Any:
    """Compiles a function of one operation, in which {} stands for its inputs and its zeroed output."""
    names, types = [f"%a{index}" for index in range(len(arrays))], [tensor(*array.shape) for array in arrays]
    operands = f"ins({', '.join(names)} : {', '.join(types)}) outs(%zeros : {result})"
    source = f"""
        func.func @main({", ".join(map(": ".join, zip(names, types)))}) -> {result} {{
            %zero = arith.constant 0.0 : f32
            %empty = tensor.empty() : {result}
            %zeros = linalg.fill ins(%zero : f32) outs(%empty : {result}) -> {result}
            %result = {operation.replace("{}", operands)}
            return %result : {result}
        }}"""
    iree.compiler.compile_str(source, output_file="module.vmfb", extra_args=["--iree-hal-target-device=vulkan"])
    with open("inputs.npy", "wb") as file:
        for array in arrays:
            np.save(file, array)
    flags = ["--device=vulkan", "--module=module.vmfb", "--input=*inputs.npy", "--output=@output.npy"]
    subprocess.run([Path(os.environ["PYTHONPATH"], "bin/iree-run-module"), *flags], check=True)
    return np.load("output.npy")


def matmul(a: Any, b: Any) -> Any:
    return run(f"linalg.matmul {{}} -> {tensor(M, N)}", tensor(M, N), a, b)


def reduction(x: Any) -> Any:
    return run("linalg.reduce { arith.addf } {} dimensions = [1]", tensor(ROWS), x)


def stencil(x: Any) -> Any:
    result = tensor(SIDE - 2, SIDE - 2)
    return run(f"linalg.conv_2d {{}} -> {result}", result, x, np.ones((3, 3), np.float32))


solve(matmul, reduction, stencil)
