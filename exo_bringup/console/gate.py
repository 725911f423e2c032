"""Stands before viser's server. It decides who gets in, and serves viser's page with the bar above it.

Any web page can make its browser call a port on loopback, and by DNS rebinding it can pass for that port's own page.
So every request must name loopback as its host, must come from no other page, and needs the token for data or controls.
"""

import logging
import re
import secrets
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import parse_qs

import viser
from websockets.asyncio import server as sockets
from websockets.asyncio.server import ServerConnection
from websockets.datastructures import Headers
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

from exo_core.errors import ExoError

Handler = Callable[[ServerConnection], Awaitable[None]]

_STATIC = Path(__file__).with_name("static")
_VISERS_PAGE = Path(viser.__file__).parent / "client" / "build" / "index.html"
_VISERS_ROOT = '<div id="root">'
_FILES = {"/bar.css": "text/css", "/bar.js": "text/javascript", "/bar_link.js": "text/javascript"}
# Any port, because an SSH tunnel may end on another.
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.ASCII)
_WRONG_TOKEN = 4401  # as bar_link.js knows it
_OTHER_VISER = f"the console does not work with viser {viser.__version__}. Install exo's extra [console] again."


class Gate:
    """`serve_bar` gets the bar's socket of each browser that has the token."""

    def __init__(self, serve_bar: Handler) -> None:
        self.token = secrets.token_urlsafe(16)
        self._serve_bar = serve_bar
        self._files = {path: (_STATIC / path[1:]).read_text(encoding="utf-8") for path in _FILES}
        self._locked = Template((_STATIC / "locked.html").read_text(encoding="utf-8"))
        before, root, after = _VISERS_PAGE.read_text(encoding="utf-8").rpartition(_VISERS_ROOT)
        if not root:
            raise ExoError(_OTHER_VISER)
        self._page = before + (_STATIC / "bar.html").read_text(encoding="utf-8") + root + after

    def address(self, host: str) -> str:
        """The page's, with the token. `host` has the port too."""
        return f"http://{host}/?websocket=ws://{host}/{self.token}"

    @contextmanager
    def before_viser(self) -> Iterator[None]:
        """Start viser's server inside this. It has no hook for requests, so its call of `serve` is given ours."""
        serve, calls = sockets.serve, []
        log = logging.getLogger(__name__)
        log.addFilter(lambda record: record.msg != "opening handshake failed")  # browsers open spare connections

        def guarded(serve_viser: Handler, *address: Any, **options: Any) -> Any:
            async def route(connection: ServerConnection) -> None:
                with suppress(ConnectionClosed):
                    await self._route(connection, serve_viser)

            calls.append(address)
            options.update(process_request=self._answer, logger=log)
            return serve(route, *address, **options)

        sockets.serve = guarded  # type: ignore[assignment, misc]
        try:
            yield
        finally:
            sockets.serve = serve  # type: ignore[misc]
        if not calls:
            raise ExoError(_OTHER_VISER)

    def _is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.strip().encode(errors="replace"), self.token.encode())

    async def _route(self, connection: ServerConnection, serve_viser: Handler) -> None:
        path = connection.request.path if connection.request else ""
        token, _, part = path[1:].partition("/")
        if self._is_token(token):
            await (self._serve_bar if part == "bar" else serve_viser)(connection)
        elif part == "bar":
            await connection.close(_WRONG_TOKEN)
        else:
            async for _message in connection:  # an old page's viser would come back at once if its socket were closed
                pass

    def _answer(self, connection: ServerConnection, request: Request) -> Response | None:
        """None lets a WebSocket's handshake go on."""
        if not (host := _own_host(request.headers)):
            return connection.respond(HTTPStatus.FORBIDDEN, "Open the address that exo printed.\n")
        if "Upgrade" in request.headers:
            return None
        path, _, query = request.path.partition("?")
        if path in _FILES:
            return _content(self._files[path], _FILES[path], host)
        if path != "/":
            return connection.respond(HTTPStatus.NOT_FOUND, "The console has no such page.\n")
        fields = {name: values[0] for name, values in parse_qs(query).items()}
        socket_host, _, token = fields.get("websocket", "").rpartition("/")
        if not self._is_token(fields.get("token", token)):
            notice = "That is not the token." if "token" in fields else "Enter the token that exo printed."
            return _content(self._locked.substitute(notice=notice), "text/html", host)
        if socket_host == f"ws://{host}" and self._is_token(token):
            return _content(self._page, "text/html", host)
        redirection = connection.respond(HTTPStatus.SEE_OTHER, "")
        redirection.headers["Location"] = self.address(host)
        return redirection


def _own_host(headers: Headers) -> str:
    """The host and port that a request names; nothing if that is not loopback, or if another page sent it."""
    hosts = [host.lower() for host in headers.get_all("Host")]
    if len(hosts) != 1 or not _LOOPBACK.fullmatch(hosts[0]):
        return ""
    # A browser always names the page that opens a socket. Other programs name none, and still need the token.
    return hosts[0] if all(origin == f"http://{hosts[0]}" for origin in headers.get_all("Origin")) else ""


def _content(text: str, kind: str, host: str) -> Response:
    body = text.encode()
    # The page reaches nothing but this console, and no other page can put it in a frame to steer a click.
    policy = f"default-src 'self' ws://{host} 'unsafe-inline' 'unsafe-eval' blob: data:; frame-ancestors 'none'"
    headers = {
        "Content-Type": f"{kind}; charset=utf-8",
        "Content-Length": str(len(body)),
        "Connection": "close",
        "Cache-Control": "no-store",
        "Referrer-Policy": "no-referrer",
        "Content-Security-Policy": policy,
    }
    return Response(HTTPStatus.OK, "OK", Headers(headers), body)
