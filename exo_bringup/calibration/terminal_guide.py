"""Leads a person through the calibration."""

import os
import select
import sys
import termios

from exo_bringup.operator.say import say
from exo_core.errors import HardwareError, InputError
from exo_hardware.calibration.guide import Answer, Request


class TerminalGuide:
    """Enter answers a request. At any other time, and with any word but `skip`, it is a stop."""

    def __init__(self) -> None:
        if not (sys.stdin and sys.stdin.isatty()):
            raise InputError("on a robot, `exo calibrate` asks you to move it. Run it at a terminal.")
        self._input, self._optional = sys.stdin.fileno(), False

    def ask(self, request: Request) -> None:
        """Show the request, and drop whatever was typed before it."""
        termios.tcflush(self._input, termios.TCIFLUSH)  # a second Enter must not start the drives
        self._optional = request.optional
        say(f"{request.text} [Enter when done{', or type skip' * request.optional}]")

    def answer(self) -> Answer | None:
        """Enter is done, and `skip` skips where that is allowed. Other text raises HardwareError."""
        line = self._line()
        if line == "skip" and self._optional:
            return Answer.SKIP
        if line == "skip":
            say("this step cannot be skipped.")
        elif line:
            raise HardwareError("the operator stopped it")
        return Answer.DONE if line == "" else None

    def wants_stop(self) -> bool:
        """Whether Enter was pressed."""
        return self._line() is not None

    def _line(self) -> str | None:
        if not select.select([self._input], [], [], 0)[0]:
            return None
        try:
            typed = os.read(self._input, 256)
        except OSError:
            typed = b""
        if not typed:
            raise HardwareError("the terminal was closed")
        return typed.decode(errors="replace").strip().lower()
