"""The read-only HTTP server of the live page."""

import ipaddress
from contextlib import AbstractContextManager
from http import HTTPStatus
from typing import Any
from urllib.parse import parse_qs, urlsplit

import msgspec

from growcast.pages.assets import SCRIPTS, fill_page, read_asset
from growcast.pages.board import Board
from growcast.serving import QuietHandler, serve

_HEADERS = {
    # plotly.js styles its charts inline.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def serve_page(board: Board, host: str, port: int) -> AbstractContextManager[str]:
    """Serve the board from a background thread, and yield its URL. Port 0 picks a free one."""
    files = _files()

    class Handler(QuietHandler):
        def do_GET(self) -> None:
            path, _, query = self.path.partition("?")
            arguments = {name: values[0] for name, values in parse_qs(query).items()}
            if _is_misaddressed(self.server.server_address, host, self.headers.get("Host", "")):
                self.send_error(HTTPStatus.FORBIDDEN, explain="This page answers only as localhost")
            elif path in files:
                self._send(*files[path])
            elif path == "/api/series":
                self._send_json(board.listing(arguments.get("search", "")))
            elif path == "/api/chart":
                self._send_json(board.chart(arguments.get("series", "")))
            elif path == "/api/incidents":
                self._send_json(board.incidents(arguments.get("series", "")))
            else:
                self.send_error(HTTPStatus.NOT_FOUND)

        def _send_json(self, content: object) -> None:
            self._send("application/json", msgspec.json.encode(content))

        def _send(self, media_type: str, body: bytes) -> None:
            headers = {"Content-Type": f"{media_type}; charset=utf-8", **_HEADERS}
            self.reply(HTTPStatus.OK, body, headers)

    return serve(Handler, host, port)


def _files() -> dict[str, tuple[str, bytes]]:
    """The media type and content at each path."""
    scripts = (*SCRIPTS, "live.js")
    page = fill_page(
        head='<link rel="stylesheet" href="page.css">',
        scripts="\n".join(f'<script src="{name}"></script>' for name in scripts),
    )
    return {
        "/": ("text/html", page.encode()),
        "/page.css": ("text/css", read_asset("page.css").encode()),
        **{f"/{name}": ("text/javascript", read_asset(name).encode()) for name in scripts},
    }


def _is_misaddressed(bound: Any, own_name: str, header: str) -> bool:
    """A web site can point its own name at 127.0.0.1, but the browser still sends that name."""
    if not ipaddress.ip_address(bound[0]).is_loopback:
        return False
    try:
        name = urlsplit(f"//{header}").hostname or ""
        return not (
            name in ("localhost", own_name.lower()) or ipaddress.ip_address(name).is_loopback
        )
    except ValueError:
        return True
