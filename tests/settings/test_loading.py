import pytest

from growcast.errors import GrowcastError
from growcast.kafka.clients.connection import Clients
from growcast.settings.loading import load_settings


@pytest.fixture
def load(tmp_path):
    def load(text="", encoding="utf-8", **flags):
        path = tmp_path / "growcast.toml"
        path.write_bytes(text.encode(encoding))
        return load_settings(flags, path)

    return load


def test_flags_win_over_the_environment_and_that_over_the_file(load, monkeypatch):
    monkeypatch.setenv("GROWCAST_HORIZON", "2")
    monkeypatch.setenv("GROWCAST_GROUP_ID", "env")
    settings = load('horizon = 1\ngroup_id = "file"\ncoverage = 0.8', horizon="3")
    assert (settings.horizon, settings.group_id, settings.coverage) == (3, "env", 0.8)
    assert settings.own_topics == ("forecasts", "env.state", "env.rejected")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_opens(load, encoding):
    assert load('horizon = 4\r\ntopics = ["a", "b"]\r\n', encoding).topics == ("a", "b")


def test_input_topics(load):
    names = ["observations.a", "observations.", "x.observations.a", "forecasts", "a", "__offsets"]
    assert list(filter(load().is_input, names)) == ["observations.a"]
    assert list(filter(load(topic_pattern=".{1,9}").is_input, names)) == ["a"]
    assert list(filter(load(topics="a, b").is_input, names)) == ["a"]
    assert load('topics = "b"', topic_pattern="a").is_input("a")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("horizn = 2", "did you mean 'horizon'"),
        ("group-id = 'a'", "did you mean 'group_id'"),
        ("[[rules]]\nmatch = '*'\ntransfrom = 'log'", "in rule 1; did you mean 'transform'"),
        ("[[rules]]\nhorizon = 2", "match in rule 1"),
        ("coverage = 95", "wrong setting coverage"),
        ("min_duration = -1", "wrong setting min_duration.*greater than or equal to 0"),
        ("[[rules]]\nmatch = '*'\nmin_duration = 'long'", "min_duration in rule 1.*not a duration"),
        ("delivery = 'once'", "'exactly-once' or 'at-least-once'"),
        ("topic_pattern = '('", "not a regular expression"),
        ("topics = 'forecasts'", "must all differ"),
        ("group_id = 'a b'", "is not a topic name"),
        ("horizon = ", "not valid TOML"),
        ("kafka = 1", "must be a table"),
        ("[kafka]\n'sasl.password.file' = 'absent'", "cannot read the file given by sasl.password"),
    ],
)
def test_a_wrong_setting_is_named(load, text, words):
    with pytest.raises(GrowcastError, match=words):
        load(text)


def test_a_misspelt_variable_gets_a_suggestion(load, monkeypatch, caplog):
    monkeypatch.setenv("GROWCAST_GROUPID", "a")
    load()
    assert "did you mean GROWCAST_GROUP_ID" in caplog.text


def test_kafka_properties_come_from_everywhere_and_stay_hidden(load, monkeypatch, tmp_path):
    (tmp_path / "secret").write_text("hunter2\n")
    monkeypatch.setenv("GROWCAST_KAFKA_SASL_PASSWORD_FILE", str(tmp_path / "secret"))
    text = "[kafka]\nsasl.username = 'me'\n'enable.metrics.push' = false\n'linger.ms' = 5"
    settings = load(text, kafka={"linger.ms": "9"})
    assert {name: value.get_secret_value() for name, value in settings.kafka.items()} == {
        "sasl.username": "me",
        "sasl.password": "hunter2",
        "enable.metrics.push": "false",
        "linger.ms": "9",
    }
    assert "hunter2" not in repr(settings)


@pytest.mark.parametrize("name", ["sasl.pasword", "isolation.level"])
def test_a_wrong_kafka_property_is_named_without_its_value(load, name):
    with pytest.raises(GrowcastError, match=name) as raised:
        Clients(load(kafka={name: "hunter2"}))
    assert "hunter2" not in str(raised.value)


@pytest.mark.parametrize(
    ("given", "seconds"), [(90, 90), ("90", 90), ("15m", 900), ("1.5h", 5400), ("1d12h", 129_600)]
)
def test_a_duration_takes_seconds_or_units(given, seconds):
    assert load_settings({"snapshot_interval": given}).snapshot_interval == seconds


@pytest.mark.parametrize("given", ["soon", "4 hours", "1M", "nan", True])
def test_a_wrong_duration_names_the_setting_and_the_units(given):
    with pytest.raises(GrowcastError, match=r"series_ttl.*is not a duration.*15m"):
        load_settings({"series_ttl": given})
