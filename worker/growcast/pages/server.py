"""The read-only HTTP server of the live page."""

import ipaddress
import zlib
from contextlib import AbstractContextManager
from http import HTTPStatus
from typing import Any
from urllib.parse import parse_qs, urlsplit

import msgspec

from growcast.pages.api import Refusal, answer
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


def serve_page(
    board: Board, host: str, port: int, view_url: str | None = None
) -> AbstractContextManager[str]:
    """Serve the board from a background thread, and yield its URL. Port 0 picks a free one.

    `view_url` is the page's address at a reverse proxy, which may pass on its name and its path.
    """
    files = _files()
    public = urlsplit(view_url or "")
    names, prefix = {"localhost", host.lower(), public.hostname}, public.path.rstrip("/")

    class Handler(QuietHandler):
        def do_GET(self) -> None:
            whole, _, query = self.path.partition("?")
            path = whole.removeprefix(prefix) if whole.startswith(f"{prefix}/") else whole
            if _is_misaddressed(self.server.server_address, names, self.headers.get("Host", "")):
                explain = "This page answers only as localhost, or as the host of view_url"
                self.send_error(HTTPStatus.FORBIDDEN, explain=explain)
            elif path in files:
                self._send_file(*files[path])
            elif path.startswith("/api/"):
                self._answer(path.removeprefix("/api/"), query)
            elif path == prefix:
                self.reply(HTTPStatus.FOUND, b"", {"Location": f"{prefix}/"})
            else:
                self.send_error(HTTPStatus.NOT_FOUND)

        def _answer(self, route: str, query: str) -> None:
            arguments = {name: values[0] for name, values in parse_qs(query).items()}
            try:
                status, content = HTTPStatus.OK, answer(board, route, arguments)
            except Refusal as refusal:
                status, content = refusal.status, {"error": str(refusal)}
            self.reply(status, msgspec.json.encode(content), _headers("application/json"))

        def _send_file(self, media_type: str, body: bytes) -> None:
            # plotly.js is megabytes, which a phone should fetch only once.
            headers = _headers(media_type) | {"ETag": f'"{zlib.crc32(body):x}"'}
            if headers["ETag"] in self.headers.get("If-None-Match", ""):
                self.reply(HTTPStatus.NOT_MODIFIED, b"", headers)
            else:
                self.reply(HTTPStatus.OK, body, headers)

    return serve(Handler, host, port)


def _headers(media_type: str) -> dict[str, str]:
    return {"Content-Type": f"{media_type}; charset=utf-8", **_HEADERS}


def _files() -> dict[str, tuple[str, bytes]]:
    """The media type and content at each path."""
    styles = "page.css", "live.css"
    scripts = (*SCRIPTS, "problems.js", "overview.js", "triage.js", "series.js", "live.js")
    page = fill_page(
        head="\n".join(f'<link rel="stylesheet" href="{name}">' for name in styles),
        views=read_asset("live.html"),
        scripts="\n".join(f'<script src="{name}"></script>' for name in scripts),
    )
    return {
        "/": ("text/html", page.encode()),
        **{f"/{name}": ("text/css", read_asset(name).encode()) for name in styles},
        **{f"/{name}": ("text/javascript", read_asset(name).encode()) for name in scripts},
    }


def _is_misaddressed(bound: Any, names: set[str | None], header: str) -> bool:
    """A web site can point its own name at 127.0.0.1, but the browser still sends that name."""
    if not ipaddress.ip_address(bound[0]).is_loopback:
        return False
    try:
        name = urlsplit(f"//{header}").hostname or ""
        return not (name in names or ipaddress.ip_address(name).is_loopback)
    except ValueError:
        return True
