import json
import logging
import time
import urllib.error
import urllib.request
from unittest.mock import Mock

import pytest

from growcast.monitoring.endpoints import endpoints
from growcast.monitoring.health import Health
from growcast.monitoring.logs import Throttle, configure_logs
from growcast.monitoring.metrics import Metrics
from growcast.serving import serve


def status(url):
    try:
        with urllib.request.urlopen(url) as reply:
            return reply.status
    except urllib.error.HTTPError as error:
        return error.code


def test_probes_follow_the_loop(monkeypatch):
    health = Health(patience=30)
    with serve(endpoints(Metrics(), health), "127.0.0.1", 0) as url:

        def probes():
            return status(url + "healthz"), status(url + "readyz")

        assert probes() == (200, 503)
        health.beat()
        health.not_ready = None
        assert probes() == (200, 200)
        later = time.monotonic() + 31
        monkeypatch.setattr("growcast.monitoring.health.time", Mock(monotonic=lambda: later))
        assert probes() == (503, 503)


@pytest.mark.parametrize("format", ["text", "json"])
def test_users_text_cannot_forge_a_log_line(format, capsys, monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [])
    configure_logs(format, "info")
    name = "a\nERROR forged \x1b[2J\u202e"
    logging.getLogger("growcast.test").info("series %s", name)
    (line,) = capsys.readouterr().err.splitlines()
    assert "\x1b" not in line and "\u202e" not in line
    if format == "json":
        assert json.loads(line)["message"] == f"series {name}"


def test_a_flood_is_logged_once_an_interval_with_its_count(caplog, monkeypatch):
    clock = Mock(monotonic=Mock(side_effect=[1, 2, 3, 62]))
    monkeypatch.setattr("growcast.monitoring.logs.time", clock)
    throttle = Throttle(logging.getLogger("test"))
    for number in range(4):
        throttle.warn("kind", "bad %d", number)
    assert caplog.messages == ["bad 0", "bad 3 (2 more like it)"]
