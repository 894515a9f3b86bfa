"""scripts/cts accounts for every case, whatever deqp-vk does."""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent


class Runner(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.out = Path(folder.name)

    def run_cts(self, *arguments, expected=""):
        (self.out / "expected").write_text(expected)
        command = [sys.executable, HERE.parent.parent / "scripts" / "cts", "--deqp", HERE / "fake-deqp-vk"]
        command += ["--icd", __file__, "--out", self.out, "--expected", self.out / "expected", *arguments]
        return subprocess.run(command, capture_output=True, text=True)

    def run_cases(self, cases, *arguments, expected=""):
        return self.run_cts(*(f"--name=dEQP-VK.g.{case}" for case in cases), *arguments, expected=expected)

    def results(self):
        return [line.split("\t") for line in (self.out / "results.tsv").read_text().splitlines()]

    def test_the_cases_after_a_crash_or_a_hang_still_run(self):
        run = self.run_cases(["1.crash", "2.pass", "3.hang", "4.fail", "5.absent", "6.pass"], "--timeout=2")
        self.assertEqual([row[2] for row in self.results()], ["Crash", "Pass", "Timeout", "Fail", "Missing", "Pass"])
        failures = (self.out / "failures.txt").read_text().split()
        self.assertEqual(failures, [f"dEQP-VK.g.{case}" for case in ("1.crash", "3.hang", "4.fail", "5.absent")])
        self.assertTrue(run.stdout.endswith("2 passed, 4 failed, 0 skipped\n"))
        self.assertEqual(run.returncode, 1)

    def test_expected_unsupported_and_graphics_cases_do_not_fail_the_run(self):
        run = self.run_cases(
            ["1.fail", "2.unsupported", "3.draws"], "--allow-graphics", expected="dEQP-VK.g.1.* a reason"
        )
        self.assertEqual([row[1] for row in self.results()], ["expected", "not supported", "graphics"])
        self.assertIn("1  No such thing\n", run.stdout)
        self.assertEqual(run.returncode, 0)

    def test_a_chosen_case_that_needs_graphics_fails(self):
        self.assertEqual(self.run_cases(["draws"]).returncode, 1)

    def test_an_expected_failure_must_fail_and_have_a_reason(self):
        self.assertEqual(self.run_cases(["pass"], expected="dEQP-VK.g.pass a reason").returncode, 1)
        self.assertEqual(self.run_cases(["fail"], expected="dEQP-VK.g.fail").returncode, 2)

    def test_every_shard_is_counted(self):
        run = self.run_cts("--name=dEQP-VK.compute.*", "--jobs=3")
        self.assertTrue(run.stdout.endswith("201 passed, 0 failed, 0 skipped\n"))

    def test_a_sample_follows_its_seed_and_leaves_out_graphics(self):
        def sample(seed):
            self.assertEqual(self.run_cts("--sample=20", f"--seed={seed}").returncode, 0)
            return [row[0] for row in self.results()]

        first = sample(1)
        self.assertEqual(len(first), 20)
        self.assertIn("dEQP-VK.compute.pipeline.small.pass", first)
        self.assertEqual(sample(1), first)
        self.assertNotEqual(sample(2), first)


if __name__ == "__main__":
    unittest.main()
