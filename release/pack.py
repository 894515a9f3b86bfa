"""Makes the tarball, the .deb and the wheel of a finished build. scripts/release calls this."""

from __future__ import annotations

import argparse
import email.utils
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import licences

GLIBC = "2.28"
SUMMARY = "Compute-only Vulkan driver for CPUs"
DESCRIPTION = [
    "Tuff runs Vulkan compute programs where there is no GPU, and finds the shader",
    "bugs that a GPU hides. A program sees it when started by `tuff run -- PROGRAM`.",
]
# Debian wants an address. The project has no mailbox, which the reserved domain says.
MAINTAINER = "The Tuff developers <no-mail@tuff.invalid>"
LICENCES = "share/doc/tuff/copyright"


def run(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def write(path: Path, *lines: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines))


def add_spare_loader(tree: Path) -> None:
    """conda wrote its prefix into the loader, as one more place to look for drivers and layers. This takes it out."""
    prefix = licences.DEPS / "conda"
    place = os.fsencode(prefix / "etc")
    loader = (prefix / "lib/libvulkan.so.1").read_bytes().replace(place, b"/etc".ljust(len(place), b"\0"))
    (tree / "lib/tuff/loader").mkdir()
    (tree / "lib/tuff/loader/libvulkan.so.1").write_bytes(loader)
    write(tree / LICENCES, licences.of_driver() + licences.of_loader())


def pack_tarball(installed: Path, work: Path, version: str, output: Path) -> None:
    name = f"tuff-{version}-linux-{platform.machine()}"
    add_spare_loader(shutil.copytree(installed, work / name))
    run("tar", "--create", "--gzip", "--sort=name", "--owner=0", "--group=0", "--numeric-owner",
        "--file", output / f"{name}.tar.gz", "--directory", work, name)  # fmt: skip


def pack_deb(installed: Path, work: Path, version: str, output: Path) -> None:
    tree = shutil.copytree(installed, work / "deb/usr")
    write(tree / LICENCES, licences.for_debian(licences.of_driver()))
    changelog = tree / "share/doc/tuff/changelog"
    signature = f" -- {MAINTAINER}  {email.utils.formatdate(localtime=True)}"
    write(changelog, f"tuff ({version}) unstable; urgency=medium", "", f"  * Tuff {version}.", "", signature)
    run("gzip", "--best", "--no-name", changelog, tree / "share/man/man1/tuff.1")
    (tree / "lib/tuff/libvulkan_tuff.so").chmod(0o644)
    write(
        tree / "share/lintian/overrides/tuff",
        "# LLVM needs zlib. Both are linked in and hidden, since the driver is loaded into other people's programs.",
        "tuff: embedded-library zlib [usr/lib/tuff/libvulkan_tuff.so]",
    )
    write(
        work / "deb/DEBIAN/control",
        "Package: tuff",
        f"Version: {version}",
        f"Architecture: {run('dpkg', '--print-architecture')}",
        f"Maintainer: {MAINTAINER}",
        f"Installed-Size: {sum(path.stat().st_size for path in tree.rglob('*')) // 1024}",
        f"Depends: libc6 (>= {GLIBC}), libvulkan1",
        "Section: devel",
        "Priority: optional",
        f"Description: {SUMMARY}",
        *(f" {line}" for line in DESCRIPTION),
    )
    run("dpkg-deb", "--root-owner-group", "-Zgzip", "-z6", "--build", work / "deb", output)


def pack_wheel(installed: Path, work: Path, version: str, output: Path) -> None:
    package = work / "wheel/tuff_vulkan"
    information = work / f"wheel/tuff_vulkan-{version}.dist-info"
    shutil.copytree(Path(__file__).with_name("tuff_vulkan"), package, ignore=shutil.ignore_patterns("__pycache__"))
    add_spare_loader(shutil.copytree(installed, package, dirs_exist_ok=True))
    (information / "licenses").mkdir(parents=True)
    (package / LICENCES).rename(information / "licenses/copyright")
    shutil.rmtree(package / "share")  # man would not look here
    write(package / "py.typed")
    write(
        information / "METADATA",
        "Metadata-Version: 2.4",
        "Name: tuff-vulkan",
        f"Version: {version}",
        f"Summary: {SUMMARY}",
        "License-File: copyright",
        "Requires-Python: >=3.8",
        "",
        *DESCRIPTION,
    )
    tag = f"py3-none-manylinux_{GLIBC.replace('.', '_')}_{platform.machine()}"
    write(information / "WHEEL", "Wheel-Version: 1.0", "Generator: tuff", "Root-Is-Purelib: false", f"Tag: {tag}")
    shutil.copy(Path(__file__).with_name("entry_points.txt"), information)
    run(sys.executable, "-m", "wheel", "pack", work / "wheel", "--dest-dir", output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("output", type=Path)
    options = parser.parse_args()
    os.umask(0o022)
    options.output.mkdir(parents=True, exist_ok=True)
    version = json.loads(run("meson", "introspect", "--projectinfo", options.build))["version"]
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        run("meson", "install", "-C", options.build, "--no-rebuild", "--destdir", work / "installed")
        for pack in (pack_tarball, pack_deb, pack_wheel):
            pack(work / "installed/usr", work, version, options.output)
    for path in sorted(options.output.glob(f"tuff*{version}*")):
        print(f"{path.stat().st_size / 1e6:5.1f} MB  {path}")


if __name__ == "__main__":
    main()
