"""onnxruntime's WebGPU provider, which is Dawn: two models against its CPU code, and ONNX's node tests."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import Any

from .packages import PROGRAMS, Store
from .session import COMPAT, Checks, Client, Session, require
from .suite import Suite, compare

VERSION = "1.27.0"
ONNX_VERSION = "1.22.0"
CONVERTERS = {"MiniLM": "convert_minilm.py", "ResNet-18": "convert_resnet_onnx.py"}
TOLERANCE = 1e-4  # The largest error in an output, as a part of the outputs' range.


def package(store: Store) -> Path:
    return store.pip("onnxruntime", f"onnxruntime-webgpu=={VERSION}", f"onnx=={ONNX_VERSION}")


def install(store: Store) -> str:
    package(store)
    return VERSION


def infer(session: Session, model: str, runs: int) -> Any:
    libraries = package(session.store)
    folder = session.store.convert(f"{model}-onnx", CONVERTERS[model], libraries)
    command = [*session.python("run_onnxruntime.py"), folder, str(runs)]
    result = json.loads(session.run(*command, env={**COMPAT, "PYTHONPATH": str(libraries)}).stdout)
    require(result["error"] <= TOLERANCE, f"outputs differ by {result['error']:.1e} of their range")
    return result


def agreement(session: Session, model: str) -> str:
    return f"outputs are within {infer(session, model, 1)['error']:.1e} of their range"


def checks(session: Session) -> Checks:
    return {model: partial(agreement, session, model) for model in CONVERTERS}


def timings(session: Session) -> dict[str, float]:
    return {model: infer(session, model, 3 if session.quick else 6)["ms"] for model in CONVERTERS}


def suite(session: Session) -> str:
    return compare(session, Suite(PROGRAMS, [PROGRAMS / "suite_onnx.py", "-k", "not _cuda"], [package(session.store)]))


CLIENT = Client(install, checks, timings, suite)
