"""ResNet-18, with batch normalisation folded in, built from any library's layers."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from hub import read_weights

MODEL = "timm/resnet18.a1_in1k"


class Layers(Protocol):
    """Each method adds a layer and returns its output. Weights are in PyTorch's order."""

    def convolution(self, source: Any, weight: Any, bias: Any, stride: int, relu: bool) -> Any:
        """Pads by half of the kernel's side."""

    def max_pool(self, source: Any) -> Any:
        """Of 3 x 3 values, with a stride of 2 and a padding of 1."""

    def split(self, source: Any) -> tuple[Any, Any]:
        """For an output that two layers read."""

    def add_and_relu(self, first: Any, second: Any) -> Any: ...

    def classifier(self, source: Any, weight: Any, bias: Any) -> Any:
        """The mean of each channel, and a fully connected layer."""


def build(layers: Layers, picture: Any) -> Any:
    weights = read_weights(MODEL)

    def convolution(source: Any, name: str, norm: str, stride: int, relu: bool) -> Any:
        scale = weights[f"{norm}.weight"] / np.sqrt(weights[f"{norm}.running_var"] + 1e-5)
        bias = weights[f"{norm}.bias"] - scale * weights[f"{norm}.running_mean"]
        return layers.convolution(source, weights[f"{name}.weight"] * scale[:, None, None, None], bias, stride, relu)

    def block(source: Any, name: str) -> Any:
        shrinks = f"{name}.downsample.0.weight" in weights
        main, shortcut = layers.split(source)
        main = convolution(main, f"{name}.conv1", f"{name}.bn1", 2 if shrinks else 1, relu=True)
        main = convolution(main, f"{name}.conv2", f"{name}.bn2", 1, relu=False)
        if shrinks:
            shortcut = convolution(shortcut, f"{name}.downsample.0", f"{name}.downsample.1", 2, relu=False)
        return layers.add_and_relu(main, shortcut)

    value = layers.max_pool(convolution(picture, "conv1", "bn1", 2, relu=True))
    for stage in range(1, 5):
        for index in range(2):
            value = block(value, f"layer{stage}.{index}")
    return layers.classifier(value, weights["fc.weight"], weights["fc.bias"])


def sample_picture() -> Any:
    """Three channels of 224 x 224."""
    y, x = np.indices((224, 224))
    return np.array([np.sin(x / 7), np.cos(y / 5), np.sin(x * y / 900)], np.float32)
