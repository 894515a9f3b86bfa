"""Runs the corpus of seeded bugs: each must be reported at its line, and its corrected twin not at all.

A file of corpus/ is named for the kind of finding. A case starts with `//// NAME: WHAT IS WRONG`, and lines such as
`//// groups 4` set check-run's arguments. A line that starts with `-` is the bug's alone, one with `+` the twin's, and
`// here` marks where the report must point. prelude.glsl comes before each.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
HEAD = "#version 460\n#extension GL_GOOGLE_cpp_style_line_directive : require\n" + (HERE / "prelude.glsl").read_text()
DEFAULTS = {"groups": "1", "passes": "1", "barrier": "1", "indirect": "0"}
# GPU-assisted validation, beside the layer's usual checks. On Tuff it needs TUFF_COMPAT=1.
LAYER_SETTINGS = {f"VK_LAYER_GPUAV_{name}": "1" for name in ("ENABLE", "SAFE_MODE", "DESCRIPTOR_BUFFER_OVERRIDE")}


@dataclass
class Case:
    name: str
    file: Path
    first_line: int
    lines: list[str]

    def variant(self, buggy: bool) -> list[str]:
        """The other variant's lines stay as blanks, so that line numbers are the file's."""
        own, other = ("-", "+") if buggy else ("+", "-")
        return ["" if line.startswith(other) else line.removeprefix(own) for line in self.lines]

    def has_rich_debug_info(self) -> bool:
        """About half of the cases get NonSemantic.Shader.DebugInfo, as do those that ask; the others get OpLine."""
        return len(self.name) % 2 == 1 or "full debug information" in self.lines[0]

    def source(self, buggy: bool) -> str:
        """With that information, the validator rejects what glslang makes of a #line."""
        directive = "" if self.has_rich_debug_info() else f'#line {self.first_line} "{self.file.name}"'
        return "\n".join([HEAD, directive, *self.variant(buggy), ""])

    def marked_line(self) -> tuple[int, str]:
        first = HEAD.count("\n") + 3 if self.has_rich_debug_info() else self.first_line
        (marked,) = [(first + i, text) for i, text in enumerate(self.variant(True)) if "// here" in text]
        return marked


def read_cases() -> list[Case]:
    cases: list[Case] = []
    for file in sorted((HERE / "corpus").glob("*.glsl")):
        for number, line in enumerate(file.read_text().splitlines(), 1):
            if start := re.match(r"//// ([\w-]+): ", line):
                cases.append(Case(start[1], file, number, []))
            cases[-1].lines.append(line)
    return cases


def compile_case(options: argparse.Namespace, case: Case, buggy: bool) -> Path:
    source = case.source(buggy)
    debug = "-gVS" if case.has_rich_debug_info() else "-g"
    target: Path = options.runner.parent / "spirv" / f"{hashlib.sha256((debug + source).encode()).hexdigest()[:16]}.spv"
    if not target.exists():
        target.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            (Path(folder) / case.file.name).write_text(source)
            command = [options.glslang, "--quiet", "--target-env", "vulkan1.2", "-S", "comp", debug, case.file.name]
            subprocess.run([*command, "-o", "comp.spv"], cwd=folder, check=True)
            (Path(folder) / "comp.spv").replace(target)
    return target


def run(options: argparse.Namespace, case: Case, buggy: bool, settings: dict[str, str]) -> tuple[int, str]:
    arguments = DEFAULTS | dict(re.findall(r"^//// (\w+) (\d+)$", "\n".join(case.variant(buggy)), re.MULTILINE))
    command = [options.runner, compile_case(options, case, buggy), *arguments.values(), str(int(options.layer))]
    done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True, timeout=300, check=False)
    return done.returncode, done.stdout + done.stderr


def findings(options: argparse.Namespace, case: Case, buggy: bool) -> tuple[list[dict[str, Any]] | None, str]:
    with tempfile.NamedTemporaryFile("r") as log:
        # Threads that touch a word at the very same moment may miss each other, so a bug is looked for on one.
        settings = {"TUFF_CHECK": "all", "TUFF_CHECK_LOG": log.name, **({"TUFF_THREADS": "1"} if buggy else {})}
        status, output = run(options, case, buggy, settings)
        events = [json.loads(line) for line in log]
    return [event for event in events if event["event"] == "finding"] if status == 0 and events else None, output


def judge(options: argparse.Namespace, case: Case) -> str:
    """Returns what is wrong, or nothing."""
    line, text = case.marked_line()
    found, output = findings(options, case, True)
    if options.verbose:
        print(f"{case.name}\n{output[output.find('tuff: ') :].split('validation layer')[0]}")
    places = [place for finding in found or [] if finding["kind"] == case.file.stem for place in finding["places"]]
    if (case.file.name, line, text.strip()) not in [(place["file"], place["line"], place["text"]) for place in places]:
        return f"{case.name}: no {case.file.stem} finding at line {line}\n{output}"
    found, output = findings(options, case, False)
    return "" if found == [] else f"{case.name}: the twin is reported, or fails\n{output}"


def ask_layer(options: argparse.Namespace, case: Case, buggy: bool) -> str:
    status, output = run(options, case, buggy, LAYER_SETTINGS)
    if "GPU-AV is being disabled" in output:
        sys.exit(f"this driver does not run GPU-assisted validation:\n{output}")
    # The harness enables all extensions, and the layer's validator may be older than glslang.
    complaints = re.findall(r"validation layer: (?!vkCreateDevice|.*spirv-val).*", output)
    if options.verbose:
        print(case.name, "bug" if buggy else "twin", status, *complaints[:1], flush=True)
    return "reported" if complaints else "crashed" if status else "silent"


def print_layer_table(cases: list[Case], bugs: list[str], twins: list[str]) -> None:
    print("| Kind | Bugs | Found by the layer | Twins it reports | Crashed | Not found |\n|---|---|---|---|---|---|")
    for kind in dict.fromkeys(case.file.stem for case in cases):
        rows = [(case.name, bug, twin) for case, bug, twin in zip(cases, bugs, twins) if case.file.stem == kind]
        missed = [name for name, bug, _ in rows if bug != "reported"]
        counts = [len(rows), len(rows) - len(missed), sum(twin == "reported" for _, _, twin in rows)]
        counts.append(sum("crashed" in row for row in rows))
        print(f"| `{kind}`", *counts, "all" if len(missed) == len(rows) else ", ".join(missed), sep=" | ", end=" |\n")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runner", type=lambda path: Path(path).resolve(), help="build/tests/check/check-run")
    parser.add_argument("names", nargs="*", help="only these cases or kinds")
    parser.add_argument("--glslang", default="glslang")
    parser.add_argument("--layer", action="store_true", help="print what the validation layer finds instead")
    parser.add_argument("--verbose", action="store_true", help="show the reports")
    options = parser.parse_args()
    cases = [case for case in read_cases() if not options.names or {case.name, case.file.stem} & set(options.names)]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        if options.layer:
            bugs = pool.map(lambda case: ask_layer(options, case, True), cases)
            twins = pool.map(lambda case: ask_layer(options, case, False), cases)
            print_layer_table(cases, list(bugs), list(twins))
            return 0
        faults = [fault for fault in pool.map(lambda case: judge(options, case), cases) if fault]
    print(*faults, f"{len(cases) - len(faults)} passed, {len(faults)} failed", sep="\n")
    return 1 if faults or not cases else 0


if __name__ == "__main__":
    sys.exit(main())
