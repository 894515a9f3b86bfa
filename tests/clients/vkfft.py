"""VkFFT: transforms of one to three dimensions, in both precisions, against NumPy."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import Any

from .packages import PROGRAMS, ROOT, Store
from .session import Checks, Client, Session, require

# Powers of two, within a workgroup and beyond; primes for the radix, Rader and Bluestein algorithms.
# Bluestein within one workgroup is left out: VkFFT gives its own preparation a null buffer, and gets zeros.
SHAPES = ("1024", "262144", "13", "1009", "10007", "256x128", "61x127", "32x16x64", "17x31x7")
QUICK_SHAPES = ("1024", "1009", "61x127", "32x16x64")
TIMED_SHAPES = ("1048576", "1024x1024", "128x128x64", "1009x512")
# The largest error, as a part of the spectrum's root mean square.
TOLERANCES = {"float": 1e-4, "double": 1e-12}


def install(store: Store) -> str:
    return store.debian("vkfft-headers", "libvkfft-dev").version("libvkfft-dev")


def program(session: Session) -> Path:
    headers = session.store.debian("vkfft-headers", "libvkfft-dev").folder / "usr/include"
    sources = [PROGRAMS / "vkfft.c", ROOT / "bench/runner/gpu.c"]
    return session.compile("vkfft", sources, f"-I{ROOT}/src", f"-I{headers}", "-lglslang", "-lm")


def transform(session: Session, precision: str, shape: str) -> Any:
    result = json.loads(session.run(*session.python("run_vkfft.py"), program(session), precision, shape).stdout)
    require(result["error"] <= TOLERANCES[precision], f"{shape}: the error is {result['error']:.1e}")
    return result


def accuracy(session: Session, precision: str) -> str:
    shapes = QUICK_SHAPES if session.quick else SHAPES
    worst = max(transform(session, precision, shape)["error"] for shape in shapes)
    return f"{len(shapes)} shapes, error at most {worst:.1e}"


def checks(session: Session) -> Checks:
    return {precision: partial(accuracy, session, precision) for precision in TOLERANCES}


def timings(session: Session) -> dict[str, float]:
    return {f"{shape} floats": transform(session, "float", shape)["ms"] for shape in TIMED_SHAPES}


CLIENT = Client(install, checks, timings)
