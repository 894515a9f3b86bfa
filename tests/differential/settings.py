"""Chooses the driver's settings for a seed. None of them may change a result."""

from __future__ import annotations

import itertools
import random
from pathlib import Path

Settings = dict[str, str]
Offered = dict[str, list[str]]  # the values that the driver takes for each of LISTED

LISTED = ["TUFF_CPU", "TUFF_DISABLE", "TUFF_VERIFY", "TUFF_TIER"]
GANG_WIDTHS = ["", "4", "8", "16", "32", "64"]
CHECKS = ["all", "all", "1", "bounds,robust", "bounds,robust,address", "race", "uninit", "lane,robust", "barrier"]


def varied_settings(seed: int, offered: Offered, folder: Path, always_claims: bool) -> Settings:
    """Successive seeds go through every CPU level at every gang width. The rest is left to chance."""
    rng = random.Random(f"settings {seed}")

    def sometimes(share: float, value: str) -> str:
        return value if rng.random() < share else ""

    targets = list(itertools.product(GANG_WIDTHS, offered["TUFF_CPU"]))
    width, level = targets[seed % len(targets)]
    checks = ["strict", sometimes(1 if always_claims else 0.6, "claims"), sometimes(0.2, "fallbacks")]
    checks.append(sometimes(0.2, "large"))
    checks = [check for check in checks if check in offered["TUFF_VERIFY"]]
    disabled = [sometimes(0.25, rng.choice([*offered["TUFF_DISABLE"], "all", "all"]))]
    disabled.append(sometimes(0.15, "inline"))
    # Optimising the tests of the claims doubles LLVM's time, and they are about the passes before it.
    disabled.append(sometimes(0.75 * ("claims" in checks and "large" not in checks), "codegen"))
    dumps = sometimes(0.005, "all")
    settings = {
        "TUFF_CPU": level,
        "TUFF_GANG_WIDTH": width,
        "TUFF_VERIFY": ",".join(checks),
        "TUFF_DISABLE": ",".join(filter(None, dict.fromkeys(disabled))),
        "TUFF_THREADS": rng.choice(["1", "1", "1", "2", "5"]),
        "TUFF_CHECK": sometimes(0.08, rng.choice(CHECKS)),
        "TUFF_TIMEOUT": sometimes(0.05, "100"),
        "TUFF_SYMBOLS": sometimes(0.03, str(folder)),
        "TUFF_DUMP": dumps,
        "TUFF_DUMP_DIR": dumps and str(folder),
    }
    return {name: value for name, value in settings.items() if value}
