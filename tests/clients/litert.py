"""LiteRT's WebGPU accelerator, which is Dawn: ResNet-18 against LiteRT's CPU code, in fp32 and fp16."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import Any

from .packages import Store
from .session import COMPAT, Checks, Client, Session, require

VERSION = "2.4.1"
# The largest error in a class's score, as a part of the scores' range.
TOLERANCES = {"fp32": 1e-4, "fp16": 2e-2}


def package(store: Store) -> Path:
    return store.pip("litert", f"ai-edge-litert=={VERSION}")


def install(store: Store) -> str:
    package(store)
    return VERSION


def classify(session: Session, precision: str, runs: int) -> Any:
    libraries = package(session.store)
    model = session.store.convert("resnet18-tflite", "convert_resnet_tflite.py", libraries)
    command = [*session.python("run_litert.py"), model, precision, str(runs)]
    result = json.loads(session.run(*command, env={**COMPAT, "PYTHONPATH": str(libraries)}).stdout.splitlines()[-1])
    require(result["error"] <= TOLERANCES[precision], f"scores differ by {result['error']:.1e} of their range")
    return result


def agreement(session: Session, precision: str) -> str:
    return f"scores are within {classify(session, precision, 1)['error']:.1e} of their range"


def checks(session: Session) -> Checks:
    return {f"ResNet-18 {precision}": partial(agreement, session, precision) for precision in TOLERANCES}


def timings(session: Session) -> dict[str, float]:
    runs = 3 if session.quick else 6
    return {f"ResNet-18 {precision}": classify(session, precision, runs)["ms"] for precision in TOLERANCES}


CLIENT = Client(install, checks, timings)
