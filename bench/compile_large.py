#!/usr/bin/env python3
"""Prints the CPU time and the peak memory of compiling shaders in the style of cryptography, emulators and generated
code, at the size at which people ship them and at multiples of it."""

from __future__ import annotations

import argparse
from typing import Callable

from compile_scale import assemble, measure

HEAD = """#version 460
#extension GL_EXT_long_vector : enable
layout(local_size_x = 64) in;
layout(binding = 0) buffer B { uint w[]; };
#define id gl_LocalInvocationIndex
"""
WIDE = """
uvec2 sum(uvec2 a, uvec2 b) { uint low = a.x + b.x; return uvec2(low, a.y + b.y + uint(low < a.x)); }
uvec2 turn(uvec2 a, uint n) { return (a >> n) | (a.yx << (32 - n)); }
"""


def repeat(template: str, count: int) -> str:
    """`#` stands for the copy's number."""
    return "".join(template.replace("#", str(i)) + "\n" for i in range(count))


def main_with(body: str) -> str:
    return f"void main() {{ uint x = w[id]; {body} w[id] = x; }}"


def long_hash(rounds: int, calls: int) -> str:
    step = """t = sum(sum(d, turn(a, 14) ^ turn(a, 18) ^ turn(a, 9)), sum((a & b) ^ (~a & c), uvec2(#u * 77u, #u)));
              d = sum(c, turn(t, 7) ^ turn(t, 19)); c = b; b = a; a = sum(t, (b & c) ^ (b & d));"""
    hash_function = f"uvec2 hash(uvec2 a) {{ uvec2 b = ~a, c = a * 3, d = a * 5, t; {repeat(step, rounds)} return a; }}"
    return WIDE + hash_function + main_with(repeat("x ^= hash(uvec2(x, #)).y;", calls))


def field_products(count: int) -> str:
    product = """
    uvec2 wide(uint a, uint b) { uvec2 r; umulExtended(a, b, r.y, r.x); return r; }
    uvec2 fold(uvec2 a) { return a.y == ~0u && a.x > 0 ? uvec2(a.x - 1, 0) : a; }
    uvec2 product(uvec2 a, uvec2 b) {
        uvec2 low = wide(a.x, b.x), middle = sum(wide(a.x, b.y), wide(a.y, b.x)), high = wide(a.y, b.y);
        return fold(sum(fold(sum(low, uvec2(0, middle.x))), fold(sum(high * ~0u, uvec2(middle.y, 0)))));
    }"""
    steps = repeat("a = product(a, sum(b, uvec2(#))); b = product(b, a);", count // 2)
    return WIDE + product + main_with(f"uvec2 a = uvec2(x, 1), b = uvec2(id); {steps} x = a.x ^ b.y;")


def array_by_value(length: int, calls: int) -> str:
    fill = f"uint a[{length}]; for (uint i = 0; i < {length}; i++) a[i] = w[i] + x;"
    accessor = f"uint pick(uint a[{length}], uint i) {{ return a[i % {length}]; }}"
    return accessor + main_with(fill + repeat("x += pick(a, x * #u);", calls))


def call_tree(leaves: int) -> str:
    depth = leaves.bit_length() - 1
    text = "struct State { mat4 m[6]; uint key; }; uint f0(State s, uint x) { return x * s.key + 1; }"
    text += "".join(f"uint f{i + 1}(State s, uint x) {{ return f{i}(s, f{i}(s, x) ^ {i}); }}" for i in range(depth))
    return text + main_with(f"State s; s.key = x; x = f{depth}(s, id);")


def record_copy(members: int) -> str:
    text = f"struct Record {{ {repeat('uvec4 m#;', members)} }}; layout(binding = 1) buffer R {{ Record records[]; }};"
    return text + main_with("Record r = records[id]; r.m7 += x; records[id] = r;")


def table_from_buffer(length: int) -> str:
    text = f"struct Table {{ uvec4 rows[{length}]; }}; layout(binding = 1) buffer T {{ Table table; }};"
    return text + "uint pick(Table t, uint i) { return t.rows[i].z; }" + main_with("x = pick(table, x);")


def interpreter(cases: int) -> str:
    switch = f"switch (w[at + x % 64]) {{ {repeat('case #: r[# % 4] += r[# / 4 % 4] * #u >> # % 11; break;', cases)} }}"
    return main_with(f"uvec4 r = uvec4(x); for (uint at = 0; at < w[0]; at++) {switch} x = r.x ^ r.y ^ r.z ^ r.w;")


def sines(argument: str, count: int) -> str:
    return main_with(f"float a = x, b = id; {repeat(f'a = a * sin({argument}) + b;', count)} x = uint(a);")


def long_vectors(count: int) -> str:
    text = "layout(binding = 1) buffer V { vector<float, 1024> v[]; };"
    return text + main_with(f"vector<float, 1024> a = v[id]; {repeat('a = fma(a, v[#], a);', count)} v[id] = a;")


KINDS: dict[str, Callable[[int], str]] = {
    "hash-calls": lambda scale: long_hash(80, 12 * scale),
    "hash-rounds": lambda scale: long_hash(80 * scale, 12),
    "field": lambda scale: field_products(500 * scale),
    "array-calls": lambda scale: array_by_value(1024, 320 * scale),
    "array-length": lambda scale: array_by_value(1024 * scale, 320),
    "call-tree": lambda scale: call_tree(4096 * scale),
    "record": lambda scale: record_copy(300 * scale),
    "table": lambda scale: table_from_buffer(1024 * scale),
    "switch": lambda scale: interpreter(1024 * scale),
    "equal-sines": lambda scale: sines("b", 64 * scale),
    "sines": lambda scale: sines("a", 64 * scale),
    "long-vectors": lambda scale: long_vectors(4 * scale),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=list(KINDS), help=f"of {', '.join(KINDS)}")
    parser.add_argument("--scales", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--program", default="build/bench/compile")
    options = parser.parse_args()
    for kind in options.kinds:
        for scale in options.scales:
            print(f"{kind:14}{scale:>4} x{measure(options.program, assemble(HEAD + KINDS[kind](scale)))}", flush=True)


if __name__ == "__main__":
    main()
