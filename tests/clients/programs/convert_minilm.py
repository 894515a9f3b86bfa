"""Writes all-MiniLM-L6-v2 as FOLDER/model.onnx, and one sequence of 128 tokens as FOLDER/inputs.npz."""

from __future__ import annotations

import shutil
import sys
from pathlib import Path

import numpy as np
from huggingface_hub import hf_hub_download

MODEL = "Xenova/all-MiniLM-L6-v2"
SHAPE = (1, 128)


def main() -> None:
    folder = Path(sys.argv[1])
    shutil.copyfile(hf_hub_download(MODEL, "onnx/model.onnx"), folder / "model.onnx")
    np.savez(
        folder / "inputs.npz",
        input_ids=np.random.default_rng(1).integers(1000, 30000, SHAPE),
        attention_mask=np.ones(SHAPE, np.int64),
        token_type_ids=np.zeros(SHAPE, np.int64),
    )


if __name__ == "__main__":
    main()
