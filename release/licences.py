"""Collects the licences of what the packages hold, from the packages that it came in."""

from __future__ import annotations

import json
import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DEPS = ROOT / ".deps"
COMMON = Path("/usr/share/common-licenses")


def conda_record(package: str) -> dict[str, str]:
    (path,) = (DEPS / "conda/conda-meta").glob(f"{package}-[0-9]*.json")
    record: dict[str, str] = json.loads(path.read_text())
    return record


def section(title: str, *files: Path) -> str:
    return "\n".join(["=" * 79, title, "=" * 79, "", *(file.read_text() for file in files), ""])


def conda_section(title: str, package: str, *more: Path) -> str:
    """Installing leaves a package's licences behind, in conda's cache."""
    record = conda_record(package)
    folder = Path(record["extracted_package_dir"], "info/licenses")
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    if not files:
        sys.exit(f"release: {folder} is gone; remove .deps and the build folders, so that {package} is fetched again")
    return section(title.format(record["version"]), *files, *more)


def of_driver() -> str:
    validator = dict(line.split() for line in (DEPS / "validator/versions").read_text().splitlines())
    return "".join(
        [
            section("Tuff", ROOT / "LICENSE"),
            conda_section("LLVM {}", "llvmdev", DEPS / "notices/usr/share/doc/llvm-22-runtime/copyright"),
            section(
                f"SPIRV-Tools {validator['spirv-tools-dev']}",
                DEPS / "validator/usr/share/doc/spirv-tools-dev/copyright",
                COMMON / "Apache-2.0",
            ),
            conda_section("SPIRV-Headers {}", "spirv-headers"),
            conda_section("Vulkan-Headers {}", "libvulkan-headers"),
            conda_section("xxHash {}", "xxhash"),
            conda_section("json-c {}", "json-c"),
            conda_section("zlib {}", "zlib"),
            conda_section("Zstandard {}", "zstd-static"),
            section(
                f"libstdc++ and libgcc of GCC {conda_record('gcc')['version']}",
                DEPS / "conda/share/licenses/gcc/RUNTIME.LIBRARY.EXCEPTION",
                COMMON / "GPL-3",
            ),
        ]
    )


def of_loader() -> str:
    return conda_section("Vulkan-Loader {}, changed to look for its settings in /etc", "libvulkan-loader")


def for_debian(text: str) -> str:
    """Debian's policy is to refer to the licences that every system has, rather than repeat them."""
    apache = r"Apache License\s+Version 2\.0, January 2004.*?END OF TERMS AND CONDITIONS"
    text = re.sub(apache, f"The Apache License, Version 2.0, is in {COMMON}/Apache-2.0.", text, flags=re.DOTALL)
    return text.replace((COMMON / "GPL-3").read_text(), f"The GNU General Public License is in {COMMON}/GPL-3.\n")
