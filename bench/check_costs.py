"""Measures what check mode costs on the race's workloads, in CPU time on one core, and prints a table.

The exit status is 1 if a workload fails or has a finding.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

ROOT = Path(__file__).resolve().parent.parent
CHEAP = "bounds,address,descriptor,barrier"
WORKLOADS = (
    "blackscholes,blur_image,histogram,indirect_chain,mandelbrot,matvec_q4,nbody,reduce_shared,saxpy,scan_subgroup,"
    "sgemm_naive,sgemm_tiled,spmv_csr,stencil2d"
)


def measure(options: argparse.Namespace, manifest: Path, check: str, log: Path) -> dict[str, float]:
    """Milliseconds, by workload."""
    results = log.with_name("race.json")
    settings = {"TUFF_CHECK": check, "TUFF_CHECK_LOG": str(log)}
    settings["LD_PRELOAD"] = str(options.build.resolve() / "bench/libcpu_clock.so")
    command = [options.race, "--driver", f"it={manifest}", "--threads", "1", "--rounds", "1", "--json", results]
    command += ["--only", options.only]
    subprocess.run(command, env=os.environ | settings, stdout=sys.stderr, check=True)
    return {name: cells["it"]["ms"] for name, cells in json.loads(results.read_text())["workloads"].items()}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lavapipe", type=Path, metavar="MANIFEST", required=True)
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="a compiled build folder")
    parser.add_argument("--race", type=Path, default=ROOT.parent / "shared/race/race", metavar="PROGRAM")
    parser.add_argument(
        "--only", metavar="NAME,...", default=WORKLOADS, help="these workloads, in place of the first 14"
    )
    options = parser.parse_args()
    if not options.race.is_file():
        parser.error(f"{options.race} is not a file; name the race with --race")
    tuff = options.build / "tuff_icd.json"
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log"
        peer = measure(options, options.lavapipe, "0", log)
        plain, cheap, usual, full = (measure(options, tuff, check, log) for check in ("0", CHEAP, "1", "all"))
        findings = [line for line in log.read_text().splitlines() if json.loads(line)["event"] == "finding"]

    print("| Workload | Unchecked, ms | Cheap / unchecked | `1`, ms | `1` / lavapipe | `all` / lavapipe |")
    print("|---|---|---|---|---|---|")
    ratios = {name: (cheap[name] / plain[name], usual[name] / peer[name], full[name] / peer[name]) for name in plain}
    for name, (first, second, third) in ratios.items():
        print(f"| {name} | {plain[name]:.1f} | {first:.2f} | {usual[name]:.0f} | {second:.2f} | {third:.2f} |")
    first, second, third = map(geometric_mean, zip(*ratios.values()))
    print(f"| **geometric mean** | | **{first:.2f}** | | **{second:.2f}** | **{third:.2f}** |", *findings, sep="\n")
    return 1 if findings else 0


if __name__ == "__main__":
    sys.exit(main())
