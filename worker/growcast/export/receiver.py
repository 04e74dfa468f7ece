"""One request to a remote-write receiver, and what its answer means."""

import re
from itertools import islice
from typing import NamedTuple
from urllib.parse import urlsplit

import requests

from growcast.errors import GrowcastError
from growcast.export.losses import Reason
from growcast.export.wire import HEADERS
from growcast.prometheus.endpoint import Endpoint
from growcast.settings.export import Export

_ABOUT_THE_SAMPLES = 400, 409, 413, 422
"""Any other error is the server's or the settings', and giving samples up would not mend it."""
_WORDINGS: dict[Reason, re.Pattern[str]] = {
    "future": re.compile(r"too far in the future"),
    "too_old": re.compile(r"out of bounds|too[ -]old"),
    "out_of_order": re.compile(r"out[ -]of[ -]order|duplicate sample"),
}
"""Those of Prometheus' storage, which Mimir and Thanos share. The first that is found counts."""
_LOG_IN = "check remote_write_token, or remote_write_username and its password, and the tenant"
_CHECK_URL = "check remote_write_url, and Prometheus' --web.enable-remote-write-receiver"


class Refusal(NamedTuple):
    """The server will never take one or more of a request's samples."""

    reason: Reason
    said: str


class Unavailable(GrowcastError):
    """The same request may be taken later."""

    def __init__(self, cause: str, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


class Receiver:
    def __init__(self, settings: Export) -> None:
        if (url := settings.remote_write_url) is None:
            raise GrowcastError(
                "give --remote-write-url, such as http://localhost:9090/api/v1/write"
            )
        path = "" if urlsplit(url.get_secret_value()).path.strip("/") else "/api/v1/write"
        self._endpoint = Endpoint(url, settings.remote_write_access, path)
        self.url = self._endpoint.url + path

    def post(self, body: bytes) -> Refusal | None:
        try:
            with self._endpoint.request("POST", body=body, headers=HEADERS) as response:
                answer = b"".join(islice(response.iter_content(1024), 16))
        except GrowcastError as error:  # A token's file may be missing while it is replaced.
            raise Unavailable(str(error)) from None
        except OSError as error:
            slow = isinstance(error, requests.Timeout)
            raise Unavailable(
                "no answer in time" if slow else self._endpoint.reason(error)
            ) from None
        status, is_page = response.status_code, b"<html" in answer[:500].lower()
        if 200 <= status < 300 and not is_page:
            return None
        text = "a web page" if is_page else answer.decode(errors="replace")
        said = f"it answered {status} {self._endpoint.quote(text)}".rstrip()
        reason = next((each for each, words in _WORDINGS.items() if words.search(text)), None)
        # Prometheus 2.42 answers 500 for what is older than its out-of-order window.
        if status in _ABOUT_THE_SAMPLES or (status == 500 and reason == "too_old"):
            return Refusal(reason or "refused", said)
        if status < 500 and status not in (408, 429):
            raise self.misdirected(said, _LOG_IN if status in (401, 403) else _CHECK_URL)
        after = response.headers.get("Retry-After", "")
        raise Unavailable(said, float(after) if after.isdecimal() else 0)

    def misdirected(self, said: str, advice: str = _CHECK_URL) -> GrowcastError:
        """The request may not be sent again, and its samples are not at fault. So export ends."""
        return GrowcastError(
            f"cannot write to {self.url}: {said}; {advice}. The results wait in Kafka"
        )
