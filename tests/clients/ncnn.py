"""ncnn: ResNet-18 on the device against ncnn's CPU code, in fp32 and fp16."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import Any

from .packages import Store
from .session import Checks, Client, Session, require

VERSION = "1.0.20261020"
# The largest error in a class's score, as a part of the scores' range.
TOLERANCES = {"fp32": 1e-4, "fp16": 2e-2}


def package(store: Store) -> Path:
    return store.pip("ncnn", "--no-deps", f"ncnn=={VERSION}")


def install(store: Store) -> str:
    package(store)
    return VERSION


def classify(session: Session, precision: str, runs: int) -> Any:
    model = session.store.convert("resnet18", "convert_resnet.py")
    command = [*session.python("run_ncnn.py"), model, precision, str(runs)]
    result = json.loads(session.run(*command, env={"PYTHONPATH": str(package(session.store))}).stdout)
    require(result["error"] <= TOLERANCES[precision], f"scores differ by {result['error']:.1e} of their range")
    return result


def agreement(session: Session, precision: str) -> str:
    return f"scores are within {classify(session, precision, 1)['error']:.1e} of their range"


def checks(session: Session) -> Checks:
    return {f"ResNet-18 {precision}": partial(agreement, session, precision) for precision in TOLERANCES}


def timings(session: Session) -> dict[str, float]:
    runs = 2 if session.quick else 4
    return {f"ResNet-18 {precision}": classify(session, precision, runs)["ms"] for precision in TOLERANCES}


CLIENT = Client(install, checks, timings)
