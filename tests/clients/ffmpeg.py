"""FFmpeg: each Vulkan compute filter against its CPU twin or lavapipe, and a lossless round trip through FFV1."""

from __future__ import annotations

import math
import re
from functools import partial
from pathlib import Path

from .packages import Store, Word
from .session import Checks, Client, Session, find, lavapipe, require

VERSION = "9.0.2"
DEVICE = ["-init_hw_device", "vulkan=v:0", "-filter_hw_device", "v"]
SOURCE = "testsrc2=size=256x256:rate=4:duration=1,format=yuv420p"
DOWNLOAD = "hwdownload,format=yuv420p"
# The second input of a filter that takes two: the first, three frames later.
PAIR = "split[a][b];[b]trim=start_frame=3,setpts=PTS-STARTPTS[c];[a][c]"
LEAST_DECIBELS = 50

# Each filter, with the CPU filter that computes the same picture. The rest have none, and are compared with lavapipe.
FILTERS = {
    "avgblur": ("avgblur_vulkan=sizeX=3:sizeY=3", None),
    "blend": (PAIR + "blend_vulkan=all_mode=multiply", PAIR + "blend=all_mode=multiply"),
    "bwdif": ("bwdif_vulkan", None),
    # chromaber_vulkan writes the luma plane alone, which it samples half a pixel up and to the left.
    "chromaber": ("chromaber_vulkan", "geq=lum='p(X-.5,Y-.5)'"),
    "flip": ("flip_vulkan", None),
    "gblur": ("gblur_vulkan=sigma=2", None),
    "hflip": ("hflip_vulkan", None),
    "interlace": ("interlace_vulkan", "interlace"),
    "nlmeans": ("nlmeans_vulkan=s=8:p=3:r=5", None),
    "overlay": (PAIR + "overlay_vulkan=x=64:y=32", PAIR + "overlay=x=64:y=32"),
    "scale": ("scale_vulkan=w=128:h=128", "scale=128:128:flags=area"),
    "transpose": ("transpose_vulkan", None),
    "v360": ("v360_vulkan=input=e:output=flat:w=256:h=256:yaw=20", None),
    "vflip": ("vflip_vulkan", None),
    "xfade": (PAIR + "xfade_vulkan=transition=wipeleft:duration=1", None),
}
# Filters that measure a picture: the source, the filter with its options, and the figure that it prints.
METERS = {
    "blackdetect": (SOURCE + ",fade=out:0:2", "blackdetect{}=d=0", "black_duration"),
    "scdet": (SOURCE, "scdet{}", "scd.mafd"),
}
TIMED = ("avgblur", "bwdif", "gblur", "nlmeans", "scale", "transpose")


def program(store: Store) -> Path:
    return store.conda("ffmpeg", f"ffmpeg={VERSION}") / "bin/ffmpeg"


def install(store: Store) -> str:
    program(store)
    return VERSION


def command(session: Session, *arguments: Word) -> list[Word]:
    return [program(session.store), "-hide_banner", "-nostats", "-y", *arguments]


def to_file(graph: str, name: str) -> list[str]:
    return ["-filter_complex", graph, "-f", "rawvideo", name]


def likeness(session: Session, name: str) -> float:
    """The peak signal-to-noise ratio of NAME.yuv against NAME.wanted.yuv, in decibels."""
    got, wanted = ((session.folder / f"{name}{ending}").read_bytes() for ending in (".yuv", ".wanted.yuv"))
    require(len(got) == len(wanted) > 0, f"{len(got)} bytes of video, not {len(wanted)}")
    error = sum((a - b) ** 2 for a, b in zip(got, wanted)) / len(got)
    return 10 * math.log10(255**2 / error) if error else math.inf


def picture(session: Session, name: str, graph: str, twin: str | None) -> str:
    session.run(*command(session, *DEVICE, *to_file(graph, f"{name}.yuv")))
    if twin:
        session.run_on_cpu(*command(session, *to_file(twin, f"{name}.wanted.yuv")))
    else:
        session.run_on(lavapipe(session.store), *command(session, *DEVICE, *to_file(graph, f"{name}.wanted.yuv")))
    decibels, peer = likeness(session, name), "the CPU filter" if twin else "lavapipe"
    summary = f"identical to {peer}" if math.isinf(decibels) else f"{decibels:.0f} dB from {peer}"
    require(decibels >= LEAST_DECIBELS, summary)
    return summary


def measurement(session: Session, source: str, meter: str, key: str) -> str:
    def arguments(graph: str) -> list[str]:
        return ["-filter_complex", f"{source},{graph},metadata=print", "-f", "null", "-"]

    outputs = (
        session.run(*command(session, *DEVICE, *arguments(f"hwupload,{meter.format('_vulkan')},{DOWNLOAD}"))),
        session.run_on_cpu(*command(session, *arguments(meter.format("")))),
    )
    got, wanted = (re.findall(rf"{key}[:=](\S+)", output.stderr) for output in outputs)
    require(wanted and got == wanted, f"{key} is {got}, not {wanted}")
    return f"{key} is the CPU filter's"


def round_trip(session: Session) -> str:
    # With more frames, FFmpeg's threads create their buffers in another order each time, and runs cannot be compared.
    source = SOURCE + ",trim=end_frame=1" if session.against_reference else SOURCE
    encode = ["-filter_complex", f"{source},hwupload", "-c:v", "ffv1_vulkan", "-level", "3", "ffv1.mkv"]
    session.run(*command(session, *DEVICE, *encode))
    session.run_on_cpu(*command(session, *to_file(source, "ffv1.wanted.yuv")))
    session.run_on_cpu(*command(session, "-i", "ffv1.mkv", "-f", "rawvideo", "ffv1.yuv"))
    require(math.isinf(likeness(session, "ffv1")), "the CPU decodes the stream to other pictures")
    decode = ["-hwaccel", "vulkan", "-hwaccel_output_format", "vulkan", "-i", "ffv1.mkv", "-vf", DOWNLOAD]
    # The decoder's first shader stores some addresses that `tuff sweep` cannot place, and that change each run.
    session.run(*command(session, *DEVICE, *decode, "-f", "rawvideo", "ffv1.yuv"), unrepeatable="ffv1_dec_setup*")
    require(math.isinf(likeness(session, "ffv1")), "the device decodes the stream to other pictures")
    return "encoded and decoded bit for bit"


def checks(session: Session) -> Checks:
    found: Checks = {}
    for name, (graph, twin) in FILTERS.items():
        planes = ",extractplanes=y" if name == "chromaber" else ""
        on_device = f"{SOURCE},hwupload,{graph},{DOWNLOAD}{planes}"
        found[name] = partial(picture, session, name, on_device, twin and f"{SOURCE},{twin}{planes}")
    color = "color{}=color=0x336699:size=256x256:rate=2:duration=1"
    color_on_device = color.format("_vulkan") + ":format=rgba,hwdownload,format=rgba"
    found["color"] = partial(picture, session, "color", color_on_device, color.format("") + ",format=rgba")
    found.update({name: partial(measurement, session, *meter) for name, meter in METERS.items()})
    return {**found, "ffv1": partial(round_trip, session)}


def timings(session: Session) -> dict[str, float]:
    """The quickest 720p frame, from before its upload to after its download. The first dozen touch new memory."""
    source = f"testsrc2=size=1280x720:rate={4 if session.quick else 32}:duration=1,format=yuv420p"
    found = {}
    for name in TIMED:
        graph = FILTERS[name][0].replace("w=128:h=128", "w=1920:h=1080")
        arguments = ["-filter_complex", f"{source},bench=start,hwupload,{graph},{DOWNLOAD},bench=stop"]
        output = session.run(*command(session, *DEVICE, *arguments, "-f", "null", "-"))
        found[f"{name}, a 720p frame"] = 1000 * float(find(r" min:(\S+)", output.stderr))
    return found


CLIENT = Client(install, checks, timings)
