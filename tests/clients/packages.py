"""Installs packages from conda-forge, PyPI and Debian unstable into one folder, leaving the system untouched."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Union

Word = Union[str, Path]

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = ROOT / "tests/clients/programs"
BASE = ("python=3.12", "pip", "numpy", "huggingface_hub", "libvulkan-loader", "libvulkan-headers", "glslang")


class SetupError(Exception):
    """Something that a check needs could not be installed. This says nothing about the driver."""


def tool(*command: Word, env: dict[str, str] | None = None) -> str:
    """Runs a set-up command and returns what it printed."""
    try:
        done = subprocess.run(
            command, env={**os.environ, **(env or {})}, capture_output=True, errors="replace", check=False
        )
    except OSError as error:
        raise SetupError(f"cannot run {command[0]}: {error.strerror}") from error
    if done.returncode:
        tail = "\n".join((done.stdout + done.stderr).strip().splitlines()[-15:])
        raise SetupError(f"{Path(command[0]).name} failed:\n{tail}")
    return done.stdout


def make_once(folder: Path, recipe: Sequence[str], make: Callable[[], object]) -> Path:
    """Has `make` fill the folder, unless it already did so to the end with the same recipe."""
    stamp, text = folder / ".recipe", "\n".join(recipe)
    if not stamp.is_file() or stamp.read_text() != text:
        print(f"preparing {folder}", file=sys.stderr, flush=True)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        make()
        stamp.write_text(text)
    return folder


class DebianRoot:
    """Unpacked packages of Debian unstable. Their programs need that release's glibc, so they run on its loader."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @cached_property
    def loader(self) -> Path:
        return next(self.folder.glob("usr/lib/*-linux-gnu/ld-linux*.so.*"))

    def command(self, program: Path) -> list[Word]:
        libraries = self.loader.parent
        folders = [libraries, libraries / "llama", libraries / "pulseaudio"]
        return [self.loader, "--library-path", os.pathsep.join(map(str, folders)), program]

    def version(self, package: str) -> str:
        versions = dict(line.split() for line in (self.folder / "versions").read_text().splitlines())
        return re.sub(r"^\d+:|[+-].*", "", versions[package])


class Store:
    """The folder that holds every client. Each method installs on first use and is quick from then on."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def conda(self, name: str, *specs: str) -> Path:
        prefix = self.folder / name

        def install() -> None:
            manager = next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None)
            if not manager:
                raise SetupError("micromamba, mamba or conda must be on PATH")
            prefix.rmdir()  # They refuse a folder that they did not make.
            tool(manager, "create", "-y", "-q", "-p", prefix, "--override-channels", "-c", "conda-forge", *specs)

        return make_once(prefix, specs, install)

    @cached_property
    def base(self) -> Path:
        """Python with NumPy, the Vulkan loader and glslang."""
        return self.conda("base", *BASE)

    @property
    def python(self) -> Path:
        return self.base / "bin/python"

    def pip(self, name: str, *arguments: str, env: dict[str, str] | None = None) -> Path:
        """Returns a folder for PYTHONPATH."""
        target = self.folder / name
        command: list[Word] = [self.python, "-m", "pip", "install", "-q", "--no-compile", "--target", target]
        return make_once(target, arguments, lambda: tool(*command, *arguments, env=env))

    def source(self, name: str, version: str) -> Path:
        """Unpacks a source package of PyPI, and returns its top folder."""
        target = self.folder / f"{name}-source"

        def unpack() -> None:
            download = ["download", "-q", "--no-deps", "--no-binary", name, f"{name}=={version}"]
            tool(self.python, "-m", "pip", *download, "--dest", target)
            tool("tar", "-xf", next(target.glob("*.tar.gz")), "-C", target, "--strip-components=1")

        return make_once(target, [version], unpack)

    def debian(self, name: str, *packages: str) -> DebianRoot:
        """Unpacks the packages and all that they depend on."""
        root = self.folder / name
        return DebianRoot(make_once(root, packages, lambda: tool(ROOT / "scripts/unpack-debian", root, *packages)))

    def convert(self, name: str, program: str, *library_folders: Path) -> Path:
        """Runs one of the model converters in programs/, and returns the folder that it filled."""
        target, source = self.folder / name, PROGRAMS / program
        env = {"PYTHONPATH": os.pathsep.join(map(str, library_folders))}
        return make_once(target, [source.read_text()], lambda: tool(self.python, source, target, env=env))
