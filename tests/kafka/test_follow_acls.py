"""The live page and `growcast problems` under ACLs that are older than the problem topic."""

from growcast.formats.forecast import encode_forecast
from tests.kafka.test_own_broker import PASSWORD, grant, scene, secured  # noqa: F401
from tests.pages.records import record


def test_with_no_right_to_read_problems_the_page_says_so_and_goes_on(secured, scene):  # noqa: F811
    login = {"env": {"GROWCAST_KAFKA_SASL_PASSWORD": PASSWORD}, **secured[1]}
    scene.create(scene.problems)
    scene.produce(encode_forecast(record("before")), topic=scene.create(scene.output))
    grant(scene, "topic", scene.output, "read")
    grant(scene, "group", scene.name, "describe")
    grant(scene, "topic", scene.problems, "describe")
    view = scene.worker(command="view", **login)
    cause = f"grant Read on {scene.problems}"
    view.wait_for(lambda: cause in view.get("/api/problems")[1])
    scene.produce(encode_forecast(record("after")), topic=scene.output)
    for name in ("before", "after"):
        view.wait_for(lambda name=name: view.get(f"/api/forecast?series={name}")[0] == 200)
    assert view.log().count("problems are not shown") == 1

    scene.produce("an event", topic=scene.problems)
    refused = scene.command("problems", **login)
    assert refused.returncode == 1 and "ACLs" in refused.stderr
