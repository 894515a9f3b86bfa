#!/usr/bin/env python3
"""Uses the `tuff` command as a person would."""

import json
import os
import pty
import re
import shutil
import signal
import subprocess
from pathlib import Path

from support import (
    BODY_LINE,
    ENVIRONMENT,
    FOLDER,
    GLSLANG,
    PRELUDE,
    PROGRAM,
    ROOT,
    SHADERS,
    TUFF,
    Case,
    compiled,
    main,
    program,
    shader,
)

RESOURCES = """#version 460
#extension GL_EXT_nonuniform_qualifier : require
layout(local_size_x = 64) in;
layout(constant_id = 0) const int COUNT = 1;
layout(binding = 0) uniform Plain { vec4 plain; };
layout(binding = 1) uniform sampler2D combined[];
layout(binding = 2) uniform texture2D half_image;
layout(binding = 2) uniform sampler half_sampler;
layout(binding = 3) uniform samplerBuffer texels;
layout(set = 2, binding = 0, r32f) uniform image2D picture;
layout(set = 2, binding = 1, r32f) uniform imageBuffer row;
layout(set = 2, binding = 7) readonly buffer Tables { uint words[]; } tables[COUNT];
layout(set = 3, binding = 0) buffer Results { float results[]; };
void main() {
    uint i = gl_LocalInvocationIndex;
    vec4 sum = plain + textureLod(combined[3], vec2(0), 0) + texelFetch(texels, 0) + imageLoad(row, 0);
    sum += textureLod(sampler2D(half_image, half_sampler), vec2(0), 0) + imageLoad(picture, ivec2(0));
    results[i] = sum.x + (COUNT > 1 ? tables[0].words[tables[COUNT - 1].words[i]] : 0);
}
"""


class Usage(Case):
    def test_every_command_and_option_is_in_the_man_page_and_the_docs(self):
        commands = re.findall(r"^  ([a-z]+)  +[A-Z]", self.tuff("--help"), re.MULTILINE)
        self.assertEqual(commands, ["run", "check", "debug", "cover", "sweep", "profile", "explain", "info", "cache"])
        manual = (ROOT / "src/cli/tuff.1").read_text().replace("\\-", "-")
        docs = (ROOT / "docs/cli.md").read_text()
        for command in commands:
            self.assertIn(f".SS {command}", manual)
            self.assertIn(f"tuff {command}", docs)
            for option in re.findall(r"^  (--\w+)", self.tuff(command, "--help"), re.MULTILINE):
                self.assertIn(option, manual)
                self.assertIn(option, docs)

    def test_a_mistake_gets_one_line_and_status_2(self):
        for line in (
            "walk",
            "run",
            "run --fast true",
            "check --json",
            "sweep --sizes 12 true",
            "sweep --tolerance nan true",
            "debug --invocation 1,2,3,4 true",
            "debug --invocation -1 true",
            "debug --dispatch x true",
            "debug --commands missing true",
            "debug --debugger missing true",
            "check --debugger gdb true",
            "explain",
            "explain --constant 3 a.spv",
            "explain missing.spv",
            "cache empty",
        ):
            self.assertRegex(self.tuff(*line.split(), status=2), r"\Atuff: [^\n]+\n\Z")

    def test_a_terminal_gets_colour_unless_it_is_refused(self):
        for refusal in ("", "1"):
            ours, theirs = pty.openpty()
            subprocess.run([TUFF, "run", "--help"], stdout=theirs, env={**ENVIRONMENT, "NO_COLOR": refusal}, check=True)
            self.assertEqual(b"\033[" in os.read(ours, 4096), not refusal)
            os.close(ours)
            os.close(theirs)

    def test_info_names_the_device_and_why_the_loader_misses_it(self):
        text = self.tuff("info", TUFF_THREADS="3", VK_DRIVER_FILES=str(FOLDER / "other.json"))
        self.assertRegex(text, r"Device +Tuff")
        self.assertIn(self.tuff("--version").split()[1], text)
        self.assertIn("3, set by TUFF_THREADS", text)
        self.assertIn("VK_DRIVER_FILES leaves it out", text)
        self.assertIn("finds Tuff", self.tuff("run", TUFF, "info"))

    def test_clearing_the_cache_leaves_other_files_alone(self):
        cache = FOLDER / "cleared"
        self.tuff("run", *program("clean"), TUFF_CACHE_DIR=str(cache))
        letter = next(cache.iterdir()) / "letter.txt"
        letter.touch()
        self.assertIn("1 shader,", self.tuff("cache", TUFF_CACHE_DIR=str(cache)))
        self.assertIn("removed 1 shader,", self.tuff("cache", "clear", TUFF_CACHE_DIR=str(cache)))
        self.assertEqual(list(cache.glob("*/*")), [letter])


class Running(Case):
    def test_the_status_or_the_signal_is_passed_on(self):
        for command in ("run", "check", "cover", "profile", "sweep"):
            self.tuff(command, "--", "sh", "-c", "exit 7", status=7)
            self.tuff(command, "--", "sh", "-c", "kill -TERM $$", status=-signal.SIGTERM)
            self.assertIn("cannot run", self.tuff(command, "--", FOLDER / "missing", status=127))

    def test_a_signal_reaches_the_program(self):
        script = "trap 'exit 9' TERM; echo ready; for i in $(seq 600); do sleep 0.1; done"
        command = [TUFF, "check", "sh", "-c", script]
        with subprocess.Popen(command, env=ENVIRONMENT, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            process.stdout.readline()
            process.terminate()
            self.assertEqual(process.wait(), 9)

    def test_killing_the_command_ends_the_program(self):
        command = [TUFF, "run", "sh", "-c", "echo ready; exec sleep 600"]
        environment = {**ENVIRONMENT, "TMPDIR": str(FOLDER)}  # A killed command cannot tidy up.
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            process.kill()
            self.assertEqual(process.communicate(timeout=60)[0], b"")

    def test_run_counts_the_draws_of_all_processes_and_fails_on_request(self):
        twice = ["sh", "-c", '("$@"; "$@") 2>/dev/null', "sh", *program("clean")[1:]]
        self.assertIn("tuff run: 4 draws were skipped", self.tuff("run", *twice, DRAWS="1"))
        self.assertIn("tuff run: 4 draws were skipped", self.tuff("run", "--fail-on-draw", *twice, DRAWS="1", status=1))
        self.assertNotIn("draw", self.tuff("run", "--fail-on-draw", *program("clean")))

    def test_run_adds_to_the_users_draw_log(self):
        log = FOLDER / "draws"
        log.write_text("earlier\n")
        self.assertIn("2 draws", self.tuff("run", *program("clean"), DRAWS="1", TUFF_DRAW_LOG=str(log)))
        self.assertEqual(log.read_text().split(), ["earlier", "vkCmdDraw", "vkCmdDrawIndexed"])

    def test_run_needs_a_temporary_folder_only_to_fail_on_a_draw(self):
        self.assertEqual(self.tuff("run", "echo", "ran", TMPDIR=str(FOLDER / "missing")), "ran\n")
        self.assertIn("TMPDIR", self.tuff("run", "--fail-on-draw", "true", TMPDIR=str(FOLDER / "missing"), status=2))

    def test_the_users_settings_win(self):
        script = "echo $GGML_VK_VISIBLE_DEVICES $TUFF_COMPAT"
        self.assertEqual(self.tuff("run", "sh", "-c", script, TUFF_COMPAT="0", GGML_VK_VISIBLE_DEVICES="2"), "2 0\n")

    def test_a_link_finds_the_driver_and_a_copy_says_that_it_cannot(self):
        (FOLDER / "link").symlink_to(TUFF)
        self.assertIn("results: 0 1 2", self.tuff("run", *program("clean"), command=FOLDER / "link"))
        shutil.copy(TUFF, FOLDER / "copy")
        self.assertIn("is missing", self.tuff("run", "true", command=FOLDER / "copy", status=2))

    def test_check_fails_on_a_finding_in_a_child_whose_status_is_ignored(self):
        log = FOLDER / "findings.json"
        script = f"cd /; '{PROGRAM}' '{shader('race')}'; '{PROGRAM}' '{shader('race')}'; true"
        text = self.tuff("check", "--json", log, "sh", "-c", script, status=1)
        self.assertIn(f"race.comp:{BODY_LINE}", text)
        self.assertIn("tuff check: 1 finding\n", text)
        self.assertIn("race", [json.loads(line).get("kind") for line in log.read_text().splitlines()])

    def test_a_check_within_a_check_loses_no_finding(self):
        script = f"'{PROGRAM}' '{shader('race')}'; '{TUFF}' check '{PROGRAM}' '{shader('clean')}'"
        text = self.tuff("check", "sh", "-c", script, status=1)
        self.assertRegex(text, r"(?s)tuff check: no findings\n.*tuff check: 1 finding\n\Z")

    def test_check_reads_its_log_as_json_and_does_not_pass_on_a_line_that_is_cut_short(self):
        def check(lines, status):
            return self.tuff("check", "sh", "-c", 'echo "$0" >>"$TUFF_CHECK_LOG"', lines, status=status)

        findings = [json.dumps({"event": "finding", "pid": pid, "id": name}) for pid, name in enumerate("aba")]
        self.assertIn("2 findings", check("\n".join(findings), 1))
        self.assertNotIn("finding", check('{"about": {"event":"finding"}, "event": "start"}', 0))
        self.assertIn("1 finding", check('{"event":"finding","pid":7,"id":"00', 1))

    def test_check_tells_a_clean_run_from_an_unchecked_one(self):
        self.assertIn("no findings", self.tuff("check", *program("clean")))
        self.assertIn("no findings", self.tuff("check", "--suppress=race:*", *program("race")))
        self.assertIn("nothing was checked", self.tuff("check", "true"))
        self.assertIn("nothing to check", self.tuff("check", "--kinds", "rcae", "true", status=2))


class OddNames(Case):
    NAME = "a [b]\tc\nd *"

    def test_every_command_takes_them_in_paths(self):
        folder = FOLDER / self.NAME
        folder.mkdir()
        module = shutil.copy(shader("race"), folder / self.NAME)
        settings = {"TMPDIR": str(folder), "TUFF_CACHE_DIR": str(folder / "cache")}
        log, trace = folder / "log ", folder / "trace\n"
        self.assertIn("1 finding", self.tuff("check", "--json", log, "--", PROGRAM, module, status=1, **settings))
        self.assertIn('"race"', log.read_text())
        self.assertIn("race.comp", self.tuff("profile", "--trace", trace, "--", PROGRAM, module, **settings))
        self.assertIn("race.comp", trace.read_text())
        self.assertIn("differs", self.tuff("sweep", "--sizes=none", "--", PROGRAM, module, status=1, **settings))
        self.assertIn("nothing slow", self.tuff("explain", "--", module, **settings))
        self.assertNotIn("removed 0", self.tuff("cache", "--", "clear", **settings))
        self.assertIn("Device", self.tuff("info", "--", **settings))
        self.assertRegex(self.tuff("explain", folder / "missing", status=2), r"\Atuff: [^\n]+\n\Z")

    def test_a_source_file_may_have_one(self):
        module = compiled(f"{self.NAME}.comp", PRELUDE + SHADERS["gather"] + "\n}\n", "-g")
        self.assertIn(f"a [b]\\tc\\nd *.comp:{BODY_LINE}: gather: ", self.tuff("explain", module))

    def test_a_pattern_matches_the_name_that_it_spells(self):
        settings = {"PIPELINE_NAME": "blur[3]"}
        self.tuff("check", "--suppress=race:blur[3]", *program("race"), **settings)
        self.tuff("sweep", "--sizes=none", "--orders=1", "--ignore=blur[3]", *program("race"), **settings)


class Explain(Case):
    def test_a_gather_is_named_at_its_line(self):
        text = self.tuff("explain", shader("gather"))
        self.assertIn(f"gather.comp:{BODY_LINE}: gather: ", text)
        self.assertIn(SHADERS["gather"], text)
        self.assertIn("docs/performance.md", text)

    def test_a_transposing_load_is_a_gather(self):
        body = "i += group * 64; far.words[i] = words[(i % 1024u) * 1024u + i / 1024u];"
        text = self.tuff("explain", compiled("stride.comp", f"{PRELUDE}{body}\n}}", "-g"))
        self.assertIn(f"stride.comp:{BODY_LINE}: gather: ", text)

    def test_sampling_is_a_call_and_a_plain_store_is_not(self):
        self.assertIn("image-call", self.tuff("explain", shader("sample")))
        self.assertNotIn("image-call", self.tuff("explain", shader("picture")))
        self.assertIn("nothing slow", self.tuff("explain", shader("clean")))

    def test_a_layout_is_made_up_for_every_kind_of_resource(self):
        (FOLDER / "resources.comp").write_text(RESOURCES)
        subprocess.run([GLSLANG, "--quiet", "-V", "-e", "start", "--source-entrypoint", "main", "resources.comp",
                        "-o", "resources.spv"], cwd=FOLDER, check=True)  # fmt: skip
        module = FOLDER / "resources.spv"
        self.assertNotIn("gather", self.tuff("explain", module))
        self.assertIn('no compute entry point named "main"', self.tuff("explain", "--entry=main", module, status=2))
        # The last buffer is read only if the array is that long, and an array too short would read as zeros.
        self.assertIn("gather", self.tuff("explain", "--constant=0=5", module))

    def test_a_damaged_file_is_refused(self):
        whole = Path(shader("gather")).read_bytes()
        for size in (0, 3, 20, 400, len(whole) - 8):
            (FOLDER / "cut.spv").write_bytes(whole[:size])
            self.assertIn("cut.spv", self.tuff("explain", FOLDER / "cut.spv", status=2))


class Profile(Case):
    def test_the_table_and_the_trace_count_calls_compiles_and_hits(self):
        trace = FOLDER / "trace.json"
        words = program("clean", "race", "clean")
        text = self.tuff("profile", "--trace", trace, *words, TUFF_CACHE_DIR=str(FOLDER / "profiled"))
        rows = {row[-1]: row for row in map(str.split, text.splitlines()) if row and row[0].isdigit()}
        counts = {name: (row[0], row[5], row[6]) for name, row in rows.items()}
        self.assertEqual(
            counts, {"clean.comp": ("2", "1", "1"), "race.comp": ("1", "1", "0"), "total": ("3", "2", "1")}
        )
        events = [event for event in json.loads(trace.read_text()) if event["cat"] == "dispatch"]
        self.assertEqual([event["name"] for event in events], ["clean.comp", "race.comp", "clean.comp"])
        self.assertEqual(events[0]["args"]["workgroups"], [16, 1, 1])
        self.assertAlmostEqual(sum(event["dur"] for event in events) / 1000, float(rows["total"][1]), delta=0.001)

    def test_a_debug_name_is_used_and_cannot_break_the_trace(self):
        trace = FOLDER / "named.json"
        name = 'say "h\u00e9"\t[1]\n\\'
        text = self.tuff("profile", "--trace", trace, *program("clean"), PIPELINE_NAME=name)
        self.assertIn('say "h\u00e9"\\t[1]\\n\\\n', text)
        self.assertEqual(json.loads(trace.read_text())[-1]["name"], name)

    def test_pipelines_that_are_all_called_main_are_told_apart(self):
        modules = [compiled(f"{name}.comp", PRELUDE + SHADERS[name] + "}") for name in ("clean", "race")]
        names = re.findall(r"main of module (\w{16})\n", self.tuff("profile", PROGRAM, *modules))
        self.assertEqual(len(set(names)), 2)
        self.assertIn(re.search(r"of module (\w+)", self.tuff("check", PROGRAM, *modules, status=1))[1], names)
        self.tuff("sweep", "--sizes=none", "--orders=1", "--ignore=main", PROGRAM, *modules)


class Reference(Case):
    def test_check_mode_says_that_it_needs_compiled_code(self):
        text = self.tuff("check", *program("race"), status=1, TUFF_TIER="reference")
        self.assertIn("check mode needs compiled code", text)

    def test_the_executor_prints(self):
        text = self.tuff("run", *program("print"), TUFF_TIER="reference")
        self.assertEqual(re.findall(r"lane (\d+) has (\S+)", text), [(str(i), f"{i / 4:.2f}") for i in (1, 21, 41, 61)])

    def test_the_executor_needs_no_stage_from_width_on(self):
        text = self.tuff("run", *program("clean"), TUFF_TIER="reference", TUFF_DUMP="front,width,llvm")
        self.assertEqual(re.findall(r" after (\w+):", text), ["front"])


class Sweep(Case):
    def test_a_dependence_on_the_subgroup_size_is_found_behind_a_device_address(self):
        text = self.tuff("sweep", "--sizes=8", "--orders=1", *program("clean", "size", "clean"), status=1)
        self.assertIn('TUFF_SUBGROUP_SIZE=8: differs at dispatch 2 ("size.comp"', text)
        self.assertIn("byte 20: 0x00000008 (8), where the reference has 0x00000020 (32)", text)
        self.assertIn("TUFF_ORDER=1: same", text)

    def test_a_dependence_on_the_order_is_found_in_buffers_and_images(self):
        for name, place in (("race", 'buffer "results", byte 12'), ("picture", "texel (2, 7, 0)")):
            self.assertIn(place, self.tuff("sweep", "--sizes=none", "--orders=1", *program(name), status=1))

    def test_the_reference_executor_is_the_only_variant_unless_more_are_asked_for(self):
        words = program("clean", "picture", "sum", "pointer", "chain")
        variants = r"TUFF_\w+=\w+: \w+"
        text = self.tuff("sweep", "--reference", "--tolerance=0", *words)
        self.assertEqual(re.findall(variants, text), ["TUFF_TIER=reference: same"])
        text = self.tuff("sweep", "--orders=1", "--reference", *program("clean"))
        self.assertEqual(re.findall(variants, text), ["TUFF_TIER=reference: same", "TUFF_ORDER=1: same"])

    def test_the_reference_executor_is_compared_with_compiled_code_whatever_is_set(self):
        # The executor takes the whole workgroup through the first atomic, and compiled code one gang through both.
        settings = {"TUFF_TIER": "reference", "TUFF_CHECK": "1", "TUFF_GANG_WIDTH": "8"}
        text = self.tuff("sweep", "--reference", *program("steps"), status=1, **settings)
        self.assertIn("TUFF_TIER=reference: differs at dispatch 1", text)
        self.assertIn("byte 32: 0x00000008 (8), where compiled code has 0x00000010 (16)", text)

    def test_the_comparison_goes_on_past_an_ignored_pipeline(self):
        words = program("tickets", "picture")
        self.assertIn(
            "dispatch 2", self.tuff("sweep", "--sizes=none", "--orders=1", "--ignore=tick*", *words, status=1)
        )

    def test_rounding_stored_addresses_and_polling_are_no_difference(self):
        text = self.tuff("sweep", "--sizes=none", "--orders=2", *program("sum", "pointer", "chain"))
        self.assertIn("1 of the dispatches poll", text)
        self.assertIn("no differences\n", text)

    def test_without_a_tolerance_rounding_is_a_difference(self):
        text = self.tuff("sweep", "--sizes=none", "--tolerance=0", *program("sum"), status=1)
        self.assertIn("repeated: same", text)
        self.assertIn("byte 256", text)

    def test_a_program_that_does_not_repeat_itself_is_not_blamed_on_a_variant(self):
        mark = FOLDER / "mark"
        script = f"[ -e '{mark}' ] && exec '{PROGRAM}' '{shader('race')}'; : >'{mark}'; '{PROGRAM}' '{shader('clean')}'"
        self.assertIn("does not repeat itself", self.tuff("sweep", "sh", "-c", script, status=2))

    def test_an_order_is_a_repeatable_permutation(self):
        def order(**settings):
            text = self.tuff("run", *program("tickets"), TUFF_THREADS="4", **settings)
            return [int(word) for word in re.search(r"results:(.*)", text)[1].split()[:16]]

        rising = list(range(16))
        self.assertEqual(order(TUFF_DETERMINISTIC="1"), rising)
        self.assertEqual(order(TUFF_ORDER="1"), rising[::-1])
        shuffled = order(TUFF_ORDER="2")
        self.assertEqual(sorted(shuffled), rising)
        self.assertEqual(order(TUFF_ORDER="2"), shuffled)
        self.assertNotIn(order(TUFF_ORDER="3"), (shuffled, rising))


if __name__ == "__main__":
    main()
