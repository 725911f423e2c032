"""The operator's terminal. It has a thread of its own, so that a terminal that blocks cannot hold the cycle up."""

import os
import select
import signal
import sys
import termios
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event, Thread

from tqdm import tqdm

from exo_bringup.operator.actions import operator_actions
from exo_bringup.operator.names import ACTIVATE, DEACTIVATE, EMERGENCY_STOP, RESET_FAULTS, STOP
from exo_bringup.operator.say import say
from exo_bringup.runtime.cycle import Cycle
from exo_bringup.runtime.realtime import set_thread_priority

_INTERVAL = 0.25  # s
_WORDS = {"activate": ACTIVATE, "stop": STOP, "deactivate": DEACTIVATE, "reset": RESET_FAULTS}


@contextmanager
def operator_terminal(cycle: Cycle, progress: bool, announce_faults: bool, has_services: bool) -> Iterator[None]:
    """Shows progress and warnings. A run that awaits its activation also takes typed orders."""
    done = Event()
    terminal = _Terminal(cycle, progress, announce_faults, has_services)
    thread = Thread(target=terminal.serve, args=(done,), name="terminal", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(1.0)


class _Terminal:
    def __init__(self, cycle: Cycle, progress: bool, announce_faults: bool, has_services: bool) -> None:
        self._cycle, self._progress = cycle, progress
        self._announce_faults, self._has_services = announce_faults, has_services
        self._actions = operator_actions(cycle)
        self._input = _input_descriptor() if cycle.awaits_activation else None
        cycle.operator_present = self._input is not None and os.isatty(self._input)
        self._typed = b""

    def serve(self, done: Event) -> None:
        set_thread_priority()
        # A job in the background that touches its terminal would be suspended, with torque applied.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTTIN, signal.SIGTTOU})
        cycle = self._cycle
        while not cycle.running:
            if done.wait(0.02):
                return
        self._invite()
        shown: tuple[str, ...] = ()
        with _progress_bar(cycle.duration, self._progress) as bar:
            while not done.is_set():
                if self._input is None:
                    done.wait(_INTERVAL)
                else:
                    self._listen(self._input)
                bar.update(min(cycle.task_time, cycle.duration or cycle.task_time) - bar.n)
                while self._announce_faults and cycle.bridge.unannounced:
                    say(f"fault: {cycle.bridge.unannounced.popleft()}")
                before, shown = shown, cycle.warnings
                for warning in shown:
                    if warning not in before:
                        say(f"warning: {warning}")

    def _invite(self) -> None:
        cycle = self._cycle
        if cycle.bridge.settings.read_only:
            say("read-only: no drive will be enabled.")
        elif cycle.awaits_activation:
            if self._input is not None and cycle.operator_present:
                with suppress(termios.error):
                    termios.tcflush(self._input, termios.TCIFLUSH)  # what was typed ahead was not meant for this
            service = f", or call the service {ACTIVATE}" if self._has_services else ""
            say(f"the drives are not enabled. To start, type 'activate' and Enter{service}.")
            say("also: stop, deactivate, reset. Any other line, or Enter alone, is an emergency stop.")

    def _listen(self, descriptor: int) -> None:
        try:
            if not select.select([descriptor], [], [], _INTERVAL)[0]:
                return
            typed = os.read(descriptor, 256)
        except OSError:
            typed = b""
        if not typed:
            self._input, self._cycle.operator_present = None, False
        *lines, rest = (self._typed + typed).split(b"\n")
        self._typed = rest[-256:]
        for line in lines:
            name = _WORDS.get(line.decode(errors="replace").strip().lower(), EMERGENCY_STOP)
            say(self._actions[name]().message)


def _input_descriptor() -> int | None:
    try:
        return sys.stdin.fileno()
    except (AttributeError, OSError, ValueError):
        return None


def _progress_bar(duration: float | None, wanted: bool) -> tqdm:
    """On a terminal a bar; in a log, a line now and then."""
    tqdm.monitor_interval = 0
    layout = "{l_bar}{bar}| {n:.0f}/{total:.0f} s [{elapsed}<{remaining}]" if duration else "{n:.0f} s"
    interval = 0.2 if sys.stderr.isatty() else 15.0
    return tqdm(
        total=duration, bar_format=layout, disable=not wanted, leave=False, mininterval=interval, delay=interval
    )
