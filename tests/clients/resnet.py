"""What the clients share that run ResNet-18 on the device and with their own CPU code, in fp32 and fp16."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import partial
from typing import Any, Callable

from .session import Checks, Output, Session, require

# The largest error in a class's score, as a part of the scores' range.
TOLERANCES = {"fp32": 1e-4, "fp16": 2e-2}


@dataclass(frozen=True)
class ResNet:
    """`run` takes a precision and a number of runs. The last line of its output is JSON with `error` and `ms`."""

    run: Callable[[Session, str, int], Output]
    timed_runs: int

    def classify(self, session: Session, precision: str, runs: int) -> Any:
        result = json.loads(self.run(session, precision, runs).stdout.splitlines()[-1])
        require(result["error"] <= TOLERANCES[precision], f"scores differ by {result['error']:.1e} of their range")
        return result

    def agreement(self, session: Session, precision: str) -> str:
        return f"scores are within {self.classify(session, precision, 1)['error']:.1e} of their range"

    def checks(self, session: Session) -> Checks:
        return {f"ResNet-18 {precision}": partial(self.agreement, session, precision) for precision in TOLERANCES}

    def timings(self, session: Session) -> dict[str, float]:
        runs = self.timed_runs // 2 if session.quick else self.timed_runs
        return {f"ResNet-18 {precision}": self.classify(session, precision, runs)["ms"] for precision in TOLERANCES}
