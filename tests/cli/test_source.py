"""What `backtest` and `publish` accept as their source, and when they call it misread."""

import pytest

from growcast.cli.source import open_rows
from growcast.errors import GrowcastError
from growcast.formats.files.options import FileOptions
from growcast.settings.loading import load_settings
from tests.support.workers import growcast

THREE_A_DAY = "date,value\n" + "".join(f"2024-01-{d},{d + n}\n" for d in (13, 14) for n in range(3))


@pytest.mark.parametrize(
    ("file", "given", "message"),
    [
        (None, {}, "give a FILE, or --prometheus-url and --query"),
        (None, {"query": "up"}, "needs both"),
        (None, {"prometheus_url": "ann:secret@host"}, "^wrong setting prometheus_url: give a URL"),
        (None, {"prometheus_token": "a", "prometheus_username": "b"}, "only one of"),
    ],
)
def test_a_wrong_source(file, given, message):
    with pytest.raises(GrowcastError, match=message):
        open_rows(file, FileOptions(), load_settings(given)).__enter__()


def test_losing_most_of_a_file_is_a_failure(scene):
    tried = growcast("backtest", "-", stdin=THREE_A_DAY)
    sent = scene.command("publish", "-", stdin=THREE_A_DAY, topic=scene.input)
    for result in (tried, sent):
        assert result.returncode == 1
        assert "(4 of 6), mainly as repeated_timestamp" in result.stderr
        assert "--key-column" in result.stderr
