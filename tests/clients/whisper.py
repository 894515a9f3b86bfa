"""whisper.cpp: whisper-tiny transcribes the start of the recording that Debian ships with it."""

from __future__ import annotations

from . import ggml
from .packages import Store, Word
from .session import Checks, Client, Session, find, require

RECORDING = "usr/share/sounds/debian/samples/en-Wikipedia-Ignore_All_Rules.wav"


def install(store: Store) -> str:
    return ggml.root(store).version("whisper.cpp-tools")


def command(session: Session) -> list[Word]:
    """Ten seconds of speech, by greedy decoding. A quick run leaves out the padding to 30 seconds."""
    model = session.store.convert("whisper-tiny", "convert_whisper.py") / "tiny.bin"
    words = ggml.command(session.store, "whisper-cli", "-m", model, "-f", ggml.root(session.store).folder / RECORDING)
    words += ["--duration", "10000", "--audio-ctx", "512" if session.quick else "0"]
    return [*words, "--beam-size", "1", "--best-of", "1", "--no-fallback", "--no-timestamps"]


def transcription(session: Session) -> str:
    got = session.run(*command(session), env=ggml.ON_DEVICE).stdout.strip()
    wanted = session.run_on_cpu(*command(session), "--no-gpu").stdout.strip()
    require("rules" in wanted.lower(), f"whisper.cpp's CPU code heard {wanted!r}")
    require(got == wanted, f"heard {got!r}, not {wanted!r}")
    return f'{len(got.split())} words, as on the CPU: "{got[:40]}..."'


def checks(session: Session) -> Checks:
    return {"transcription": lambda: transcription(session)}


def timings(session: Session) -> dict[str, float]:
    session.run(*command(session), env=ggml.ON_DEVICE)  # Fills the driver's disk cache.
    report = session.run(*command(session), env=ggml.ON_DEVICE).stderr
    return {"10 s of speech, with start-up": float(find(r"total time = +(\S+) ms", report))}


CLIENT = Client(install, checks, timings)
