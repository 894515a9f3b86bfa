"""ONNX's node tests, for pytest, on onnxruntime's WebGPU provider. Operators that it lacks run on the CPU."""

from __future__ import annotations

from typing import Any

import onnx.backend.test
import onnxruntime
from onnx.backend.base import Backend, BackendRep

PROVIDER = "WebGpuExecutionProvider"


class Prepared(BackendRep):
    def __init__(self, model: onnx.ModelProto) -> None:
        self.session = onnxruntime.InferenceSession(model.SerializeToString(), providers=[PROVIDER])
        self.session.disable_fallback()
        assert self.session.get_providers()[0] == PROVIDER

    def run(self, inputs: Any, **options: Any) -> Any:
        names = [entry.name for entry in self.session.get_inputs()]
        return self.session.run(None, dict(zip(names, inputs)))


class WebGpu(Backend):
    @classmethod
    def prepare(cls, model: onnx.ModelProto, device: str = "CPU", **options: Any) -> Prepared:
        return Prepared(model)

    @classmethod
    def supports_device(cls, device: str) -> bool:
        return device == "CPU"  # where the inputs are


# pytest finds the class under the name that ONNX gave it.
OnnxBackendNodeModelTest = onnx.backend.test.BackendTest(WebGpu, __name__).test_cases["OnnxBackendNodeModelTest"]
