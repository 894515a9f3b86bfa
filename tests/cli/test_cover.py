#!/usr/bin/env python3
"""`tuff cover` counts lines and branches over a whole run."""

import re
import shlex
import subprocess
from pathlib import Path

from support import BODY_LINE, FOLDER, PROGRAM, PYTHON, Case, compiled, line_of, main, needs, needs_client, program

INVOCATIONS = 16 * 64
SHADER = """#version 460
#extension GL_GOOGLE_include_directive : require
layout(local_size_x = 64) in;
layout(binding = 0) buffer Results { uint words[]; };
#include "shared.glsl"
void main() {
    uint i = gl_LocalInvocationIndex, sum = 0;
    for (uint n = 0; n < i % 4; n++)
        sum += clamped(n);
    barrier();
    switch (i % 8) {
    case 0:
        sum += 100;
        break;
    case 9:
        if (sum > 1)
            sum = 0;
        break;
    default:
        sum += clamped(LIMIT);
    }
    words[gl_GlobalInvocationID.x] = sum;
    if (i > 64) {
        words[0] = 1;
    }
}
"""
SHARED = """uint clamped(uint x) {
    if (x > 10)
        return 10;
    return x;
}
"""
SLANG = """RWStructuredBuffer<uint> words;
uint halved(uint x) {
    if (x > 100)
        return words[0];
    return x / 2;
}
[shader("compute")] [numthreads(64, 1, 1)]
void main(uint3 id : SV_DispatchThreadID) {
    if (id.x < 10)
        words[id.x] = halved(id.x);
    else
        words[id.x] = halved(id.x + 1);
}
"""


def module(limit, option="-g"):
    (FOLDER / "shared.glsl").write_text(SHARED)
    return compiled("covered.comp", SHADER, option, f"-DLIMIT={limit}")


def read_tracefile(path):
    """By file, the counts of lines and the lists of those of each line's branches."""
    files = {}
    for name, body in re.findall(r"SF:(.*)\n((?s:.*?))end_of_record", path.read_text()):
        branches = {}
        for line, taken in re.findall(r"^BRDA:(\d+),\d+,\d+,(.*)", body, re.MULTILINE):
            branches.setdefault(int(line), []).append(None if taken == "-" else int(taken))
        files[name] = {int(line): int(n) for line, n in re.findall(r"^DA:(\d+),(\d+)", body, re.MULTILINE)}, branches
    return files


class Cover(Case):
    TRACEFILE = FOLDER / "cover [1].info"

    def cover(self, *words, cwd=FOLDER, **settings):
        return self.tuff("cover", "--lcov", self.TRACEFILE, *words, cwd=cwd, **settings), read_tracefile(self.TRACEFILE)

    def test_counts_are_those_of_invocations(self):
        for option, tier in (("-g", "auto"), ("-gVS", "auto"), ("-g", "reference")):
            text, files = self.cover(PROGRAM, module(1, option), TUFF_TIER=tier)
            lines, branches = files[str(FOLDER / "covered.comp")]
            trips, eighth = INVOCATIONS * 6 // 4, INVOCATIONS // 8
            self.assertEqual(lines[line_of(SHADER, "sum += clamped(n)")], trips)
            self.assertEqual(branches[line_of(SHADER, "for (")], [trips, INVOCATIONS])
            self.assertEqual(branches[line_of(SHADER, "switch")], [eighth, 0, 7 * eighth])
            self.assertEqual(branches[line_of(SHADER, "if (sum")], [None, None])
            self.assertEqual(lines[line_of(SHADER, "words[0] = 1")], 0)
            self.assertEqual(files[str(FOLDER / "shared.glsl")][0][2], trips + 7 * eighth)
            self.assertIn("  covered.comp; not run: 16-18, 24\n", text)
            self.assertIn("results: 100 1 2 4 1 1 2 4 100", text)

    def test_modules_and_processes_are_merged(self):
        script = f"{shlex.join([PROGRAM, module(1), module(1)])} & {shlex.join([PROGRAM, module(50)])}; wait"
        text, files = self.cover("sh", "-c", script)
        lines, _ = files[str(FOLDER / "covered.comp")]
        self.assertEqual(lines[line_of(SHADER, "barrier")], 3 * INVOCATIONS)
        self.assertEqual(files[str(FOLDER / "shared.glsl")][0][3], INVOCATIONS * 7 // 8)
        self.assertRegex(text, r"3/3 +100.0% +2/2 +100.0%  shared.glsl\n")

    def test_workgroups_still_wait_for_each_other(self):
        text, files = self.cover(*program("chain"))
        self.assertIn("results: 16 ", text)
        self.assertIn(BODY_LINE, files[str(FOLDER / "chain.comp")][0])

    def test_it_goes_with_check_mode(self):
        _, files = self.cover(PROGRAM, module(1), TUFF_CHECK="1")
        self.assertEqual(files[str(FOLDER / "covered.comp")][0][line_of(SHADER, "barrier")], INVOCATIONS)

    def test_what_is_not_counted_is_said(self):
        text, files = self.cover(PROGRAM, module(1, "-g0"))
        self.assertIn("1 module has no lines", text)
        self.assertEqual(files, {})
        self.assertIn("made no dispatch", self.tuff("cover", "--require-work", "true", status=1))

    @needs("genhtml")
    def test_genhtml_shows_the_source_whether_or_not_its_file_is_found(self):
        for options in (["--sources", FOLDER], []):
            _, files = self.cover(*options, PROGRAM, module(1), cwd="/")
            path = next(Path(name) for name in files if name.endswith("covered.comp"))
            self.assertEqual(path.parent == FOLDER, bool(options))
            self.assertEqual(path.read_text(), SHADER)
            pages = FOLDER / f"html{len(options)}"
            # genhtml takes its argument as a pattern.
            plain = self.TRACEFILE.rename(FOLDER / "plain.info")
            subprocess.run(["genhtml", "--quiet", "--branch-coverage", "-o", pages, plain], check=True)
            page = next(pages.rglob("*covered.comp.gcov.html")).read_text()
            self.assertRegex(page, r'class="(lineNoCov|tlaUNC)[^>]*> +0 : +words\[0\] = 1;')

    @needs_client
    def test_the_copies_that_slang_has_inlined_are_added_up(self):
        (FOLDER / "halves.slang").write_text(SLANG)
        _, files = self.cover(PYTHON, Path(__file__).with_name("run_slang.py"), FOLDER / "halves.slang")
        lines, branches = files[str(FOLDER / "halves.slang")]
        self.assertEqual(branches[line_of(SLANG, "if (id.x")], [10, 54])
        self.assertEqual(branches[line_of(SLANG, "if (x")], [0, 64])
        self.assertEqual((lines[line_of(SLANG, "return words")], lines[line_of(SLANG, "return x")]), (0, 64))


if __name__ == "__main__":
    main()
