"""Tuff, a compute-only Vulkan driver for CPUs. Call `select()` before anything in the process uses Vulkan."""

from __future__ import annotations

import ctypes
import os
import subprocess
from pathlib import Path

__all__ = ["COMMAND", "MANIFEST", "select"]

COMMAND = Path(__file__).resolve().parent / "bin/tuff"
MANIFEST = Path(__file__).resolve().parent / "lib/tuff/tuff_icd.json"


def select() -> None:
    """Makes Tuff the only Vulkan driver of this process and its children, as `tuff run` does."""
    listing = subprocess.check_output([COMMAND, "run", "--", "/usr/bin/env", "-0"], env=os.environb)
    wanted = dict(entry.partition(b"=")[::2] for entry in listing.split(b"\0") if entry)
    if b"TUFF_DRAW_LOG" not in os.environb:  # it was a temporary file of that command's
        wanted.pop(b"TUFF_DRAW_LOG", None)
    for name in os.environb.keys() - wanted.keys():
        del os.environb[name]
    os.environb.update(wanted)

    # LD_LIBRARY_PATH is read only when a process starts, but a library that is loaded is found by its name.
    try:
        ctypes.CDLL("libvulkan.so.1")
    except OSError:
        ctypes.CDLL(str(MANIFEST.parent / "loader/libvulkan.so.1"))
