"""Writes ResNet-18 as FOLDER/model.tflite, for LiteRT. Its tensors have the channels last."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import flatbuffers
import numpy as np
import resnet
from ai_edge_litert import schema_py_generated as schema

Operator, Activation = schema.BuiltinOperator, schema.ActivationFunctionType
TYPES = {"float32": schema.TensorType.FLOAT32, "int32": schema.TensorType.INT32}


class Graph:
    """A value is the index of a tensor."""

    def __init__(self) -> None:
        self.graph = schema.SubGraphT(tensors=[], operators=[])
        self.model = schema.ModelT(version=3, operatorCodes=[], subgraphs=[self.graph], buffers=[schema.BufferT()])

    def tensor(self, shape: Any, dtype: str = "float32", buffer: int = 0) -> int:
        index = len(self.graph.tensors)
        self.graph.tensors.append(schema.TensorT(list(shape), TYPES[dtype], buffer, f"value{index}"))
        return index

    def shape(self, value: int) -> Any:
        return self.graph.tensors[value].shape

    def constant(self, array: Any) -> int:
        self.model.buffers.append(schema.BufferT(np.frombuffer(array.tobytes(), np.uint8)))
        return self.tensor(array.shape, array.dtype.name, len(self.model.buffers) - 1)

    def operator(self, code: int, inputs: list[int], shape: Any, options: Any) -> int:
        output = self.tensor(shape)
        kind = getattr(schema.BuiltinOptions, type(options).__name__.removesuffix("T"))
        self.graph.operators.append(schema.OperatorT(len(self.model.operatorCodes), inputs, [output], kind, options))
        self.model.operatorCodes.append(schema.OperatorCodeT(deprecatedBuiltinCode=code, builtinCode=code))
        return output

    def pad(self, source: int, margin: int) -> int:
        """LiteRT's own padding would put the odd row at the end."""
        if not margin:
            return source
        _, side, _, channels = self.shape(source)
        margins = self.constant(np.array([[0, 0], [margin] * 2, [margin] * 2, [0, 0]], np.int32))
        side += 2 * margin
        return self.operator(Operator.PAD, [source, margins], (1, side, side, channels), schema.PadOptionsT())

    def convolution(self, source: int, weight: Any, bias: Any, stride: int, relu: bool) -> int:
        padded = self.pad(source, weight.shape[-1] // 2)
        side = (self.shape(source)[1] - 1) // stride + 1
        options = schema.Conv2DOptionsT(
            schema.Padding.VALID, stride, stride, Activation.RELU if relu else Activation.NONE
        )
        inputs = [padded, self.constant(weight.transpose(0, 2, 3, 1)), self.constant(bias)]
        return self.operator(Operator.CONV_2D, inputs, (1, side, side, len(weight)), options)

    def max_pool(self, source: int) -> int:
        _, side, _, channels = self.shape(source)
        options = schema.Pool2DOptionsT(schema.Padding.VALID, 2, 2, 3, 3)
        padded = self.pad(source, 1)  # with zeros, since no value is negative
        return self.operator(Operator.MAX_POOL_2D, [padded], (1, side // 2, side // 2, channels), options)

    def split(self, source: int) -> tuple[int, int]:
        return source, source

    def add_and_relu(self, first: int, second: int) -> int:
        return self.operator(Operator.ADD, [first, second], self.shape(first), schema.AddOptionsT(Activation.RELU))

    def classifier(self, source: int, weight: Any, bias: Any) -> int:
        _, side, _, channels = self.shape(source)
        options = schema.Pool2DOptionsT(schema.Padding.VALID, 1, 1, side, side)
        means = self.operator(Operator.AVERAGE_POOL_2D, [source], (1, 1, 1, channels), options)
        return self.convolution(means, weight[:, :, None, None], bias, 1, relu=False)


def main() -> None:
    graph = Graph()
    picture = graph.tensor((1, 224, 224, 3))
    graph.graph.inputs, graph.graph.outputs = [picture], [resnet.build(graph, picture)]
    builder = flatbuffers.Builder()
    builder.Finish(graph.model.Pack(builder), b"TFL3")
    Path(sys.argv[1], "model.tflite").write_bytes(builder.Output())


if __name__ == "__main__":
    main()
