"""The three kernels in tinygrad, which writes WGSL for Dawn."""

from __future__ import annotations

from typing import Any

from kernels import SIDE, solve
from tinygrad import Tensor


def matmul(a: Any, b: Any) -> Any:
    return (Tensor(a) @ Tensor(b)).numpy()


def reduction(x: Any) -> Any:
    return Tensor(x).sum(1).numpy()


def stencil(x: Any) -> Any:
    return Tensor(x).reshape(1, 1, SIDE, SIDE).conv2d(Tensor.ones(1, 1, 3, 3)).numpy()


solve(matmul, reduction, stencil)
