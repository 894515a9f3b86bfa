"""The project's own workloads: the dispatches of each, the call of its twin, and its answer by NumPy or hashlib.

usage: python workloads.py GLSLANG FOLDER, which writes a plan into FOLDER/NAME for each.
"""

from __future__ import annotations

import hashlib
import math
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from applications import APPLICATIONS
from inputs import RANDOM, floats, groups, normalised, words
from plan import Plan


def bitonic_sort(plan: Plan) -> None:
    count, tile = 2**19, 1024
    keys = words(count)
    plan.buffer("keys", keys)
    plan.expect("keys", np.sort(keys))
    plan.dispatch("bitonic_local", "keys", [2, tile], count // tile)
    for level in range(tile.bit_length(), count.bit_length()):
        for step in reversed(range(tile.bit_length() - 1, level)):
            plan.dispatch("bitonic_global", "keys", [2**level, 2**step], count // 2 // 256)
        plan.dispatch("bitonic_local", "keys", [2**level, 2**level], count // tile)
    plan.twin("keys", [count])


def radix_sort(plan: Plan) -> None:
    count = 1_000_000
    keys, blocks = words(count), groups(count, 4096)
    plan.buffer("keys", keys)
    plan.buffer("spare", np.zeros_like(keys))
    plan.buffer("counts", np.zeros(256 * blocks, np.uint32))
    plan.expect("keys", np.sort(keys))
    source, target = "keys", "spare"
    for shift in range(0, 32, 8):
        plan.dispatch("radix_count", f"{source} counts", [count, shift], blocks)
        plan.dispatch("radix_scan", "counts", [blocks], 1)
        plan.dispatch("radix_scatter", f"{source} counts {target}", [count, shift], blocks)
        source, target = target, source
    plan.twin("keys spare", [count])


def fft(plan: Plan) -> None:
    signal = floats(2048, 2 * 1024).view(np.complex64)
    plan.buffer("signal", signal)
    # Vulkan lets sin and cos be 2^-11 off, and the spectrum's values reach 100.
    plan.output("spectrum", np.fft.fft(signal.astype(np.complex128)).astype(np.complex64), tolerance=0.05)
    plan.dispatch("fft", "signal spectrum", [], len(signal))
    plan.twin("signal spectrum", [len(signal)])


def convolution(plan: Plan) -> None:
    side, packs = 60, 16
    source, weights = floats(packs, side, side, 4), floats(packs, packs, 3, 3, 4, 4)
    padded = np.pad(source.astype(float), ((0, 0), (1, 1), (1, 1), (0, 0)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, (3, 3), (1, 2))
    sums = np.einsum("gyxiuv,hguvio->hyxo", windows, weights, optimize=True)
    plan.buffer("source", source)
    plan.buffer("weights", weights)
    plan.output("target", np.maximum(sums, 0).astype(np.float32), tolerance=1e-3)
    plan.dispatch("convolution", "source weights target", [side, side, packs], groups(side, 8), groups(side, 8), packs)
    plan.twin("source weights target", [side, packs])


def transpose(plan: Plan) -> None:
    width, height = 3000, 2000
    source = floats(height, width)
    plan.buffer("source", source)
    plan.output("target", source.T)
    plan.dispatch("transpose", "source target", [width, height], groups(width, 32), groups(height, 32))
    plan.twin("source target", [width, height])


def softmax(plan: Plan) -> None:
    rows, columns = 4000, 1500
    logits = 4 * floats(rows, columns)
    powers = np.exp(logits.astype(float))
    plan.buffer("logits", logits)
    plan.output("weights", (powers / powers.sum(1, keepdims=True)).astype(np.float32), tolerance=1e-7)
    plan.dispatch("softmax", "logits weights", [columns], rows)
    plan.twin("logits weights", [rows, columns])


def sha256(plan: Plan) -> None:
    count, length = 200_000, 52
    primes = [n for n in range(2, 312) if all(n % d for d in range(2, n))]
    roots = [p ** (1 / 2) for p in primes[:8]] + [p ** (1 / 3) for p in primes]
    messages = words(count * length // 4).reshape(count, -1)
    padding = np.tile(np.array([1 << 31, 0, 8 * length], np.uint32), (count, 1))
    digests = b"".join(hashlib.sha256(message.tobytes()).digest() for message in messages.astype(">u4"))
    plan.buffer("constants", np.array([int(root % 1 * 2**32) for root in roots], np.uint32))
    plan.buffer("blocks", np.hstack([messages, padding]))
    plan.output("digests", np.frombuffer(digests, ">u4").astype(np.uint32))
    plan.dispatch("sha256", "constants blocks digests", [count], groups(count, 64))
    plan.twin("constants blocks digests", [count])


def scene(p: Any) -> Any:
    ball = np.sqrt((p[:, 0] % 2 - 1) ** 2 + (p[:, 1] - 0.4) ** 2 + (p[:, 2] % 2 - 1) ** 2) - 0.5
    return np.minimum(ball, p[:, 1]) - np.maximum(0.3 - abs(ball - p[:, 1]), 0) ** 2 / 1.2


def ray_march(plan: Plan) -> None:
    width, height = 1000, 600
    y, x = np.indices((height, width)).reshape(2, -1)
    rays = normalised(np.column_stack([(x - width / 2) / height, (height / 2 - y) / height - 0.3, np.ones(x.size)]))
    travelled, light, live = np.zeros(x.size), np.zeros(x.size, np.float32), np.arange(x.size)
    for _ in range(96):
        points = np.array([0.3, 1.5, 0]) + travelled[live, None] * rays[live]
        gaps = scene(points)
        hit = gaps < 0.001
        normals = normalised(
            np.column_stack([scene(points[hit] + e) - scene(points[hit] - e) for e in np.eye(3) / 100])
        )
        light[live[hit]] = (0.2 + 0.8 * np.maximum(normals @ [0.48, 0.8, -0.36], 0)) / np.exp(travelled[live[hit]] / 10)
        travelled[live] += gaps
        live = live[~hit & (travelled[live] < 20)]
    # A rounding error decides whether a ray that grazes a ball hits it.
    plan.output("picture", light, tolerance=0.01, outliers=light.size // 10_000)
    plan.dispatch("ray_march", "picture", [width, height], groups(width, 16), groups(height, 16))
    plan.twin("picture", [width, height])


def spline(distance: Any) -> Any:
    return (np.maximum(2 - abs(distance), 0) ** 3 - 4 * np.maximum(1 - abs(distance), 0) ** 3) / 6


def resample(plan: Plan) -> None:
    width, height, side = 1280, 720, 1024
    texels = RANDOM.integers(0, 256, (side, side, 4), np.uint8)
    cosine, sine, origin = 0.7 * math.cos(0.3), 0.7 * math.sin(0.3), (120.0, -20.0)
    y, x = np.indices((height, width))
    u, v = cosine * x - sine * y + origin[0], sine * x + cosine * y + origin[1]
    wanted = np.zeros((height, width, 4))
    for row, column in np.ndindex(4, 4):
        i, j = np.floor(u).astype(int) + column - 1, np.floor(v).astype(int) + row - 1
        wanted += (spline(u - i) * spline(v - j))[..., None] * texels[j.clip(0, side - 1), i.clip(0, side - 1)]
    plan.image("source", texels)
    # A sampler may filter with weights and results of 8 bits.
    plan.output("target", wanted.round().astype(np.uint8), tolerance=3)
    constants = [cosine, sine, -sine, cosine, *origin, width, height]
    plan.dispatch("resample", "source target", constants, groups(width, 16), groups(height, 16))
    plan.twin("source target", [cosine, sine, *origin, side, width, height])


def life(plan: Plan) -> None:
    width, height = 2000, 1000
    before = words(width * height).reshape(height, width) & 1
    around = sum(np.roll(before, (dy, dx), (0, 1)) for dy in (-1, 0, 1) for dx in (-1, 0, 1)) - before
    plan.buffer("before", before)
    plan.output("after", ((around == 3) | ((around == 2) & (before == 1))).astype(np.uint32))
    plan.dispatch("life", "before after", [width, height], groups(width, 8), groups(height, 8))
    plan.twin("before after", [width, height])


def particles(plan: Plan) -> None:
    count, dt = 1_000_000, 0.01
    state = floats(count, 8)
    state[:, 7] += 2
    plan.buffer("particles", state)
    position, velocity = state[:, 0:3], state[:, 4:7]
    velocity += dt * ((0, -9.8, 0) - 0.1 * np.linalg.norm(velocity, axis=1)[:, None] * velocity / state[:, 7:])
    velocity[:, 1] = np.where(position[:, 1] < 0, abs(velocity[:, 1]), velocity[:, 1])
    position += dt * velocity
    state[:, 3] += dt
    plan.expect("particles", state, tolerance=1e-5)
    plan.dispatch("particles", "particles", [count, dt], groups(count, 64))
    plan.twin("particles", [count, dt])


def sobel(plan: Plan) -> None:
    width, height = 1920, 1080
    picture = floats(height, width)
    padded = np.pad(picture, 1, "edge")
    across, down = padded[:, 2:] - padded[:, :-2], padded[2:] - padded[:-2]
    edges = np.hypot(across[:-2] + 2 * across[1:-1] + across[2:], down[:, :-2] + 2 * down[:, 1:-1] + down[:, 2:])
    plan.buffer("picture", picture)
    plan.output("edges", edges, tolerance=1e-4)
    plan.dispatch("sobel", "picture edges", [width, height], groups(width, 16), groups(height, 16))
    plan.twin("picture edges", [width, height])


def nearest(plan: Plan) -> None:
    count, clusters, dimensions = 50_000, 32, 20
    points, centres = floats(count, dimensions), floats(clusters, dimensions)
    plan.buffer("points", points)
    plan.buffer("centres", centres)
    distances = np.stack([((points - centre) ** 2).sum(1) for centre in centres])
    plan.output("labels", distances.argmin(0).astype(np.uint32), outliers=4)  # Rounding decides near ties.
    plan.dispatch("nearest", "points centres labels", [count, clusters, dimensions], groups(count, 128))
    plan.twin("points centres labels", [count, clusters, dimensions])


def search(plan: Plan) -> None:
    table, queries = np.sort(words(100_000)), words(500_000)
    plan.buffer("table", table)
    plan.buffer("queries", queries)
    plan.output("places", np.searchsorted(table, queries).astype(np.uint32))
    plan.dispatch("search", "table queries places", [], groups(len(queries), 256))
    plan.twin("table queries places", [len(table), len(queries)])


def scan(plan: Plan) -> None:
    blocks = words(2**21).reshape(-1, 512)
    plan.buffer("words", blocks)
    plan.output("sums", blocks.cumsum(1, np.uint32) - blocks)
    plan.dispatch("scan", "words sums", [], len(blocks))
    plan.twin("words sums", [len(blocks)])


def dct(plan: Plan) -> None:
    width, height = 1920, 1080
    picture = floats(height // 8, 8, width // 8, 8)
    basis = np.cos(np.pi / 8 * np.outer(np.arange(8), np.arange(8) + 0.5)).astype(np.float32)
    plan.buffer("picture", picture)
    plan.buffer("basis", basis)
    plan.output("spectrum", np.einsum("ajbi,yj,xi->aybx", picture, basis, basis, optimize=True), tolerance=1e-4)
    plan.dispatch("dct", "picture basis spectrum", [width], width // 8, height // 8)
    plan.twin("picture basis spectrum", [width, height])


def compact(plan: Plan) -> None:
    values, threshold = words(2_000_000), 3 * 2**30
    plan.buffer("values", values)
    plan.buffer("kept", np.zeros_like(values))
    counts = np.array([(values > threshold).sum(), *np.bincount(values >> 20)], np.uint32)
    plan.buffer("counts", np.zeros_like(counts))
    plan.expect("counts", counts)
    plan.dispatch("compact", "values kept counts", [len(values), threshold], groups(len(values), 256))
    plan.twin("values kept counts", [len(values), threshold])


def matvec(plan: Plan) -> None:
    rows, columns = 4000, 2000
    matrix, vector = floats(rows, columns), floats(columns)
    plan.buffer("matrix", matrix)
    plan.buffer("vector", vector)
    plan.output("product", matrix @ vector, tolerance=1e-3)
    plan.dispatch("matvec", "matrix vector product", [rows, columns], groups(rows, 64))
    plan.twin("matrix vector product", [rows, columns])


def volume(plan: Plan) -> None:
    size = (150, 120, 100)
    before = floats(*reversed(size))
    padded = np.pad(before, 1)
    around = sum(np.roll(padded, step, axis)[1:-1, 1:-1, 1:-1] for step in (-1, 1) for axis in range(3))
    plan.buffer("before", before)
    plan.output("after", around - 6 * before, tolerance=1e-4)
    plan.dispatch("volume", "before after", [*size], groups(before.size, 256))
    plan.twin("before after", [*size])


def steps(count: int, plan: Plan) -> None:
    state = words(64)
    plan.buffer("state", state)
    for _ in range(count):
        state = state * np.uint32(1664525) + np.uint32(1013904223)
        plan.dispatch("step", "state", [], 1)
    plan.expect("state", state)


def main() -> None:
    workloads = [bitonic_sort, radix_sort, fft, convolution, transpose, softmax, sha256, ray_march, resample, life]
    workloads += [particles, sobel, nearest, search, scan, dct, compact, matvec, volume, *APPLICATIONS]
    plans: dict[str, Any] = {f"workloads/{describe.__name__}": describe for describe in workloads}
    plans.update({f"steps/{count}": partial(steps, count) for count in (1, 1000)})
    for name, describe in plans.items():
        plan = Plan(Path(sys.argv[2], name), Path(sys.argv[1]))
        plan.folder.mkdir(parents=True)
        describe(plan)
        plan.save()


if __name__ == "__main__":
    main()
