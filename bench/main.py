"""Measures Tuff beside lavapipe, and writes the tables and a chart.

What is not measured keeps its figures from the last run into the same folder. The exit status is 1 if a measurement
failed or gave a wrong result, and 2 if something could not be set up.
"""

from __future__ import annotations

import argparse
import json
import platform
import re
import sys
from dataclasses import asdict, replace
from pathlib import Path

from clients.packages import ROOT, SetupError, Store
from clients.session import Failure, lavapipe
from measure import Bench
from parts import PARTS
from report import Table, chart, markdown

SHARED_RACE = ROOT.parent / "shared/race/race"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--only", default="", metavar="NAME,...", help="only these workloads and clients")
    parser.add_argument("--quick", action="store_true", help="one round in place of three, and shorter client runs")
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="a compiled build folder")
    parser.add_argument("--driver", type=Path, metavar="MANIFEST", help="Tuff's (default: the build's)")
    parser.add_argument("--lavapipe", type=Path, metavar="MANIFEST", help="(default: conda-forge's 26.2)")
    parser.add_argument("--race", type=Path, metavar="PROGRAM", help="(default: ../shared/race/race, if present)")
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="(default: bench/results in the build folder)")
    options = parser.parse_args()
    options.build = options.build.resolve()
    options.driver = options.driver or options.build / "tuff_icd.json"
    options.out = options.out or options.build / "bench/results"
    for path in (options.driver, options.lavapipe, options.race):
        if path and not path.is_file():
            parser.error(f"{path} is not a file")
    for part in options.parts:
        if part not in PARTS:
            parser.error(f"{part} is not one of {', '.join(PARTS)}")
    return options


def load_tables(path: Path) -> list[Table]:
    return [Table(**fields) for fields in json.loads(path.read_text())] if path.exists() else []


def store_tables(path: Path, tables: list[Table]) -> None:
    """Keeps the earlier rows that were taken in the same way and have not been taken again."""
    kept = {table.title: table for table in load_tables(path)}
    for table in tables:
        earlier = kept.get(table.title, table)
        alike = (earlier.method, earlier.columns) == (table.method, table.columns)
        kept[table.title] = replace(table, rows={**earlier.rows, **table.rows}) if alike else table
    path.write_text(json.dumps([asdict(table) for table in kept.values()]))


def write_results(folder: Path, bench: Bench) -> None:
    tables = [table for part in PARTS for table in load_tables(folder / f"{part}.json")]
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    heading = f"Measured by `bench/run` on {bench.cores} cores of {model[1] if model else platform.machine()}.\n"
    (folder / "results.md").write_text("\n".join([heading, *map(markdown, tables)]), encoding="utf-8")
    (folder / "chart.svg").write_text(chart(tables), encoding="utf-8")


def main() -> int:
    options = parse_arguments()
    peer = options.lavapipe or lavapipe(Store(options.build / "clients"))
    race = options.race.resolve() if options.race else SHARED_RACE if SHARED_RACE.is_file() else None
    if not race:
        print("The race is left out: --race names its program.", file=sys.stderr)
    drivers = {"lavapipe": peer.resolve(), "Tuff": options.driver.resolve()}
    bench = Bench(options.build, drivers, race, options.quick, list(filter(None, options.only.split(","))))
    options.out.mkdir(parents=True, exist_ok=True)
    measured: list[Table] = []
    for part in options.parts or PARTS:
        tables = [table for table in PARTS[part](bench) if table.rows]
        for table in tables:
            table.method += " Measured with `--quick`." if options.quick else ""
            print(markdown(table), flush=True)
        if tables:
            store_tables(options.out / f"{part}.json", tables)
            write_results(options.out, bench)
        measured += tables
    if not measured:
        raise SetupError("nothing matches the parts and names that were asked for")
    print(f"{options.out} has results.md and chart.svg", file=sys.stderr)
    return int(any(table.failures() for table in measured))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (SetupError, Failure) as error:
        print(f"bench/run: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, SetupError) else 1)
