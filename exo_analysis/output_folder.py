"""Where a command puts its results, without ever overwriting earlier ones."""

from datetime import datetime
from itertools import count
from pathlib import Path

from exo_dynamics.errors import InputError


def new_output_folder(requested: Path | None, label: str) -> Path:
    """Make `requested`, which must be new or empty; without it, a new `runs/<label>_<time>`."""
    try:
        if requested is not None:
            if requested.exists() and (not requested.is_dir() or any(requested.iterdir())):
                raise InputError(
                    f"{requested} already exists, and results are never overwritten. Choose another --out."
                )
            requested.mkdir(parents=True, exist_ok=True)
            return requested
        Path("runs").mkdir(exist_ok=True)  # a broken link of this name must not pass for a name that is taken
        stem = f"{label}_{datetime.now():%Y%m%d_%H%M%S}"
        for attempt in count(1):
            folder = Path("runs") / (stem if attempt == 1 else f"{stem}_{attempt}")
            try:
                folder.mkdir()
            except FileExistsError:
                continue
            break
    except OSError as error:
        raise InputError(f"cannot make {error.filename}: {error.strerror}. Choose another --out.") from None
    return folder
