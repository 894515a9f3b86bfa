"""llama.cpp: each of ggml's operations, and a whole language model in four formats, against ggml's CPU code."""

from __future__ import annotations

import csv
import json
import re
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

from . import ggml
from .packages import Store, Word, make_once, tool
from .session import Checks, Client, Session, find, lavapipe, require

FORMATS = ("F16", "Q8_0", "Q4_0", "Q4_K_M")
TIMED = ("prompt, a token", "generation, a token")
QUICK_OPERATIONS = {"some operations": "RMS_NORM,NORM,SILU,SUM_ROWS"}
# In five runs, since one is long and a crash would lose it all.
OPERATIONS = {f"operations {letters}": f"^[{letters}].*" for letters in ("A-E", "F", "G-L", "M", "N-Z")}


def install(store: Store) -> str:
    debian = ggml.root(store)
    return f"{debian.version('llama.cpp-tools')}, ggml {debian.version('libggml0')}"


def model(store: Store, form: str) -> Path:
    library = store.pip("gguf", "--no-deps", "gguf==0.19.0", "pyyaml", "tqdm")
    source = store.convert("smollm", "convert_smollm.py", library) / "F16.gguf"
    if form == "F16":
        return source
    target = source.parent / form / f"{form}.gguf"
    make_once(target.parent, [form], lambda: tool(*ggml.command(store, "llama-quantize", source, target, form)))
    return target


def operations(session: Session, names: str) -> str:
    command = ggml.command(session.store, "test-backend-ops", "-b", "Vulkan0", "-o", names)
    passed, total = find(r"(\d+/\d+) tests passed", session.run(*command, env=ggml.ON_DEVICE).stdout).split("/")
    require(passed == total, f"only {passed} of {total} cases passed")
    return f"all {total} cases pass"


def supported_cases(session: Session, manifest: Path) -> Counter[str]:
    command = ggml.command(session.store, "test-backend-ops", "support", "-b", "Vulkan0", "--output", "csv")
    rows = csv.DictReader(session.run_on(manifest, *command, env=ggml.ON_DEVICE).stdout.splitlines())
    return Counter(row["op_name"] for row in rows if row["supported"] == "1")


def coverage(session: Session) -> str:
    ours, theirs = (supported_cases(session, driver) for driver in (session.manifest, lavapipe(session.store)))
    require(theirs, "lavapipe supports no case, so there is nothing to compare with")
    require(not theirs - ours, f"lavapipe supports more cases of {', '.join(theirs - ours)}")
    return f"{sum(ours.values())} cases supported, {sum(theirs.values())} on lavapipe"


def matrices(session: Session) -> str:
    """ggml falls back without a word if the device lists too few sizes for workgroups."""
    command = ggml.command(session.store, "llama-bench", "--list-devices")
    kind = find(r"matrix cores: (\S+)", session.run_witnessed(*command, env=ggml.ON_DEVICE).stderr)
    require(kind == "NV_coopmat2", f"ggml uses {kind}")
    return kind


def run_offloaded(session: Session, command: list[Word], env: dict[str, str] = ggml.ON_DEVICE) -> tuple[str, str]:
    output = session.run(*command, "-ngl", "99", "-lv", "4", env=env)
    offloaded, layers = find(r"offloaded (\d+/\d+) layers", output.stderr).split("/")
    require(offloaded == layers, f"only {offloaded} of {layers} layers are on the device")
    return output.stdout, output.stderr


def chat(session: Session, form: str) -> str:
    command = ggml.command(session.store, "llama-completion", "-m", model(session.store, form), "-c", "256", "-n", "12")
    command += ["--temp", "0", "--single-turn", "--no-warmup", "--no-display-prompt"]
    stdout, _ = run_offloaded(session, [*command, "-p", "What is the capital of France?"])
    answer = " ".join(re.sub(r"\[end of text\]", "", stdout).split())
    require("Paris" in answer, f"the model answered {answer!r}")
    return f'"{answer}"'


def perplexity(session: Session, form: str, env: dict[str, str] = ggml.ON_DEVICE) -> str:
    command = ggml.command(session.store, "llama-perplexity", "-m", model(session.store, form), "--no-warmup")
    command += ["-f", ggml.root(session.store).folder / "usr/share/doc/libc6/copyright"]
    command += ["-c", "256", "-b", "256", "--chunks", "1" if session.quick else "4"]
    estimate = r"Final estimate: PPL = (\S+)"
    got = float(find(estimate, "".join(run_offloaded(session, command, env))))
    on_cpu = session.run_on_cpu(*command, "-ngl", "0")
    wanted = float(find(estimate, on_cpu.stdout + on_cpu.stderr))
    summary = f"{got:.3f}, and {wanted:.3f} on ggml's CPU code"
    require(abs(got - wanted) <= 0.01 * wanted, summary)
    return summary


def checks(session: Session) -> Checks:
    selections = QUICK_OPERATIONS if session.quick else OPERATIONS
    found: Checks = {title: partial(operations, session, names) for title, names in selections.items()}
    found["coverage"] = partial(coverage, session)
    found["matrices"] = partial(matrices, session)
    for form in ["Q4_0"] if session.quick else FORMATS:
        found[f"{form} chat"] = partial(chat, session, form)
        found[f"{form} perplexity"] = partial(perplexity, session, form)
    found["Q4_0 perplexity, subgroup matrices"] = partial(perplexity, session, "Q4_0", ggml.WITH_SUBGROUP_MATRICES)
    return found


def bench(session: Session, *arguments: str, form: str = "Q4_0", on_cpu: bool = False) -> Any:
    """llama-bench's records, a prompt's first, with every layer on the device or with none."""
    command = ggml.command(session.store, "llama-bench", "-m", model(session.store, form), "-o", "json", *arguments)
    if on_cpu:
        return json.loads(session.run_on_cpu(*command, "-ngl", "0").stdout)
    return json.loads(session.run(*command, "-ngl", "99", env=ggml.ON_DEVICE).stdout)


def timings(session: Session, form: str = "Q4_0", on_cpu: bool = False) -> dict[str, float]:
    # The first of the repeats takes the place of the warm-up.
    prompt, generated, repeats = ("64", "8", "2") if session.quick else ("128", "32", "3")
    records = bench(session, "-p", prompt, "-n", generated, "-r", repeats, "--no-warmup", form=form, on_cpu=on_cpu)
    best = [min(record["samples_ns"][1:]) / 1e6 / (record["n_prompt"] + record["n_gen"]) for record in records]
    return dict(zip(TIMED, best))


CLIENT = Client(install, checks, timings)
