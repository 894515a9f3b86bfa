#!/usr/bin/env python3
"""Checks or rewrites the generated parts of the docs.

usage: docs.py check|write DESCRIBE DOCS_DIR
"""

import difflib
import os
import subprocess
import sys
from pathlib import Path

MARK = "<!-- The rest is generated from the driver: ninja -C build docs -->\n\n"


def main() -> int:
    mode, describe, folder = sys.argv[1:]
    defaults = {name: value for name, value in os.environ.items() if not name.startswith("TUFF_")}
    stale = False
    for topic in ("features", "settings"):
        page = Path(folder, topic + ".md")
        old = page.read_text()
        generated = subprocess.run([describe, topic], env=defaults, check=True, stdout=subprocess.PIPE, text=True)
        new = old[: old.index(MARK)] + MARK + generated.stdout
        if mode == "write":
            page.write_text(new)
        elif new != old:
            stale = True
            print(*difflib.unified_diff(old.splitlines(), new.splitlines(), lineterm="", n=0), sep="\n")
            print(f"{page} is out of date: run `ninja -C build docs`")
    return int(stale)


if __name__ == "__main__":
    sys.exit(main())
