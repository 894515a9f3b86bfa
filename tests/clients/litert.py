"""LiteRT's WebGPU accelerator, which is Dawn: ResNet-18 against LiteRT's CPU code, in fp32 and fp16."""

from __future__ import annotations

from pathlib import Path

from .packages import Store
from .resnet import ResNet
from .session import COMPAT, Client, Output, Session

VERSION = "2.4.1"


def package(store: Store) -> Path:
    return store.pip("litert", f"ai-edge-litert=={VERSION}")


def install(store: Store) -> str:
    package(store)
    return VERSION


def run(session: Session, precision: str, runs: int) -> Output:
    libraries = package(session.store)
    model = session.store.convert("resnet18-tflite", "convert_resnet_tflite.py", libraries)
    command = [*session.python("run_litert.py"), model, precision, str(runs)]
    return session.run(*command, env={**COMPAT, "PYTHONPATH": str(libraries)})


RESNET = ResNet(run, timed_runs=6)
CLIENT = Client(install, RESNET.checks, RESNET.timings)
