"""Observations in, forecasts out."""

import json
import random

import pytest

from tests.support.ports import free_port
from tests.support.scene import START, backtest, by_series, observations
from tests.support.workers import WorkerProcess, growcast


@pytest.mark.parametrize("delivery", ["exactly-once", "at-least-once"])
def test_per_key_and_keyed_topics_equal_backtest_across_a_restart(scene, delivery):
    scene.create(partitions=3)
    # Their records bear old times, by which retention would delete them.
    own = {key: scene.create(f"{scene.name}.in.{key}", retention_ms=-1) for key in ("cpu", "disk")}
    keyed, single = observations("abcdef", 300), observations(own, 300, seed=1)

    def send(part):
        scene.send(keyed[part * 900 : (part + 1) * 900])
        for row in single[part * 300 : (part + 1) * 300]:
            bare = json.dumps(row["value"])
            scene.produce(bare, topic=own[row["key"]], timestamp=row["timestamp"], flush=False)
        scene.producer.flush()

    further = {"horizon": 3, "lead_times": "5m,1h", "limit": 1000}
    send(0)
    first = scene.worker(delivery=delivery, **further)
    scene.forecasts(1200)
    first.stop()
    send(1)
    second = scene.worker(delivery=delivery, **further)
    scene.forecasts(2400)

    expected = backtest(keyed, scene.input, **further)
    expected |= backtest(single, f"{scene.name}.in", separator=".", **further)
    assert by_series(scene.forecasts()) == expected
    assert all(
        m.key().decode() == json.loads(m.value())["series"] for m in scene.messages(scene.output)
    )
    second.wait_metric("observations_total", 1200)
    assert second.metric("observations_total") == 1200
    assert second.metric("replayed_records_total") == 0, "a clean stop leaves nothing to replay"
    assert second.metric("series") == 8
    name = f"{scene.input}/a"
    assert second.metric("series_regret", series=name) == expected[name][-1]["regret"]
    assert second.metric("series_regret_bound", series=name) == expected[name][-1]["regret_bound"]
    assert second.metric("series_loss_total", series=name) > 0
    assert "WARNING" not in first.log() + second.log()


def test_a_new_topic_is_read_from_its_first_record_and_own_topics_never(scene):
    worker = scene.worker(topic_pattern=rf"{scene.name}\..*").wait_ready()
    scene.create()
    scene.create(f"x{scene.name}.only-part-matches")
    scene.send(observations("z", 5), f"x{scene.name}.only-part-matches")
    rows = observations("a", 20)
    scene.send(rows)
    scene.assert_undisturbed(rows)
    worker.wait_metric("partitions", state="running")
    assert worker.metric("partitions") == 1


def test_bad_records_become_dead_letters_and_leave_the_model_alone(scene):
    scene.create()
    rows = observations("a", 30)
    bad = {
        "unreadable": b"{not json",
        "invalid_utf8": b'{"key": "\xff", "value": 1}',
        "invalid_value": b'{"key": "a", "value": true}',
        "not_finite": b"NaN",
        "late": json.dumps({**rows[3], "timestamp": START + 1}).encode(),
        "repeated_timestamp": json.dumps(rows[9]).encode(),
        "future_timestamp": json.dumps({**rows[0], "timestamp": "2199-01-01T00:00:00Z"}).encode(),
    }
    scene.send(rows[:10])
    for payload in bad.values():
        scene.produce(payload, "a")
    scene.produce(None, "a")
    for _ in range(200):
        scene.produce(b"{flood", flush=False)
    scene.send(rows[10:])
    worker = scene.worker()
    scene.assert_undisturbed(rows)

    letters = scene.messages(scene.rejected, lambda seen: len(seen) == len(bad) + 200)
    headers = {letter.value(): dict(letter.headers()) for letter in letters}
    for offset, (reason, payload) in enumerate(bad.items(), 10):
        assert headers[payload]["growcast.reason"].decode() == reason
        assert headers[payload]["growcast.topic"].decode() == scene.input
        assert int(headers[payload]["growcast.offset"]) == offset
    assert worker.metric("rejected_total", reason="late") == 1
    assert worker.metric("rejected_total", reason="unreadable") == 201
    assert worker.metric("skipped_total", reason="tombstone") == 1
    assert worker.log().count("as unreadable") == 1


def test_a_dead_letter_too_large_for_its_topic_is_cut_and_the_partition_moves_on(scene):
    scene.create()
    scene.create(scene.rejected, max_message_bytes=20_000)
    scene.produce(b"{" + random.Random(0).randbytes(200_000))
    rows = observations("a", 3)
    scene.send(rows)
    scene.worker()
    scene.assert_undisturbed(rows)
    (letter,) = scene.messages(scene.rejected, len)
    assert dict(letter.headers())["growcast.truncated"] == b"true"


def test_publish_then_run_equals_backtest_even_before_1970(scene, tmp_path):
    path = tmp_path / "gdp.csv"
    path.write_text("DATE,GDP\n" + "".join(f"{1950 + n}-01-01,{100 + n * n}\n" for n in range(60)))
    sent = scene.command("publish", path, topic=scene.input)
    assert f"Sent 60 observations to {scene.input}" in sent.stdout, sent.stderr
    scene.worker(preset="paper", order=2, epoch=8, length=60)
    direct = growcast("backtest", path, output="-", preset="paper", order=2, epoch=8).stdout
    expected = [json.loads(line) | {"series": f"{scene.input}/GDP"} for line in direct.splitlines()]
    assert scene.forecasts(60) == expected
    assert expected[0]["timestamp"] == -631152000000


def test_view_shows_the_output_topic(scene):
    scene.create()
    scene.send(observations("ab", 10))
    scene.worker()
    with WorkerProcess("view", **scene.settings) as view:
        view.wait_for(lambda: f"{scene.input}/b" in view.get("/api/series")[1])
        view.stop()


def test_topics_that_may_not_be_created_are_spelt_out(scene):
    result = scene.command("run", manage_topics=False, http_port=0)
    assert result.returncode == 1
    assert f"--topic {scene.state} --partitions 2 --config cleanup.policy=compact" in result.stderr


def test_risky_topic_settings_are_warned_of(scene):
    scene.create(retention_ms=60_000, cleanup_policy="compact,delete")
    scene.create(scene.state)
    worker = scene.worker()
    for warning in ("retention.ms", "is compacted", "set cleanup.policy=compact"):
        worker.wait_log(warning)


def test_an_unreachable_broker_gives_one_message():
    address = f"127.0.0.1:{free_port()}"
    result = growcast("run", bootstrap_servers=address, connect_timeout=1, http_port=0)
    assert result.returncode == 1
    (line,) = result.stderr.splitlines()
    assert f"cannot reach Kafka at {address}" in line


def test_sigterm_while_waiting_for_a_broker_is_a_clean_stop():
    with WorkerProcess(bootstrap_servers=f"127.0.0.1:{free_port()}", connect_timeout=300) as worker:
        worker.wait_for(lambda: worker.get("/readyz") == (503, "starting\n"))
        worker.stop()
        assert worker.log() == ""
