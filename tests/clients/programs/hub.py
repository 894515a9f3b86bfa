"""Reads a model's files from Hugging Face, without PyTorch."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
from huggingface_hub import hf_hub_download


def read_json(model: str, name: str) -> Any:
    return json.loads(Path(hf_hub_download(model, name)).read_text(encoding="utf-8"))


def read_weights(model: str) -> dict[str, Any]:
    """The floating-point tensors, as float32. The safetensors package cannot give NumPy a bfloat16 tensor."""
    data = np.memmap(hf_hub_download(model, "model.safetensors"), np.uint8, "r")
    start = 8 + int(data[:8].view("<u8")[0])
    weights = {}
    for name, entry in json.loads(bytes(data[8:start])).items():
        if entry.get("dtype") in ("F32", "BF16"):
            begin, end = entry["data_offsets"]
            raw = data[start + begin : start + end]
            bits = raw if entry["dtype"] == "F32" else raw.view("<u2").astype("<u4") << 16
            weights[name] = np.asarray(bits).view("<f4").reshape(entry["shape"])
    return weights
