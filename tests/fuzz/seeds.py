"""Compiles the project's own shaders into a folder of seeds for the SPIR-V fuzzer.

usage: seeds.py FOLDER COUNT, to take COUNT of check mode's cases too, and a quarter as many random programs.
"""

import hashlib
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path += [str(ROOT / "tests/check"), str(ROOT / "tests/differential")]

from corpus import read_cases  # noqa: E402
from random_programs import random_program  # noqa: E402

GLSLANG = ["glslang", "--quiet", "--target-env", "vulkan1.3", "--stdin", "-S", "comp"]


def shaders(extra):
    """Each is a command and its input."""
    for path in sorted(ROOT.glob("tests/**/*.amber")):
        pattern = r"^SHADER compute \S+ (GLSL|SPIRV-ASM)(?: TARGET_ENV (\S+))?\n(.*?)^END$"
        for language, target, text in re.findall(pattern, path.read_text(), re.MULTILINE | re.DOTALL):
            yield GLSLANG if language == "GLSL" else ["spirv-as", "--target-env", target or "spv1.0", "-"], text
    for pattern in ("tests/fuzz/seeds/*.comp", "bench/shaders/*.comp"):
        for path in sorted(ROOT.glob(pattern)):
            yield GLSLANG, path.read_text()
    for number, case in enumerate(read_cases()[:extra]):
        yield GLSLANG + [[], [], ["-g"], ["-gV"]][number % 4], case.source(buggy=True)
    for seed in range(extra // 4):
        yield GLSLANG, random_program(seed, set(), None).shader()


def make_seed(folder, command, text):
    path = folder / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.spv"
    if path.exists():
        return
    subprocess.run([*command, "-o", path], input=text, text=True, check=True)
    # The optimiser's form, with phis for variables, takes other ways through the front end.
    optimised = path.with_suffix(".opt.spv")
    subprocess.run(["spirv-opt", "-O", "--skip-validation", path, "-o", optimised], capture_output=True, check=False)
    for module in filter(Path.exists, (path, optimised)):
        data = bytearray(module.read_bytes())
        data[8:12] = bytes(4)  # the options: see fuzzer.h
        module.write_bytes(data)


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        list(pool.map(lambda shader: make_seed(Path(sys.argv[1]), *shader), shaders(int(sys.argv[2]))))
