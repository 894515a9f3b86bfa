#!/usr/bin/env python3
"""Checks that the library exports only vk_icd*, and needs nothing but the C library.

usage: library.py READELF LIBRARY
"""

import re
import subprocess
import sys

readelf, library = sys.argv[1:]
text = subprocess.run([readelf, "-W", "--dyn-syms", "-d", library], check=True, capture_output=True, text=True).stdout
exported = set(re.findall(r"(?:GLOBAL|WEAK|UNIQUE) +\w+ +\d+ (\S+)", text))
assert exported == {
    "vk_icdGetInstanceProcAddr",
    "vk_icdGetPhysicalDeviceProcAddr",
    "vk_icdNegotiateLoaderICDInterfaceVersion",
}, exported
needed = re.findall(r"\(NEEDED\).*\[(.*)\]", text)
foreign = [name for name in needed if not re.match(r"ld-linux|lib(c|m|dl|pthread|rt|[a-z]+san)\.so", name)]
assert needed and not foreign, foreign
