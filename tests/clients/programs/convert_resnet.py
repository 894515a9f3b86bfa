"""Writes ResNet-18 as FOLDER/resnet18.param and resnet18.bin, for ncnn, with batch normalisation folded in."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import numpy as np
from hub import read_weights

MODEL = "timm/resnet18.a1_in1k"
PARAM_MAGIC = 7767517
FLOAT32_TAG = bytes(4)


class Network:
    """Layers in ncnn's text form, whose parameters go by number. A layer is named after its first output."""

    def __init__(self) -> None:
        self.weights = read_weights(MODEL)
        self.lines: list[str] = []
        self.blobs = 0
        self.data = bytearray()

    def layer(self, kind: str, inputs: list[str], outputs: list[str], parameters: str = "") -> str:
        self.lines.append(" ".join([kind, outputs[0], f"{len(inputs)} {len(outputs)}", *inputs, *outputs, parameters]))
        self.blobs += len(outputs)
        return outputs[0]

    def store(self, weight: Any, bias: Any) -> None:
        self.data += FLOAT32_TAG + weight.astype("<f4").tobytes() + bias.astype("<f4").tobytes()

    def convolution(self, source: str, name: str, norm: str, stride: int, relu: bool) -> str:
        weight = self.weights[f"{name}.weight"]
        scale = self.weights[f"{norm}.weight"] / np.sqrt(self.weights[f"{norm}.running_var"] + 1e-5)
        bias = self.weights[f"{norm}.bias"] - scale * self.weights[f"{norm}.running_mean"]
        self.store(weight * scale[:, None, None, None], bias)
        side = weight.shape[-1]
        parameters = f"0={len(weight)} 1={side} 3={stride} 4={side // 2} 5=1 6={weight.size} 9={int(relu)}"
        return self.layer("Convolution", [source], [name], parameters)

    def block(self, source: str, name: str) -> str:
        shrinks = f"{name}.downsample.0.weight" in self.weights
        shortcut = f"{name}.shortcut"
        blob = self.layer("Split", [source], [f"{name}.main", shortcut])
        blob = self.convolution(blob, f"{name}.conv1", f"{name}.bn1", 2 if shrinks else 1, relu=True)
        blob = self.convolution(blob, f"{name}.conv2", f"{name}.bn2", 1, relu=False)
        if shrinks:
            shortcut = self.convolution(shortcut, f"{name}.downsample.0", f"{name}.downsample.1", 2, relu=False)
        blob = self.layer("BinaryOp", [blob, shortcut], [f"{name}.sum"], "0=0")
        return self.layer("ReLU", [blob], [name])


def main() -> None:
    network = Network()
    blob = network.layer("Input", [], ["picture"], "0=224 1=224 2=3")
    blob = network.convolution(blob, "conv1", "bn1", 2, relu=True)
    blob = network.layer("Pooling", [blob], ["largest"], "0=0 1=3 2=2 3=1 5=1")
    for stage in range(1, 5):
        for index in range(2):
            blob = network.block(blob, f"layer{stage}.{index}")
    blob = network.layer("Pooling", [blob], ["mean"], "0=1 4=1")
    weight = network.weights["fc.weight"]
    network.store(weight, network.weights["fc.bias"])
    network.layer("InnerProduct", [blob], ["scores"], f"0={len(weight)} 1=1 2={weight.size}")

    folder = Path(sys.argv[1])
    header = [str(PARAM_MAGIC), f"{len(network.lines)} {network.blobs}"]
    (folder / "resnet18.param").write_text("\n".join(header + network.lines) + "\n")
    (folder / "resnet18.bin").write_bytes(network.data)


if __name__ == "__main__":
    main()
