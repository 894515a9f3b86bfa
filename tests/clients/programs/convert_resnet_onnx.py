"""Writes ResNet-18 as FOLDER/model.onnx, and a picture as FOLDER/inputs.npz."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import resnet
from onnx import helper, numpy_helper


class Graph:
    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []

    def node(self, kind: str, *inputs: str, **attributes: Any) -> str:
        output = f"value{len(self.nodes)}"
        self.nodes.append(helper.make_node(kind, inputs, [output], **attributes))
        return output

    def constant(self, array: Any) -> str:
        self.constants.append(numpy_helper.from_array(array, f"constant{len(self.constants)}"))
        return self.constants[-1].name

    def convolution(self, source: str, weight: Any, bias: Any, stride: int, relu: bool) -> str:
        inputs = [source, self.constant(weight), self.constant(bias)]
        output = self.node("Conv", *inputs, strides=[stride] * 2, pads=[weight.shape[-1] // 2] * 4)
        return self.node("Relu", output) if relu else output

    def max_pool(self, source: str) -> str:
        return self.node("MaxPool", source, kernel_shape=[3, 3], strides=[2, 2], pads=[1] * 4)

    def split(self, source: str) -> tuple[str, str]:
        return source, source

    def add_and_relu(self, first: str, second: str) -> str:
        return self.node("Relu", self.node("Add", first, second))

    def classifier(self, source: str, weight: Any, bias: Any) -> str:
        means = self.node("Flatten", self.node("GlobalAveragePool", source))
        return self.node("Gemm", means, self.constant(weight), self.constant(bias), transB=1)


def main() -> None:
    folder, graph, picture = Path(sys.argv[1]), Graph(), resnet.sample_picture()[None]
    scores = resnet.build(graph, "picture")
    inputs = [helper.make_tensor_value_info("picture", onnx.TensorProto.FLOAT, picture.shape)]
    outputs = [helper.make_tensor_value_info(scores, onnx.TensorProto.FLOAT, (1, 1000))]
    whole = helper.make_graph(graph.nodes, "resnet18", inputs, outputs, graph.constants)
    model = helper.make_model(whole, ir_version=9, opset_imports=[helper.make_opsetid("", 17)])
    onnx.save(model, folder / "model.onnx")
    np.savez(folder / "inputs.npz", picture=picture)


if __name__ == "__main__":
    main()
