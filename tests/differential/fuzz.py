#!/usr/bin/env python3
"""Runs random shaders on the driver under varied settings, and compares the results with an interpreter's.

A seed decides a shader and its settings. A shader that fails is reduced, and saved as a case file that
`differential-case FILE` runs again.
"""

from __future__ import annotations

import argparse
import functools
import multiprocessing
import re
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

from generator import generate
from idioms import IDIOMS
from random_programs import FEATURES
from reducer import Reducer
from runner import Case, Runner, headline
from settings import LISTED, Offered, varied_settings

BATCH = 100
OPTIMISED_EVERY = 7  # shares no factor with the number of CPU levels and gang widths
REFERENCE = {
    "TUFF_TIER": "reference",
    "TUFF_CHECK": "",
    "TUFF_SYMBOLS": "",
    "TUFF_DUMP": "",
}  # these need compiled code


def kind_of(failure: str) -> str:
    return re.sub(r"0x\w+|\d+", "N", headline(failure))


def reduce_and_save(options: argparse.Namespace, runner: Runner, case: Case, failure: str) -> None:
    path = options.output / f"{case.name}.comp"
    path.parent.mkdir(parents=True, exist_ok=True)

    def save() -> None:
        path.write_text(case.text())
        shutil.copy(runner.path(case, ".spv"), path.with_suffix(".spv"))

    def still_fails() -> bool:
        case.answers, faults = case.program.interpret()
        if faults or runner.compile([case]):
            return False
        found = runner.run([case], {}).get(case.name)
        if not found or kind_of(found) != kind_of(failure):
            return False
        save()
        return True

    save()
    if not still_fails():
        print(f"{path} passes on its own: what ran before it in the process matters", flush=True)
        return
    if case.optimise:
        case.optimise = False
        case.optimise = not still_fails()
    for name in [name for name in case.settings if name != "TUFF_SUBGROUP_SIZE"]:
        value = case.settings.pop(name)
        if not still_fails():
            case.settings[name] = value
    Reducer(case.program, still_fails, options.reduce).run()
    lines = path.read_text().splitlines(True)
    print("".join(line for line in lines if not line.startswith(("//@ expect", "//@ data", "#"))) + failure)
    print(f"again: {options.runner} {path}\n", flush=True)


def make_case(options: argparse.Namespace, offered: Offered, folder: Path, seed: int) -> Case:
    program = generate(seed, set(options.without), options.subgroup_size, options.idiom)
    settings = varied_settings(seed, offered, folder, options.always_claims) if offered["TUFF_CPU"] else {}
    settings["TUFF_SUBGROUP_SIZE"] = str(program.subgroup_size)
    # To spirv-opt, an index past an array is undefined.
    optimise = options.optimise and seed % OPTIMISED_EVERY == 0 and not any(a.lenient for a in program.arrays())
    return Case(f"seed_{seed}", program, program.repair(), settings, optimise)


def describe(case: Case) -> str:
    settings = " ".join(f"{name}={value}" for name, value in case.settings.items() if value)
    return f"{case.name.replace('_', ' ')} ({', '.join(case.program.idioms) or 'free-form'}; {settings})"


def run_batch(options: argparse.Namespace, offered: Offered, seeds: range) -> Counter[str]:
    with tempfile.TemporaryDirectory() as folder:
        runner = Runner(options.runner, options.glslang, Path(folder))
        cases = [make_case(options, offered, runner.folder, seed) for seed in seeds]
        complaints = runner.compile(cases)
        valid = [case for case in cases if case.name not in complaints]
        failures = runner.run(valid, {})
        tally = Counter(kernels=len(cases), claims=sum("claims" in c.settings.get("TUFF_VERIFY", "") for c in valid))

        if "reference" in offered["TUFF_TIER"]:
            right = [case for case in valid if case.name not in failures]
            on_reference = runner.run(right, REFERENCE)
            # The driver says so when it leaves a kernel to compiled code.
            tally.update(reference=sum("reference" not in runner.remarks[case.name] for case in right))
            for case in right:
                case.settings.update(REFERENCE if case.name in on_reference else {})
            failures.update(on_reference)

        for case in cases:
            failure = complaints.get(case.name) or failures.get(case.name)
            if not failure or (options.stop and tally["failed"]):
                continue
            tally.update(failed=1)
            print(f"{describe(case)} fails: {failure if case.name in complaints else headline(failure)}", flush=True)
            if options.reduce and case.name in failures:
                reduce_and_save(options, runner, case, failure)
        return tally


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    add = parser.add_argument
    add("runner", type=Path, help="the path of differential-case")
    add("--first", type=int, default=0, help="the first seed")
    add("--count", type=int, default=1000, help="how many seeds")
    add("--jobs", type=int, default=1, help="how many processes")
    add("--stop", action="store_true", help="stop at the first failure")
    add("--always-claims", action="store_true", help="have every compiled kernel check the compiler's claims")
    add("--optimise", action="store_true", help=f"pass one shader in {OPTIMISED_EVERY} through spirv-opt")
    add("--idiom", choices=IDIOMS, metavar="NAME", help=f"write only this idiom: {', '.join(IDIOMS)}")
    left_out = f"idioms to leave out, or features: {', '.join(FEATURES)}"
    add("--without", nargs="+", default=[], choices=[*FEATURES, *IDIOMS], metavar="NAME", help=left_out)
    add("--subgroup-size", type=int, help="for another driver, which has only one")
    add("--reduce", type=float, default=60, metavar="SECONDS", help="for each failure; 0 saves nothing")
    add("--output", type=Path, default=Path("failures"), help="the folder for reduced cases")
    add("--glslang", default="glslang", help="the GLSL compiler")
    return parser.parse_args()


def main() -> int:
    options = parse_options()
    options.runner = options.runner.absolute()
    with tempfile.TemporaryDirectory() as folder:
        runner = Runner(options.runner, options.glslang, Path(folder))
        offered = {name: runner.accepted_values(name) for name in LISTED}
    if not offered["TUFF_CPU"] and not options.subgroup_size:
        sys.exit("the driver lists no values of TUFF_CPU; if it is not Tuff, give its --subgroup-size")

    seeds = range(options.first, options.first + options.count)
    batches = [seeds[start : start + BATCH] for start in range(0, len(seeds), BATCH)]
    total: Counter[str] = Counter()
    with multiprocessing.Pool(options.jobs) as pool:
        each = pool.imap if options.jobs > 1 else map
        for tally in each(functools.partial(run_batch, options, offered), batches):
            total.update(tally)
            if options.stop and total["failed"]:
                print("stopped at the first failure")
                return 1
            if total["kernels"] % 500 == 0:
                print(f"... {total['kernels']} of {options.count}", flush=True)
    levels = ", ".join(offered["TUFF_CPU"])
    print(f"CPU levels: {levels}; {total['claims']} with claims checked; {total['reference']} also on the reference")
    print(f"{total['kernels'] - total['failed']} passed, {total['failed']} failed")
    return int(total["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
