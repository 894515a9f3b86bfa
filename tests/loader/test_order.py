#!/usr/bin/env python3
"""Where the loader lists Tuff beside other drivers, and that installing Tuff changes no program's list.

usage: [LAVAPIPE=MANIFEST] test_order.py MESON BUILD [unittest's arguments]
"""

import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

MESON, BUILD = sys.argv[1], Path(sys.argv[2]).resolve()
HERE = BUILD / "tests/loader"
TUFF, GPU, CPU = BUILD / "tuff_icd.json", HERE / "mock_gpu.json", HERE / "mock_cpu.json"
LAVAPIPE = os.environ.get("LAVAPIPE") or next(Path("/usr/share/vulkan/icd.d").glob("lvp_icd*.json"), None)
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith(("VK_DRIVER", "VK_ICD"))}


def devices(*wrapper, minor=3, **settings):
    """The first word of each device's name."""
    command = [*wrapper, HERE / "list-devices", str(minor)]
    text = subprocess.check_output(command, env={**ENVIRONMENT, "NODEVICE_SELECT": "1", **settings}, text=True)
    return [line.split()[0] for line in text.splitlines()]


def orders(other, **settings):
    """The lists that come of either order of the manifests, for an old program and a new one."""
    return {
        " ".join(devices(minor=minor, VK_DRIVER_FILES=files, **settings))
        for files in (f"{TUFF}:{other}", f"{other}:{TUFF}")
        for minor in (0, 3)
    }


class Order(unittest.TestCase):
    def test_a_loader_that_sorts_lists_tuff_behind_a_gpu_and_behind_another_cpu(self):
        self.assertEqual(orders(GPU), {"Mock Tuff"})
        self.assertEqual(orders(CPU), {"Mock Tuff"})

    @unittest.skipUnless(LAVAPIPE, "lavapipe is not installed, and LAVAPIPE is not set")
    def test_a_loader_that_sorts_lists_tuff_behind_lavapipe(self):
        self.assertEqual(orders(LAVAPIPE), {"llvmpipe Tuff"})

    def test_a_loader_that_does_not_sort_may_list_tuff_before_a_gpu(self):
        self.assertEqual(orders(GPU, VK_LOADER_DISABLE_SELECT="1"), {"Mock Tuff", "Tuff Mock"})

    def test_after_meson_install_only_those_who_ask_for_tuff_see_it(self):
        text = subprocess.check_output([MESON, "introspect", "--buildoptions", BUILD])
        options = {option["name"]: option["value"] for option in json.loads(text)}
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([MESON, "install", "-C", BUILD, "--no-rebuild", "--quiet", "--destdir", folder], check=True)
            prefix = Path(folder + options["prefix"])
            if options["register"]:
                self.skipTest("this build registers the driver")
            machine = {"XDG_DATA_DIRS": str(prefix / options["datadir"]), "VK_ADD_DRIVER_FILES": str(GPU)}
            unaided = devices(**machine)
            self.assertIn("Mock", unaided)
            self.assertNotIn("Tuff", unaided)
            self.assertEqual(devices(prefix / options["bindir"] / "tuff", "run", "--", **machine), ["Tuff"])


if __name__ == "__main__":
    unittest.main(argv=[sys.argv[0], *sys.argv[3:]])
