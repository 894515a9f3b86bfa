"""The three problems that each kernel library solves, with NumPy's answers. The sizes fit no tile evenly."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

M, K, N = 100, 90, 70  # matmul(a[M, K], b[K, N]) is the matrix product.
ROWS, COLUMNS = 50, 1000  # reduction(x[ROWS, COLUMNS]) is the sum of each row.
SIDE = 1026  # stencil(x[SIDE, SIDE]) is the sum of each whole 3x3 window.
TOLERANCE = 1e-3


def solve(matmul: Callable[[Any, Any], Any], reduction: Callable[[Any], Any], stencil: Callable[[Any], Any]) -> None:
    """Runs the kernel that the command line names, and exits with an error if its answer is wrong."""
    problems: dict[str, Any] = {
        "matmul": (matmul, [(M, K), (K, N)], np.matmul),
        "reduction": (reduction, [(ROWS, COLUMNS)], lambda x: x.sum(1)),
        "stencil": (stencil, [(SIDE, SIDE)], lambda x: np.lib.stride_tricks.sliding_window_view(x, (3, 3)).sum((2, 3))),
    }
    kernel, shapes, reference = problems[sys.argv[1]]
    random = np.random.default_rng(1)
    inputs = [random.uniform(-1, 1, shape).astype(np.float32) for shape in shapes]
    wanted = reference(*(array.astype(float) for array in inputs))
    error = abs(np.asarray(kernel(*inputs)).reshape(wanted.shape) - wanted).max()
    if not error <= TOLERANCE:
        sys.exit(f"the answer is {error:.1e} from NumPy's")
    print(f"within {error:.1e} of NumPy")
