import json
import signal

from confluent_kafka import Producer

from growcast.formats.forecast import encode_forecast
from growcast.formats.incident import encode_incident
from growcast.formats.problem import encode_problem
from tests.pages.records import MINUTE, START, event, problem, record


def test_the_live_page_runs_without_the_incident_and_problem_topics_and_finds_them_later(scene):
    scene.create(scene.output)
    scene.produce(encode_forecast(record("cpu")), topic=scene.output)
    view = scene.worker(command="view")

    def listed(count):
        status, body = view.get("/api/series")
        return status == 200 and json.loads(body)[count]

    view.wait_for(lambda: listed("series") == 1)
    view.wait_for(lambda: scene.problems in view.get("/api/problems")[1])
    assert view.get("/api/problems")[0] == 503
    view.send(signal.SIGHUP)
    scene.produce(encode_problem(problem("p")), topic=scene.create(scene.problems))
    topic = scene.create(f"{scene.name}.incidents")
    scene.produce("no event", topic=topic)
    scene.produce(encode_incident(event("cpu", "silent", 1)), topic=topic)
    view.wait_for(lambda: listed("open") == 1)
    assert view.log().count("silent series are not shown") == 1
    view.wait_for(lambda: view.get("/api/problems/p")[0] == 200)
    assert view.log().count("problems are not shown") == 1
    view.stop()


def test_a_late_start_reads_the_week_though_it_was_published_series_by_series(scene):
    scene.create(scene.output, partitions=2)
    week, names = 7 * 1440, [f"s{number}" for number in range(22)]
    scene.produce("no forecast", topic=scene.output, partition=0)
    for name in names:
        for step in range(1, week + 1):
            value = encode_forecast(record(name, step, 99.0 if step == 77 else 1.0))
            scene.produce(value, name, scene.output, flush=False, partition=int(name == "s1"))
    unfinished = open_transaction(scene, scene.output, encode_forecast(record("aborted")))
    view = scene.worker(command="view")

    def get(route):
        return json.loads(view.get(f"/api/{route}")[1] or "{}")

    view.wait_for(lambda: get("series").get("records") == len(names) * week)
    view.wait_for(lambda: get("status")["past_read"] == 1)
    points = get("chart?series=s0&range=7d")["points"]
    assert (points[0][0], points[-1][0]) == (START + MINUTE, START + week * MINUTE)
    assert [point[1] for point in points if point[2] == 99] == [77]

    unfinished.abort_transaction()
    scene.produce(encode_forecast(record("s0", week + 1)), "s0", scene.output, partition=0)
    view.wait_for(lambda: get("forecast?series=s0")["step"] == week + 1)
    assert view.get("/api/forecast?series=aborted")[0] == 404


def open_transaction(scene, topic, value):
    assert scene.producer.flush(120) == 0
    producer = Producer({**scene.client, "transactional.id": f"{scene.name}.open"})
    producer.init_transactions()
    producer.begin_transaction()
    producer.produce(topic, value, partition=0)
    producer.flush()
    return producer


def test_the_command_lists_each_problems_latest_event_and_waits_for_no_transaction(scene):
    missing = scene.command("problems")
    assert missing.returncode == 1 and f"no problem topic {scene.problems}" in missing.stderr

    scene.create(scene.problems, partitions=2)
    assert scene.command("problems", "--json").stdout == "[]\n"
    events = [
        problem("dismissed", 3),
        problem("page", 1, hosts=["\x1b[2J\nforged"]),
        problem("warning", 9, severity="warning"),
        problem("merged", 5, 6, merged_into="page"),
        problem("dismissed", 3, 8, dismissed=True),
    ]
    producer = open_transaction(scene, scene.problems, "no event")
    for each in events:
        producer.produce(scene.problems, encode_problem(each), each.id)
    producer.commit_transaction()
    producer.begin_transaction()
    producer.produce(scene.problems, encode_problem(problem("unfinished")), partition=0)
    producer.flush()

    listed = json.loads(scene.command("problems", "--json", since="100y").stdout)
    assert [each["id"] for each in listed] == ["page", "warning", "merged", "dismissed"]
    lines = scene.command("problems", since="100y").stdout.splitlines()
    assert [line.split()[2] for line in lines[1::2]] == ["open", "open", "merged", "dismissed"]
    assert lines[2].startswith(r"  \x1b[2J\nforged: cpu is high")
    assert scene.command("problems").stdout.endswith("2 more were resolved before --since.\n")
    producer.commit_transaction()
