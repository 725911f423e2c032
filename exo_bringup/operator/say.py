"""A line for the operator, while a run is under way."""

import sys
from contextlib import suppress

from tqdm import tqdm


def say(text: str) -> None:
    """Above any progress bar. A closed terminal or a full log must not end the run or its recording."""
    with suppress(OSError, ValueError):
        tqdm.write(f"exo: {text}", file=sys.stderr)
