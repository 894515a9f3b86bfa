"""ncnn: ResNet-18 on the device against ncnn's CPU code, in fp32 and fp16."""

from __future__ import annotations

from pathlib import Path

from .packages import Store
from .resnet import ResNet
from .session import Client, Output, Session

VERSION = "1.0.20261020"


def package(store: Store) -> Path:
    return store.pip("ncnn", "--no-deps", f"ncnn=={VERSION}")


def install(store: Store) -> str:
    package(store)
    return VERSION


def run(session: Session, precision: str, runs: int) -> Output:
    model = session.store.convert("resnet18", "convert_resnet.py")
    command = [*session.python("run_ncnn.py"), model, precision, str(runs)]
    return session.run(*command, env={"PYTHONPATH": str(package(session.store))})


RESNET = ResNet(run, timed_runs=4)
CLIENT = Client(install, RESNET.checks, RESNET.timings)
