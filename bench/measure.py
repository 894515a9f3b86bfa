"""Takes the measurements: runs the race, the runner and the clients on each driver."""

from __future__ import annotations

import json
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Union

from clients.packages import Store, Word, make_once, tool
from clients.session import Failure, Session

HERE = Path(__file__).resolve().parent
NATIVE = "native"  # Stands for a driver's name where a twin in plain C does the work.
NO_CACHES = {"TUFF_CACHE": "0", "MESA_SHADER_CACHE_DISABLE": "true"}

# Figures by name, or the reason why there are none.
Result = Union[dict[str, float], str]


def attempt(measure: Callable[[], dict[str, float]]) -> Result:
    try:
        return measure()
    except Failure as failure:
        return str(failure)


def least(results: list[Result]) -> Result:
    """The least of each figure, unless a round failed."""
    rounds = [result for result in results if not isinstance(result, str)]
    if len(rounds) < len(results):
        return next(result for result in results if isinstance(result, str))
    return {key: min(figures[key] for figures in rounds) for key in rounds[0]}


@contextmanager
def cores(count: int) -> Iterator[None]:
    """Keeps the programs started within to so many cores."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


@dataclass
class Bench:
    build: Path
    drivers: dict[str, Path]
    race_program: Path | None
    quick: bool
    only: list[str]
    races: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.store = Store(self.build / "clients")
        self.folder = self.build / "bench"
        self.cores = len(os.sched_getaffinity(0))
        self.rounds = 1 if self.quick else 3

    def wants(self, name: str) -> bool:
        return not self.only or name in self.only

    def session(self, driver: str, name: str, settings: dict[str, str]) -> Session:
        print(f"{name} on {driver}", file=sys.stderr, flush=True)
        settings = {"LP_NUM_THREADS": str(len(os.sched_getaffinity(0))), **settings}
        return Session(self.build, self.drivers[driver], self.folder / "runs" / driver / name, self.quick, settings)

    def plans(self) -> Path:
        """The folder of the project's own plans, with their data and answers."""
        folder, script = self.folder / "plans", HERE / "workloads.py"
        modules = [HERE / name for name in ("applications.py", "inputs.py", "plan.py")]
        sources = [path.read_text() for path in (script, *modules, *sorted(HERE.glob("shaders/*")))]
        glslang = self.store.base / "bin/glslang"
        return make_once(folder, sources, lambda: tool(self.store.python, script, glslang, folder))

    def runner(self, driver: str, plan: Path, settings: dict[str, str], *cache: str) -> Result:
        session = self.session(driver, f"runner-{plan.name}", settings)
        command: list[Word] = [session.built("bench/runner"), plan, *cache]
        return attempt(lambda: json.loads(session.run_on(session.manifest, *command, env=session.settings).stdout))

    def twin(self, plan: Path) -> Result:
        session = self.session("Tuff", f"twin-{plan.name}", {})
        command: list[Word] = [self.store.python, HERE / "native.py", session.built("bench/libtwins.so"), plan]
        return attempt(lambda: json.loads(session.run_on_cpu(*command).stdout))

    def run_plan(self, plan: Path, drivers: list[str]) -> dict[str, Result]:
        """The drivers take turns, so that a slow spell of the machine does not fall on one alone."""
        rounds = [
            {name: self.twin(plan) if name == NATIVE else self.runner(name, plan, NO_CACHES) for name in drivers}
            for _ in range(self.rounds)
        ]
        return {driver: least([each[driver] for each in rounds]) for driver in drivers}

    def race_workloads(self) -> list[str]:
        sources = sorted(self.race_program.parent.glob("workloads/*.c")) if self.race_program else []
        return [source.stem for source in sources if self.wants(source.stem)]

    def race_command(self, drivers: list[str], rounds: int) -> list[str]:
        command = [sys.executable, str(self.race_program), f"--rounds={rounds}"]
        command.append(f"--only={','.join(self.race_workloads())}")
        return command + [f"--driver={driver}={self.drivers[driver]}" for driver in drivers]

    def race_settings(self) -> dict[str, str]:
        return {"VULKAN_SDK": os.environ.get("VULKAN_SDK") or str(self.store.base)}

    def race(self, threads: int, turn: int = 0, **settings: str) -> dict[str, dict[str, Result]]:
        """The race's results, by workload and then by driver. Parts that need the same race share one run of it."""
        if not self.race_workloads():
            return {}
        name = "-".join(["race", str(threads), str(turn), *settings])
        if name not in self.races:
            session = self.session("Tuff", name, {})
            command = self.race_command(list(self.drivers), self.rounds if threads == self.cores else 1)
            try:
                arguments = [f"--threads={threads}", "--json=race.json"]
                session.run_on_cpu(*command, *arguments, env={**self.race_settings(), **settings})
            except Failure:
                if not (session.folder / "race.json").exists():  # A wrong result is in the file, as its cell's error.
                    raise
            self.races[name] = json.loads((session.folder / "race.json").read_text())["workloads"]
        return {
            workload: {driver: cell.get("error") or cell for driver, cell in row.items()}
            for workload, row in self.races[name].items()
        }

    def creation(self, plan: Path) -> list[Result]:
        """Creates a plan's pipelines on Tuff: with empty caches, from the disk cache, and from a VkPipelineCache."""
        disk = plan / "disk-cache"
        shutil.rmtree(disk, ignore_errors=True)
        (plan / "cache").unlink(missing_ok=True)
        on_disk = {"TUFF_CACHE": "1", "TUFF_CACHE_DIR": str(disk)}
        with cores(1):
            cold = self.runner("Tuff", plan, on_disk, "cache")  # Fills both.
            from_disk = [self.runner("Tuff", plan, on_disk) for _ in range(3)]
            from_blob = [self.runner("Tuff", plan, NO_CACHES, "cache") for _ in range(3)]
        return [cold, least(from_disk), least(from_blob)]
