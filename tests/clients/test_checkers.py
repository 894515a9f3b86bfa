"""Shows that the witness layer sees what a program does, and that bench/runner notices a wrong result.

usage: test_checkers.py RUNNER LIBWITNESS GLSLANG
"""

import json
import os
import struct
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

RUNNER, WITNESS, GLSLANG = (Path(argument).resolve() for argument in sys.argv[1:4])
SHADER = """#version 450
layout(constant_id = 3) const float increment = 0;
layout(binding = 0) buffer Values { float values[]; };
void main() { values[gl_WorkGroupID.x] += increment; }
"""
CREATE = "shader s add.spv\nset d 0 7 1\nlayout l 0 d\npipeline p s l main 0 0  3 4 0x3f800000\n"
ADD_ONE_TWICE = CREATE + "buffer b zeros\nbind p d b\ndispatch 2 1 1\ndispatch 2 1 1\n"


class Checkers(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        self.notes = self.folder / "notes"
        self.notes.mkdir()
        (self.folder / "add.comp").write_text(SHADER)
        (self.folder / "zeros").write_bytes(bytes(8))
        subprocess.run([GLSLANG, "--quiet", "-V", "add.comp", "-o", "add.spv"], cwd=self.folder, check=True)

    def run_plan(self, text, wanted=(2, 2)):
        (self.folder / "plan").write_text(text)
        (self.folder / "wanted").write_bytes(struct.pack("2f", *wanted))
        env = {
            "VK_LAYER_PATH": str(WITNESS.parent),
            "VK_LOADER_LAYERS_ENABLE": "VK_LAYER_TUFF_witness",
            "WITNESS_DIR": str(self.notes),
            "ASAN_OPTIONS": "detect_leaks=0",  # The runner leaves its objects to the end of the process.
        }
        return subprocess.run([RUNNER, self.folder], env={**os.environ, **env}, capture_output=True, text=True)

    def dispatches(self):
        return int.from_bytes((self.notes / "dispatches").read_bytes(), sys.byteorder)

    def test_a_right_result_is_timed_and_its_dispatches_counted(self):
        done = self.run_plan(ADD_ONE_TWICE + "expect b wanted f32 0 0")
        self.assertGreater(json.loads(done.stdout)["ms"], 0)
        self.assertEqual(self.dispatches(), 2)

    def test_a_program_that_dispatches_nothing_counts_none(self):
        self.assertEqual(self.run_plan(CREATE).returncode, 0)
        self.assertEqual(self.dispatches(), 0)

    def test_a_wrong_result_gets_no_time(self):
        for wanted in ((2, 2.5), (float("nan"), 2)):
            done = self.run_plan(ADD_ONE_TWICE + "expect b wanted f32 0.25 0", wanted)
            self.assertEqual((done.returncode, done.stdout), (1, ""))
            self.assertIn("wrong result", done.stderr)

    def test_outliers_are_allowed_up_to_their_number(self):
        self.assertEqual(self.run_plan(ADD_ONE_TWICE + "expect b wanted f32 0 1", (2, 3)).returncode, 0)
        self.assertEqual(self.run_plan(ADD_ONE_TWICE + "expect b wanted f32 0 1", (3, 3)).returncode, 1)

    def test_the_plan_that_the_witness_writes_makes_the_same_pipeline(self):
        self.run_plan(CREATE)
        noted = (self.notes / "plan").read_text()
        names = {line.split()[0]: line.split()[1] for line in noted.splitlines()}
        for shader in self.notes.glob("*.spv"):
            shader.rename(self.folder / shader.name)
        commands = f"buffer b zeros\nbind {names['pipeline']} {names['set']} b\ndispatch 2 1 1\n"
        self.assertEqual(self.run_plan(noted + commands + "expect b wanted f32 0 0", (1, 1)).returncode, 0)

    def test_a_malformed_plan_is_refused_with_its_cause(self):
        for text, cause in (("draw 3", "not a statement"), ("layout l 0 d", "not defined"), ("set", "too soon")):
            done = self.run_plan(text)
            self.assertEqual(done.returncode, 1)
            self.assertIn(cause, done.stderr)


unittest.main(argv=sys.argv[:1])
