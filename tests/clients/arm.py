"""Arm's ML emulation layer, which turns data graphs into compute shaders: ResNet-18 against TOSA's reference model."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path

from .packages import Store
from .session import WITNESS, Checks, Client, Session, require

VERSION = "0.11.0"
PACKAGES = ("ai-ml-emulation-layer-for-vulkan", "ai-ml-sdk-model-converter", "ai-ml-sdk-scenario-runner")
GRAPH_LAYER = "VK_LAYER_ML_Graph_Emulation"
TENSOR_LAYER = "VK_LAYER_ML_Tensor_Emulation"
TOLERANCE = 1e-4  # The largest error in a class's score, as a part of the scores' range.


def package(store: Store) -> Path:
    return store.pip("arm", *(f"{name}=={VERSION}" for name in PACKAGES), "tosa-tools==2026.11.0")


def install(store: Store) -> str:
    package(store)
    return VERSION


def agreement(session: Session, *names: str) -> str:
    libraries = package(session.store)
    layers = libraries / "emulation_layer/deploy"
    model = session.store.convert("resnet18-tosa", "convert_resnet_tosa.py", libraries)
    env = {
        "PYTHONPATH": str(libraries),
        "LD_LIBRARY_PATH": os.pathsep.join([str(session.loader_folder()), str(layers / "lib")]),
        "VK_LAYER_PATH": os.pathsep.join(
            [str(layers / "share/vulkan/explicit_layer.d"), str(session.witness_folder())]
        ),
        # The witness must come last, to see the dispatches that Arm's layers make.
        "VK_LOADER_LAYERS_ENABLE": "",
        "VK_INSTANCE_LAYERS": os.pathsep.join([*names, WITNESS]),
    }
    error = float(session.run(*session.python("run_arm.py"), model, env=env).stdout)
    require(error <= TOLERANCE, f"scores differ by {error:.1e} of their range")
    return f"scores are within {error:.1e} of their range"


def checks(session: Session) -> Checks:
    return {
        "ResNet-18": partial(agreement, session, GRAPH_LAYER),
        "tensor layer": partial(agreement, session, GRAPH_LAYER, TENSOR_LAYER),
    }


CLIENT = Client(install, checks)
