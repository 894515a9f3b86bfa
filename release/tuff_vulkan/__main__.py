"""The `tuff` that pip puts on PATH, and `python -m tuff_vulkan`: both become the real command."""

import os
import signal
import sys

from . import COMMAND


def main() -> None:
    # Python ignores these, and the program would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    os.execv(COMMAND, ["tuff", *sys.argv[1:]])


if __name__ == "__main__":
    main()
