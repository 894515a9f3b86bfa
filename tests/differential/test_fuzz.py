"""The differential tester can fail, notices shaders that have no single answer, and reduces."""

import mmap
import sys
import tempfile
import unittest
from dataclasses import replace
from pathlib import Path

from atomics import Atomic
from expressions import Constant, Load, Name, apply, convert
from generator import generate
from idioms import IDIOMS
from layout import PAGE
from memory import WORD, Array
from operators import F16, U32
from program import Program
from random_programs import random_program
from reducer import Reducer
from runner import Case, Runner
from settings import GANG_WIDTHS, LISTED, varied_settings
from statements import Assign, Barrier, Block, If, Store

RUNNER = Path(sys.argv.pop(1))  # the path of differential-case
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
        add, least = (Atomic(name, BUFFER, Constant(U32, 0), ME) for name in ("Add", "Min"))
        self.assertEqual(faults(add, add), set())
        self.assertEqual(faults(add, least), {least})

    def test_undefined_operations_are_faults(self):
        quotient, barrier = apply("/", 7, ME), Barrier()
        self.assertEqual(faults(Assign(Name("d0"), quotient)), {quotient})
        self.assertEqual(faults(If(apply("<", ME, 3), Block(barrier), Block())), {barrier})

    def test_floats_without_precise_must_need_no_rounding(self):
        exact, inexact = (convert(F16, ME) * 101 * factor for factor in (0.5, 7))
        self.assertEqual(faults(Assign(Name("h", F16), exact)), set())
        self.assertEqual(faults(Assign(Name("h", F16), inexact)), {inexact})

    def test_idioms_need_no_repair(self):
        """A repair removes statements, and would leave a faulty idiom testing nothing."""
        for name in IDIOMS:
            with self.subTest(name):
                self.assertEqual(generate(1, set(), only=name).interpret()[1], set())


class Runs(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.runner = Runner(RUNNER, "glslang", Path(folder.name))

    def failures(self, **pairs):
        """Each pair is a shader to run, and the one whose answer is expected."""
        cases = [Case(name, shader, model.repair(), {}) for name, (shader, model) in pairs.items()]
        self.assertEqual(self.runner.compile(cases), {})
        return self.runner.run(cases, {})

    def test_a_wrong_word_and_a_stray_write_both_fail_a_case(self):
        right = program(Store(BUFFER, ME, FIELD, ME))
        wrong = program(Store(BUFFER, ME, FIELD, apply("min", ME, 6)))
        stray = program(right.body, Store(BUFFER, ME + 8, FIELD, ME))
        failures = self.failures(wrong=(wrong, right), right=(right, right), stray=(stray, right))
        self.assertEqual(set(failures), {"wrong", "stray"})
        self.assertIn("0x6, not 0x7", failures["wrong"])
        self.assertIn("8 words are wrong", failures["stray"])

    def test_a_read_past_a_fence_fails_its_own_case_and_the_later_ones_still_run(self):
        last_words = Array("last_words", "pointer", WORD, 32, start=2 * PAGE - 32)
        right, beyond, wrong = (
            replace(program(Store(BUFFER, ME, FIELD, Load(last_words, index, FIELD))), fenced=True)
            for index in (ME, ME + 1, ME ^ 1)
        )
        failures = self.failures(right=(right, right), beyond=(beyond, right), wrong=(wrong, right))
        self.assertEqual(set(failures), {"wrong", "beyond"})
        self.assertIn("the process ended" if mmap.PAGESIZE == PAGE else "wrong result", failures["beyond"])
        self.assertIn("wrong result", failures["wrong"])

    def test_the_seeds_go_through_all_that_the_driver_offers(self):
        offered = {name: self.runner.accepted_values(name) for name in LISTED}
        self.assertIn("reference", offered["TUFF_TIER"])
        drawn = [varied_settings(seed, offered, Path(), False) for seed in range(3000)]
        target_count = len(offered["TUFF_CPU"]) * len(GANG_WIDTHS)
        targets = {(s["TUFF_CPU"], s.get("TUFF_GANG_WIDTH")) for s in drawn[:target_count]}
        self.assertEqual(len(targets), target_count)
        disabled = {name for s in drawn for name in s.get("TUFF_DISABLE", "").split(",")}
        self.assertEqual(disabled, {"", "all", *offered["TUFF_DISABLE"]})
        self.assertEqual(len({s["TUFF_VERIFY"] for s in drawn}), 2 ** (len(offered["TUFF_VERIFY"]) - 1))


class Tools(unittest.TestCase):
    def test_the_reducer_keeps_only_what_the_failure_needs(self):
        large = random_program(2, set(), None)
        large.body.children.insert(3, If(apply("<", ME, 3), Block(Assign(Name("d0"), apply("s/", ME, 77))), Block()))
        Reducer(large, lambda: "/ int(77u)" in large.body.glsl(), 60).run()
        self.assertEqual(large.body.glsl(), "d0 = uint(int(1u) / int(77u));\n")

    def test_a_seed_always_gives_the_same_shader(self):
        first, again, other = (generate(seed, set()).shader() for seed in (5, 5, 6))
        self.assertEqual(first, again)
        self.assertNotEqual(first, other)


if __name__ == "__main__":
    unittest.main()
