"""Sends a browser no more than it can draw. Its backlog would otherwise grow, and it would show the past."""

import time
from contextlib import suppress
from threading import Event, Thread

from viser import ClientHandle

_PROBE_INTERVAL = 0.5  # s
_SIDE = 8  # pixels; a slow browser lowers its resolution, and cannot draw less than one


class Pace:
    """A tiny picture is asked for. The browser sends it once it has worked through all that came before."""

    def __init__(self, client: ClientHandle) -> None:
        self._client, self._closed = client, Event()
        self._asked: float | None = None
        self._lag = self._sent = 0.0
        Thread(target=self._probe, daemon=True).start()

    def is_due(self) -> bool:
        now, asked = time.monotonic(), self._asked
        if now - self._sent < max(self._lag, now - asked if asked else 0) / 2:
            return False
        self._sent = now
        return True

    def close(self) -> None:
        self._closed.set()

    def _probe(self) -> None:
        while not self._closed.wait(_PROBE_INTERVAL):
            self._asked = asked = time.monotonic()
            with suppress(RuntimeError):  # the browser has gone, or cannot draw
                self._client.get_render(_SIDE, _SIDE, wxyz=(1, 0, 0, 0), position=(0, 0, 0), fov=1)
            # A page that was hidden for an hour is not slow for an hour afterwards.
            self._asked, self._lag = None, min(time.monotonic() - asked, 4.0)
