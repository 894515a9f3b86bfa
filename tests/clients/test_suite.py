"""Shows which differences between a suite's results on Tuff and on lavapipe count against Tuff."""

import sys
import tempfile
import unittest
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from clients.suite import Result, judge, read_results

PASSED, FAILED, SKIPPED, CRASHED = map(Result, ("passed", "failed", "skipped", "crashed"))


class Judging(unittest.TestCase):
    def verdict(self, ours, theirs, excuses=None):
        """How many differences are listed, and how many of them are faults."""
        lines, faults = judge({"t[1]": ours} if ours else {}, {"t[1]": theirs}, excuses or {})
        return len(lines), len(faults)

    def test_equal_results_are_not_listed(self):
        for result in (PASSED, FAILED, SKIPPED, CRASHED):
            self.assertEqual(self.verdict(result, result), (0, 0))

    def test_what_passes_only_on_lavapipe_is_a_fault(self):
        for ours in (FAILED, SKIPPED, CRASHED, None):
            self.assertEqual(self.verdict(ours, PASSED), (1, 1))

    def test_a_test_that_draws_or_that_fails_on_lavapipe_is_only_listed(self):
        self.assertEqual(self.verdict(Result("failed", drew=True), PASSED), (1, 0))
        self.assertEqual(self.verdict(PASSED, FAILED), (1, 0))

    def test_an_excuse_covers_its_tests_but_no_crash(self):
        self.assertEqual(self.verdict(SKIPPED, PASSED, {r"t\[1": "needs rays"}), (1, 0))
        self.assertEqual(self.verdict(SKIPPED, PASSED, {r"t\[2": "needs rays"}), (1, 1))
        self.assertEqual(self.verdict(CRASHED, PASSED, {r"t\[1": "needs rays"}), (1, 1))
        self.assertEqual(self.verdict(CRASHED, FAILED), (1, 1))

    def test_a_test_without_a_second_line_has_crashed(self):
        with tempfile.NamedTemporaryFile("w") as file:
            for name, outcome in (("a", "crashed"), ("a", "passed"), ("b", "crashed")):
                print(f'{{"test": "{name}", "outcome": "{outcome}"}}', file=file, flush=True)
            self.assertEqual(read_results(Path(file.name)), {"a": PASSED, "b": CRASHED})


unittest.main()
