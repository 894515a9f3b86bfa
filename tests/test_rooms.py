#!/usr/bin/env python3
"""Calls go one way between the folders of src/, as docs/architecture.md says, and between the scheduler's files."""

import re
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# What each room may include, besides its own headers and include/tuff/. An entry is a folder or one header.
MAY_INCLUDE = {
    "cli": ["runtime/host.h", "util/"],
    "icd": ["cmdbuf/", "runtime/", "util/"],
    "icd/tools": ["icd/", "tools/"],
    "tools": ["runtime/", "util/"],
    "cmdbuf": ["runtime/", "util/"],
    "runtime": ["util/"],
    "spirv_jit": ["util/"],
    "util": [],
}

# The headers of a library, and the only folder that may include them.
LIBRARIES = {
    "spirv/": "spirv_jit/front/",
    "llvm-c/": "spirv_jit/llvm/",
    "spirv-tools/": "tools/check/",
    "json-c/": "cli/",
}

# The same for the folders of the compiler. The files directly in it put them together.
COMPILER_MAY_INCLUDE = {
    "ir": [],
    "math": ["ir"],
    "front": ["ir", "math"],
    "analysis": ["ir"],
    "passes": ["ir", "math", "analysis"],
    "llvm": ["ir", "dump.h"],
    "reference": ["ir", "analysis"],
}

SCHEDULER_FROM_THE_BOTTOM = [
    "state",
    "waiter",
    "pool",
    "watchdog",
    "sharing",
    "residents",
    "queue",
    "wait",
    "scheduler",
    "bridge",
]


def includes(folder, opening):
    """Pairs of a file under the folder and a header that it names after `opening`, which is a quotation mark or `<`."""
    for path in sorted(folder.rglob("*.[ch]")):
        for header in re.findall(rf'^#include {opening}(.*)[">]', path.read_text(), re.MULTILINE):
            yield str(path.relative_to(folder)), header


def may_include(name, header):
    room = max((room for room in MAY_INCLUDE if name.startswith(f"{room}/")), key=len)
    return header.startswith((f"{room}/", "tuff/", *MAY_INCLUDE[room]))


class Rooms(unittest.TestCase):
    def test_a_room_includes_only_the_rooms_below_it(self):
        found = list(includes(ROOT / "src", '"'))
        self.assertIn(("icd/device.c", "icd/device.h"), found)
        self.assertEqual([pair for pair in found if not may_include(*pair)], [])

    def test_a_folder_of_the_compiler_includes_only_those_below_it(self):
        for folder, below in COMPILER_MAY_INCLUDE.items():
            headers = [header.split("/") for _, header in includes(ROOT / "src/spirv_jit" / folder, '"')]
            included = {parts[1] for parts in headers if parts[0] == "spirv_jit"}
            self.assertEqual(included - {folder}, set(below), folder)

    def test_what_crosses_a_wall_includes_no_room(self):
        self.assertEqual([pair for pair in includes(ROOT / "include", '"') if not pair[1].startswith("tuff/")], [])

    def test_each_library_stays_in_its_folder(self):
        for library, folder in LIBRARIES.items():
            users = [name for name, header in includes(ROOT / "src", "<") if header.startswith(library)]
            self.assertNotEqual(users, [], library)
            self.assertEqual([name for name in users if not name.startswith(folder)], [], library)

    def test_a_file_of_the_scheduler_calls_only_those_below_it(self):
        """They share their headers, so this goes by the names of functions."""
        texts = {path.stem: path.read_text() for path in (ROOT / "src/runtime/scheduler").glob("*.c")}
        self.assertCountEqual(texts, SCHEDULER_FROM_THE_BOTTOM)
        above = set()
        for name in reversed(SCHEDULER_FROM_THE_BOTTOM):
            code = re.sub(r"/\*.*?\*/", "", texts[name], flags=re.DOTALL)
            self.assertEqual(above & set(re.findall(r"\w+", code)), set(), name)
            defined = set(re.findall(r"^(?!static)\w[^(;\n]*\b(\w+)\(", code, re.MULTILINE))
            self.assertNotEqual(defined, set(), name)
            above |= defined


if __name__ == "__main__":
    unittest.main()
