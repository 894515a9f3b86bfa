"""Installs real Vulkan programs into the build folder, runs each one's checks on Tuff, and prints a table.

The exit status is 0 if every check passed, 1 if one failed, and 2 if a client could not be set up.
"""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from functools import partial
from pathlib import Path

from . import arm, ffmpeg, libraries, litert, llama, ncnn, onnxruntime, suite_libraries, vkfft, whisper
from .packages import ROOT, SetupError
from .session import Checks, Client, Failure, NotRun, Session

CLIENTS = {
    "llama": llama.CLIENT,
    "whisper": whisper.CLIENT,
    "ffmpeg": ffmpeg.CLIENT,
    "ncnn": ncnn.CLIENT,
    "vkfft": vkfft.CLIENT,
    "onnxruntime": onnxruntime.CLIENT,
    "litert": litert.CLIENT,
    "arm": arm.CLIENT,
    **libraries.CLIENTS,
    **suite_libraries.CLIENTS,
}


def print_row(client: str, version: str, check: str, result: str, dispatches: object, finding: str) -> None:
    print(f"{client:11} {version:18} {check:17} {result:7} {dispatches!s:>10}  {finding}", flush=True)


def counted(session: Session) -> int:
    """The dispatches for the table. A comparison runs a client three times, but counts each dispatch once."""
    return session.compared if session.against_reference else session.dispatches()


def checks_of(client: Client, session: Session) -> Checks:
    checks = client.checks(session)
    if client.suite and not session.quick and not session.against_reference:
        checks["suite"] = partial(client.suite, session)
    return checks


def run_client(name: str, session: Session, selection: str) -> Counter[str]:
    """Runs the checks whose names contain `selection`, and counts their results."""
    results: Counter[str] = Counter()
    version = CLIENTS[name].install(session.store)
    for title, check in checks_of(CLIENTS[name], session).items():
        if selection not in title:
            continue
        before = counted(session)
        try:
            result, finding = "pass", check()
        except Failure as failure:
            result, finding = "FAIL", str(failure)
        except NotRun as reason:
            result, finding = "not run", str(reason)
        print_row(name, version, title, result, counted(session) - before, finding)
        results[result] += 1
    if results["FAIL"]:
        print(f"{session.log} has the commands and their output", file=sys.stderr)
    return results


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/clients", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME[:CHECK]", help=f"of {', '.join(CLIENTS)} (default: all)")
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="a compiled build folder")
    parser.add_argument("--driver", type=Path, metavar="MANIFEST", help="check this driver in place of the build's")
    parser.add_argument(
        "--quick", action="store_true", help="smaller inputs, a sample of ggml's operations, and no client's own suite"
    )
    parser.add_argument("--checkouts", type=Path, metavar="FOLDER", help="has the repositories of suites in no package")
    parser.add_argument(
        "--reference", action="store_true", help="also compare each dispatch with the reference executor"
    )
    options = parser.parse_args()
    if options.reference and options.driver:
        parser.error("--reference works only with the build's own driver")
    options.driver = options.driver or options.build / "tuff_icd.json"
    if not options.driver.is_file():
        parser.error(f"{options.driver} does not exist: build Tuff first, or name a driver")
    for name in options.names:
        if name.partition(":")[0] not in CLIENTS:
            parser.error(f"{name} is not one of {', '.join(CLIENTS)}")
    return options


def main() -> int:
    options = parse_arguments()
    build = options.build.resolve()
    results: Counter[str] = Counter()
    print_row("client", "version", "check", "result", "dispatches", "finding")
    for argument in options.names or CLIENTS:
        name, _, selection = argument.partition(":")
        folder = build / "clients/runs" / name
        session = Session(
            build,
            options.driver.resolve(),
            folder,
            options.quick,
            against_reference=options.reference,
            checkouts=options.checkouts and options.checkouts.resolve(),
        )
        try:
            found = run_client(name, session, selection)
            if not found:
                raise SetupError(f"no check has {selection!r} in its name")
            results += found
        except SetupError as error:
            print(f"{name}: {error}", file=sys.stderr)
            results["not set up"] += 1
    others = "".join(f", {results[kind]} {kind}" for kind in ("not run", "not set up") if results[kind])
    print(f"{results['pass']} passed, {results['FAIL']} failed{others}")
    return 1 if results["FAIL"] else 2 if results["not set up"] else 0
