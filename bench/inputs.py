"""The workloads' random inputs, and arithmetic that several of them need."""

from __future__ import annotations

from typing import Any

import numpy as np

RANDOM = np.random.default_rng(1)


def words(count: int) -> Any:
    return RANDOM.integers(0, 2**32, count, np.uint32)


def floats(*shape: int) -> Any:
    return RANDOM.uniform(-1, 1, shape).astype(np.float32)


def groups(count: int, size: int) -> int:
    return -(-count // size)


def normalised(vectors: Any) -> Any:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
