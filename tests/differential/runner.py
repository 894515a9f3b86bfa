"""Compiles and runs cases, many to a process, since starting glslang and the driver takes longer than most cases."""

from __future__ import annotations

import os
import re
import signal
import subprocess
from dataclasses import dataclass
from pathlib import Path

from program import Program
from settings import Settings

DRIVER_FAULT = "internal error"


@dataclass
class Case:
    name: str
    program: Program
    answers: list[bytearray]
    settings: Settings
    optimise: bool = False  # with spirv-opt

    def text(self) -> str:
        shader = self.program.shader()
        lines = [f"set {name} {value}" for name, value in self.settings.items() if value]
        # The claims bring junk of their own. Without them, what matters is what crosses a barrier.
        lines += ["litter"] * ("barrier()" in shader and "claims" not in self.settings.get("TUFF_VERIFY", ""))
        return shader + "".join(f"//@ {line}\n" for line in lines) + self.program.directions(self.answers)

    @property
    def has_lines(self) -> bool:
        """Whether a setting has a use for debug information."""
        return "TUFF_SYMBOLS" in self.settings or "TUFF_CHECK" in self.settings


def output_of(command: list[str | Path], environment: Settings | None = None) -> tuple[int, str]:
    result = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace", env=environment
    )
    return result.returncode, result.stdout


def ending(status: int) -> str:
    if -status in (signal.SIGPROF, signal.SIGALRM):
        return "a dispatch does not end" if -status == signal.SIGPROF else "no result in time"
    return f"the process ended with {signal.Signals(-status).name if status < 0 else f'status {status}'}"


class Runner:
    def __init__(self, program: Path, glslang: str, folder: Path) -> None:
        self.program = program
        self.glslang = glslang
        self.folder = folder
        self.remarks: dict[str, str] = {}  # by the name of a case that passed: what the driver said in its last run

    def path(self, case: Case, suffix: str = ".comp") -> Path:
        return self.folder / f"{case.name}{suffix}"

    def compile(self, cases: list[Case]) -> dict[str, str]:
        """Returns the tools' complaints, by the name of the case."""
        for case in cases:
            self.path(case).write_text(case.text())
            self.path(case, ".spv").unlink(missing_ok=True)
        batch_compiler = self.program.with_name("differential-glslang")
        if batch_compiler.exists():
            plain, with_lines = ([self.path(c) for c in cases if c.has_lines == wanted] for wanted in (False, True))
            output_of([batch_compiler, *plain, "-g", *with_lines])
        complaints = {}
        for case in cases:
            module = self.path(case, ".spv")
            glslang = [
                self.glslang,
                "--target-env",
                "vulkan1.3",
                *["-g"] * case.has_lines,
                "-o",
                module,
                self.path(case),
            ]
            commands = [] if module.exists() else [glslang]
            commands += [["spirv-opt", "-O", "--scalar-block-layout", module, "-o", module]] * case.optimise
            for command in commands:
                status, output = output_of(command)
                if status != 0:
                    complaints[case.name] = f"{Path(command[0]).name} refuses the shader\n{output}"
                    break
        return complaints

    def start(self, paths: list[Path], overrides: Settings) -> tuple[int, str]:
        return output_of(
            [self.program, *paths], {**os.environ, "TUFF_CACHE": "0", "TUFF_TIER": "compiled", **overrides}
        )

    def run(self, cases: list[Case], overrides: Settings) -> dict[str, str]:
        """Returns the failures of compiled cases, by name. After a crash, a new process takes the cases that remain."""
        failures = {}
        while cases:
            status, output = self.start([self.path(case) for case in cases], overrides)
            reports = re.split(r"^case .*\.comp\n", output, flags=re.MULTILINE)[1:] or [output]
            for case, report in zip(cases, reports):
                text, *verdict = re.split(r"^case (passed|failed)\n", report, flags=re.MULTILINE)
                if not verdict or (report is reports[-1] and status not in (0, 1)) or "".join(verdict[1:]).strip():
                    failures[case.name] = f"{text}{''.join(verdict[1:])}{ending(status)}"
                elif verdict[0] == "failed" or DRIVER_FAULT in text:
                    failures[case.name] = text.strip()
                else:
                    self.remarks[case.name] = text
            cases = cases[len(reports) :]
        return failures

    def accepted_values(self, name: str) -> list[str]:
        """The driver lists a setting's values when it is given a wrong one. The CPU may still lack some."""
        path = self.folder / "empty.comp"
        path.write_text("// no directions\n")
        listed = re.search(r"it takes ([^(\n]*)", self.start([path], {name: "?"})[1])
        values = [value.strip() for value in listed[1].split(",")] if listed else []
        return [value for value in values if name != "TUFF_CPU" or name not in self.start([path], {name: value})[1]]


def headline(failure: str) -> str:
    """The line that tells what kind of failure it is; check mode's findings may come before it."""
    lines = failure.splitlines()
    return next((line for line in lines if DRIVER_FAULT in line or re.search("wrong result|refuses", line)), lines[-1])
