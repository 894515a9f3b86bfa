#!/usr/bin/env python3
"""Installs the packages in minimal Debian systems, and uses them as docs/installing.md says.
In one more such system, it builds and tests Tuff as README.md says.

usage: test_packages.py PACKAGES BUILD [--clone] [PATTERN...]
"""

import functools
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from roots import NOBODY, Root

PACKAGES, BUILD = (Path(word).resolve() for word in sys.argv[1:3])
HERE = Path(__file__).resolve().parent
SOURCE = HERE.parents[1]
CONDA = SOURCE / ".deps/conda"
TEMPORARY = tempfile.TemporaryDirectory()
FOLDER = Path(TEMPORARY.name)
(TARBALL,), (DEB,), (WHEEL,) = (PACKAGES.glob(f"tuff*.{kind}") for kind in ("tar.gz", "deb", "whl"))
ANSWER = r"837799 takes 524 steps.* on Tuff"
LINKED_IN = ["LLVM", "SPIRV-Tools", "SPIRV-Headers", "Vulkan-Headers", "xxHash", "json-c", "zlib", "Zstandard",
             "libstdc++"]  # fmt: skip


def output(*command, **options):
    return subprocess.check_output(command, text=True, **options)


def recipe(language, containing=""):
    blocks = re.findall(rf"```{language}\n(.*?)```", (SOURCE / "docs/installing.md").read_text(), re.DOTALL)
    return next(block for block in blocks if containing in block)


@functools.cache
def minimal():
    return Root.bootstrap(FOLDER / "minimal")


@functools.cache
def bare():
    """No Vulkan at all, but the packages' files, the examples, and the one library that those need besides."""
    root = minimal().copy(FOLDER / "bare")
    for file in (TARBALL, DEB, WHEEL, HERE / "app.py", BUILD / "tests/loader/libmock_gpu.so"):
        root.put(file, "/srv")
    for program in ("examples/fractal", "examples/collatz", "tests/loader/list-devices", "bench/runner"):
        root.put(BUILD / program, "/usr/local/bin")
    root.put(CONDA / "lib/libpng16.so.16", "/usr/lib")
    output("spirv-as", "--target-env", "spv1.3", HERE / "invalid.spvasm", "-o", root / "srv/invalid.spv")
    (root / "srv/plan").write_text("shader s invalid.spv\nset a 0 7 1\nlayout l 0 a\npipeline p s l main 0 0\n")
    return root


@functools.cache
def with_loader():
    return bare().copy(FOLDER / "loader").install("libvulkan1")


@functools.cache
def with_python():
    root = bare().copy(FOLDER / "python").install("python3-venv python3-pytest")
    root.run("python3 -m venv --system-site-packages /opt/venv")
    return root


@functools.cache
def unpacked():
    """The folders that hold each package's bin/ and lib/, and its licences."""
    output("tar", "-xf", TARBALL, "-C", FOLDER)
    output("dpkg-deb", "--extract", DEB, FOLDER / "deb")
    shutil.unpack_archive(WHEEL, FOLDER / "wheel", "zip")
    tarball = FOLDER / TARBALL.name.removesuffix(".tar.gz")
    return {
        tarball: tarball / "share/doc/tuff/copyright",
        FOLDER / "deb/usr": FOLDER / "deb/usr/share/doc/tuff/copyright",
        FOLDER / "wheel/tuff_vulkan": next(FOLDER.glob("wheel/*.dist-info/licenses/copyright")),
    }


def binaries():
    return [path for tree in unpacked() for pattern in ("bin/tuff", "lib/**/*.so*") for path in tree.glob(pattern)]


class Contents(unittest.TestCase):
    def test_nothing_needs_more_than_glibc_2_28(self):
        self.assertEqual(len(binaries()), 8)
        for binary in binaries():
            text = output("readelf", "--dynamic", "--version-info", binary)
            for library in re.findall(r"\(NEEDED\).*\[(.*)\]", text):
                self.assertRegex(library, r"^(ld-linux.*|lib(c|m|dl|pthread|rt))\.so", binary)
            self.assertLessEqual(max(map(int, re.findall(r"GLIBC_2\.(\d+)", text))), 28, binary)

    def test_the_driver_is_at_most_70_mb_and_exports_only_its_entry_points(self):
        for tree in unpacked():
            self.assertLessEqual((tree / "lib/tuff/libvulkan_tuff.so").stat().st_size, 70e6)
            output(sys.executable, SOURCE / "tests/api/library.py", "readelf", tree / "lib/tuff/libvulkan_tuff.so")

    def test_nothing_names_the_folder_that_it_was_built_in(self):
        for binary in binaries():
            self.assertEqual(re.findall(rb"/\.deps/[ -~]*", binary.read_bytes()), [], binary)

    def test_each_has_the_licences_of_what_it_holds(self):
        for tree, licences in unpacked().items():
            sections = dict(re.findall(r"^={79}\n(\S+).*?\n={79}\n(.*?)(?=^={79}\n\S+[^\n]*\n={79}\n\n|\Z)",
                                       licences.read_text(), re.DOTALL | re.MULTILINE))  # fmt: skip
            loader = ["Vulkan-Loader"] if (tree / "lib/tuff/loader").exists() else []
            # Only Debian has the common licences in a folder of its own.
            wanted = "(?i)warrant" + "|/usr/share/common-licenses/" * tree.is_relative_to(FOLDER / "deb")
            for name in ("Tuff", *LINKED_IN, *loader):
                self.assertRegex(sections[name], wanted, name)

    def test_the_example_runs_on_glibc_2_28_itself(self):
        tree = next(iter(unpacked()))
        glibc = next(CONDA.glob("*-conda-linux-gnu/sysroot/lib64"))
        folders = f"{glibc}:{tree}/lib/tuff/loader:{CONDA}/lib"
        command = [glibc / "ld-2.28.so", "--inhibit-rpath", "", "--library-path", folders, BUILD / "examples/collatz"]
        settings = {"VK_DRIVER_FILES": tree / "lib/tuff/tuff_icd.json", "TUFF_CACHE": "0", "TUFF_CHECK": "spirv"}
        self.assertRegex(output(*command, env=settings), ANSWER)


class InRoot(unittest.TestCase):
    def enter(self, root):
        self.root = root.copy(FOLDER / "now")
        self.addCleanup(shutil.rmtree, self.root.path)
        self.before = self.root.files()
        return self.root

    def assert_works(self, tuff, **how):
        """An ordinary user runs the examples, and check mode validates."""
        run = functools.partial(self.root.run, user=NOBODY, HOME="/nonexistent", **how)
        self.assertRegex(run(f"{tuff} run -- collatz"), ANSWER)
        self.assertRegex(run(f"{tuff} run -- fractal /tmp/fractal.png"), r"Device: +Tuff")
        self.assertEqual((self.root / "tmp/fractal.png").read_bytes()[:4], b"\x89PNG")
        (self.root / "tmp/fractal.png").unlink()
        self.assertRegex(run(f"{tuff} info"), r"Device +Tuff")
        self.assertIn("check: spirv: ", run(f"{tuff} check -- runner /srv", status=1))

    def assert_nothing_is_left(self):
        self.assertEqual(self.root.files() ^ self.before, set())


class Tarball(InRoot):
    def test_it_runs_on_the_systems_loader_wherever_it_is_moved_and_through_links(self):
        root = self.enter(with_loader())
        root.run("tar -xf /srv/*.tar.gz -C /tmp; mv /tmp/tuff-* '/opt/a b'; ln -s 'a b' /opt/link")
        root.run("ln -s ../../../opt/link/bin/tuff /usr/local/bin; test -s /opt/link/share/man/man1/tuff.1")
        self.assert_works("tuff")
        self.assertNotIn("LD_LIBRARY_PATH", root.run("tuff run env"))
        root.run("rm -r /opt/* /usr/local/bin/tuff")
        self.assert_nothing_is_left()

    def test_it_runs_with_no_loader_and_no_proc(self):
        root = self.enter(bare())
        self.assertIn("libvulkan.so.1", root.run("collatz", status=127))
        root.run("tar -xf /srv/*.tar.gz -C /opt; ln -s /opt/tuff-*/bin/tuff /usr/local/bin")
        self.assert_works("tuff", has_proc=False)


class Deb(InRoot):
    def test_it_needs_only_the_loader_and_leaves_nothing(self):
        root = self.enter(with_loader())
        root.run("dpkg --install /srv/*.deb; gzip --test /usr/share/man/man1/tuff.1.gz")
        self.assert_works("tuff")
        self.assertRegex(root.run(recipe("sh", "tuff info").replace("PROGRAM", "collatz"), TUFF_CACHE="0"), ANSWER)
        root.run("apt-get remove -y tuff")
        self.assert_nothing_is_left()

    def test_lintian_has_no_error(self):
        root = self.enter(with_loader()).install("lintian")
        root.run("lintian --fail-on error /srv/*.deb")

    def test_other_programs_see_it_only_once_it_is_registered(self):
        root = self.enter(with_loader())
        root.put(BUILD / "tests/loader/mock_gpu.json", "/usr/share/vulkan/icd.d")
        root.run("cp /srv/libmock_gpu.so /usr/share/vulkan/icd.d; dpkg --install /srv/*.deb")
        self.assertEqual(root.run("list-devices"), "Mock\n")
        root.run(recipe("sh", "icd.d").replace("sudo ", ""))
        self.assertRegex(root.run("list-devices"), r"\AMock\nTuff.*\n\Z")


class Wheel(InRoot):
    def test_it_serves_python_with_no_loader_and_leaves_nothing(self):
        root = self.enter(with_python())
        root.environment.update(PATH=f"/opt/venv/bin:{root.environment['PATH']}", TUFF_CACHE="0")
        root.run("pip install --no-index --no-cache-dir /srv/*.whl")
        self.assertIn("libvulkan.so.1: cannot open", root.run("python /srv/app.py", status=1))
        for command in ("tuff run -- python /srv/app.py", "python -m tuff_vulkan run python /srv/app.py",
                        "VK_LOADER_DRIVERS_DISABLE='*' python /srv/app.py select"):  # fmt: skip
            self.assertRegex(root.run(command), f"Python sees Tuff.*\n{ANSWER}")
        self.assert_works("tuff")
        self.assertEqual(root.run("tuff run -- yes | head -n 1"), "y\n")  # SIGPIPE is not ignored
        root.run("pip uninstall --yes --no-cache-dir tuff-vulkan")
        self.assert_nothing_is_left()


class Recipes(InRoot):
    def test_the_dockerfiles_instructions_give_an_image_that_runs_the_example(self):
        root, image = self.enter(bare()), {}
        for verb, rest in re.findall(r"^([A-Z]+) (.*)", recipe("dockerfile").replace("\\\n", ""), re.MULTILINE):
            if verb in ("COPY", "RUN"):
                root.run(f"cd /srv; cp {rest}" if verb == "COPY" else rest)
            elif verb == "ENV":
                root.environment.update([rest.split("=")])
            elif verb != "FROM":
                image[verb] = shlex.join(json.loads(rest))
        self.assertRegex(root.run(f"{image['ENTRYPOINT']} {image['CMD']}"), r"Device +Tuff")
        self.assertRegex(root.run(f"{image['ENTRYPOINT']} collatz"), ANSWER)
        self.assertRegex(root.run("collatz"), ANSWER)

    def test_the_workflow_runs_each_test_once_and_compiles_nothing_the_second_time(self):
        root, workflow = self.enter(with_python()), recipe("yaml")
        install, test = re.findall(r"- run: (.*)", workflow)
        shards = json.loads(re.search(r"shard: (.*)", workflow)[1])
        cache = re.search(r"path: (.*)", workflow)[1]
        root.put(WHEEL, "/project/vendor")
        root.run("cd /project; mkdir tests; echo pytest >requirements.txt")
        names = "abcde"
        for name in names:
            test_file = f"import os\ndef test(): assert os.system('collatz && echo {name} >>/tmp/ran') == 0\n"
            (root / f"project/tests/test_{name}.py").write_text(test_file)

        def step(script, **variables):
            return root.run(f". /opt/venv/bin/activate; cd /project; {script}", **variables)

        step(install)
        for shard in shards:
            place = f"{shard}/{len(shards)}"
            step(f"{test}; tar -Pcf /tmp/cache.tar {cache}; rm -r {cache}; tar -Pxf /tmp/cache.tar", SHARD=place)
            restored = step(f"find {cache} -type f -printf '%i %p\n'")  # a file that is written anew has another inode
            self.assertNotEqual(restored, "")
            step(test, SHARD=place)
            self.assertEqual(step(f"find {cache} -type f -printf '%i %p\n'; rm -r {cache}"), restored)
        self.assertEqual(sorted((root / "tmp/ran").read_text().split()), sorted(names * 2))


class Clone(InRoot):
    @unittest.skipUnless("--clone" in sys.argv, "it builds everything again, so it needs --clone")
    def test_a_clone_builds_installs_uninstalls_and_runs_once_it_is_gone(self):
        clone, staged = FOLDER / "clone", FOLDER / "staged"
        fresh = {name: value for name, value in os.environ.items() if not re.search("FLAGS|^CC|^CXX|^PKG_|VK_", name)}
        fresh["PATH"] = ":".join(folder for folder in fresh["PATH"].split(":") if Path(folder) != CONDA / "bin")
        output("git", "clone", "--quiet", SOURCE.as_uri(), clone)
        self.assertRegex(output(clone / "scripts/demo", env={**fresh, "TUFF_CACHE": "0"}), r"Device: +Tuff")

        def build(target, destination):
            output(clone / "scripts/setup", "meson", "configure", clone / "build", "-Dtests=disabled", env=fresh)
            output(
                clone / "scripts/setup", "ninja", "-C", clone / "build", target, env={**fresh, "DESTDIR": destination}
            )

        build("install", staged)
        self.assertTrue((staged / "usr/local/bin/tuff").exists())
        build("uninstall", staged)
        self.assertEqual([path for path in staged.rglob("*") if path.is_file() or "tuff" in path.name], [])
        root = self.enter(with_loader())
        build("install", root.path)
        shutil.rmtree(clone)
        self.assertRegex(root.run("tuff run -- collatz"), ANSWER)


class Readme(InRoot):
    def test_its_commands_work_on_debian_12_without_conda(self):
        root = self.enter(minimal())
        for name in output("git", "ls-files", "-z", cwd=SOURCE).split("\0")[:-1]:
            root.put(SOURCE / name, f"/srv/tuff/{Path(name).parent}")
        demo, test = re.search(r"```sh\n(.*?)```", (SOURCE / "README.md").read_text(), re.DOTALL)[1].splitlines()

        def run(command):
            return root.run(f"mount -t devpts none /dev/pts; mount -t sysfs -r none /sys; cd /srv/tuff; {command}")

        self.assertRegex(run(demo), r"Device: +Tuff")
        self.assertEqual((root / "srv/tuff/build/fractal.png").read_bytes()[:4], b"\x89PNG")
        self.assertRegex(run(test), r"(?m)^Ok: +[1-9]")
        self.assertRegex(run("build/tuff run -- build/examples/collatz"), ANSWER)
        # This one has no run path, so it finds the system's loader as a user's program does.
        self.assertRegex(run("build/tuff run -- build/tuff info"), r"Loader +finds Tuff")


if __name__ == "__main__":
    with TEMPORARY:
        patterns = [f"-k{word}" for word in sys.argv[3:] if word != "--clone"]
        result = unittest.main(argv=[sys.argv[0], "-v", *patterns], exit=False).result
    failed = len(result.failures) + len(result.errors)
    print(f"{result.testsRun - failed - len(result.skipped)} passed, {failed} failed")
    sys.exit(failed > 0 or result.testsRun == 0)
