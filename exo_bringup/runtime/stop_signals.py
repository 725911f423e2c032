"""Ctrl-C, SIGTERM and a closed terminal all ask for an orderly stop."""

import errno
import os
import signal
import termios
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)


class StopFlag:
    """A request to stop that a signal handler may set.

    A `threading.Event` will not do: the handler would wait for ever for a lock that the code it interrupted holds.
    That code may be the handler itself, since a killed parent signals its children once for each of its threads.
    """

    def __init__(self) -> None:
        self._asked = False

    def set(self) -> None:
        self._asked = True

    def is_set(self) -> bool:
        return self._asked

    def wait(self, interval: float) -> bool:
        """Sleep for `interval` (s) unless the flag is set already, and return whether it is set now."""
        if not self._asked:
            time.sleep(interval)
        return self._asked


@contextmanager
def on_stop_signal(request_stop: Callable[[], None], suspendable: bool = False) -> Iterator[None]:
    """Ctrl-Z stops too, unless the run is `suspendable`: a suspended bridge would leave its last torque applied.

    `request_stop` runs in a signal handler, so it must take no lock: see `StopFlag`.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def handle(*_: object) -> None:
        request_stop()
        _leave_closed_terminal()

    numbers = _SIGNALS if suspendable else (*_SIGNALS, signal.SIGTSTP)
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        _leave_closed_terminal()


def _leave_closed_terminal() -> None:
    """Printing to one raises, which would cut the run's end short."""
    for descriptor in (1, 2):
        try:
            termios.tcgetattr(descriptor)
        except termios.error as error:
            if error.args[0] == errno.EIO:
                with open(os.devnull, "wb") as nowhere:
                    os.dup2(nowhere.fileno(), descriptor)
