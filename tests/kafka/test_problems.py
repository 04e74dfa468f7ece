"""Notes, the keeper and the problem topic, on real Kafka."""

import json
import random
import time
from collections import Counter, defaultdict

import msgspec
import pytest
from confluent_kafka import Producer

from growcast.formats.problem import decode_note, encode_note
from growcast.formats.snapshot import decode_kept
from growcast.pipeline.problems.notes import notes_of
from growcast.pipeline.problems.paging import ProblemOptions
from growcast.pipeline.problems.problems import Problems
from growcast.pipeline.problems.state import decode_state
from growcast.pipeline.series import Partition
from tests.support.records import Bench
from tests.support.scene import START
from tests.support.workers import first_on_path, wait_for

MINUTE = 60_000


def metrics_of(host):
    return [f"m{number}{{host={host}}}" for number in range(8)]


def steps(keys, times, down=()):
    """Steady series, of which some have fallen to nothing."""
    noise = random.Random(times[0])
    return [
        {"key": key, "timestamp": at, "value": noise.gauss(0 if key in down else 100, 1)}
        for at in times
        for key in keys
    ]


def minutes(first, end, start=START):
    return range(start + first * MINUTE, start + end * MINUTE, MINUTE)


def events(scene, until=lambda _: True):
    def decoded(seen):
        return [json.loads(message.value()) for message in seen]

    seen = scene.messages(scene.problems, lambda seen: until(decoded(seen)))
    assert [message.key().decode() for message in seen] == [e["id"] for e in decoded(seen)]
    return decoded(seen)


def having(told, **fields):
    return [event for event in told if fields.items() <= event.items()]


def assert_each_told_once(told):
    lives = defaultdict(list)
    for event in told:
        lives[event["id"]].append(event["state"])
    for states in lives.values():
        assert states == ["open", *["changed"] * (len(states) - 2), "resolved"]
    assert len({json.dumps(event) for event in told}) == len(told)


def outcomes(told):
    """All that does not depend on the order in which partitions were read."""
    return sorted(
        (e["since"], e["severity"], e["incident_count"], sorted(map(str, e["entities"])))
        for e in having(told, state="resolved", merged_into=None)
    )


def directly(topic, rows):
    """The notes and the events of one undisturbed run with no Kafka."""
    bench, problems = Bench(), Problems(ProblemOptions())
    outputs = bench.stream.process([(Partition(topic), bench.messages(rows))])
    notes = [note for output in outputs for each in output.forecasts for _, note in notes_of(each)]
    told = [event for note in notes for event in problems.add(note)] + problems.flush()
    return notes, msgspec.to_builtins(told)


def keeper_among(*workers):
    def keepers():
        found = [worker for worker in workers if worker.metric("problem_keeper")]
        return len(found) == 1 and found

    return wait_for(keepers)[0]


def stored(scene):
    return [message for message in scene.messages(scene.state) if message.key() == b"problems"]


def test_problems_are_those_of_one_process_and_told_once_through_kills_and_rebalances(scene):
    a, b, c = hosts = [metrics_of(host) for host in "abc"]
    keys, rows = [key for host in hosts for key in host], []

    def work(first, end, down=()):
        # A minute at a time where things change, as a live source would send it.
        for times in minutes(first, first + 1), minutes(first + 1, end):
            rows.extend(some := steps(keys, times, down))
            scene.send(some)
            scene.forecasts(len(rows))

    scene.create(partitions=4)
    workers = [scene.worker(silence_after=0) for _ in range(2)]
    for worker in workers:
        worker.wait_metric("partitions", state="running")
    work(0, 300)
    work(300, 305, down=a + b)
    events(scene, lambda told: having(told, severity="critical"))

    # Its successor has a problem to resolve, and notes of which no event has told yet.
    killed = keeper_among(*workers)
    work(305, 400)
    killed.kill()
    [survivor] = [worker for worker in workers if worker is not killed]
    survivor.wait_metric("partitions", 4, state="running")
    survivor.wait_metric("problem_keeper")

    # As a keeper does that takes over. This one's next commit is refused.
    Producer({**scene.client, "transactional.id": f"{scene.name}-problems"}).init_transactions()
    work(400, 405, down=c)
    survivor.wait_log("goes back to its last commit")
    joined = scene.worker(silence_after=0)
    joined.wait_metric("partitions", state="running")
    work(405, 500)
    work(500, 505, down=b[:1])
    assert survivor.metric("commit_failures_total") == 0
    survivor.stop()
    work(505, 600)

    notes, expected = directly(scene.input, rows)
    assert Counter(m.value() for m in scene.messages(scene.notes)) == Counter(
        map(encode_note, notes)
    )
    assert len(outcomes(expected)) >= 3
    told = events(scene, lambda told: len(outcomes(told)) >= len(outcomes(expected)))
    assert outcomes(told) == outcomes(expected)
    assert_each_told_once(told)
    [history] = decode_state(decode_kept(stored(scene)[-1].value()).problems).histories.values()
    assert history.start == START
    assert len(scene.partitions(scene.notes)) == 1
    assert joined.metric("pages_total") == joined.metric("commit_failures_total") == 0


def test_history_pages_only_if_it_reaches_the_present_in_trouble(scene):
    over, lasting = metrics_of("over"), metrics_of("lasting")
    keys, start = over + lasting, round(time.time() * 1000) - 405 * MINUTE
    scene.create(partitions=2)
    scene.send(steps(keys, minutes(0, 300, start)))
    scene.send(steps(keys, minutes(300, 305, start), down=over))
    scene.send(steps(keys, minutes(305, 395, start)))
    worker = scene.worker(
        silence_after=0,
        delivery="at-least-once",
        repartition="never",
        kafka={"group.protocol": "consumer"},
    )
    events(scene, lambda told: having(told, state="resolved", severity="critical"))
    worker.wait_metric("problems_opened_total")
    assert not any(decode_note(m.value()).current for m in scene.messages(scene.notes))

    scene.send(steps(keys, minutes(395, 400, start), down=lasting))
    events(scene, lambda told: having(told, entities=[{"host": "lasting"}], severity="critical"))
    assert worker.metric("pages_total") == 0
    worker.wait_metric("pages_total")
    assert worker.metric("pages_total") == 1


def test_a_rolling_deploy_is_not_critical_and_a_service_that_stops_is(scene):
    def pods(service, numbers):
        return [f"m{m}{{pod={service}-{n},service={service}}}" for n in numbers for m in range(4)]

    def live(keys, seconds):
        for _ in range(4 * seconds):
            scene.send(steps(keys, [round(time.time() * 1000)]))
            time.sleep(0.25)

    db = pods("db", range(3))
    scene.create(partitions=4)
    worker = scene.worker(silence_after=3).wait_ready()
    now = round(time.time() * 1000)
    scene.send(steps(pods("web", range(3)) + db, range(now - 60_000, now, 250)))
    for first in range(4):
        live(pods("web", range(first, first + 3)) + db, 1)
    web = pods("web", range(3, 6))

    def silences():
        notes = [decode_note(message.value()) for message in scene.messages(scene.notes)]
        return Counter(n.series.partition("/")[2] for n in notes if n.kind == "silent")

    while silences() != Counter(pods("web", range(3))):
        assert time.time() < now / 1000 + 60, silences()
        live(web + db, 1)
    live(web + db, 2)
    assert not having(events(scene), severity="critical")

    while not (paged := having(events(scene), severity="critical")):
        assert time.time() < now / 1000 + 90, scene.logs()
        live(web, 1)
    assert {"service": "db"} in paged[0]["entities"]
    while not having(events(scene), id=paged[0]["id"], state="resolved"):
        assert time.time() < now / 1000 + 120, scene.logs()
        live(web + db, 1)
    assert len({event["id"] for event in having(events(scene), severity="critical")}) == 1
    assert worker.metric("pages_total") == 1


def test_the_keeper_outlasts_damage_to_its_topics_and_its_state(scene):
    keys = metrics_of("a")
    scene.create()
    scene.send(steps(keys, minutes(0, 300)) + steps(keys, minutes(300, 305), down=keys))
    worker = scene.worker(silence_after=0)
    events(scene, len)
    for foreign in (b"\xff", b'{"series": 1}', None):
        scene.produce(foreign, topic=scene.notes)
    worker.wait_log("which is no note")

    for topic in (scene.notes, scene.state):
        scene.delete(topic)
    worker.wait_log("was recreated or cut")
    worker.wait_for(lambda: scene.partitions(scene.state) and stored(scene))
    scene.send(steps(keys, minutes(305, 400)))
    told = events(scene, lambda told: having(told, state="resolved"))
    assert_each_told_once(told)
    assert len(scene.partitions(scene.notes)) == 1
    worker.stop()

    listed = json.loads(scene.command("state", "list", "--json").stdout)
    assert [each["series"] for each in listed] == [f"{scene.input}/{key}" for key in keys]
    assert scene.command("state", "reset", "*").stdout == "Reset 8 series\n"
    assert stored(scene)[-1].value()

    scene.produce(b"corrupt", "problems", scene.state, partition=0)
    refused = scene.command("run", http_port=0)
    assert refused.returncode == 1
    assert "cannot read the problems" in refused.stderr.splitlines()[-1]
    worker = scene.worker(on_bad_snapshot="reset")
    worker.wait_metric("state_events_total", event="snapshot_reset")
    worker.wait_for(lambda: stored(scene)[-1].value() != b"corrupt")
    assert events(scene) == told


OVERFLOW = """
from growcast.pipeline.problems.problems import Problems
Problems.add = lambda *_: 10.0**1000
"""


def test_a_keeper_that_keeps_failing_says_so_and_stops_no_forecast(scene, rows, tmp_path):
    """Emulated, as no note is known that makes it fail."""
    (tmp_path / "sitecustomize.py").write_text(OVERFLOW)
    scene.create()
    scene.create(scene.notes)
    scene.produce(json.dumps({"series": "s", "state": "new", "time": START}), topic=scene.notes)
    worker = scene.worker(env=first_on_path(tmp_path))
    worker.wait_metric("problem_failures_total")
    scene.send(rows)
    scene.forecasts(len(rows))
    assert "OverflowError" in worker.log()


@pytest.mark.parametrize("missing", ["notes", "problems"])
def test_without_one_of_its_topics_the_feature_is_off_and_says_so_once(scene, rows, missing):
    for topic in {"input", "output", "state", "rejected", "notes", "problems"} - {missing}:
        scene.create(getattr(scene, topic))
    scene.send(rows)
    worker = scene.worker(manage_topics=False)
    scene.forecasts(len(rows))
    assert worker.metric("feature_disabled", feature="problem_topic") == 1
    assert worker.metric("problem_keeper") == worker.metric("commit_failures_total") == 0
    assert worker.log().count("problems are off") == 1
    assert f"--create --topic {getattr(scene, missing)} " in worker.log()


def test_an_input_with_the_default_name_of_a_new_topic_stays_one_and_ours_never_is(scene, rows):
    scene.create(scene.problems, partitions=2)
    scene.send(rows, scene.problems)
    scene.create(scene.notes)
    scene.produce(json.dumps({"series": "s", "state": "new", "time": START}), topic=scene.notes)
    worker = scene.worker(topic_pattern=rf"{scene.name}\..+")
    assert len(scene.forecasts(len(rows))) == len(rows)
    assert worker.metric("partitions") == 2
    assert worker.metric("feature_disabled", feature="problem_topic") == 1
    assert "set problem_topic" in worker.log()
