#!/usr/bin/env python3
"""Drives gdb through `tuff debug` and `tuff check --break`."""

import os
import re
import shlex
from pathlib import Path

from support import FOLDER, PROGRAM, PYTHON, Case, compiled, line_of, main, needs, needs_client, program, shader

GLSL = """#version 460
#extension GL_KHR_shader_subgroup_arithmetic : require
layout(local_size_x = 32, local_size_y = 2) in;
layout(binding = 0) buffer Results { uint count; uint words[]; };
shared uint tile[64];
struct Pair { float a; vec2 b; };
uint twice(uint x) {
    uint y = x * 2;
    return y + 3;
}
void main() {
    uint i = gl_LocalInvocationIndex;
    Pair p = Pair(1.5, vec2(i, 2));
    tile[i] = twice(i);
    barrier();
    uint sum = subgroupAdd(i);
    for (uint n = 0; n < 3; n++) {
        uint t = tile[63 - n];
        if (i == 0)
            sum = 0;
        else
            sum += t;
    }
    for (int n = -2; n < 0; n++)
        p.b.y += n;
    words[gl_WorkGroupID.x * 32 + i / 2] = sum + uint(p.a);
}
"""
TYPES = """#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_shader_explicit_arithmetic_types : require
layout(local_size_x = 4) in;
layout(constant_id = 0) const int COUNT = 200;
layout(buffer_reference) buffer Node;
layout(buffer_reference) buffer Node { Node next; uint key; };
layout(push_constant) uniform Push { Node list; } push;
layout(binding = 0, std140) buffer Padded { float lone[2]; mat2x3 m; vec3 rest[]; } padded;
shared vec4 colours[4];
int total = 7;
void bump(inout int v) {
    v++;
    total += v;
}
void main() {
    int big[COUNT];
    for (int i = 0; i < COUNT; i++)
        big[i] = -i;
    bump(big[150]);
    bool is_odd = gl_LocalInvocationIndex % 2 == 1;
    double wide = 0.1lf; float16_t narrow = 2.5hf; int64_t far = -1l << 40; float whole;
    float part = modf(3.25 + total - total, whole);
    colours[gl_LocalInvocationIndex] = vec4(1, 2, 3, gl_LocalInvocationIndex);
    Node node = push.list;
    node.next = node; node.key = 42;
    padded.lone[1] = 8; padded.m[1] = vec3(4, 5, 6); padded.rest[2].y = 9;
    barrier();
    padded.lone[0] = colours[3].w;
}
"""
SLANG = """RWStructuredBuffer<uint> words;
groupshared uint tile[64];
struct Pair { float a; float2 b; };
uint twice(uint x) {
    uint y = x * 2;
    return y + 3;
}
[shader("compute")] [numthreads(64, 1, 1)]
void main(uint3 id : SV_DispatchThreadID) {
    uint i = id.x;
    Pair p = {1.5, float2(i, 2)};
    tile[i] = twice(i);
    GroupMemoryBarrierWithGroupSync();
    uint sum = 0;
    for (uint n = 0; n < 3; n++) {
        sum += tile[63 - n];
        words[i] = sum;
    }
}
"""
BUGS = """#version 460
layout(local_size_x = 64) in;
layout(binding = 0) buffer Results { uint words[]; };
shared uint tile[64];
uint load(uint at) {
    return words[at];
}
void main() {
    if (gl_WorkGroupID.x != 2) return;
    uint i = gl_LocalInvocationIndex, sum = 0;
    tile[i] = i;
    for (uint n = 0; n < 9; n++)
        sum += BUG;
    if (i < KEPT)
        barrier();
    words[i] = sum;
}
"""


@needs("gdb")
class Debugging(Case):
    def session(self, commands, *words, status=0, **settings):
        """Returns what came before the first command, and what each has printed."""
        (FOLDER / "commands").write_text("".join(f"echo <{n}>\\n\n{line}\n" for n, line in enumerate(commands)))
        # LeakSanitizer does not work under a debugger.
        settings["ASAN_OPTIONS"] = os.environ.get("ASAN_OPTIONS", "") + ":detect_leaks=0"
        text = self.tuff(words[0], "--commands", FOLDER / "commands", *words[1:], status=status, **settings)
        answers = re.split(r"<\d+>\n", text)
        self.assertEqual(len(answers), len(commands) + 1, text)
        return answers

    def expect(self, script, *words, **settings):
        """The script has commands, each with a pattern for its answer. Returns what came before the first."""
        start, *answers = self.session([command for command, _ in script], *words, **settings)
        for (command, pattern), answer in zip(script, answers):
            self.assertRegex(answer, f"(?s){pattern or '^'}", command)
        return start


def at(source, text):
    return rf"(^|\n|\s){line_of(source, text)}\t"


class Glslang(Debugging):
    def test_stepping_and_variables(self):
        script = [
            ("print gl_GlobalInvocationID", "{x = 69, y = 1, z = 0}"),
            ("print gl_SubgroupID * 100 + gl_SubgroupInvocationID", "= 105"),
            ("next", at(GLSL, "Pair p")),
            ("next", at(GLSL, "tile[i] =")),
            ("print p", "{a = 1.5, b = {x = 37, y = 2}}"),
            ("step", rf"twice \(x=37\).*{at(GLSL, 'uint y')}"),
            ("next", at(GLSL, "return y")),
            ("info locals", r"\Ay = 74\n\Z"),
            ("backtrace 2", rf"#0  twice .*#1 .* main \(\) at .*steps.comp:{line_of(GLSL, 'tile[i] =')}\n"),
            ("finish", at(GLSL, "tile[i] =")),
            ("next", at(GLSL, "barrier")),
            ("next", at(GLSL, "subgroupAdd")),
            ("print tile[0] + tile[63]", "= 132"),  # of other invocations
            ("next", at(GLSL, "for (uint")),
            ("print sum", f"= {sum(range(32, 64))}"),
            (f"break steps.comp:{line_of(GLSL, 'sum = 0')}", None),  # Only another invocation gets there.
            (f"break steps.comp:{line_of(GLSL, 'sum += t')} if n == 2", None),
            ("continue", "Breakpoint 2, main"),
            ("print t", "= 125"),
            (f"until {line_of(GLSL, 'p.b.y')}", at(GLSL, "p.b.y")),
            ("print n", "= -2"),
            ("print sizeof(words) / sizeof(words[0])", "= 1023"),
            ("print words[1] - count", f"= {sum(range(32)) + 129 + 127 + 125 + 1}"),  # of an earlier workgroup
            ("continue", "exited normally"),
        ]
        for option in ("-gVS", "-g"):
            words = ["--pipeline=steps.comp", "--invocation=69,1", PROGRAM, shader("size")]
            start = self.expect(script, "debug", *words, compiled("steps.comp", GLSL, option), TUFF_DETERMINISTIC="1")
            self.assertRegex(start, at(GLSL, "uint i"))

    def test_types_and_layouts(self):
        script = [
            (f"break types.comp:{line_of(TYPES, 'padded.lone[0]')}", None),
            ("continue", None),
            ("print big[149]@3", "{-149, -149, -151}"),
            ("print total + COUNT", "= 58"),
            ("info locals", "part = 0.25.*whole = 3.*far = -1099511627776.*narrow = 2.5.*wide = 0.1.*is_odd = true"),
            ("print colours[2]", "{x = 1, y = 2, z = 3, w = 2}"),
            ("print node->next->next->key + push.list->key", "= 84"),
            ("print padded.lone[1]", "= 8"),
            ("print padded.m[1]", "{x = 4, y = 5, z = 6}"),
            ("print padded.rest[2].y", "= 9"),
            ("print sizeof(padded.rest) / 16", "= 252"),
            ("continue", "exited normally"),
        ]
        self.expect(script, "debug", "--invocation=1", PROGRAM, compiled("types.comp", TYPES, "-gVS"))

    def test_a_dispatch_is_chosen_and_breakpoints_last_beyond_it(self):
        text = "#version 460\nlayout(binding = 0) buffer B { uint n; };\nvoid main() {\n    atomicAdd(n, 1);\n}\n"
        modules = [compiled("count [1].comp", text, "-g")] * 3
        script = [
            ("print n", "= 16"),
            ("break 'count [1].comp':4", None),
            ("continue", "Breakpoint 1"),
            ("print n", "= 32"),
        ]
        wrapper = FOLDER / "wrapper"
        wrapper.write_text(f"#!/bin/sh\nexec {shlex.join([PROGRAM, *modules])}\n")
        wrapper.chmod(0o755)
        settings = {"PIPELINE_NAME": "my counter", "TUFF_DETERMINISTIC": "1", "TUFF_TIMEOUT": "0.001"}
        self.expect(script, "debug", "--pipeline=my c*", "--dispatch=2", wrapper, **settings)

    def test_workgroups_still_wait_for_each_other(self):
        self.expect([("continue", "results: 16 ")], "debug", "--invocation=192", *program("chain"))

    def test_a_run_that_never_stops_says_why(self):
        bare = compiled("bare.comp", GLSL)
        for words, reason in (
            (["--pipeline=blur", *program("clean"), bare], r'these were: "clean.comp" "\w+" \(no lines\)'),
            (["--pipeline=main", PROGRAM, bare], "it has no lines"),
            (["--invocation=0,1", *program("clean")], "has no such invocation"),
            (["--dispatch=2", *program("clean")], "had only 1 dispatch"),
            (["sh", "-c", shlex.join(program("clean")[1:]) + "; true"], "this process has no debugger"),
            (["true"], "made no dispatch"),
        ):
            self.assertRegex(self.session([], "debug", *words)[0], reason)


@needs_client
class Slang(Debugging):
    def test_called_and_inlined_functions_step_alike(self):
        (FOLDER / "steps.slang").write_text(SLANG)
        for level, pair in (("none", "{a = 1.5, b = {x = 5, y = 2}}"), ("default", "optimized out")):
            script = [
                (f"break steps.slang:{line_of(SLANG, 'uint y')}", None),
                ("continue", rf"twice \(x=5\).*{at(SLANG, 'uint y')}"),
                ("next", at(SLANG, "return y")),
                ("print y", "= 10"),
                ("finish", at(SLANG, "tile[i] =")),
                ("print p", pair),
                ("next", at(SLANG, "GroupMemory")),
                (f"break steps.slang:{line_of(SLANG, 'words[i]')} if n == 1", None),
                ("continue", None),
                ("print sum", "= 256"),
                ("print words[i] + tile[63]", "= 258"),
                ("continue", "results: 381 "),
            ]
            client = [PYTHON, Path(__file__).with_name("run_slang.py"), FOLDER / "steps.slang", level]
            self.expect(script, "debug", "--invocation=5", *client)


class Break(Debugging):
    def stop(self, script, bug, kept=64):
        module = compiled("bugs.comp", BUGS.replace("BUG", bug), "-gVS", f"-DKEPT={kept}")
        return self.expect(script, "check", "--break", PROGRAM, module, status=1)

    def test_it_stops_in_the_very_trip_and_call_of_an_overrun(self):
        script = [("print at", "= 1024"), ("up", at(BUGS, "sum += ")), ("print n * 20 + i", "= 124"), ("down", None),
                  ("finish", None), ("next", at(BUGS, "for ("))]  # fmt: skip
        self.assertRegex(self.stop(script, "load(i + 900 + n * 20)"), "(?s)SIGTRAP.*" + at(BUGS, "return words"))

    def test_it_stops_at_a_race_and_at_a_barrier(self):
        self.assertRegex(self.stop([("print n", "= 0")], "tile[i ^ 1]"), "(?s)SIGTRAP.*" + at(BUGS, "sum += "))
        self.assertRegex(self.stop([("print sum", "= 9")], "1", kept=40), "(?s)SIGTRAP.*" + at(BUGS, "barrier"))

    def test_without_a_place_to_stop_there_is_no_debugger(self):
        self.assertNotIn("running again", self.tuff("check", "--break", *program("clean")))
        bare = compiled("bare.comp", BUGS.replace("BUG", "load(9999)").replace("KEPT", "64"))
        self.assertIn("--break needs", self.tuff("check", "--break", PROGRAM, bare, status=1))


class Damage(Case):
    def test_damaged_debug_information_is_read_safely(self):
        texts = {"steps.comp": GLSL, "types.comp": TYPES}
        modules = [compiled(name, text, option) for name, text in texts.items() for option in ("-g", "-gVS")]
        loaded = self.tuff(FOLDER, 200, *modules, command=Path(PROGRAM).with_name("cli-damage"))
        self.assertGreater(int(loaded), 100)


if __name__ == "__main__":
    main()
