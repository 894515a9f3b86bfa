"""The differential tester can fail, notices shaders that have no single answer, and reduces."""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from expressions import Constant, Load, Name, apply
from memory import WORD, Array
from operators import U32
from program import Program
from random_programs import random_program
from reducer import Reducer
from statements import Assign, Atomic, Barrier, Block, If, Store

RUNNER = sys.argv.pop(1)  # the path of differential-case
ME = Name("gl_LocalInvocationIndex")
FIELD = WORD.fields[0]
BUFFER = Array("words", "buffer", WORD, 64)
SHARED = Array("common_words", "shared", WORD, 32)


def program(*statements, groups=1):
    return Program([8, 1, 1], [groups, 1, 1], 32, [[0] * 8], Block(*statements))


def faults(*statements, groups=1):
    return program(*statements, groups=groups).interpret()[1]


class Interpreter(unittest.TestCase):
    def test_two_writers_of_one_word_race(self):
        own, common = Store(BUFFER, ME, FIELD, ME), Store(BUFFER, apply("/", ME, 2), FIELD, ME)
        self.assertEqual(faults(own), set())
        self.assertEqual(faults(own, groups=2), {own})
        self.assertEqual(faults(common), {common})

    def test_a_barrier_orders_shared_memory(self):
        write, load = Store(SHARED, ME, FIELD, ME), Load(SHARED, apply("^", ME, 1), FIELD)
        self.assertEqual(faults(write, Barrier(), Assign(Name("d0"), load)), set())
        self.assertEqual(faults(write, Assign(Name("d0"), load)), {load})

    def test_only_atomics_of_one_kind_commute(self):
        add, least = (Atomic(name, BUFFER, Constant(U32, 0), ME, None) for name in ("Add", "Min"))
        self.assertEqual(faults(add, add), set())
        self.assertEqual(faults(add, least), {least})

    def test_undefined_operations_are_faults(self):
        quotient, barrier = apply("/", 7, ME), Barrier()
        self.assertEqual(faults(Assign(Name("d0"), quotient)), {quotient})
        self.assertEqual(faults(If(apply("<", ME, 3), Block(barrier), Block())), {barrier})


class Tools(unittest.TestCase):
    def test_a_wrong_word_and_a_stray_write_both_fail_a_case(self):
        right = program(Store(BUFFER, ME, FIELD, ME))
        directions = right.directions(right.repair())
        wrong = program(Store(BUFFER, ME, FIELD, apply("min", ME, 6)))
        stray = program(right.body, Store(BUFFER, apply("+", ME, 8), FIELD, ME))
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "case.comp")
            for shader, status, text in [(right, 0, ""), (wrong, 1, "0x6, not 0x7"), (stray, 1, "8 words are wrong")]:
                path.write_text(shader.shader() + directions)
                result = subprocess.run([RUNNER, path], capture_output=True, text=True)
                self.assertEqual(result.returncode, status, result.stderr)
                self.assertIn(text, result.stdout)

    def test_the_reducer_keeps_only_what_the_failure_needs(self):
        large = random_program(2, set(), None)
        large.body.children.insert(3, If(apply("<", ME, 3), Block(Assign(Name("d0"), apply("s/", ME, 77))), Block()))
        Reducer(large, lambda: "/ int(77u)" in large.body.glsl(), 60).run()
        self.assertEqual(large.body.glsl(), "d0 = uint(int(1u) / int(77u));\n")

    def test_a_seed_always_gives_the_same_shader(self):
        self.assertEqual(random_program(5, set(), None).shader(), random_program(5, set(), None).shader())
        self.assertNotEqual(random_program(5, set(), None).shader(), random_program(6, set(), None).shader())


if __name__ == "__main__":
    unittest.main()
