"""The Python libraries for writing kernels. Each runs a matrix multiply, a reduction and a stencil against NumPy."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from .packages import Store
from .session import Checks, Client, Session

KERNELS = ("matmul", "reduction", "stencil")
KOMPUTE_VERSION = "0.9.0"


def library(
    name: str,
    version: str,
    package: Callable[[Store], Path],
    settings: Callable[[Store], dict[str, str]] = lambda store: {},
    probes: Sequence[str] = (),
) -> Client:
    """The client whose kernels are in programs/run_NAME.py, and whose other checks are in probe_NAME.py."""

    def install(store: Store) -> str:
        package(store)
        return version

    def run(session: Session, program: str, check: str) -> str:
        variables = {**settings(session.store), "PYTHONPATH": str(package(session.store))}
        return session.run(*session.python(program), check, env=variables).stdout.splitlines()[-1]

    def checks(session: Session) -> Checks:
        programs = {**dict.fromkeys(KERNELS, f"run_{name}.py"), **dict.fromkeys(probes, f"probe_{name}.py")}
        return {check: partial(run, session, program, check) for check, program in programs.items()}

    return Client(install, checks)


def from_pypi(name: str, version: str, *packages: str) -> Client:
    pinned = [f"{package}=={version}" for package in packages or [name]]
    return library(name, version, lambda store: store.pip(name, *pinned))


def build_kompute(store: Store) -> Path:
    """Kompute comes only as source, whose build would clone its dependencies: it gets conda-forge's instead."""
    specs = ("cmake=3", "make", "fmt=9", "pybind11=2.13", "vulkan-headers=1.3.231", "libvulkan-loader")
    tools = store.conda("kompute-tools", *specs, "python=3.12")
    options = {f"KOMPUTE_OPT_USE_BUILT_IN_{part}": "OFF" for part in ("FMT", "PYBIND11", "VULKAN_HEADER")}
    options.update(KOMPUTE_OPT_DISABLE_VULKAN_VERSION_CHECK="ON")
    options.update(KOMPUTE_OPT_INSTALL="OFF", PYTHON_EXECUTABLE=str(store.python))
    options.update(CMAKE_CXX_FLAGS_RELEASE="-DNDEBUG -w", CMAKE_INTERPROCEDURAL_OPTIMIZATION="OFF")  # Builds sooner.
    settings = tools / "kompute.cmake"
    settings.write_text("".join(f'set({key} "{value}" CACHE STRING "" FORCE)\n' for key, value in options.items()))
    env = {
        "PATH": f"{tools / 'bin'}{os.pathsep}{os.environ['PATH']}",
        "CMAKE_PREFIX_PATH": str(tools),
        "CMAKE_TOOLCHAIN_FILE": str(settings),
        "KOMPUTE_PYTHON_NUM_PARALLEL_THREADS": "1",
    }
    return store.pip("kompute", "--no-deps", f"kp=={KOMPUTE_VERSION}", env=env)


CLIENTS = {
    "iree": from_pypi("iree", "3.13.0", "iree-base-compiler", "iree-base-runtime"),
    "halide": from_pypi("halide", "21.0.0"),
    "kompute": library("kompute", KOMPUTE_VERSION, build_kompute),
}
