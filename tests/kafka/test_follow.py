import json

from growcast.formats.forecast import encode_forecast
from growcast.formats.incident import encode_incident
from tests.pages.records import event, record


def test_the_live_page_runs_without_the_incident_topic_and_finds_it_later(scene):
    scene.create(scene.output)
    scene.produce(encode_forecast(record("cpu")), topic=scene.output)
    view = scene.worker(command="view")

    def listed(count):
        status, body = view.get("/api/series")
        return status == 200 and json.loads(body)[count]

    view.wait_for(lambda: listed("series") == 1)
    topic = scene.create(f"{scene.name}.incidents")
    scene.produce("no event", topic=topic)
    scene.produce(encode_incident(event("cpu", "silent", 1)), topic=topic)
    view.wait_for(lambda: listed("open") == 1)
    assert view.log().count("silent series are not shown") == 1
