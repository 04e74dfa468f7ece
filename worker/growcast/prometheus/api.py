"""One range query: its retries, its warnings, and its errors in plain words."""

import json
import re
import threading
from collections.abc import Callable
from contextlib import nullcontext
from urllib.parse import parse_qs, urlsplit

import msgspec
import requests

from growcast.errors import GrowcastError
from growcast.prometheus.endpoint import Endpoint
from growcast.settings.prometheus import PrometheusSource

MAX_RESPONSE_BYTES = 64 * 2**20
PATH = "/api/v1/query_range"
_LONGEST_GET = 2000
"""Characters of PromQL. Read-only proxies may refuse a POST, and any server a long URL."""
_RETRIES_AT_START, _RETRIES = 3, 8
"""With the pauses below, 3.5 seconds for a wrong URL, and two minutes for a restart."""
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 30
_MOST_WARNINGS = 20
_RANGES_AT_ONCE = 10
"""Prometheus runs 20 queries at once by default, and its own alerting rules wait in that queue.
A single step is light, and waits for nothing here."""
_SLOTS: dict[str, threading.Semaphore] = {}
"""By server."""
_WHOLE_ANSWERS = {"partial_response": "false", "deny_partial_response": "1"}
"""For Thanos and VictoriaMetrics, which else leave out what a store that is away holds."""
_NOTHING_HIDDEN = {"latency_offset": "0.001"}
"""For VictoriaMetrics, which else hides the newest points. `query_offset` has waited for them."""
_OVER_A_LIMIT = re.compile(
    r"\b(too many|too large|exceed(s|ed|ing)?|limits?|timed out|timeout)\b", re.IGNORECASE
)
"""Each server words its limits in its own way, and no status is kept for them."""
_ECHO = re.compile(r'"(?:[^"\\]|\\.)*"|\{[^{}]*\}')
"""Where an error repeats parts of the query or of a series, whose words are the user's."""
_STORE_FAILED = "rpc error"
"""Thanos says so of a store that is away, under the same status as of a wrong query."""
_LOG_IN = "check prometheus_token, or prometheus_username and its password, and prometheus_tenant"
_ADVICE = {
    401: _LOG_IN,
    403: _LOG_IN,
    404: "prometheus_url is the part before /api/v1, which for Mimir ends in /prometheus",
}


class Result(msgspec.Struct):
    metric: dict[str, str] = {}
    values: msgspec.Raw = msgspec.Raw(b"[]")
    """Left as bytes, so that only one series' points are Python objects at a time."""
    histograms: msgspec.Raw = msgspec.Raw()


class _Data(msgspec.Struct):
    result: list[Result] | None = None


class _Answer(msgspec.Struct, rename="camel"):
    status: str
    data: _Data | None = None
    error: str = ""
    warnings: list[str] | None = None
    infos: list[str] | None = None
    is_partial: bool = False


class TooMuch(GrowcastError):
    """The query is over a limit, which a shorter range may be under."""


class Stopped(Exception):
    """The command was told to stop while it waited."""


class _Unavailable(Exception):
    """A failure that may pass."""

    def __init__(self, cause: str, retry_after: str = "") -> None:
        super().__init__(cause)
        self.pause = min(int(retry_after), 300) if re.fullmatch(r"[0-9]{1,9}", retry_after) else 0


class _AwayOrTooMuch(_Unavailable):
    """A gateway times out alike when its server is away, and when the range is too long."""


class Api:
    def __init__(
        self,
        settings: PrometheusSource,
        stop: threading.Event,
        patient: bool,
        say: Callable[[str], None],
    ) -> None:
        """If `patient`, a server that has once answered is waited for without end."""
        assert settings.prometheus_url
        self._endpoint = Endpoint(settings.prometheus_url, settings.prometheus_access, PATH)
        self.url = self._endpoint.url
        self._slots = _SLOTS.setdefault(self.url, threading.Semaphore(_RANGES_AT_ONCE))
        self.failures = 0
        """Those that may pass, since the last answer."""
        in_url = parse_qs(urlsplit(settings.prometheus_url.get_secret_value()).query).keys()
        whole = {} if in_url & _WHOLE_ANSWERS.keys() else _WHOLE_ANSWERS
        self._takes_partial = not whole
        self._hints = whole | ({} if in_url & _NOTHING_HIDDEN.keys() else _NOTHING_HIDDEN)
        self._say = say
        self._stop = stop
        self._patient = patient
        self._has_answered = False
        self._warned: set[str] = set()

    def query_range(self, query: str, start: int, end: int, step: int) -> list[Result]:
        """Times are in milliseconds, and `end` is included."""
        times = {"start": start, "end": end, "step": step}
        parameters = {"query": query} | {name: f"{ms / 1000:.3f}" for name, ms in times.items()}
        while True:
            try:
                with self._slots if end > start else nullcontext():
                    answer = self._ask(parameters, can_be_shorter=end > start)
                break
            except _AwayOrTooMuch as fault:
                self._wait(fault)
                raise TooMuch(str(fault)) from None
            except _Unavailable as fault:
                retries = _RETRIES if self._has_answered else _RETRIES_AT_START
                if self.failures >= retries and not (self._patient and self._has_answered):
                    raise GrowcastError(f"Prometheus at {self.url} {fault}") from None
                self._wait(fault)
        self._has_answered, self.failures = True, 0
        partial = ["the answer is partial"] if answer.is_partial else []
        for text in (*(answer.warnings or ()), *(answer.infos or ()), *partial):
            self.warn(f"Prometheus warns: {self._endpoint.quote(text)}")
        return (answer.data and answer.data.result) or []

    def warn(self, text: str) -> None:
        """Once, since every range would repeat it."""
        if text not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.add(text)
            self._say(text)

    def _wait(self, fault: _Unavailable) -> None:
        pause = max(fault.pause, pause_after(self.failures))
        self.failures += 1
        if self._has_answered:
            self._say(f"Prometheus at {self.url} {fault}; trying again in {pause:g} s")
        if self._stop.wait(pause):
            raise Stopped

    def _ask(self, parameters: dict[str, str], can_be_shorter: bool) -> _Answer:
        try:
            with self._request(parameters | self._hints) as response:
                body = _read(response)
        except requests.RequestException as error:
            raise self._explain_network(error, can_be_shorter) from None
        try:
            answer = msgspec.json.decode(body, type=_Answer)
            own_words = _ECHO.sub("", answer.error)
        except (ValueError, RecursionError):
            own_words = "" if b"<html" in body[:500].lower() else _text(body)
            answer = _Answer("error", error=own_words)
        if response.status_code == 400 and any(name in _text(body) for name in self._hints):
            self._hints = {}  # Most servers ignore a parameter that they do not know, but not all.
            return self._ask(parameters, can_be_shorter)
        if response.status_code != 200 or answer.status != "success":
            # A long query would crowd the cause out of the message.
            said = answer.error.replace(json.dumps(parameters["query"], ensure_ascii=False), "...")
            raise self._explain_refusal(
                response, self._endpoint.quote(said), own_words, can_be_shorter
            )
        if answer.is_partial and not self._takes_partial:
            raise _Unavailable("answered only in part")
        return answer

    def _request(self, parameters: dict[str, str]) -> requests.Response:
        if len(parameters["query"]) > _LONGEST_GET:
            return self._endpoint.request("POST", body=parameters)
        return self._endpoint.request("GET", parameters.items())

    def _explain_network(self, error: BaseException, can_be_shorter: bool) -> Exception:
        if isinstance(error, requests.ReadTimeout):
            slow = "gave no answer within prometheus_timeout"
            return TooMuch(slow) if can_be_shorter else _Unavailable(slow)
        is_tls = isinstance(error, requests.exceptions.SSLError)
        reason = self._endpoint.reason(error)
        if is_tls and not self._has_answered:
            return GrowcastError(
                f"TLS with Prometheus at {self.url} failed: {reason}; check the URL's scheme, "
                "prometheus_ca_file and prometheus_cert_file"
            )
        return _Unavailable(f"cannot be reached: {reason}")

    def _explain_refusal(
        self, response: requests.Response, said: str, own_words: str, can_be_shorter: bool
    ) -> Exception:
        status = response.status_code
        cause = f"answered {status}" + (f": {said}" if said else "")
        # 429 limits requests, of which shorter ranges would make more.
        is_over = status in (413, 504) or (status != 429 and bool(_OVER_A_LIMIT.search(own_words)))
        may_pass = status in (408, 429) or status >= 500 or _STORE_FAILED in own_words
        if is_over and can_be_shorter and not may_pass:
            return TooMuch(cause)
        if may_pass:
            fault = _AwayOrTooMuch if is_over and can_be_shorter else _Unavailable
            return fault(cause, response.headers.get("Retry-After", ""))
        if status in (400, 413, 422):
            kind = TooMuch if is_over and "parse error" not in own_words else GrowcastError
            return kind(f"Prometheus at {self.url} refused the query: {said or status}")
        if response.is_redirect:
            target = self._endpoint.quote(response.headers["Location"].partition("?")[0])
            cause = f"redirects to {target}, which is not followed"
        elif status == 200:
            cause = f"gave no answer to the query: {said or 'a web page'}"
        advice = _ADVICE.get(status, "check prometheus_url")
        return GrowcastError(f"Prometheus at {self.url} {cause}; {advice}")


def pause_after(failures: int) -> float:
    """Seconds before the next try, given how many have failed before this one."""
    return min(_FIRST_PAUSE * (1 << min(failures, 10)), _LONGEST_PAUSE)


def _read(response: requests.Response) -> bytearray:
    body = bytearray()
    for chunk in response.iter_content(2**18):
        body += chunk
        if len(body) > MAX_RESPONSE_BYTES:
            raise TooMuch(f"the answer is over {MAX_RESPONSE_BYTES >> 20} MiB")
    return body


def _text(body: bytearray) -> str:
    return body[:10_000].decode(errors="replace")
