"""Writes a plan for bench/runner, with the shaders and data that it names. runner/plan.h defines the language."""

from __future__ import annotations

import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

SHADERS = Path(__file__).resolve().parent / "shaders"
SAMPLED_IMAGE, STORAGE_BUFFER = 1, 7
PUSH_BYTES = 128


class Plan:
    def __init__(self, folder: Path, glslang: Path) -> None:
        self.folder, self.glslang = folder, glslang
        self.lines: list[str] = []
        self.types: dict[str, int] = {}
        self.pipelines: set[str] = set()
        self.binding = ""
        self.expected: dict[str, tuple[str, float, int]] = {}

    def store(self, name: str, array: Any) -> str:
        np.ascontiguousarray(array).tofile(self.folder / name)
        return name

    def buffer(self, name: str, array: Any) -> None:
        self.types[name] = STORAGE_BUFFER
        self.lines.append(f"buffer {name} {self.store(name, array)}")

    def output(self, name: str, wanted: Any, tolerance: float = 0, outliers: int = 0) -> None:
        """A buffer that starts as NaNs and has to end as `wanted`."""
        self.buffer(name, np.full(wanted.nbytes, 255, np.uint8))
        self.expect(name, wanted, tolerance, outliers)

    def expect(self, name: str, wanted: Any, tolerance: float = 0, outliers: int = 0) -> None:
        kind = "f32" if wanted.dtype in (np.float32, np.complex64) else "u8"
        self.expected[name] = kind, tolerance, outliers
        self.lines.append(f"expect {name} {self.store(f'{name}.wanted', wanted)} {kind} {tolerance} {outliers}")

    def image(self, name: str, texels: Any) -> None:
        self.types[name] = SAMPLED_IMAGE
        self.lines.append(f"image {name} {self.store(name, texels)} {texels.shape[1]} {texels.shape[0]}")

    def add_pipeline(self, shader: str, resources: list[str]) -> None:
        target = self.folder / f"{shader}.spv"
        flags = ["--quiet", "--target-env", "vulkan1.2"]
        subprocess.run([self.glslang, *flags, "-o", target, SHADERS / f"{shader}.comp"], check=True)
        bindings = " ".join(f"{binding} {self.types[name]} 1" for binding, name in enumerate(resources))
        self.lines += [f"shader {shader} {target.name}", f"set {shader} {bindings}"]
        self.lines += [f"layout {shader} {PUSH_BYTES} {shader}", f"pipeline {shader} {shader} {shader} main 0 0"]
        self.pipelines.add(shader)

    def dispatch(self, shader: str, resources: str, constants: list[float], x: int, y: int = 1, z: int = 1) -> None:
        """`resources` are names between spaces. A constant is pushed as a float or an integer, as its type says."""
        if shader not in self.pipelines:
            self.add_pipeline(shader, resources.split())
        binding = f"bind {shader} {shader} {resources}"
        if binding != self.binding:
            self.binding = binding
            self.lines.append(binding)
        if constants:
            words = [np.float32(value).view(np.uint32) if isinstance(value, float) else value for value in constants]
            self.lines.append(f"push {' '.join(map(str, words))}")
        self.lines.append(f"dispatch {x} {y} {z}")

    def twin(self, resources: str, numbers: list[float]) -> None:
        """The arguments of the workload's function in twins/, for native.py. It comes after all expectations."""
        call = {"buffers": resources.split(), "numbers": numbers, "expected": self.expected}
        (self.folder / "twin.json").write_text(json.dumps(call))

    def save(self) -> None:
        (self.folder / "plan").write_text("\n".join(self.lines) + "\n")
