"""Writes ResNet-18 as FOLDER/resnet18.param and resnet18.bin, for ncnn."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import resnet

PARAM_MAGIC = 7767517
FLOAT32_TAG = bytes(4)


class Network:
    """Layers in ncnn's text form, whose parameters go by number."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.blobs = 0
        self.data = bytearray()

    def named_layer(self, kind: str, inputs: list[str], outputs: list[str], parameters: str = "") -> str:
        self.lines.append(" ".join([kind, outputs[0], f"{len(inputs)} {len(outputs)}", *inputs, *outputs, parameters]))
        self.blobs += len(outputs)
        return outputs[0]

    def layer(self, kind: str, inputs: list[str], parameters: str = "") -> str:
        return self.named_layer(kind, inputs, [f"blob{self.blobs}"], parameters)

    def store(self, weight: Any, bias: Any) -> None:
        self.data += FLOAT32_TAG + weight.astype("<f4").tobytes() + bias.astype("<f4").tobytes()

    def convolution(self, source: str, weight: Any, bias: Any, stride: int, relu: bool) -> str:
        self.store(weight, bias)
        side = weight.shape[-1]
        parameters = f"0={len(weight)} 1={side} 3={stride} 4={side // 2} 5=1 6={weight.size} 9={int(relu)}"
        return self.layer("Convolution", [source], parameters)

    def max_pool(self, source: str) -> str:
        return self.layer("Pooling", [source], "0=0 1=3 2=2 3=1 5=1")

    def split(self, source: str) -> tuple[str, str]:
        copies = f"{source}.main", f"{source}.shortcut"
        self.named_layer("Split", [source], list(copies))
        return copies

    def add_and_relu(self, first: str, second: str) -> str:
        return self.layer("ReLU", [self.layer("BinaryOp", [first, second], "0=0")])

    def classifier(self, source: str, weight: Any, bias: Any) -> str:
        means = self.layer("Pooling", [source], "0=1 4=1")
        self.store(weight, bias)
        return self.named_layer("InnerProduct", [means], ["scores"], f"0={len(weight)} 1=1 2={weight.size}")


def main() -> None:
    network = Network()
    resnet.build(network, network.named_layer("Input", [], ["picture"], "0=224 1=224 2=3"))
    folder = Path(sys.argv[1])
    header = [str(PARAM_MAGIC), f"{len(network.lines)} {network.blobs}"]
    (folder / "resnet18.param").write_text("\n".join(header + network.lines) + "\n")
    (folder / "resnet18.bin").write_bytes(network.data)


if __name__ == "__main__":
    main()
