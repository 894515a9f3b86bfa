"""A pytest plug-in that notes the result of each of a client's tests as it comes.

$SUITE_RESULTS gets a line of JSON before each test and another after it, so that a crash can be put down to its test.
A test that the file already has is left out: a second process goes on where the first one died.
"""

from __future__ import annotations

import faulthandler
import gc
import json
import os
import random
import sys
from collections.abc import Generator
from pathlib import Path
from typing import Any

import numpy as np
import pytest

RESULTS = Path(os.environ["SUITE_RESULTS"])
DRAW_LOG = Path(os.environ["TUFF_DRAW_LOG"])
DISPATCHES = Path(os.environ["WITNESS_DIR"], "dispatches")
TEST_SECONDS = 600

reports: list[pytest.TestReport] = []  # of the running test's set-up, call and tear-down


def refuse_network(event: str, arguments: Any) -> None:
    """Some tests download their data, and would then depend on more than the driver."""
    if event in ("socket.getaddrinfo", "socket.connect"):
        raise OSError("a suite may not use the network")


sys.addaudithook(refuse_network)


def note(**entry: object) -> None:
    with RESULTS.open("a") as file:
        print(json.dumps(entry), file=file)


def dispatch_count() -> int:
    return int.from_bytes(DISPATCHES.read_bytes(), sys.byteorder) if DISPATCHES.exists() else 0


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    begun = {json.loads(line)["test"] for line in RESULTS.read_text().splitlines()}
    items[:] = [item for item in items if item.nodeid not in begun]
    gc.freeze()  # makes the collection after each test quick


def pytest_collectreport(report: pytest.CollectReport) -> None:
    if report.failed:
        note(test=report.nodeid, outcome="not collected")


def pytest_runtest_logreport(report: pytest.TestReport) -> None:
    reports.append(report)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item: pytest.Item) -> Generator[None, object, object]:
    note(test=item.nodeid, outcome="crashed")
    reports.clear()
    # Both drivers are to get the same cases, and so is a second run.
    random.seed(0)
    np.random.seed(0)
    dispatches, draw_log_size = dispatch_count(), DRAW_LOG.stat().st_size
    faulthandler.dump_traceback_later(TEST_SECONDS, exit=True)
    result = yield
    # Collected during a later test, an array of Taichi's frees whichever array has taken its address.
    gc.collect()
    faulthandler.cancel_dump_traceback_later()
    outcomes = {report.outcome for report in reports}
    note(
        test=item.nodeid,
        outcome=next(outcome for outcome in ("failed", "skipped", "passed") if outcome in outcomes),
        dispatched=dispatch_count() > dispatches,
        drew=DRAW_LOG.stat().st_size > draw_log_size,
    )
    return result


def pytest_sessionfinish(session: pytest.Session) -> None:
    """The results are in the file, so only a run that did not come to its end is to fail."""
    if session.exitstatus in (pytest.ExitCode.TESTS_FAILED, pytest.ExitCode.NO_TESTS_COLLECTED):
        session.exitstatus = pytest.ExitCode.OK
