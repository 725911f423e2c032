"""The exceptions that exo raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class ExoError(Exception):
    """The root of exo's exceptions. The command line prints the message and exits with `exit_status`."""

    exit_status = 2


class InputError(ExoError):
    """Bad input. The message names the file, the place, the cause and the mend."""


class HardwareError(ExoError):
    """A bus, drive or sensor failed. The message names the device."""

    exit_status = 3


def choices_hint(given: str, choices: Iterable[str]) -> str:
    """The mend for an unknown name: the nearest valid one, and all of them."""
    names = sorted(choices)
    nearest = get_close_matches(given, names, n=1)
    suggestion = f"Did you mean '{nearest[0]}'? " if nearest else ""
    return f"{suggestion}Valid names: {', '.join(names)}."
