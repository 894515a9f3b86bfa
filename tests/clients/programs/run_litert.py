"""Runs ResNet-18 on LiteRT's WebGPU accelerator and on the CPU. Prints their difference and WebGPU's best time as JSON.

usage: run_litert.py MODEL_FOLDER fp32|fp16 RUNS
"""

from __future__ import annotations

import json
import sys
import time
from typing import Any

import numpy as np
from ai_edge_litert.compiled_model import CompiledModel
from ai_edge_litert.options import GpuOptions, HardwareAccelerator, Options
from resnet import sample_picture


def classify(folder: str, options: Options, runs: int) -> tuple[Any, float]:
    model = CompiledModel.from_file(f"{folder}/model.tflite", options=options)
    if not model.is_fully_accelerated():
        sys.exit("LiteRT left a part of the model to its fallback")
    inputs, outputs = model.create_input_buffers(0), model.create_output_buffers(0)
    picture = np.ascontiguousarray(sample_picture().transpose(1, 2, 0))
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        inputs[0].write(picture)
        model.run_by_index(0, inputs, outputs)
        scores = np.array(outputs[0].read(1000, np.float32))
        times.append(time.perf_counter() - start)
    return scores, 1000 * min(times)


def main() -> None:
    folder, precision, runs = sys.argv[1:]
    on_device = Options(HardwareAccelerator.GPU, gpu_options=GpuOptions(enforce_f32=precision == "fp32"))
    got, ms = classify(folder, on_device, int(runs))
    wanted, _ = classify(folder, Options(HardwareAccelerator.CPU), 1)
    print(json.dumps({"error": float(abs(got - wanted).max() / np.ptp(wanted)), "ms": ms}))


if __name__ == "__main__":
    main()
