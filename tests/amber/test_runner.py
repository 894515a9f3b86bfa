"""amber-run tells right from wrong: usage: test_runner.py AMBER_RUN"""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

AMBER_RUN = sys.argv.pop(1)

SHADER = "#version 450\nlayout(binding = 0) buffer B { int x; };\nvoid main() { x = -5; }\n"
AMBER_SCRIPT = f"""#!amber
SHADER compute s GLSL
{SHADER}END
BUFFER ints DATA_TYPE int32 DATA 0 7 END
BUFFER same DATA_TYPE int32 DATA -5 7 END
BUFFER other DATA_TYPE int32 DATA -5 9 END
BUFFER floats DATA_TYPE vec3<float> DATA 1 2 nan 100 inf 6 END
IMAGE image FORMAT R8G8B8A8_UNORM DIM_2D WIDTH 2 HEIGHT 1 DATA 1 2 3 4 1 2 3 5 END
PIPELINE compute p
  ATTACH s
  BIND BUFFER ints AS storage DESCRIPTOR_SET 0 BINDING 0
END
"""
VK_SCRIPT = f"[compute shader]\n{SHADER}[test]\nssbo 0 subdata float 4 1.5\ncompute 1 1 1\n"


def run(text, *options):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "script.amber").write_text(text)
        return subprocess.run([AMBER_RUN, *options, folder], capture_output=True, text=True)


class Runner(unittest.TestCase):
    def check(self, text, status, message, *options):
        with self.subTest(text.splitlines()[-1]):
            result = run(text, *options)
            self.assertIn(message, result.stdout)
            self.assertEqual(result.returncode, status)

    def test_true_expectations_pass(self):
        true = """RUN p 1 1 1
            EXPECT ints IDX 0 EQ -5 7
            EXPECT ints IDX 0 LT 0 8
            EXPECT ints IDX 4 GE 7
            EXPECT ints IDX 4 NE 8
            EXPECT ints EQ_BUFFER same
            EXPECT ints RMSE_BUFFER other TOLERANCE 1.5
            EXPECT floats IDX 0 EQ 1 2 nan 100 inf 6
            EXPECT floats IDX 16 TOLERANCE 2% EQ 101
            EXPECT image IDX 0 0 SIZE 2 1 EQ_RGB 1 2 3"""
        self.check(AMBER_SCRIPT + true, 0, "1 passed, 0 failed, 0 skipped")
        true = "probe ssbo int 0 0 == -5\ntolerance 0.2\nprobe ssbo float 0:0 4 ~= 1.6"
        self.check(VK_SCRIPT + true, 0, "1 passed, 0 failed, 0 skipped")

    def test_false_expectations_fail_and_say_what_was_found(self):
        for expectation, message in [
            ("ints IDX 0 EQ -5 8", "byte 4 holds 7 (0x7), expected 8"),
            ("ints IDX 4 NE 7", "expected not 7"),
            ("ints IDX 4 LT 7", "expected less than 7"),
            ("ints IDX 0 GT 0", "expected more than 0"),
            ("ints IDX 4 EQ 7 0", "byte 8 is outside the buffer"),
            ("ints EQ_BUFFER other", "differ first at byte 4"),
            ("ints EQ_BUFFER floats", "8 and 32 bytes"),
            ("ints RMSE_BUFFER other TOLERANCE 1.4", "difference is 1.41"),
            ("floats IDX 0 EQ 1.0000002", "holds 1 "),
            ("floats IDX 8 TOLERANCE 1e30 EQ 0", "nan"),
            ("floats IDX 16 TOLERANCE 0.5% EQ 101", "holds 100 "),
            ("floats IDX 16 TOLERANCE 1% EQ inf", "holds 100 "),
            ("image IDX 0 0 SIZE 2 1 EQ_RGBA 1 2 3 4", "A of pixel 1, 0 is 5"),
        ]:
            self.check(f"{AMBER_SCRIPT}EXPECT {expectation}".replace("0 7 END", "-5 7 END"), 1, message)
        self.check(VK_SCRIPT + "probe ssbo int 0 0 == 5", 1, "holds -5 ")

    def test_a_malformed_script_fails_at_its_line(self):
        self.check("#!amber\n\nCLEAR p", 1, "script.amber:3: CLEAR is not a compute statement")
        self.check("#!amber\nBUFFER b DATA_TYPE int32 DATA 1", 1, "END is missing")
        self.check("#!amber\nRUN p 1 1 1", 1, "there is no pipeline named p")
        self.check(AMBER_SCRIPT.replace("x = -5", "y = -5") + "RUN p 1 1 1", 1, "rejected the shader")
        self.check(AMBER_SCRIPT, 1, "dispatches nothing")

    def test_a_missing_requirement_skips_unless_that_is_forbidden(self):
        self.check("#!amber\nDEVICE_EXTENSION VK_EXT_none", 0, "0 passed, 0 failed, 1 skipped")
        self.check("[require]\nVK_EXT_none", 1, "0 passed, 1 failed, 0 skipped", "--no-skip")


if __name__ == "__main__":
    unittest.main()
