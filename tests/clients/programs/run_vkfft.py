"""Has the vkfft program transform noise. Prints its error against NumPy and its time as JSON.

usage: run_vkfft.py PROGRAM float|double X[xY[xZ]]
"""

from __future__ import annotations

import json
import subprocess
import sys

import numpy as np


def main() -> None:
    program, precision, shape = sys.argv[1:]
    sizes = shape.split("x")
    kind = np.complex64 if precision == "float" else np.complex128
    real, imaginary = np.random.default_rng(1).normal(size=(2, *map(int, reversed(sizes))))
    signal = (real + 1j * imaginary).astype(kind)
    signal.tofile("signal")
    ms = float(subprocess.check_output([program, "signal", "spectrum", precision, *sizes]))
    wanted = np.fft.fftn(signal.astype(np.complex128)).ravel()
    error = abs(np.fromfile("spectrum", kind) - wanted).max() / wanted.std()
    print(json.dumps({"error": float(error), "ms": ms}))


if __name__ == "__main__":
    main()
