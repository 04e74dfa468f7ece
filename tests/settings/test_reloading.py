import pytest

from growcast.errors import GrowcastError
from growcast.settings import reloading
from growcast.settings.loading import load_settings
from growcast.settings.reloading import Reloader


class Running:
    def __init__(self, path):
        self.path, self.applied = path, []
        path.write_text("sensitivity = 2\n")
        self.reloader = Reloader(lambda: load_settings({"horizon": 3}, path), path)

    def look(self, text=None):
        if text is not None:
            self.path.write_text(text)
        self.reloader.poll({"sensitivity", "horizon"}, self.applied.append)
        return [settings.sensitivity for settings in self.applied]


@pytest.fixture
def running(tmp_path, monkeypatch):
    monkeypatch.setattr(reloading, "_LOOK_SECONDS", 0)
    return Running(tmp_path / "growcast.toml")


def test_a_file_is_reloaded_once_it_has_stopped_changing(running):
    assert running.look() == running.look("") == running.look("sensitivity = 3\nhorizon = 9") == []
    assert running.look() == running.look() == [3]
    assert running.reloader.settings.horizon == 3


def test_it_is_reloaded_at_once_when_asked(running):
    running.reloader.ask()
    assert running.look("sensitivity = 3") == running.look() == [3]


@pytest.mark.parametrize("text", ["sensitivity = -1", "sensitivity ="])
def test_a_bad_file_is_refused_once_and_a_good_one_then_taken(running, caplog, text):
    assert running.look(text) == running.look() == running.look() == []
    assert running.reloader.failed and running.reloader.settings.sensitivity == 2
    assert caplog.text.count("the old ones stay in force") == 1
    running.look("sensitivity = 4")
    assert running.look() == [4] and not running.reloader.failed


def test_a_missing_file_and_a_refusal_by_the_command_change_nothing(running, caplog):
    def refuse(_):
        raise GrowcastError("no room")

    running.reloader.ask()
    running.reloader.poll((), refuse)
    running.path.unlink()
    assert running.look() == running.look() == []
    assert "no room" in caplog.text and "cannot read the settings file" in caplog.text


def test_a_failure_that_nobody_foresaw_is_a_refusal_too(running, caplog):
    assert running.look("a = " + "[" * 5000) == running.look() == []
    assert running.reloader.failed and "RecursionError" in caplog.text
    running.look("sensitivity = 4")
    assert running.look() == [4]


def test_a_swap_of_links_as_kubernetes_makes_it_is_seen(running, tmp_path):
    for version in (3, 4):
        (tmp_path / str(version)).mkdir()
        (tmp_path / str(version) / "a").write_text(f"sensitivity = {version}")
    running.path.unlink()
    running.path.symlink_to("..data/a")
    for version in (3, 4):
        (tmp_path / "new").symlink_to(str(version))
        (tmp_path / "new").replace(tmp_path / "..data")
        running.look()
        assert running.look()[-1] == version


def test_a_setting_that_needs_a_restart_is_named_and_kept(running, caplog):
    running.reloader.ask()
    running.look("sensitivity = 3\ngrace = 9\nprometheus_token = 'hunter2'")
    assert (running.applied[0].grace, running.applied[0].prometheus_token) == (2, None)
    assert "only a restart changes" in caplog.text and "grace" in caplog.text
    assert "hunter2" not in caplog.text
