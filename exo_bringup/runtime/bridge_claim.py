"""The bridge's claim on a run's folder. From then on its scenario is final, and the other nodes may read it."""

import socket
from pathlib import Path

from exo_bringup.runtime.stop_signals import StopFlag
from exo_core.errors import InputError

_INTERVAL = 0.02  # s


def claim_folder(folder: Path) -> socket.socket:
    """The claim lasts until it is closed, or this process ends."""
    claim = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        claim.bind(_address(folder))
    except OSError:
        claim.close()
        raise InputError(f"{folder}: another bridge runs in this folder. End it, or prepare a new run.") from None
    return claim


def is_claimed(folder: Path) -> bool:
    """Whether a bridge runs in `folder`."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as probe:
        return probe.connect_ex(_address(folder)) == 0


def await_claim(folder: Path, stop: StopFlag) -> bool:
    """False if `stop` came first."""
    while not is_claimed(folder):
        if stop.wait(_INTERVAL):
            return False
    return True


def _address(folder: Path) -> str:
    status = folder.stat()
    return f"\0exo-run-{status.st_dev}-{status.st_ino}"  # an abstract name: it leaves no file, even after a kill
