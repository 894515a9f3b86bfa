"""Workloads from ten fields of application, in the form that workloads.py describes."""

from __future__ import annotations

from typing import Any

import numpy as np
from inputs import RANDOM, floats, groups, normalised, words
from plan import Plan


def lattice(plan: Plan) -> None:
    width, height, omega = 1000, 500, 1.2
    links = np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)])
    weights = np.array([16, 4, 4, 4, 4, 1, 1, 1, 1])[:, None, None] / 36
    before = (weights * (1 + floats(9, height, width) / 10)).astype(np.float32)
    is_wall = floats(height, width) > 0.9
    f = np.stack([np.roll(plane, link, (1, 0)) for plane, link in zip(before, links)])
    u = np.einsum("iyx,ic->cyx", f, links) / f.sum(0)
    along = 3 * np.einsum("cyx,ic->iyx", u, links)
    balance = weights * f.sum(0) * (1 + along + along**2 / 2 - 1.5 * (u**2).sum(0))
    after = np.where(is_wall, f[[0, 3, 4, 1, 2, 7, 8, 5, 6]], f + omega * (balance - f))
    plan.buffer("before", before)
    plan.buffer("walls", np.packbits(is_wall, bitorder="little"))
    plan.output("after", after.astype(np.float32), tolerance=1e-5)
    plan.dispatch("lattice", "before walls after", [width, height, omega], groups(width, 32), groups(height, 4))
    plan.twin("before walls after", [width, height, omega])


def packed_bases(bases: Any) -> Any:
    return (bases.reshape(*bases.shape[:-1], -1, 16) << 2 * np.arange(16)).sum(-1).astype(np.uint32)


def align(plan: Plan) -> None:
    count, stretch, length = 8192, 80, 64
    genome = RANDOM.integers(0, 4, 2**20)
    starts = RANDOM.integers(0, len(genome) - stretch, count)
    reads = (genome[starts[:, None] + np.arange(8, 8 + length)] + (floats(count, length) > 0.8)) % 4
    column, best = np.zeros((length + 1, count), int), np.zeros(count, int)
    for step in range(stretch):
        matched = column[:-1] + np.where(genome[starts + step] == reads.T, 2, -1)
        for j in range(length):
            column[j + 1] = np.maximum(matched[j].clip(0), np.maximum(column[j], column[j + 1]) - 2)
        best = np.maximum(best, column.max(0))
    plan.buffer("genome", packed_bases(genome))
    plan.buffer("reads", np.column_stack([starts, packed_bases(reads)]).astype(np.uint32))
    plan.output("scores", best.astype(np.int32))
    plan.dispatch("align", "genome reads scores", [count, stretch], count // 32)
    plan.twin("genome reads scores", [count, stretch])


def bvh(plan: Plan) -> None:
    levels, side = 11, 400
    leaves, direction = 2**levels, normalised(np.array([[0.1, 0.2, 1]]))[0]
    balls = floats(leaves, 4) * np.float32([1, 1, 1, 0.01]) + np.float32([0, 0, 0, 0.03])
    for level in range(levels):  # Each level halves its nodes along one axis.
        nodes = balls.reshape(2**level, -1, 4)
        balls = np.take_along_axis(nodes, nodes[:, :, level % 3].argsort()[..., None], 1).reshape(-1, 4)
    boxes = np.zeros((2 * leaves, 2, 4), np.float32)
    boxes[leaves:] = np.stack([balls - balls[:, 3:], balls + balls[:, 3:]], 1)
    for node in reversed(range(1, leaves)):
        boxes[node] = boxes[2 * node : 2 * node + 2, 0].min(0), boxes[2 * node : 2 * node + 2, 1].max(0)
    y, x = np.indices((side, side)).reshape(2, -1) / side * 2 - 1
    origins, depths = np.column_stack([x, y, np.full(x.size, -1.5)]), np.full(x.size, 10.0)
    starts, squares = origins @ direction, (origins**2).sum(1)
    for ball in balls.astype(float):
        along = ball[:3] @ direction - starts
        inside = ball[3] ** 2 - (ball[:3] @ ball[:3] - 2 * (origins @ ball[:3]) + squares - along**2)
        hit = np.flatnonzero(inside > 0)
        depths[hit] = np.minimum(depths[hit], along[hit] - np.sqrt(inside[hit]))
    plan.buffer("boxes", boxes)
    plan.buffer("balls", balls)
    # A rounding error decides whether a ray that grazes a ball hits it.
    plan.output("depths", depths.astype(np.float32), tolerance=1e-3, outliers=depths.size // 10_000)
    constants = [*map(float, direction), leaves, side]
    plan.dispatch("bvh", "boxes balls depths", constants, side // 8, side // 8)
    plan.twin("boxes balls depths", constants)


def ntt(plan: Plan) -> None:
    rows, levels, prime, generator = 256, 12, 15 * 2**27 + 1, 31
    values = (words(rows << levels) % prime).astype(np.int64)
    roots = np.zeros(2**levels, np.int64)
    plan.buffer("values", values.astype(np.uint32))
    for span in (2**level for level in reversed(range(levels))):
        roots[span : 2 * span] = [pow(generator, (prime - 1) // (2 * span) * k, prime) for k in range(span)]
        a, b = values.reshape(-1, 2, span).swapaxes(0, 1)
        values = np.stack([a + b, (a - b) * roots[span : 2 * span]], 1).reshape(-1) % prime
    plan.buffer("roots", ((roots << 32) % prime).astype(np.uint32))
    plan.expect("values", values.astype(np.uint32))
    for level in reversed(range(levels)):
        plan.dispatch("ntt", "values roots", [level], len(values) // 2 // 128)
    plan.twin("values roots", [rows, 2**levels])


def asian_option(plan: Plan) -> None:
    count, steps, drift, volatility, strike = 512, 50, 0.0005, 0.02, 1.0
    state = np.arange(count * 128, dtype=np.uint32) * np.uint32(2654435761)
    draws = []
    for _ in range(2 * steps):
        state = state * np.uint32(747796405) + np.uint32(2891336453)
        word = ((state >> ((state >> 28) + 4)) ^ state) * np.uint32(277803737)
        draws.append(((((word >> 22) ^ word) >> 9) + 0.5) / 2**23)
    normals = np.sqrt(-2 * np.log(draws[::2])) * np.cos(2 * np.pi * (np.array(draws[1::2]) - 0.5))
    means = np.exp((drift + volatility * normals).cumsum(0)).mean(0)
    plan.output("payoffs", (means - strike).clip(0).reshape(count, -1).sum(1).astype(np.float32), tolerance=0.01)
    plan.dispatch("asian_option", "payoffs", [steps, drift, volatility, strike], count)
    plan.twin("payoffs", [count, steps, drift, volatility, strike])


def hash_join(plan: Plan) -> None:
    customers, slots, rows, regions = 50_000, 100_003, 1_000_000, 200
    keys = RANDOM.permutation(2 * customers).astype(np.uint32) + 1  # Half of the buyers are not in the table.
    homes = words(customers) % regions
    table = np.zeros((slots, 2), np.uint32)
    for key, home in zip(keys[:customers].tolist(), homes):
        slot = (key * 2654435761 % 2**32 >> 8) % slots
        while table[slot, 0]:
            slot = (slot + 1) % slots
        table[slot] = key, home
    buyers, amounts = RANDOM.integers(0, len(keys), rows), words(rows) % 1000
    known = buyers < customers
    plan.buffer("table", table)
    plan.buffer("buyers", keys[buyers])
    plan.buffer("amounts", amounts)
    plan.buffer("totals", np.zeros(regions, np.uint32))
    plan.expect("totals", np.bincount(homes[buyers[known]], amounts[known]).astype(np.uint32))
    plan.dispatch("hash_join", "table buyers amounts totals", [rows, slots], 256)
    plan.twin("table buyers amounts totals", [rows, slots, regions])


def backproject(plan: Plan) -> None:
    side, angles, detectors = 320, 120, 400
    # It falls to zero at both ends, so rounding cannot decide much there.
    sinogram = (floats(angles, detectors) * np.hanning(detectors)).astype(np.float32)
    turns = np.arange(angles) * np.pi / angles
    normals = np.column_stack([np.cos(turns), np.sin(turns)]).astype(np.float32)
    y, x = np.indices((side, side)) - side / 2
    hits = (x * c + y * s + detectors / 2 for c, s in normals)
    total: Any = sum(np.interp(hit, np.arange(detectors), seen) for hit, seen in zip(hits, sinogram))
    plan.buffer("sinogram", sinogram)
    plan.buffer("normals", normals)
    plan.output("slice", (total / angles).astype(np.float32), tolerance=1e-4)
    plan.dispatch("backproject", "sinogram normals slice", [side, angles, detectors], side // 16, side // 8)
    plan.twin("sinogram normals slice", [side, angles, detectors])


def motion(plan: Plan) -> None:
    width, height = 640, 368
    reference = RANDOM.integers(0, 256, (height + 16, width + 16))
    current = RANDOM.integers(0, 256, (height, width))
    scores = [
        abs(current - reference[y : y + height, x : x + width]).reshape(-1, 16, width // 16, 16).sum((1, 3)) << 8
        | 16 * y + x
        for y, x in np.ndindex(16, 16)
    ]
    plan.buffer("current", current.astype(np.uint8))
    plan.buffer("reference", reference.astype(np.uint8))
    plan.output("vectors", np.min(scores, 0).astype(np.uint32))
    plan.dispatch("motion", "current reference vectors", [width], width // 16, height // 16)
    plan.twin("current reference vectors", [width, height])


def equaliser(plan: Plan) -> None:
    tracks, samples, release = 512, 4000, 0.99
    filters = floats(tracks, 4, 5) * np.float32(0.3) + np.float32([1, 0, 0, 0, 0])
    dry = floats(tracks, samples)
    wet, delays, level = np.zeros_like(dry), np.zeros((4, 2, tracks)), np.zeros(tracks)
    for n, x in enumerate(dry.T):
        for (b0, b1, b2, a1, a2), delay in zip(filters.transpose(1, 2, 0), delays):
            y = b0 * x + delay[0]
            delay[:] = b1 * x - a1 * y + delay[1], b2 * x - a2 * y
            x = y
        level = np.maximum(abs(x), level * release)
        wet[:, n] = x / level.clip(1)
    plan.buffer("filters", filters)
    plan.buffer("dry", dry)
    plan.output("wet", wet, tolerance=1e-4)
    plan.dispatch("equaliser", "filters dry wet", [samples, release], tracks // 16)
    plan.twin("filters dry wet", [tracks, samples, release])


def skinning(plan: Plan) -> None:
    count = 400_000
    rest, bones = floats(count, 2, 3), floats(256, 4, 4) / 4 + np.eye(4, dtype=np.float32)
    influences = RANDOM.integers(1, 64, (count, 2, 4), np.uint8)
    poses = np.einsum("vbcr,vb->vcr", bones[influences[:, 0]], influences[:, 1] / 255)[..., :3]
    posed = np.einsum("vcr,vkc->vkr", poses[:, :3], rest)
    posed[:, 0] += poses[:, 3]
    posed[:, 1] = normalised(posed[:, 1])
    plan.buffer("rest", rest)
    plan.buffer("influences", influences)
    plan.buffer("bones", bones)
    plan.output("posed", posed.astype(np.float32), tolerance=1e-4)
    plan.dispatch("skinning", "rest influences bones posed", [count], groups(count, 64))
    plan.twin("rest influences bones posed", [count])


APPLICATIONS = (lattice, align, bvh, ntt, asian_option, hash_join, backproject, motion, equaliser, skinning)
