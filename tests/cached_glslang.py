#!/usr/bin/env python3
"""Stands in for glslang, and compiles no shader twice.

glslang takes longer to start than most shaders take to test, and the tests compile the same ones at each CPU level and
in each build. The results are kept in the build folder, or in the folder that SPIRV_CACHE names.
Meson fills in the paths.
"""

import contextlib
import hashlib
import os
import sys

GLSLANG = "@GLSLANG@"
CACHE = os.environ.get("SPIRV_CACHE") or "@CACHE@"


def read(path):
    with open(path, "rb") as file:
        return file.read()


def write(path, contents):
    with open(path, "wb") as file:
        file.write(contents)


def describe(word, keeps_names):
    """An input file counts by its contents. Its name is often temporary, and matters only in debug information."""
    if not os.path.isfile(word):
        return word
    return (word if keeps_names else os.path.splitext(word)[1], read(word))


def main(arguments):
    if "-o" not in arguments:
        os.execv(GLSLANG, [GLSLANG, *arguments])
    at = arguments.index("-o")
    output, options = arguments[at + 1], arguments[:at] + arguments[at + 2 :]
    given = sys.stdin.buffer.read() if "--stdin" in options else None
    keeps_names = any(word.startswith("-g") for word in options)
    key = repr([GLSLANG, os.stat(GLSLANG).st_mtime_ns, given, *(describe(word, keeps_names) for word in options)])
    entry = os.path.join(CACHE, hashlib.sha256(key.encode()).hexdigest())
    if os.path.exists(entry):
        write(output, read(entry))
        return 0

    import subprocess  # Only now, since this takes longer than all of a hit.

    status = subprocess.run([GLSLANG, *arguments], input=given, close_fds=False).returncode
    # The key knows nothing of included files, and some tests run as a user who cannot write the cache.
    if status == 0 and "#include" not in key:
        with contextlib.suppress(OSError):
            os.makedirs(CACHE, exist_ok=True)
            write(f"{entry}.{os.getpid()}", read(output))
            os.replace(f"{entry}.{os.getpid()}", entry)
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
