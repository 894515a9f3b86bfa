"""The parts of the benchmark. Each takes its measurements and returns tables."""

from __future__ import annotations

import json
import shutil
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from clients import ggml, llama
from clients.command import CLIENTS
from clients.session import Session
from measure import NATIVE, NO_CACHES, Bench, Result, attempt, cores
from report import Cell, Table

DRIVERS = ["lavapipe", "Tuff"]
SPEED_UP = [("Speed-up", 0, 1)]
BOTH_RATIOS = [*SPEED_UP, ("Tuff / native", 1, 2)]
LATENCIES = {
    "Submit and wait (µs)": ("1", "median_ms", 1000),
    "A dispatch between barriers (µs)": ("1000", "median_ms", 1),
    "Instance and device creation (ms)": ("1", "startup_ms", 1),
    "Peak memory (MiB)": ("1000", "peak_mib", 1),
}
TO_FIRST_RESULT = ("startup_ms", "create_ms", "first_ms")
# Selections of ggml's tests. Lavapipe takes hours for the last, so it is run only when `--only` names it.
SUITES = {
    "ggml-matrices": [
        *("-o", "MUL_MAT", "-p"),
        "type_a=(q4_0|q8_0|q4_K|f16),type_b=f32,m=16,n=[1-9],k=256,bs=.1,1.,nr=.1,1.,per=.0,1,2,3.",
    ],
    "ggml-all": [],
}


def pick(result: Result, key: str, scale: float = 1) -> Cell:
    return result if isinstance(result, str) else scale * result[key]


def total(result: Result, *keys: str) -> Cell:
    return result if isinstance(result, str) else sum(result[key] for key in keys)


def compare(results: dict[str, dict[str, Result]], key: str, drivers: list[str]) -> dict[str, list[Cell]]:
    return {name: [pick(row[driver], key) for driver in drivers] for name, row in results.items()}


def own_workloads(bench: Bench, drivers: list[str]) -> dict[str, dict[str, Result]]:
    plans = sorted(bench.plans().glob("workloads/*"))
    return {plan.name: bench.run_plan(plan, drivers) for plan in plans if bench.wants(plan.name)}


def race(bench: Bench) -> list[Table]:
    method = "Milliseconds from submission to the end of the fence wait, at best. Native C is plain loops with OpenMP."
    rows = compare(bench.race(bench.cores), "ms", [*DRIVERS, NATIVE])
    tables = [Table("The race", method, [*DRIVERS, "Native C"], rows, BOTH_RATIOS, has_mean=True)]
    first = compare(bench.race(bench.cores), "compile_ms", DRIVERS)
    method = "Milliseconds to the first result less a later run, with empty caches."
    tables.append(Table("The race's first results", method, DRIVERS, first, SPEED_UP, has_mean=True))
    if "avx512f" in Path("/proc/cpuinfo").read_text():
        others = compare(bench.race(bench.cores, TUFF_CPU="avx2", LP_NATIVE_VECTOR_WIDTH="512"), "ms", DRIVERS)
        columns = [*DRIVERS, "lavapipe, 512 bits", "Tuff, AVX2"]
        rows = {name: row[:2] + others[name] for name, row in rows.items()}
        method = "The same with `LP_NATIVE_VECTOR_WIDTH=512` for lavapipe and `TUFF_CPU=avx2` for Tuff."
        ratios = [("Tuff, AVX2 over lavapipe", 0, 3), ("Tuff over lavapipe, 512 bits", 2, 1)]
        tables.append(Table("The race at other vector widths", method, columns, rows, ratios, has_mean=True))
    return tables


def workloads(bench: Bench) -> list[Table]:
    method = "The shaders in `bench/shaders`, and their twins in plain C with OpenMP: milliseconds at best."
    rows = compare(own_workloads(bench, [*DRIVERS, NATIVE]), "ms", [*DRIVERS, NATIVE])
    return [Table("Workloads", method, [*DRIVERS, "Native C"], rows, BOTH_RATIOS, has_mean=True, in_chart=True)]


def clients(bench: Bench) -> list[Table]:
    rows: dict[str, list[Cell]] = {}
    caches = {"TUFF_CACHE_DIR": str(bench.folder / "cache/tuff"), "MESA_SHADER_CACHE_DIR": str(bench.folder / "cache")}
    settings = {**caches, "TUFF_TIER": "compiled"}  # A few timed runs would end before the compiler does.
    for name, client in CLIENTS.items():
        if client.timings and bench.wants(name):
            results = [attempt(partial(client.timings, bench.session(driver, name, settings))) for driver in DRIVERS]
            for key in next((list(result) for result in results if not isinstance(result, str)), ["all"]):
                rows[f"{name}: {key}"] = [pick(result, key) for result in results]
    method = (
        "Milliseconds, with shaders already compiled. llama is `llama-bench` on SmolLM2-135M in Q4_0. FFmpeg's frames "
        "include their upload and download. onnxruntime and LiteRT run through WebGPU, and MiniLM reads 128 tokens."
    )
    return [Table("Real programs", method, DRIVERS, rows, SPEED_UP, in_chart=True)]


def language_model(bench: Bench) -> list[Table]:
    rows: dict[str, list[Cell]] = {}
    for form in ("Q4_0", "Q4_K_M") if bench.wants("llama") else ():
        session = bench.session("Tuff", f"llama-{form}", {"TUFF_CACHE_DIR": str(bench.folder / "cache/tuff")})
        measures = [partial(llama.timings, session, form, on_cpu=on_cpu) for on_cpu in (True, False)]
        results = [attempt(measure) for measure in measures]
        rows.update({f"{form}, {key}": [pick(result, key) for result in results] for key in llama.TIMED})
    method = "Milliseconds of `llama-bench` on SmolLM2-135M, with ggml's own CPU code and on Tuff."
    return [Table("llama.cpp", method, ["ggml's CPU code", "Tuff"], rows, [("Share of its speed", 0, 1)])]


def ray_times(session: Session) -> dict[str, float]:
    output = session.run_on(session.manifest, session.built("bench/ray-scenes"), env=session.settings).stdout
    return dict(json.loads(output))


def rays(bench: Bench) -> list[Table]:
    results: list[Result] = []
    for driver in DRIVERS:
        session = bench.session(driver, "rays", {**NO_CACHES, "TUFF_TIER": "compiled", "OMP_WAIT_POLICY": "passive"})
        results.append(attempt(partial(ray_times, session)))
    names = {"Building": "build", "Camera rays": "camera", "Scattered rays": "scattered"}
    rows = {
        name: [*(pick(result, key) for result in results), pick(results[1], f"embree_{key}")]
        for name, key in names.items()
    }
    method = (
        "Milliseconds at best for 97 instances of four meshes with a million triangles in all, and a million rays. "
        "Embree takes turns with Tuff in one process, with robust scenes and `rtcIntersect1`."
    )
    return [Table("Ray queries", method, [*DRIVERS, "Embree"], rows, [*SPEED_UP, ("Tuff / Embree", 1, 2)])]


def latency(bench: Bench) -> list[Table]:
    results = {count: bench.run_plan(bench.plans() / "steps" / count, DRIVERS) for count in ("1", "1000")}
    rows = {
        name: [pick(results[count][driver], key, scale) for driver in DRIVERS]
        for name, (count, key, scale) in LATENCIES.items()
    }
    rows["Start-up to the first result (ms)"] = [total(results["1"][driver], *TO_FIRST_RESULT) for driver in DRIVERS]
    method = "Medians for one workgroup of 64 invocations: submitted alone, and 1,000 times in one command buffer."
    return [Table("Latency", method, DRIVERS, rows, [("Ratio", 0, 1)])]


def suite_time(session: Session, arguments: list[str]) -> dict[str, float]:
    command = ggml.command(session.store, "test-backend-ops", "-b", "Vulkan0", *arguments)
    start = time.monotonic()
    session.run_on(session.manifest, *command, env={**ggml.ON_DEVICE, **session.settings})
    return {"s": time.monotonic() - start}


def suites(bench: Bench) -> list[Table]:
    rows: dict[str, list[Cell]] = {}
    for name, arguments in SUITES.items():
        if bench.wants(name) and (arguments or bench.only):
            disk = bench.folder / "cache" / name
            shutil.rmtree(disk, ignore_errors=True)
            on_disk = {"TUFF_CACHE": "1", "TUFF_CACHE_DIR": str(disk)}
            turns = [("lavapipe", NO_CACHES), ("Tuff", on_disk), ("Tuff", on_disk)]
            sessions = [bench.session(driver, name, settings) for driver, settings in turns]
            rows[name] = [pick(attempt(partial(suite_time, session, arguments)), "s") for session in sessions]
    method = "Seconds for parts of ggml's `test-backend-ops` with empty caches, its own work on the CPU included."
    return [Table("Test suites", method, [*DRIVERS, "Tuff, a second run"], rows, SPEED_UP, in_chart=True)]


def tiers(bench: Bench) -> list[Table]:
    rows: dict[str, list[Cell]] = {}
    names = ["auto", "compiled", "reference"]
    for plan in sorted([*bench.plans().glob("steps/*"), *bench.plans().glob("workloads/*")]):
        if bench.wants(plan.name):
            results = [bench.runner("Tuff", plan, {**NO_CACHES, "TUFF_TIER": name}) for name in names]
            cells = [total(result, "create_ms", "first_ms") for result in results]
            better = min((cell for cell in cells[1:] if not isinstance(cell, str)), default=cells[1])
            rows[f"{plan.name} tiny" if plan.parent.name == "steps" else plan.name] = [*cells, better]
    method = "Milliseconds to create the pipelines and run once, with empty caches, for each value of `TUFF_TIER`."
    return [Table("Tiers", method, [*names, "The better fixed one"], rows, [("auto / better", 0, 3)], has_mean=True)]


def ggml_compile_time(session: Session) -> dict[str, float]:
    records = llama.bench(session, "-p", "16", "-n", "1", "-r", "2", "--no-warmup")
    # Noise can hide a short compile; the floor only keeps the ratio defined.
    return {"ms": max(sum(record["samples_ns"][0] - record["samples_ns"][1] for record in records) / 1e6, 1)}


def median(cells: Sequence[Cell]) -> Cell:
    """Or the first failure."""
    figures = sorted(cell for cell in cells if not isinstance(cell, str))
    return next((cell for cell in cells if isinstance(cell, str)), None) or figures[len(figures) // 2]


def pipelines(bench: Bench) -> list[Table]:
    # The figure is a difference, which noise can make smaller too, so the least of several would mislead.
    turns = [compare(bench.race(1, turn), "compile_ms", DRIVERS) for turn in range(2 * bench.rounds - 1)]
    first = {name: [median(cells) for cells in zip(*(turn[name] for turn in turns))] for name in turns[0]}
    captures: dict[str, Session] = {}  # The witness layer leaves in each one's folder a plan of what was created.
    if first:
        session = captures["The race"] = bench.session("Tuff", "race-pipelines", bench.race_settings())
        session.run(*bench.race_command(["Tuff"], 1))
    if bench.wants("llama"):
        llama.model(bench.store, "Q4_0")
        with cores(1):
            sessions = [bench.session(driver, "llama-pipelines", NO_CACHES) for driver in DRIVERS]
            first["ggml, for llama-bench"] = [pick(attempt(partial(ggml_compile_time, s)), "ms") for s in sessions]
        if not isinstance(first["ggml, for llama-bench"][1], str):
            captures["ggml, for llama-bench"] = sessions[1]
    method = "Median milliseconds to the first result less a later run, since both drivers compile during the first."
    cold = Table("Compiling, on one core", method, DRIVERS, first, SPEED_UP, has_mean=True)

    rows = {name: [pick(each, "create_ms") for each in bench.creation(s.folder)] for name, s in captures.items()}
    method = "Milliseconds that Tuff takes to create all of a program's shader modules and pipelines, on one core."
    columns = ["Empty caches", "Disk cache", "`VkPipelineCache`"]
    ratios = [("Speed-up, disk", 0, 1), ("Speed-up, `VkPipelineCache`", 0, 2)]
    return [cold, Table("Cached pipelines", method, columns, rows, ratios)]


def scaling(bench: Bench) -> list[Table]:
    every = compare({**bench.race(bench.cores), **own_workloads(bench, ["Tuff"])}, "ms", ["Tuff"])
    race_on_one = bench.race(1)
    with cores(1):
        one = compare({**race_on_one, **own_workloads(bench, ["Tuff"])}, "ms", ["Tuff"])
    rows = {name: one[name] + every[name] for name in one}
    method = "Tuff's milliseconds under an affinity mask of one core, and of all."
    return [Table("Cores", method, ["1 core", f"{bench.cores} cores"], rows, SPEED_UP, has_mean=True)]


PARTS: dict[str, Callable[[Bench], list[Table]]] = {
    part.__name__: part
    for part in (workloads, race, clients, language_model, rays, latency, suites, tiers, pipelines, scaling)
}
