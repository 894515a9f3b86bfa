"""Debian's ggml, which llama.cpp and whisper.cpp share."""

from __future__ import annotations

from .packages import DebianRoot, Store, Word

PACKAGES = (
    *("llama.cpp-tools", "llama.cpp-tools-extra", "llama.cpp-tests"),
    *("libggml0-backend-vulkan", "whisper.cpp-tools"),
)
# ggml passes over a device of type CPU unless it is named.
ON_DEVICE = {"GGML_VK_VISIBLE_DEVICES": "0"}
WITH_SUBGROUP_MATRICES = ON_DEVICE | {"GGML_VK_DISABLE_COOPMAT2": "1"}


def root(store: Store) -> DebianRoot:
    debian = store.debian("ggml", *PACKAGES)
    # ggml looks for its back ends beside the running program, which is the loader.
    for backend in debian.loader.parent.glob("ggml/backends0/*.so"):
        link = debian.loader.with_name(backend.name)
        if not link.exists():
            link.symlink_to(backend)
    return debian


def command(store: Store, program: str, *arguments: Word) -> list[Word]:
    debian = root(store)
    places = (f"usr/bin/{program}", f"usr/libexec/**/{program}")
    return [*debian.command(next(path for place in places for path in sorted(debian.folder.glob(place)))), *arguments]
