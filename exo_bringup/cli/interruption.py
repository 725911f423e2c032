"""Lets a command that only writes files be stopped at any moment, with no traceback."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from exo_bringup.runtime.stop_signals import on_stop_signal

_RETRY = 0.01  # s


@contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl-C, SIGTERM and a closed terminal all raise KeyboardInterrupt, so that what is unfinished is removed.

    Python drops an exception that is raised inside a finaliser, and a library that is being imported may turn it into
    another. Neither loses the interruption.
    """
    asked = False

    def interrupt() -> None:
        nonlocal asked
        asked = True
        if sys.exc_info()[0] is not KeyboardInterrupt:  # a second one must not cut the tidying short
            raise KeyboardInterrupt

    def dropped(event: Any) -> None:
        if event.exc_type is not KeyboardInterrupt:
            usual_hook(event)
            return
        retries.append(threading.Timer(_RETRY, os.kill, (os.getpid(), signal.SIGINT)))
        retries[-1].start()

    retries: list[threading.Timer] = []
    usual_hook, sys.unraisablehook = sys.unraisablehook, dropped
    try:
        with on_stop_signal(interrupt, suspendable=True):
            yield
    except Exception:
        if asked:
            raise KeyboardInterrupt from None
        raise
    finally:
        sys.unraisablehook = usual_hook
        for retry in retries:
            retry.cancel()
