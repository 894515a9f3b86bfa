"""What the tests of the `tuff` command share.

usage: TEST.py TUFF PROGRAM GLSLANG [unittest's arguments]

TOOLS_PYTHON names a Python that has the packages which `scripts/setup --tools` gets.
"""

import functools
import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

TUFF, PROGRAM, GLSLANG = (str(Path(word).resolve()) for word in sys.argv[1:4])
ROOT = Path(__file__).resolve().parents[2]
TEMPORARY = tempfile.TemporaryDirectory()
FOLDER = Path(TEMPORARY.name)
SCRATCH = FOLDER / "scratch"
SCRATCH.mkdir()
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith(("TUFF_", "VK_", "NO_COLOR"))}
ENVIRONMENT.update(TUFF_CACHE_DIR=str(FOLDER / "cache"), TMPDIR=str(SCRATCH), TERM="xterm")

PRELUDE = """#version 460
#extension GL_KHR_shader_subgroup_basic : require
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_shader_atomic_float : require
#extension GL_EXT_debug_printf : require
layout(local_size_x = 64) in;
layout(buffer_reference) buffer Far { uint words[]; };
layout(push_constant) uniform Push { Far far; };
layout(binding = 0) coherent buffer Results { uint words[64]; float sum; Far kept; };
layout(binding = 1, rgba8) uniform image2D picture;
layout(binding = 2) uniform sampler2D photo;
void main() { uint group = gl_WorkGroupID.x, i = gl_LocalInvocationIndex;
"""
BODY_LINE = PRELUDE.count("\n") + 1
SHADERS = {
    "clean": "if (group == 0) words[i] = i;",
    "race": "if (i == 0) words[3] = group;",
    "size": "if (group + i == 0) far.words[5] = gl_SubgroupSize;",
    "picture": "if (i == 0) imageStore(picture, ivec2(2, 7), vec4(float(group) / 16));",
    "sum": "atomicAdd(sum, 1.0 / float(group * 64 + i + 3));",
    "pointer": "if (group + i == 0) kept = far;",
    "tickets": "if (i == 0) words[atomicAdd(words[31], 1)] = group;",
    "chain": "if (i == 0) { while (atomicOr(words[0], 0) != group) {} atomicAdd(words[0], 1); }",
    "steps": "if (group == 0) { words[i] = atomicAdd(far.words[0], 1); atomicAdd(far.words[0], 1); }",
    "print": 'if (group == 3 && i % 20 == 1) debugPrintfEXT("lane %u has %.2f", i, i / 4.0);',
    "sample": "words[i] = uint(textureLod(photo, vec2(i), 0).x);",
    "gather": "far.words[group * 64 + i] = far.words[words[i]];",
}
PYTHON = os.environ.get("TOOLS_PYTHON", "")

needs_python = unittest.skipUnless(PYTHON, "it needs `scripts/setup --tools`")
# Python cannot load a driver that is built with a sanitizer.
needs_client = unittest.skipIf(not PYTHON or os.environ.get("SANITIZER", "none") != "none", "it needs wgpu or slangpy")


def needs(command):
    return unittest.skipUnless(shutil.which(command), f"it needs {command}")


def compiled(name, text, *options):
    """Writes the source to FOLDER, and returns the module, in which the file has that relative name."""
    (FOLDER / name).parent.mkdir(exist_ok=True)
    (FOLDER / name).write_text(text)
    module = FOLDER / f"{name}{''.join(options)}.spv"
    command = [GLSLANG, "--quiet", *options, "--target-env", "vulkan1.2", name, "-o", module]
    subprocess.run(command, cwd=FOLDER, check=True)
    return str(module)


def line_of(text, part):
    return text[: text.index(part)].count("\n") + 1


@functools.cache
def shader(name):
    return compiled(f"{name}.comp", PRELUDE + SHADERS[name] + "\n}\n", "-g")


def program(*names):
    return ["--", PROGRAM, *map(shader, names)]


class Case(unittest.TestCase):
    def tuff(self, *words, status=0, command=TUFF, cwd=None, **settings):
        result = subprocess.run(
            [command, *map(str, words)],
            env={**ENVIRONMENT, **settings},
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=200,
        )
        self.assertEqual(result.returncode, status, result.stdout)
        self.assertNotIn("\033", result.stdout)
        self.assertEqual(list(SCRATCH.iterdir()), [])
        return result.stdout


def main():
    with TEMPORARY:
        unittest.main(argv=[sys.argv[0], *sys.argv[4:]])
