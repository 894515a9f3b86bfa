"""Runs a model on the WebGPU provider and on the CPU. Prints their difference and WebGPU's best time as JSON.

usage: run_onnxruntime.py MODEL_FOLDER RUNS
"""

from __future__ import annotations

import json
import sys
import time
from typing import Any

import numpy as np
import onnxruntime


def infer(folder: str, provider: str, runs: int) -> tuple[Any, float]:
    session = onnxruntime.InferenceSession(f"{folder}/model.onnx", providers=[provider])
    session.disable_fallback()
    if session.get_providers()[0] != provider:
        sys.exit(f"onnxruntime did not take its {provider}")
    inputs = dict(np.load(f"{folder}/inputs.npz"))
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        output = session.run(None, inputs)[0]
        times.append(time.perf_counter() - start)
    return output, 1000 * min(times)


def main() -> None:
    folder, runs = sys.argv[1:]
    got, ms = infer(folder, "WebGpuExecutionProvider", int(runs))
    wanted, _ = infer(folder, "CPUExecutionProvider", 1)
    print(json.dumps({"error": float(abs(got - wanted).max() / np.ptp(wanted)), "ms": ms}))


if __name__ == "__main__":
    main()
