"""Runs ResNet-18 on the Vulkan device and on the CPU. Prints their difference and the device's best time as JSON.

usage: run_ncnn.py MODEL_FOLDER fp32|fp16 RUNS
"""

from __future__ import annotations

import json
import os
import sys
import time
from typing import Any

import ncnn
import numpy as np
from resnet import sample_picture


def classify(folder: str, on_device: bool, half: bool, runs: int) -> tuple[Any, float]:
    picture = sample_picture()
    with ncnn.Net() as net:
        net.opt.use_vulkan_compute = on_device
        net.opt.use_fp16_packed = net.opt.use_fp16_storage = net.opt.use_fp16_arithmetic = half
        if net.load_param(f"{folder}/resnet18.param") or net.load_model(f"{folder}/resnet18.bin"):
            sys.exit("ncnn cannot load the model")
        times = []
        for _ in range(runs):
            start = time.perf_counter()
            with net.create_extractor() as extractor:
                extractor.input("picture", ncnn.Mat(picture))
                status, output = extractor.extract("scores")
                if status:
                    sys.exit(f"ncnn's extractor returned {status}")
                scores = np.array(output)
            times.append(time.perf_counter() - start)
    return scores, 1000 * min(times)


def main() -> None:
    folder, precision, runs = sys.argv[1:]
    # Given this variable, ncnn opens the driver itself, past the loader and so past the witness layer.
    manifest = os.environ.pop("VK_DRIVER_FILES")
    os.environ.update(VK_ADD_DRIVER_FILES=manifest, VK_LOADER_DRIVERS_SELECT=os.path.basename(manifest))
    wanted, _ = classify(folder, on_device=False, half=False, runs=1)
    got, ms = classify(folder, on_device=True, half=precision == "fp16", runs=int(runs))
    ncnn.destroy_gpu_instance()
    print(json.dumps({"error": float(abs(got - wanted).max() / np.ptp(wanted)), "ms": ms}))


if __name__ == "__main__":
    main()
