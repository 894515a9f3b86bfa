#!/usr/bin/env python3
"""Prints the CPU time and the peak memory of compiling ever larger shaders, up to and past the limits."""

from __future__ import annotations

import argparse
import subprocess
import tempfile
from pathlib import Path

HEAD = """#version 460
layout(local_size_x = 64) in;
layout(binding = 0) buffer B { uint n; float data[]; };
shared float tile[64];
#define id gl_LocalInvocationIndex
float x, y;
uint at;
mat4 m;
"""
# Each is repeated until the shader has the wanted size.
BODIES = {
    "arithmetic": "x = x * y + 1.5; y = max(y - x, 0.25) * x;",
    "indices": "at = (at + id) * 3 + n;",
    "memory": "x += data[at + id] * y; at += n; data[at + id] = x;",
    "gathers": "x += data[at]; at = at * 5 + uint(x);",
    "branches": "if (x > y) { data[at + id] = x; x *= y; } else y += 1.5; at += 64;",
    "loops": "for (uint i = 0; i < n; i++) x += data[at + i] * y; at += 64;",
    "barriers": "tile[id] = x; barrier(); x += tile[id ^ 1] * y; barrier();",
    "matrices": "m = m * m;",
}


def assemble(glsl: str) -> bytes:
    with tempfile.NamedTemporaryFile() as file:
        command = ["glslang", "--quiet", "-V", "--stdin", "-S", "comp", "-o", file.name]
        subprocess.run(command, input=glsl, text=True, check=True)
        return Path(file.name).read_bytes()


def measure(program: str, spirv: bytes) -> str:
    result = subprocess.run([program], input=spirv, capture_output=True)
    seconds, peak, outcome = (result.stdout.decode().strip() or "? ? crashed").split(" ", 2)
    return f"{seconds:>8} s{peak:>6} MiB  {outcome}"


def module(body: str, copies: int, flat: bool = False) -> bytes:
    """Calls do the repeating, in levels of ten, unless the module is to be flat."""
    digits = [] if flat else [int(digit) for digit in reversed(str(copies))]
    text = HEAD + f"void f0() {{ {body} }}\n"
    text += "".join(f"void f{i}() {{ {f'f{i - 1}();' * 10} }}\n" for i in range(1, len(digits)))
    text += "void main() { x = data[id]; y = data[id + 64]; at = n; m = mat4(x);"
    text += body * copies if flat else "".join(f"f{i}();" * digit for i, digit in enumerate(digits))
    text += "data[id] = x + y + m[0][0] + data[at]; }"
    return assemble(text)


def count_instructions(spirv: bytes) -> int:
    words = memoryview(spirv).cast("I")
    at, count = 5, 0
    while at < len(words):
        at, count = at + (words[at] >> 16), count + 1
    return count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(BODIES), help=f"of {', '.join(BODIES)}")
    parser.add_argument("--sizes", type=int, nargs="+", default=[20000, 200000, 3000000], help="in SPIR-V instructions")
    parser.add_argument("--flat", action="store_true", help="write all copies out, in one function")
    parser.add_argument("--program", default="build/bench/compile")
    options = parser.parse_args()
    for kind in options.kinds:
        body = BODIES[kind]
        each = count_instructions(module(body * 2, 1)) - count_instructions(module(body, 1))
        for size in options.sizes:
            spirv = module(body, size // each, options.flat)
            print(f"{kind:12}{size:>10} instructions{measure(options.program, spirv)}", flush=True)


if __name__ == "__main__":
    main()
