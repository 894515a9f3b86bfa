"""Writes whisper-tiny as FOLDER/tiny.bin, in whisper.cpp's model format."""

from __future__ import annotations

import struct
import sys
from pathlib import Path
from typing import Any

import numpy as np
from hub import read_json, read_weights

MODEL = "openai/whisper-tiny"
MAGIC = 0x67676D6C
SHAPE = (
    *("vocab_size", "max_source_positions", "d_model", "encoder_attention_heads", "encoder_layers"),
    *("max_target_positions", "d_model", "decoder_attention_heads", "decoder_layers", "num_mel_bins"),
)
# From the checkpoint's names to whisper.cpp's, applied in this order.
RENAMES = {
    "model.": "",
    ".layers.": ".blocks.",
    "self_attn_layer_norm": "attn_ln",
    "encoder_attn_layer_norm": "cross_attn_ln",
    "final_layer_norm": "mlp_ln",
    "encoder.layer_norm": "encoder.ln_post",
    "decoder.layer_norm": "decoder.ln",
    "self_attn": "attn",
    "encoder_attn": "cross_attn",
    "q_proj": "query",
    "k_proj": "key",
    "v_proj": "value",
    "out_proj": "out",
    "fc1": "mlp.0",
    "fc2": "mlp.2",
    "embed_positions.weight": "positional_embedding",
    "embed_tokens": "token_embedding",
}


def integers(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}i", *values)


def vocabulary() -> bytes:
    """The tokens as raw bytes. vocab.json spells the bytes that do not print with the characters from U+0100 on."""
    hidden = [byte for byte in range(256) if byte <= 32 or 127 <= byte <= 160 or byte == 173]
    unspell = {256 + index: byte for index, byte in enumerate(hidden)}
    numbers = read_json(MODEL, "vocab.json")
    tokens = [token.translate(unspell).encode("latin-1") for token in sorted(numbers, key=numbers.get)]
    return integers(len(tokens)) + b"".join(integers(len(token)) + token for token in tokens)


def tensor(name: str, weight: Any) -> bytes:
    for old, new in RENAMES.items():
        name = name.replace(old, new)
    half = weight.ndim > 1 and "positional" not in name
    if "conv" in name and name.endswith("bias"):
        weight = weight[:, None]
    header = integers(weight.ndim, len(name), half, *reversed(weight.shape)) + name.encode()
    return header + bytes(weight.astype("<f2" if half else "<f4").tobytes())


def main() -> None:
    config = read_json(MODEL, "config.json")
    filters = np.array(read_json(MODEL, "preprocessor_config.json")["mel_filters"], "<f4")
    with (Path(sys.argv[1]) / "tiny.bin").open("wb") as file:
        file.write(integers(MAGIC, *(config[key] for key in SHAPE), 1))  # 1: matrices are halves.
        file.write(integers(*filters.shape) + filters.tobytes())
        file.write(vocabulary())
        for name, weight in read_weights(MODEL).items():
            file.write(tensor(name, weight))


if __name__ == "__main__":
    main()
