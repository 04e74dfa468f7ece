"""Alertmanager's API v2, and its failures in plain words."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import NamedTuple

import msgspec
import requests
from pydantic import SecretStr

from growcast.alerting.alerts import NAME, Alert
from growcast.errors import GrowcastError
from growcast.prometheus.endpoint import Endpoint
from growcast.settings.access import Access

_MOST_BYTES = 64 * 2**20
_LOG_IN = "check alertmanager_token, or alertmanager_username and its password, and the tenant"
_ADVICE = {401: _LOG_IN, 403: _LOG_IN, 404: "alertmanager_url is the part before /api/v2"}


class Span(NamedTuple):
    """An alert fires until its end, and is resolved once that has passed. Times are in seconds."""

    alert: Alert
    start: float
    end: float


class _Item(msgspec.Struct, rename={"start": "startsAt", "end": "endsAt", "link": "generatorURL"}):
    labels: dict[str, str]
    start: datetime
    end: datetime
    annotations: dict[str, str] = {}
    link: str | msgspec.UnsetType = msgspec.UNSET


class Alertmanager:
    """Its methods raise GrowcastError."""

    def __init__(self, url: SecretStr, access: Access) -> None:
        self._endpoint = Endpoint(url, access, "/api/v2/alerts")
        self.url = self._endpoint.url

    def post(self, spans: Iterable[Span]) -> None:
        items = [
            _Item(
                alert.labels,
                datetime.fromtimestamp(min(start, end), UTC),
                datetime.fromtimestamp(end, UTC),
                alert.annotations,
                alert.annotations.get("link", msgspec.UNSET),
            )
            for alert, start, end in spans
        ]
        self._ask("POST", body=msgspec.json.encode(items))

    def firing(self) -> list[Span]:
        """The alerts of anybody's problems, silenced or not."""
        body = self._ask("GET", [("filter", f'alertname="{NAME}"')])
        try:
            return [
                Span(Alert(it.labels, it.annotations), it.start.timestamp(), it.end.timestamp())
                for it in msgspec.json.decode(body, type=list[_Item])
            ]
        except (ValueError, RecursionError):
            raise GrowcastError("its answer is no list of alerts") from None

    def _ask(
        self, method: str, parameters: Iterable[tuple[str, str]] = (), body: bytes | None = None
    ) -> bytearray:
        answer, headers = bytearray(), {"Content-Type": "application/json"}
        try:
            with self._endpoint.request(method, parameters, body, headers) as response:
                for chunk in response.iter_content(2**18):
                    answer += chunk
                    if len(answer) > _MOST_BYTES:
                        raise GrowcastError(f"its answer is over {_MOST_BYTES >> 20} MiB")
        except OSError as error:
            slow = isinstance(error, requests.Timeout)
            reason = "no answer in time" if slow else self._endpoint.reason(error)
            raise GrowcastError(reason) from None
        status, is_page = response.status_code, b"<html" in answer[:500].lower()
        if is_page or not 200 <= status < 300:
            said = "a web page" if is_page else answer[:10_000].decode(errors="replace")
            cause = f"it answered {status} {self._endpoint.quote(said)}".rstrip()
            raise GrowcastError(f"{cause}; {_ADVICE[status]}" if status in _ADVICE else cause)
        return answer
