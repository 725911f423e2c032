"""Serves the console on loopback. Any web page can open a socket to it, so nothing is shared between browsers:
one that has not shown the token gets a field for the token, and neither data nor controls.
"""

import io
import os
import secrets
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import closing, redirect_stdout
from threading import Event
from typing import Any

import viser
from rclpy.context import Context

from exo_analysis.topics import DESCRIPTION
from exo_bringup.console.page import RATE, Page
from exo_bringup.console.robot_link import RobotLink
from exo_bringup.console.words import paragraph

_HOST = "127.0.0.1"


class _LocalServer(viser.ViserServer):
    def request_share_url(self, verbose: bool = True) -> None:
        """viser opens a tunnel to the internet for any client that asks."""

    def path_of(self, client: viser.ClientHandle) -> str:
        """Of its socket's address. viser keeps this private; without it, the token is typed."""
        try:
            return str(self._websock_server._live_connections[client.client_id].request.path)  # type: ignore[union-attr]
        except (AttributeError, KeyError):
            return ""


class Console:
    def __init__(self, port: int) -> None:
        self._token = secrets.token_urlsafe(16)
        self._admitted: set[int] = set()
        self._pages: dict[int, Page | None] = {}
        with redirect_stdout(io.StringIO()):  # viser's own banner has an address without the token
            self._server = server = _LocalServer(_HOST, port, label="exo", verbose=False)
        server.gui.configure_theme(control_layout="fixed", show_logo=False, show_share_button=False)
        server.scene.configure_default_lights(cast_shadow=False)  # a robot's PC may draw in software
        server.initial_camera.position, server.initial_camera.look_at = (1.1, -1.7, 1.25), (0.0, 0.0, 0.8)
        server.on_client_connect(self._greet)
        address = f"{_HOST}:{server.get_port()}"
        print(f"Console: http://{address}/?websocket=ws://{address}/{self._token}", file=sys.stderr)
        print(f"Console token: {self._token}", file=sys.stderr, flush=True)

    def serve(self, open_context: Callable[[], Context], namespace: str, run_id: int | None, stop: Event) -> None:
        """Without `run_id`, it follows one run after another."""
        while not stop.is_set():
            with closing(RobotLink(open_context(), namespace, run_id)) as link:
                self._forget(set(self._pages))
                while not stop.is_set() and not link.finder.superseded:
                    start = time.monotonic()
                    link.poll()
                    self._refresh(link)
                    stop.wait(max(start + 1 / RATE - time.monotonic(), 0.02))

    def close(self) -> None:
        with redirect_stdout(io.StringIO()):
            self._server.stop()

    def _greet(self, client: viser.ClientHandle) -> None:
        def check(token: str) -> bool:
            if secrets.compare_digest(token.strip().encode(errors="replace"), self._token.encode()):
                self._admitted.add(client.client_id)
            return client.client_id in self._admitted

        def unlock(_: Any) -> None:
            if not check(field.value):
                notice.content = paragraph("That is not the token.")

        if not check(self._server.path_of(client).lstrip("/")):
            notice = client.gui.add_html(paragraph("Enter the token that exo printed when the console started."))
            field = client.gui.add_text("Token", "")
            client.gui.add_button("Unlock").on_click(unlock)

    def _forget(self, clients: set[int]) -> None:
        for number in clients:
            if page := self._pages.pop(number):
                page.pace.close()

    def _refresh(self, link: RobotLink) -> None:
        clients = self._server.get_clients()
        self._forget(self._pages.keys() - clients.keys())
        ready = bool(link.finder.run and link.newest(DESCRIPTION))
        for number in self._admitted & clients.keys():
            client, page = clients[number], self._pages.get(number)
            if page:
                page.refresh()
            elif ready or number not in self._pages:
                client.gui.reset()
                client.scene.reset()
                self._pages[number] = Page(client, link) if ready else None
                if not ready:
                    client.gui.add_html(paragraph("Waiting for a run."))


def run_console(
    port: int, open_context: Callable[[], Context], namespace: str, run_id: int | None, stop: Event
) -> None:
    os.nice(5)  # where the cycle has no real-time priority, it still comes first
    warnings.filterwarnings("ignore", "Queued a .* on a closed connection")  # a browser may leave at any time
    with closing(Console(port)) as console:
        console.serve(open_context, namespace, run_id, stop)
