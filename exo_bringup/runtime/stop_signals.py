"""Ctrl-C, SIGTERM and a closed terminal all ask for an orderly stop."""

import errno
import os
import signal
import termios
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)


@contextmanager
def on_stop_signal(request_stop: Callable[[], None], suspendable: bool = False) -> Iterator[None]:
    """Ctrl-Z stops too, unless the run is `suspendable`: a suspended bridge would leave its last torque applied."""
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
