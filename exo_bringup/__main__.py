"""`python -m exo_bringup` is the `exo` command."""

import sys

from exo_bringup.cli import main

if __name__ == "__main__":
    sys.exit(main())
