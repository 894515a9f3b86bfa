"""`pytest --tuff-check`: runs the tests on Tuff in check mode, and fails each test that runs a shader's bug."""

from __future__ import annotations

import json
import os
import subprocess
import tempfile
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

import tuff_vulkan


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("tuff", "Tuff, a Vulkan driver that finds bugs in shaders")
    group.addoption(
        "--tuff-check", action="store_true", help="run on Tuff, and fail each test that runs a shader's bug"
    )
    group.addoption("--tuff-kinds", metavar="LIST", help="what to look for, as in TUFF_CHECK: 1,robust")
    group.addoption("--tuff-require-work", action="store_true", help="fail the run if no dispatch reaches Tuff")


def choose_kinds(kinds: str) -> None:
    """A mistyped kind must not switch the checks off. The command knows the kinds, and says what is wrong."""
    command = [str(tuff_vulkan.COMMAND), "check", f"--kinds={kinds}", "--", "true"]
    trial = subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False)
    if trial.returncode:
        raise pytest.UsageError(trial.stderr.strip())
    os.environ["TUFF_CHECK"] = kinds


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    """This is before any conftest.py is imported, which may create a device."""
    options = early_config.known_args_namespace
    if not options.tuff_check:
        return
    tuff_vulkan.select()
    choose_kinds(options.tuff_kinds or os.environ.get("TUFF_CHECK") or "1")
    folder = tempfile.TemporaryDirectory(prefix="tuff-")
    early_config.add_cleanup(folder.cleanup)
    checker = Checker(Log("TUFF_CHECK_LOG", folder.name), Log("TUFF_WORK_LOG", folder.name), options.tuff_require_work)
    early_config.pluginmanager.register(checker, "tuff-checker")


class Log:
    """A file that the driver appends to. One that is inherited, from `tuff check` or pytest-xdist, is shared."""

    def __init__(self, variable: str, folder: str) -> None:
        self.path = Path(os.environ.get(variable) or Path(folder, variable)).absolute()
        os.environ[variable] = str(self.path)
        self.path.touch()
        self.position = self.path.stat().st_size

    def new_lines(self) -> list[bytes]:
        with self.path.open("rb") as file:
            file.seek(self.position)
            whole_lines = file.read().rpartition(b"\n")[0]
        self.position += len(whole_lines) + bool(whole_lines)
        return whole_lines.splitlines()


class Checker:
    def __init__(self, log: Log, work_log: Log, requires_work: bool) -> None:
        self.log = log
        self.work_log = work_log
        self.requires_work = requires_work
        self.reports: dict[str, str] = {}  # by id
        self.notes: dict[str, str] = {}
        self.hidden_count = 0
        self.unclaimed: dict[str, list[str]] = {}  # ids, by the test that ran them
        self.failed_tests: set[str] = set()
        self.summary: list[str] = []

    def read_log(self) -> None:
        for line in self.log.new_lines():
            try:
                event = json.loads(line)
            except ValueError:
                event = {"event": "finding", "id": "damaged", "report": "a line of Tuff's log is damaged"}
            if event["event"] == "finding":
                self.reports.setdefault(event["id"], event["report"])
            if event["event"] in ("finding", "again"):
                self.unclaimed.setdefault(event.get("test") or "", []).append(event["id"])
            elif event["event"] == "note":
                self.notes[event["id"]] = event["report"]
            elif event["event"] == "hidden":
                self.hidden_count += event["count"]

    def describe(self, ids: list[str]) -> str:
        return "\n".join(f"tuff: check: {self.reports.get(name, name)}" for name in dict.fromkeys(ids))

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, Any, None]:
        report = (yield).get_result()
        self.read_log()
        text = self.describe(self.unclaimed.pop(item.nodeid, []))
        if text and report.failed:
            report.sections.append(("Tuff's findings", text))
        elif text:
            report.outcome = "failed"
            report.longrepr = text
            vars(report).pop("wasxfail", None)
        report.tuff_has_findings = bool(text)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        """Under pytest-xdist, this is how the main process learns what its workers have claimed."""
        if getattr(report, "tuff_has_findings", False):
            self.failed_tests.add(report.nodeid)

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        """Findings are left over if no test ran them, or if a test did not wait for its work."""
        self.read_log()
        left_over = {test: ids for test, ids in self.unclaimed.items() if test not in self.failed_tests}
        self.summary += [f"{self.describe(ids)}\n    run by {test or 'no test'}" for test, ids in left_over.items()]
        self.summary += [f"tuff: note: {note}" for note in self.notes.values()]
        if self.hidden_count:
            self.summary.append(
                f"tuff: robustness, which the program enables, hid {self.hidden_count} accesses out of bounds; "
                "--tuff-kinds=1,robust shows them"
            )
        has_work = bool(self.work_log.new_lines())
        if not has_work:
            self.summary.append("tuff: no running shader was checked, since no dispatch reached Tuff")
        if session.exitstatus == pytest.ExitCode.OK and (left_over or (self.requires_work and not has_work)):
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self.summary:
            terminalreporter.section("Tuff")
            terminalreporter.write_line("\n".join(self.summary))
