"""The console's side of the bar above the page. The bar has a socket of its own, so no drawing can hold a stop up."""

import asyncio
import json
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from threading import Thread

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed

from exo_bringup.console import words
from exo_bringup.console.robot_link import RobotLink
from exo_bringup.operator import names
from exo_recording.topics import BRIDGE

INTERVAL = 0.05  # s between two conditions
_LIFESPAN = 1.0  # s from the condition that the operator saw to an order that is no stop
_STOPS = {"emergency_stop": names.EMERGENCY_STOP, "stop": names.STOP}
_OTHERS = {"activate": names.ACTIVATE, "reset_faults": names.RESET_FAULTS}


class Bar:
    """Each condition is sent once, so the page's watchdog hears nothing when `show` is no longer called."""

    def __init__(self) -> None:
        self._link: RobotLink | None = None
        self._condition = ""

    def show(self, link: RobotLink) -> None:
        """Call this every `INTERVAL`, from one thread. Orders go to the last `link`."""
        condition = words.condition(link.newest(BRIDGE), link.silence)._asdict()
        self._link = link
        self._condition = json.dumps({"condition": condition | {"walks": link.can_end_walk, "time": time.monotonic()}})

    def let_go(self) -> None:
        """Before the last link is closed."""
        self._link = None

    async def serve(self, connection: ServerConnection) -> None:
        """One browser's bar, until it leaves."""
        loop = asyncio.get_running_loop()

        def obey(action: Callable[[], str], label: str) -> None:
            answer = json.dumps({"label": label, "answer": action()})
            with suppress(RuntimeError):  # the console is closing
                asyncio.run_coroutine_threadsafe(connection.send(answer), loop)

        telling = loop.create_task(self._tell(connection))
        try:
            async for message in connection:
                order = json.loads(message)
                action = self._action(order["order"], order["seen"])
                # A thread for each, so that a stop never waits for another order's answer.
                Thread(target=obey, args=(action, order["label"]), daemon=True).start()
        finally:
            telling.cancel()

    async def _tell(self, connection: ServerConnection) -> None:
        told = self._condition
        with suppress(ConnectionClosed):
            while True:
                await asyncio.sleep(INTERVAL / 2)
                if self._condition is not told:
                    told = self._condition
                    await connection.send(told)

    def _action(self, order: str, seen: float) -> Callable[[], str]:
        """`seen` is the time of the last condition that the page showed."""
        if not (link := self._link):
            return lambda: "not sent: the console is looking for the run"
        if order in _STOPS:
            return partial(link.order, _STOPS[order])
        if time.monotonic() - seen > _LIFESPAN:
            return lambda: "not sent: it reached the console too late"
        return link.end_walk if order == "end_walk" else partial(link.order, _OTHERS[order])
