"""Runs a client's programs on one driver, and makes sure that the driver did the work."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from .packages import PROGRAMS, ROOT, SetupError, Store, Word, make_once, tool

TIMEOUT_SECONDS = 3600
WITNESS = "VK_LAYER_TUFF_witness"
# For clients that refuse a device without graphics.
COMPAT = {"TUFF_COMPAT": "1"}


class Failure(Exception):
    """A client crashed, hung, gave a wrong answer or did not use the driver."""


class NotRun(Exception):
    """A check needs something that only the user can supply."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise Failure(message)


def find(pattern: str, text: str) -> str:
    """The pattern's first group, at its last match."""
    matches = re.findall(pattern, text, re.MULTILINE)
    require(matches, f"the output has nothing like {pattern!r}")
    return str(matches[-1])


@dataclass
class Output:
    stdout: str
    stderr: str


def execute(command: Iterable[Word], env: dict[str, str], folder: Path, log: Path) -> Output:
    """Appends to the log a line that repeats the run, and all that the run printed."""
    words = [str(word) for word in command]
    with log.open("a") as file:
        file.write(f"$ cd {folder} && {shlex.join(['env', *(f'{k}={v}' for k, v in env.items()), *words])}\n")
        file.flush()
        try:
            done = subprocess.run(
                words,
                env={**os.environ, **env},
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                errors="replace",
                timeout=TIMEOUT_SECONDS,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise Failure(f"no answer after {TIMEOUT_SECONDS} s") from None
        file.write(done.stdout + done.stderr)
    if done.returncode:
        ending = signal.strsignal(-done.returncode) if done.returncode < 0 else f"exit status {done.returncode}"
        with log.open("a") as file:
            file.write(f"\n# {ending}\n")
        lines = done.stderr.strip().splitlines() or done.stdout.strip().splitlines() or [""]
        from_driver = [line for line in lines if line.startswith(("tuff:", "tuff sweep: TUFF_TIER"))]
        raise Failure(f"{ending}: {(from_driver or lines)[-1].strip()[:200]}")
    return Output(done.stdout, done.stderr)


@dataclass
class Session:
    """One client on one driver. `folder` gets the log, the witness layer's notes and the programs' files."""

    build: Path
    manifest: Path
    folder: Path
    quick: bool = False
    settings: dict[str, str] = field(default_factory=dict)
    against_reference: bool = False
    checkouts: Path | None = None

    def __post_init__(self) -> None:
        self.store = Store(self.build / "clients")
        self.log = self.folder / "log"
        self.compared = 0  # The dispatches that agreed with the reference executor.
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(parents=True)

    def built(self, target: str) -> Path:
        """One of the project's own build targets."""
        if not (self.build / target).exists():
            raise SetupError(f"{self.build / target} is missing: build Tuff first, with its tests")
        return self.build / target

    def dispatches(self) -> int:
        counter = self.folder / "dispatches"
        return int.from_bytes(counter.read_bytes(), sys.byteorder) if counter.exists() else 0

    def witness_folder(self) -> Path:
        return self.built("tests/clients/libwitness.so").parent

    def loader_folder(self) -> Path:
        """The loader gets a folder of its own, so that no other library beside it displaces a client's."""
        loader, library = self.store.folder / "loader", self.store.base / "lib/libvulkan.so.1"

        def link() -> None:
            for name in ("libvulkan.so", "libvulkan.so.1"):
                (loader / name).symlink_to(library)

        return make_once(loader, [str(library)], link)

    def driver_environment(self, manifest: Path) -> dict[str, str]:
        return {
            "LD_LIBRARY_PATH": str(self.loader_folder()),
            "VK_DRIVER_FILES": str(manifest),
            "VK_LOADER_LAYERS_DISABLE": "~implicit~",
        }

    def run(self, *command: Word, env: dict[str, str] | None = None, unrepeatable: str = "") -> Output:
        """Runs a command that has to dispatch work to the driver. `unrepeatable` is for `tuff sweep --ignore`."""
        if self.against_reference:
            return self.compare_with_reference(command, env or {}, unrepeatable)
        before = self.dispatches()
        output = self.run_witnessed(*command, env=env)
        require(self.dispatches() > before, "the client sent the driver no dispatch")
        return output

    def run_witnessed(self, *command: Word, env: dict[str, str] | None = None) -> Output:
        """Runs a command on the driver, under the layer that counts dispatches."""
        witness = {
            "VK_LAYER_PATH": str(self.witness_folder()),
            "VK_LOADER_LAYERS_ENABLE": WITNESS,
            "WITNESS_DIR": str(self.folder),
        }
        variables = {**self.driver_environment(self.manifest), **witness, **self.settings, **(env or {})}
        return execute(command, variables, self.folder, self.log)

    def compare_with_reference(self, command: Iterable[Word], env: dict[str, str], unrepeatable: str) -> Output:
        """Runs a command under `tuff sweep --reference`, which fails without a dispatch, and shows its first run."""
        # `tuff` would switch TUFF_COMPAT on for every client.
        defaults = {"TUFF_COMPAT": "0", "LD_PRELOAD": str(self.built("tests/clients/libfixed_seed.so"))}
        variables = {**self.driver_environment(self.manifest), **defaults, **self.settings, **env}
        sweep: list[Word] = [self.built("tuff"), "sweep", "--reference"]
        if unrepeatable:
            sweep += ["--ignore", unrepeatable]
        output = execute([*sweep, "--", *command], variables, self.folder, self.log)
        verdict = find(r"^tuff sweep: TUFF_TIER=reference: (.*)", output.stderr)
        require(verdict == "same", verdict)
        self.compared += int(find(r"the reference run \((\d+) dispatch", output.stderr))
        return output

    def run_on(self, manifest: Path, *command: Word, env: dict[str, str] | None = None) -> Output:
        """Runs a command that sees the given driver, and need not use it."""
        return execute(command, {**self.driver_environment(manifest), **(env or {})}, self.folder, self.log)

    def run_on_cpu(self, *command: Word, env: dict[str, str] | None = None) -> Output:
        """Runs a command that sees no driver, for the answer of the client's own CPU code."""
        return self.run_on(self.folder / "no-driver.json", *command, env=env)

    def python(self, program: str) -> list[Word]:
        return [self.store.python, PROGRAMS / program]

    def compile(self, name: str, sources: list[Path], *flags: Word) -> Path:
        """Builds a C program against the Vulkan loader and glslang."""
        folder, base = self.store.folder / name, self.store.base
        command: list[Word] = [*shlex.split(os.environ.get("CC") or "cc"), *sources, "-o", folder / name]
        command += [f"-I{ROOT}", f"-I{base}/include", f"-L{base}/lib", f"-Wl,-rpath,{base}/lib", *flags, "-lvulkan"]
        return make_once(folder, [source.read_text() for source in sources], lambda: tool(*command)) / name


def lavapipe(store: Store) -> Path:
    """The manifest of the driver that Tuff is compared with."""
    return next(store.conda("lavapipe", "mesa-lavapipe=26.2").glob("share/vulkan/icd.d/lvp_icd*.json"))


# A check raises Failure, or returns what it found in a few words.
Checks = dict[str, Callable[[], str]]


@dataclass(frozen=True)
class Client:
    """`install` returns the version. `timings` returns milliseconds, by the name of what was timed.

    `suite` is the check that runs the client's own tests.
    """

    install: Callable[[Store], str]
    checks: Callable[[Session], Checks]
    timings: Callable[[Session], dict[str, float]] | None = None
    suite: Callable[[Session], str] | None = None
