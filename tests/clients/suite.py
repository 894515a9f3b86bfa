"""Runs a client's own tests on the driver and on lavapipe, and lists each test whose result differs."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .packages import PROGRAMS, SetupError, Word, make_once
from .session import COMPAT, Failure, NotRun, Session, lavapipe, require

PYTEST = "pytest==8.4.2"
EXCUSES = Path(__file__).with_name("excused.txt")


@dataclass(frozen=True)
class Suite:
    root: Path  # The tests' names are relative to this.
    arguments: Sequence[Word]  # for pytest
    libraries: Sequence[Path]
    env: dict[str, str] = field(default_factory=dict)
    python: Path | None = None  # if not the store's own


@dataclass(frozen=True)
class Result:
    outcome: str  # passed, failed, skipped, crashed, not collected or missing
    dispatched: bool = False
    drew: bool = False


Results = dict[str, Result]
MISSING = Result("missing")


def checkout(session: Session, name: str, tag: str) -> Path:
    """The user's copy of a repository, for a suite that is in no package."""
    if not session.checkouts or not (session.checkouts / name).is_dir():
        raise NotRun(f"needs --checkouts, with {name} at {tag}; see docs/clients.md")
    return session.checkouts / name


def read_results(path: Path) -> Results:
    """A test's last line counts."""
    entries = [json.loads(line) for line in path.read_text().splitlines()]
    return {entry.pop("test"): Result(**entry) for entry in entries}


def run_tests(session: Session, suite: Suite) -> Results:
    """Runs the tests in one process. If a test ends it, another process takes the rest."""
    results, draws = session.folder / "results", session.folder / "draws"
    results.write_text("")
    draws.write_text("")
    libraries = [session.store.pip("pytest", PYTEST), *suite.libraries, PROGRAMS]
    env = {
        **COMPAT,
        **suite.env,
        "PYTHONPATH": os.pathsep.join(map(str, libraries)),
        "PYTHONDONTWRITEBYTECODE": "1",
        "PYTHONHASHSEED": "0",
        "SUITE_RESULTS": str(results),
        "TUFF_DRAW_LOG": str(draws),
    }
    command: list[Word] = [
        suite.python or session.store.python,
        "-m",
        "pytest",
        "-q",
        "--tb=short",
        "--continue-on-collection-errors",
    ]
    command += ["-p", "suite_plugin", "-p", "no:cacheprovider", "--rootdir", suite.root, *suite.arguments]
    found: Results = {}
    while True:
        try:
            session.run_witnessed(*command, env=env)
            return read_results(results)
        except Failure:
            earlier, found = found, read_results(results)
            if not any(found[name].outcome == "crashed" for name in found.keys() - earlier.keys()):
                raise


def lavapipe_results(session: Session, suite: Suite) -> Results:
    """They are kept until the suite changes."""
    manifest = lavapipe(session.store)
    folder = session.store.folder / "lavapipe-results" / session.folder.name

    def run() -> None:
        try:
            run_tests(Session(session.build, manifest, folder), suite)
        except Failure as failure:
            raise SetupError(f"the suite does not run on lavapipe: {failure}") from failure

    stamps = [(library / ".recipe").read_text() for library in suite.libraries if (library / ".recipe").exists()]
    return read_results(make_once(folder, [repr(suite), *stamps], run) / "results")


def read_excuses(client: str) -> dict[str, str]:
    rows = [line.split(None, 2) for line in EXCUSES.read_text().splitlines() if line and not line.startswith("#")]
    return {pattern: reason for name, pattern, reason in rows if name == client}


def excuse(name: str, ours: Result, theirs: Result, excuses: dict[str, str]) -> str:
    """Why a difference does not count against the driver, or nothing."""
    if ours.outcome == "crashed":
        return ""
    if theirs.outcome != "passed":
        return "does not pass on lavapipe"
    if ours.drew:
        return "draws"
    return next((reason for pattern, reason in excuses.items() if re.search(pattern, name)), "")


def judge(ours: Results, theirs: Results, excuses: dict[str, str]) -> tuple[list[str], list[str]]:
    """Returns a line for each difference, and the tests that count against the driver."""
    lines, faults = [], []
    for name in {**theirs, **ours}:
        here, there = ours.get(name, MISSING), theirs.get(name, MISSING)
        if here.outcome == there.outcome:
            continue
        reason = excuse(name, here, there, excuses)
        lines.append(f"{name}: {here.outcome}, on lavapipe {there.outcome}: {reason or 'A FAULT'}")
        if not reason:
            faults.append(name)
    return lines, faults


def compare(session: Session, suite: Suite) -> str:
    """The check."""
    theirs = lavapipe_results(session, suite)
    ours = run_tests(session, suite)
    lines, faults = judge(ours, theirs, read_excuses(session.folder.name))
    for line in lines:
        print(f"    {line}")
    passed = [result for result in ours.values() if result.outcome == "passed"]
    dispatching = sum(result.dispatched for result in passed)
    on_lavapipe = sum(result.outcome == "passed" for result in theirs.values())
    finding = f"{len(passed)} of {len(ours)} pass, {dispatching} with a dispatch; {on_lavapipe} pass on lavapipe"
    require(not faults, f"{len(faults)} faults; {finding}")
    require(dispatching, "no test that passed sent the driver a dispatch")
    return finding
