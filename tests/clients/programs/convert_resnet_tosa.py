"""Writes ResNet-18 in TOSA, and converts it with Arm's tools. FOLDER gets:

model.vgf    the network for VK_ARM_data_graph
picture.npy  its input
wanted.npy   the scores that TOSA's reference model gives
"""

from __future__ import annotations

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import model_converter
import numpy as np
import resnet
import tosa_tools

# TOSA wants each window to end at the padding's edge, so every side must stay odd when it is halved.
SIDE = 97


@dataclass(frozen=True)
class Value:
    name: str
    shape: tuple[int, ...]  # with the channels last

    @property
    def type(self) -> str:
        return f"tensor<{'x'.join(map(str, self.shape))}xf32>"


def integers(*values: int) -> str:
    return f"array<i64: {', '.join(map(str, values))}>"


class Function:
    """The lines of a function in MLIR."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.zero = self.constant(np.zeros(1, np.float32))

    def operator(self, kind: str, inputs: list[Value], shape: tuple[int, ...], attributes: str = "") -> Value:
        output = Value(f"%{len(self.lines)}", shape)
        names, types = ", ".join(value.name for value in inputs), ", ".join(value.type for value in inputs)
        self.lines.append(f'{output.name} = "tosa.{kind}"({names}) {{{attributes}}} : ({types}) -> {output.type}')
        return output

    def constant(self, array: Any) -> Value:
        values = f'values = dense<"0x{array.astype("<f4").tobytes().hex()}"> : {Value("", array.shape).type}'
        return self.operator("const", [], array.shape, values)

    def relu(self, source: Value) -> Value:
        return self.operator("clamp", [source], source.shape, "min_val = 0.0 : f32, max_val = 1.0e30 : f32")

    def convolution(self, source: Value, weight: Any, bias: Any, stride: int, relu: bool) -> Value:
        side, margin = (source.shape[1] - 1) // stride + 1, weight.shape[-1] // 2
        inputs = [source, self.constant(weight.transpose(0, 2, 3, 1)), self.constant(bias), self.zero, self.zero]
        window = f"pad = {integers(*[margin] * 4)}, stride = {integers(stride, stride)}, dilation = {integers(1, 1)}"
        output = self.operator("conv2d", inputs, (1, side, side, len(weight)), f"acc_type = f32, {window}")
        return self.relu(output) if relu else output

    def max_pool(self, source: Value) -> Value:
        _, side, _, channels = source.shape
        window = f"kernel = {integers(3, 3)}, stride = {integers(2, 2)}, pad = {integers(1, 1, 1, 1)}"
        return self.operator("max_pool2d", [source], (1, side // 2 + 1, side // 2 + 1, channels), window)

    def split(self, source: Value) -> tuple[Value, Value]:
        return source, source

    def add_and_relu(self, first: Value, second: Value) -> Value:
        return self.relu(self.operator("add", [first, second], first.shape))

    def classifier(self, source: Value, weight: Any, bias: Any) -> Value:
        _, side, _, channels = source.shape
        window = f"kernel = {integers(side, side)}, stride = {integers(1, 1)}, pad = {integers(0, 0, 0, 0)}"
        inputs = [source, self.zero, self.zero]
        means = self.operator("avg_pool2d", inputs, (1, 1, 1, channels), f"acc_type = f32, {window}")
        return self.convolution(means, weight[:, :, None, None], bias, 1, relu=False)


def main() -> None:
    folder = Path(sys.argv[1])
    picture = resnet.sample_picture()[None, :, :SIDE, :SIDE].transpose(0, 2, 3, 1)
    np.save(folder / "picture.npy", np.ascontiguousarray(picture))
    function, argument = Function(), Value("%picture", picture.shape)
    scores = resnet.build(function, argument)
    head = f"func.func @main({argument.name}: {argument.type}) -> {scores.type} {{"
    (folder / "model.mlir").write_text("\n".join([head, *function.lines, f"return {scores.name} : {scores.type}", "}"]))

    converter = Path(model_converter.__path__[0], "binaries/bin/model-converter")
    tools = Path(tosa_tools.__path__[0], "bin")
    files = ["--ifm_name=TosaInput_0", "--ifm_file=picture.npy", "--ofm_name=TosaOutput_0", "--ofm_file=wanted.npy"]
    for command in (
        [converter, "--input", "model.mlir", "--output", "model.vgf"],
        [tools / "tosa-translate", "--serialize", "model.mlir", "-o", "model.tosa"],
        [tools / "tosa_reference_model", "--tosa_file=model.tosa", "--flatbuffer_dir=.", "--output_dir=.", *files],
    ):
        subprocess.run(command, cwd=folder, check=True)


if __name__ == "__main__":
    main()
