"""Serves the console on loopback: the bar, and viser's page below it."""

import io
import os
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, redirect_stdout
from threading import Event

import viser
from rclpy.context import Context

from exo_bringup.console.bar import INTERVAL, Bar
from exo_bringup.console.gate import Gate
from exo_bringup.console.page import RATE, Page
from exo_bringup.console.robot_link import RobotLink
from exo_bringup.console.words import paragraph
from exo_bringup.runtime.stop_signals import StopFlag
from exo_recording.topics import DESCRIPTION

_HOST = "127.0.0.1"


class _LocalServer(viser.ViserServer):
    def request_share_url(self, verbose: bool = True) -> None:
        """viser opens a tunnel to the internet for any client that asks."""


class Console:
    def __init__(self, port: int) -> None:
        self._bar = Bar()
        self._pages: dict[int, Page | None] = {}
        gate = Gate(self._bar.serve)
        with redirect_stdout(io.StringIO()), gate.before_viser():  # viser's own banner has no token in its address
            self._server = server = _LocalServer(_HOST, port, label="exo", verbose=False)
        server.gui.configure_theme(control_layout="fixed", show_logo=False, show_share_button=False)
        server.scene.configure_default_lights(cast_shadow=False)  # a robot's PC may draw in software
        server.initial_camera.position, server.initial_camera.look_at = (1.1, -1.7, 1.25), (0.0, 0.0, 0.8)
        print(f"Console: {gate.address(f'{_HOST}:{server.get_port()}')}", file=sys.stderr)
        print(f"Console token: {gate.token}", file=sys.stderr, flush=True)

    def serve(self, open_context: Callable[[], Context], namespace: str, run_id: int | None, stop: StopFlag) -> None:
        """Without `run_id`, it follows one run after another."""
        while not stop.is_set():
            with closing(RobotLink(open_context(), namespace, run_id)) as link:
                self._forget(set(self._pages))
                self._follow(link, stop)

    def close(self) -> None:
        with redirect_stdout(io.StringIO()):
            self._server.stop()

    def _follow(self, link: RobotLink, stop: StopFlag) -> None:
        """The pages are drawn by another thread, because making one takes longer than the bar may be silent."""
        over = Event()
        with ThreadPoolExecutor(1, "pages") as thread:
            drawing = thread.submit(self._draw, link, over)
            try:
                while not (link.finder.superseded or drawing.done()):
                    stopping = stop.wait(INTERVAL)
                    link.poll()
                    self._bar.show(link)
                    if stopping:
                        time.sleep(INTERVAL)  # for the bar to send how the run ended
                        break
            finally:
                over.set()
                self._bar.let_go()
        drawing.result()

    def _draw(self, link: RobotLink, over: Event) -> None:
        while not over.is_set():
            start = time.monotonic()
            self._refresh(link)
            over.wait(max(start + 1 / RATE - time.monotonic(), 0.02))

    def _forget(self, clients: set[int]) -> None:
        for number in clients:
            if page := self._pages.pop(number):
                page.pace.close()

    def _refresh(self, link: RobotLink) -> None:
        clients = self._server.get_clients()
        self._forget(self._pages.keys() - clients.keys())
        ready = bool(link.scenario and link.newest(DESCRIPTION))
        for number, client in clients.items():
            if page := self._pages.get(number):
                page.refresh()
            elif ready or number not in self._pages:
                client.gui.reset()
                client.scene.reset()
                self._pages[number] = Page(client, link) if ready else None
                if not ready:
                    client.gui.add_html(paragraph("Waiting for a run."))


def run_console(
    port: int, open_context: Callable[[], Context], namespace: str, run_id: int | None, stop: StopFlag
) -> None:
    os.nice(5)  # where the cycle has no real-time priority, it still comes first
    warnings.filterwarnings("ignore", "Queued a .* on a closed connection")  # a browser may leave at any time
    with closing(Console(port)) as console:
        console.serve(open_context, namespace, run_id, stop)
