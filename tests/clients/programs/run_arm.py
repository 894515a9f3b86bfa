"""Runs the network of convert_resnet_tosa.py with Arm's scenario runner, and prints its error against the reference.

usage: run_arm.py MODEL_FOLDER
"""

from __future__ import annotations

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import scenario_runner


def tensor(name: str, like: Any, **members: str) -> Any:
    return {"tensor": {"uid": name, "dims": like.shape, "format": "VK_FORMAT_R32_SFLOAT", **members}}


def main() -> None:
    model = Path(sys.argv[1])
    picture, wanted = np.load(model / "picture.npy"), np.load(model / "wanted.npy")
    bindings = [{"set": 0, "id": index, "resource_ref": name} for index, name in enumerate(("picture", "scores"))]
    scenario = {
        "resources": [
            {"graph": {"uid": "network", "src": str(model / "model.vgf")}},
            tensor("picture", picture, shader_access="readonly", src=str(model / "picture.npy")),
            tensor("scores", wanted, shader_access="writeonly", dst="scores.npy"),
        ],
        "commands": [{"dispatch_graph": {"graph_ref": "network", "bindings": bindings}}],
    }
    Path("scenario.json").write_text(json.dumps(scenario))
    runner = Path(scenario_runner.__path__[0], "binaries/bin/scenario-runner")
    subprocess.run([runner, "--scenario", "scenario.json", "--output", "."], stdout=sys.stderr, check=True)
    got = np.load("scores.npy").view(np.float32)
    print(abs(got - wanted).max() / np.ptp(wanted))


if __name__ == "__main__":
    main()
