"""Logs as text or JSON, one line an event."""

import json
import logging
import re
import time
from collections import Counter
from datetime import UTC, datetime

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Escape what could forge a log line, drive a terminal, or turn its text round."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self.as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        when = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        message = record.getMessage()
        if record.exc_info:
            message += "\n" + self.formatException(record.exc_info)
        if self.as_json:
            level = record.levelname.lower()
            return json.dumps(
                {"time": when, "level": level, "logger": record.name, "message": message}
            )
        return f"{when} {record.levelname} {printable(message)}"


def configure_logs(format: str, level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json=format == "json"))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("growcast").setLevel(level.upper())


def is_json() -> bool:
    formatters = [handler.formatter for handler in logging.getLogger().handlers]
    return any(isinstance(each, _Formatter) and each.as_json for each in formatters)


class Throttle:
    """Logs one warning of a kind in each interval, with a count of those held back."""

    def __init__(self, log: logging.Logger, interval: float = 60) -> None:
        self._log = log
        self._interval = interval
        self._next: dict[str, float] = {}
        self._held: Counter[str] = Counter()

    def warn(self, kind: str, message: str, *args: object) -> None:
        now = time.monotonic()
        if now < self._next.get(kind, 0):
            self._held[kind] += 1
            return
        self._next[kind] = now + self._interval
        held = self._held.pop(kind, 0)
        self._log.warning(message + (f" ({held} more like it)" if held else ""), *args)
