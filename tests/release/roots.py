"""Minimal Debian systems in folders, which see nothing of this machine's files."""

import os
import shutil
import subprocess
from pathlib import Path

NOBODY = "65534:65534"


def mirror(label, folder):
    """The one that this machine uses, or else Debian's own."""
    command = ["apt-get", "indextargets", "--format", "$(REPO_URI)", f"Label: {label}"]
    return next(iter(subprocess.check_output(command, text=True).split()), f"http://deb.debian.org/{folder}")


class Root:
    def __init__(self, path):
        self.path = Path(path)
        self.environment = {name: value for name, value in os.environ.items() if name.lower().endswith("_proxy")}
        self.environment.update(
            PATH="/usr/local/bin:/usr/sbin:/usr/bin", HOME="/root", DEBIAN_FRONTEND="noninteractive"
        )

    @classmethod
    def bootstrap(cls, path):
        """Debian 12 with little more than apt."""
        command = ["debootstrap", "--variant=minbase", "bookworm", path, mirror("Debian", "debian")]
        result = subprocess.run(command, capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
        root = cls(path)
        root.put("/etc/hosts", "/etc")
        # Every installed system and container image has this source, and LLVM 22 is there.
        with (root / "etc/apt/sources.list").open("a") as sources:
            print("deb", mirror("Debian-Security", "debian-security"), "bookworm-security main", file=sources)
        # A mirror that is a snapshot needs these settings, so the root takes what this machine has for them.
        dates = subprocess.check_output(["apt-config", "dump", "Acquire::Check-Valid-Until", "Acquire::Check-Date"])
        (root / "etc/apt/apt.conf.d/mirror").write_bytes(dates)
        root.run("apt-get clean && apt-get update")
        return root

    def copy(self, path):
        subprocess.run(["cp", "--archive", self.path, path], check=True)
        return Root(path)

    def __truediv__(self, inside):
        return self.path / inside.lstrip("/")

    def put(self, file, folder):
        (self / folder).mkdir(parents=True, exist_ok=True)
        shutil.copy(file, self / folder)

    def run(self, script, status=0, user="0:0", has_proc=True, **variables):
        """Runs a shell script, and returns both of its outputs."""
        mounts = ["--mount", f"--mount-proc={self / 'proc'}"] if has_proc else []
        result = subprocess.run(
            ["unshare", "--pid", "--fork", *mounts, "chroot", f"--userspec={user}", self.path, "bash", "-ec", script],
            env={**self.environment, **variables},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert result.returncode == status, f"{script}\nended with {result.returncode}:\n{result.stdout}"
        return result.stdout

    def install(self, packages):
        self.run(f"apt-get install -y --no-install-recommends {packages}")
        return self

    def files(self):
        """Every path, but for dpkg's and apt's records unless they name Tuff."""
        paths = {str(path.relative_to(self.path)) for path in self.path.rglob("*")}
        return {path for path in paths if not path.startswith("var/") or "tuff" in path}
