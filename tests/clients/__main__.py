"""The entry point of `scripts/clients`."""

import sys

from .command import main

sys.exit(main())
