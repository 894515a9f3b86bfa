#!/usr/bin/env python3
"""Runs random shaders on the driver under varied settings, and compares the results with an interpreter's.

A seed decides a shader and its settings. A shader that fails is reduced, and saved as a case file that
`differential-case FILE` runs again.
"""

from __future__ import annotations

import argparse
import os
import random
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from program import Program
from random_programs import FEATURES, random_program
from reducer import Reducer

Settings = dict[str, str]
TIME_LIMIT = 120


class Bench:
    """Compiles and runs one case at a time."""

    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.options = options
        self.case = folder / "case.comp"
        self.module = folder / "case.spv"
        self.text = ""

    def compile(self, shader: str, optimise: bool) -> str:
        """Returns the tools' complaint, if they have one."""
        self.case.write_text(shader)
        commands = [[self.options.glslang, "--target-env", "vulkan1.3", "-o", self.module, self.case]]
        commands += [["spirv-opt", "-O", "--scalar-block-layout", self.module, "-o", self.module]] * optimise
        for command in commands:
            result = subprocess.run(command, capture_output=True, text=True)
            if result.returncode != 0:
                return f"{Path(command[0]).name}: {result.stdout}{result.stderr}"
        return ""

    def execute(self, text: str, settings: Settings) -> tuple[int, str]:
        self.text = text + "".join(f"//@ set {name} {value}\n" for name, value in settings.items())
        self.case.write_text(self.text)
        command = [self.options.runner, self.case, self.module]
        environment = {**os.environ, "TUFF_CACHE": "0"}
        try:
            result = subprocess.run(command, capture_output=True, text=True, timeout=TIME_LIMIT, env=environment)
        except subprocess.TimeoutExpired:
            return 1, "no result in time"
        return result.returncode, result.stderr + result.stdout

    def failure(self, text: str, settings: Settings) -> str:
        status, output = self.execute(text, settings)
        return f"{output.strip()}\n(status {status})".strip() if status != 0 else ""

    def accepted_values(self, name: str) -> list[str]:
        """The driver lists a setting's values when it is given a wrong one."""
        shader = "#version 460\nlayout(local_size_x = 1) in;\nvoid main() {}\n"
        self.compile(shader, False)
        listed = re.search(r"it takes ([^(\n]*)", self.execute(shader, {name: "?"})[1])
        values = [value.strip() for value in listed[1].split(",")] if listed else []
        return [value for value in values if value and name not in self.execute(shader, {name: value})[1]]


def kind_of(failure: str) -> str:
    return re.sub(r"0x\w+|\d+", "N", failure.partition("\n")[0])


def varied_settings(seed: int, count: int, choices: dict[str, list[str]]) -> list[Settings]:
    """The defaults first. Successive seeds go through every optimisation in turn."""
    rng = random.Random(seed)
    variants: list[Settings] = [{}]
    for i in range(1, count):
        settings = {name: rng.choice(values) for name, values in choices.items() if values and rng.random() < 0.7}
        settings.pop("TUFF_DISABLE", None)
        if i % 2 == 0 and choices["TUFF_DISABLE"]:
            settings["TUFF_DISABLE"] = choices["TUFF_DISABLE"][(seed + i // 2) % len(choices["TUFF_DISABLE"])]
        variants.append(settings)
    return variants


def reduce_and_save(
    bench: Bench, program: Program, settings: Settings, failure: str, optimise: bool, seed: int
) -> None:
    best = (failure, bench.text, bench.module.read_bytes())

    def still_fails() -> bool:
        nonlocal best
        answers, faults = program.interpret()
        if faults or bench.compile(program.shader(), optimise):
            return False
        found = bench.failure(program.shader() + program.directions(answers), settings)
        if kind_of(found) == kind_of(failure):
            best = (found, bench.text, bench.module.read_bytes())
        return kind_of(found) == kind_of(failure)

    if optimise:
        optimise = False
        optimise = not still_fails()
    for name in [name for name in settings if name != "TUFF_SUBGROUP_SIZE"]:
        value = settings.pop(name)
        if not still_fails():
            settings[name] = value
    Reducer(program, still_fails, bench.options.reduce).run()

    path = bench.options.output / f"seed_{seed}.comp"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(best[1])
    if optimise:
        path.with_suffix(".spv").write_bytes(best[2])
    print("".join(line for line in best[1].splitlines(True) if not line.startswith(("//@ expect", "#"))) + best[0])
    print(f"again: {bench.options.runner} {path} {path.with_suffix('.spv') if optimise else ''}\n", flush=True)


def passes(bench: Bench, seed: int, choices: dict[str, list[str]]) -> bool:
    options = bench.options
    program = random_program(seed, set(options.without), options.subgroup_size)
    answers = program.repair()
    text = program.shader() + program.directions(answers)
    optimise = options.optimise and seed % 3 == 0
    complaint = bench.compile(program.shader(), optimise)
    if complaint:
        print(f"seed {seed}: {complaint}", flush=True)
        return False
    for variant in varied_settings(seed, options.variants, choices):
        settings = {"TUFF_SUBGROUP_SIZE": str(program.subgroup_size), **variant}
        failure = bench.failure(text, settings)
        if failure:
            print(f"seed {seed} fails with {variant or 'the defaults'}: {failure.splitlines()[0]}", flush=True)
            if options.reduce:
                reduce_and_save(bench, program, settings, failure, optimise, seed)
            return False
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("runner", help="the path of differential-case")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=1000, help="how many seeds")
    parser.add_argument("--variants", type=int, default=3, help="how many sets of settings for each shader")
    parser.add_argument("--without", nargs="+", default=[], choices=FEATURES, help="features to leave out")
    parser.add_argument("--subgroup-size", type=int, help="for a driver that has only one")
    parser.add_argument("--optimise", action="store_true", help="pass every third shader through spirv-opt")
    parser.add_argument("--reduce", type=float, default=60, metavar="SECONDS", help="for each failure; 0 saves nothing")
    parser.add_argument("--output", type=Path, default=Path("failures"), help="the folder for reduced cases")
    parser.add_argument("--glslang", default="glslang", help="the GLSL compiler")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(options, Path(folder))
        choices = {
            name: bench.accepted_values(name) if options.variants > 1 else [] for name in ("TUFF_CPU", "TUFF_DISABLE")
        }
        if options.variants > 1 and not choices["TUFF_CPU"]:
            sys.exit("the driver lists no values of TUFF_CPU; if it is not Tuff, use --variants 1")
        choices.update(TUFF_GANG_WIDTH=["4", "8", "16", "32", "64"], TUFF_THREADS=["1", "2", "5"])
        failed = 0
        for done in range(1, options.count + 1):
            failed += not passes(bench, options.first + done - 1, choices)
            if done % 100 == 0:
                print(f"... {done} of {options.count}", flush=True)
    print(f"{options.count - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
