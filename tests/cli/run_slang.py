"""Runs one workgroup of a Slang shader that has the buffer `words`, and prints its start.

usage: run_slang.py SHADER.slang [OPTIMISATION_LEVEL]
"""

import sys
from pathlib import Path

import numpy as np
import slangpy as spy

path = Path(sys.argv[1])
options = {"include_paths": [path.parent], "debug_info": spy.SlangDebugInfoLevel.standard}
if len(sys.argv) > 2:
    options["optimization"] = spy.SlangOptimizationLevel[sys.argv[2]]
device = spy.Device(type=spy.DeviceType.vulkan, enable_hot_reload=False, compiler_options=options)
kernel = device.create_compute_kernel(device.load_program(path.name, ["main"]))
words = device.create_buffer(data=np.zeros(64, np.uint32), usage=spy.BufferUsage.unordered_access)
kernel.dispatch(thread_count=[64, 1, 1], vars={"words": words})
print("results:", *words.to_numpy().view(np.uint32)[:8])
