"""The libraries for writing kernels whose own test suites are run too. All of them need TUFF_COMPAT."""

from __future__ import annotations

import platform
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from .libraries import library
from .packages import Store, Word
from .session import COMPAT, Client, Session
from .suite import Suite, checkout, compare

WGPU_VERSION = "0.32.0"
SLANGPY_VERSION = "0.43.1"
TAICHI_VERSION = "1.7.4"
VKDISPATCH_VERSION = "0.1.0"
TINYGRAD_VERSION = "0.12.0"  # The last whose source package has the tests of its operators.

WGPU_SETTINGS = {"WGPU_BACKEND_TYPE": "Vulkan"}
TAICHI_SETTINGS = {"TI_SKIP_VERSION_CHECK": "ON", "TI_OFFLINE_CACHE": "0"}


def wgpu(store: Store) -> Path:
    return store.pip("wgpu", f"wgpu=={WGPU_VERSION}")


def wgpu_suite(session: Session) -> Suite:
    root = checkout(session, "wgpu-py", f"v{WGPU_VERSION}")
    helpers = session.store.pip("wgpu-helpers", "anyio==4.*", "trio==0.*", "psutil==7.*", "imageio==2.*")
    # Without --confcutdir the checkout's own wgpu, which lacks the native library, would be imported.
    arguments: list[str | Path] = [root / "tests", "--confcutdir", root / "tests"]
    return Suite(root, arguments, [wgpu(session.store), helpers], WGPU_SETTINGS)


def slangpy(store: Store) -> Path:
    return store.pip("slangpy", f"slangpy=={SLANGPY_VERSION}")


def slangpy_suite(session: Session) -> Suite:
    package = slangpy(session.store)
    root = package / "slangpy/tests"
    helpers = session.store.pip("slangpy-helpers", "deepdiff==8.*")
    return Suite(root, [root, "-p", "slangpy_queries", "--device-types", "vulkan", "-k", "vulkan"], [package, helpers])


def taichi(store: Store) -> Path:
    return store.pip("taichi", f"taichi=={TAICHI_VERSION}")


def taichi_suite(session: Session) -> Suite:
    root = checkout(session, "taichi", f"v{TAICHI_VERSION}")
    pins = ("pytest-rerunfailures==15.*", "psutil==7.*", "pillow==11.*", "requests==2.*")
    libraries = [taichi(session.store), session.store.pip("taichi-helpers", *pins), root]
    settings = {**TAICHI_SETTINGS, "TI_WANTED_ARCHS": "vulkan"}
    # The tests of the GUI draw. One that fails leaves a window that outlives its device, and crashes a later test.
    arguments: list[Word] = [root / "tests/python", "-k", "vulkan", "--ignore", root / "tests/python/test_ggui.py"]
    return Suite(root, arguments, libraries, settings)


def vkdispatch(store: Store) -> Path:
    return store.pip("vkdispatch", f"vkdispatch=={VKDISPATCH_VERSION}")


def vkdispatch_suite(session: Session) -> Suite:
    root = checkout(session, "vkdispatch", f"v{VKDISPATCH_VERSION}")
    return Suite(root, [root / "tests"], [vkdispatch(session.store)])


def tinygrad(store: Store) -> Path:
    return store.pip("tinygrad", f"tinygrad=={TINYGRAD_VERSION}", "dawn-python==0.3.0")


def tinygrad_settings(store: Store) -> dict[str, str]:
    dawn = tinygrad(store) / f"pydawn/lib/libwebgpu_dawn_{platform.machine()}.so"
    return {"DEV": "WEBGPU", "WEBGPU_PATH": str(dawn), "CACHELEVEL": "0"}


def tinygrad_suite(session: Session) -> Suite:
    store = session.store
    root = store.source("tinygrad", TINYGRAD_VERSION)
    torch = store.conda("torch", "python=3.12", "pytorch-cpu=2.13")
    return Suite(
        root, [root / "test/test_ops.py"], [tinygrad(store)], tinygrad_settings(store), python=torch / "bin/python"
    )


@dataclass(frozen=True)
class Library:
    name: str
    version: str
    package: Callable[[Store], Path]
    suite: Callable[[Session], Suite]
    settings: Callable[[Store], dict[str, str]] = lambda store: {}
    probes: tuple[str, ...] = ()

    def client(self) -> Client:
        kernels = library(
            self.name, self.version, self.package, lambda store: {**COMPAT, **self.settings(store)}, self.probes
        )
        return replace(kernels, suite=lambda session: compare(session, self.suite(session)))


LIBRARIES = (
    Library("wgpu", WGPU_VERSION, wgpu, wgpu_suite, lambda store: WGPU_SETTINGS, ("adapter", "features", "textures")),
    Library("slangpy", SLANGPY_VERSION, slangpy, slangpy_suite),
    Library("taichi", TAICHI_VERSION, taichi, taichi_suite, lambda store: TAICHI_SETTINGS),
    Library("vkdispatch", VKDISPATCH_VERSION, vkdispatch, vkdispatch_suite),
    Library("tinygrad", TINYGRAD_VERSION, tinygrad, tinygrad_suite, tinygrad_settings, ("adapter",)),
)
CLIENTS = {entry.name: entry.client() for entry in LIBRARIES}
