"""Checks which optional features the Dawn that tinygrad uses finds in the driver.

usage: probe_tinygrad.py adapter
"""

from __future__ import annotations

import sys

from pydawn import utils, webgpu
from tinygrad import Tensor, dtypes

FEATURES = {"ShaderF16", "Subgroups", "SubgroupsF16", "TimestampQuery", "Float32Filterable", "BGRA8UnormStorage"}

adapter = utils.request_adapter_sync(webgpu.WGPUPowerPreference_HighPerformance)
missing = FEATURES - {name.removeprefix("WGPUFeatureName_") for name in utils.supported_features(adapter)}
if missing:
    sys.exit(f"the adapter lacks {missing}")
utils.request_device_sync(adapter, [getattr(webgpu, f"WGPUFeatureName_{name}") for name in FEATURES])

got = (Tensor([2048.0, 1.0], dtype=dtypes.half) + Tensor([3.0, 0.5], dtype=dtypes.half)).tolist()
if got != [2052, 1.5]:
    sys.exit(f"sums of halves are {got}")
print(f"{len(FEATURES)} optional features, and halves round as they should")
