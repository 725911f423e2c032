"""Where a command puts its results, without ever overwriting earlier ones."""

import fcntl
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from exo_core.errors import InputError

_UNFINISHED = ".exo-unfinished"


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


@contextmanager
def all_or_nothing(requested: Path | None, label: str) -> Iterator[tuple[Path, Callable[[str], Path]]]:
    """A new output folder, and a function that says where to write the file of a given name.

    The files get their names together, at the end. After an error or an interruption none is left, so the same command
    can be repeated. What a killed process leaves is named as unfinished, and is cleared away by the next.
    """
    existed = requested is not None and os.path.isdir(requested)
    if requested is not None and existed:
        _clear_unfinished(requested)
    folder = new_output_folder(requested, label)
    names: list[str] = []

    def draft(name: str) -> Path:
        names.append(name)
        return folder / f"{name}{_UNFINISHED}"

    with _claimed(folder):
        try:
            yield folder, draft
            for name in names:
                (folder / f"{name}{_UNFINISHED}").rename(folder / name)
        except BaseException:
            with suppress(OSError):
                for name in names:
                    (folder / f"{name}{_UNFINISHED}").unlink(missing_ok=True)
                    (folder / name).unlink(missing_ok=True)
                if not existed:
                    folder.rmdir()
            raise


def _clear_unfinished(folder: Path) -> None:
    with _claimed(folder), suppress(OSError):
        for path in folder.glob(f"*{_UNFINISHED}*"):
            path.unlink()


@contextmanager
def _claimed(folder: Path) -> Iterator[None]:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"cannot open {folder}: {error.strerror}. Choose another --out.") from None
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another command is writing there. Choose another --out.") from None
        except OSError:  # some network file systems lock no folder
            pass
        yield
    finally:
        os.close(descriptor)
