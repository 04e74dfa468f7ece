import json
import re
import signal
import urllib.request

from tests.support.workers import WorkerProcess, growcast


def test_the_demo_pages_takes_an_order_and_stops_on_ctrl_c():
    """The page is dismissed, which spares the minute that it would take to resolve."""
    with WorkerProcess("demo") as demo:
        demo.wait_ready().wait_log("#problem=")
        assert "<html" in demo.get("/")[1]
        assert "Page opened. Trouble in payments" in demo.log()
        [(page, problem)] = re.findall(r"(http://127.0.0.1:\d+/)#problem=(\w+)", demo.log())
        assert f"Live page: {page}" in demo.log()
        demo.wait_metric("problem_open", problem=problem, severity="critical")
        assert demo.metric("series") == 16
        assert demo.metric("pages_total") == 1
        assert demo.metric("incidents", kind="silent") == demo.metric("rejected_total") == 0

        def get(route):
            with urllib.request.urlopen(f"{page}api/{route}", timeout=20) as reply:
                return json.load(reply)

        learned = demo.metric("observations_total")
        demo.wait_for(lambda: get("series")["records"] >= learned > 60_000)
        past = get("problems?since=14d&state=resolved")
        assert [each["severity"] for each in past].count("critical") == 2

        broker = dict(re.findall(r"export (\w+)=(\S+)", demo.log()))
        dismissal = growcast("dismiss", problem, env=broker)
        assert dismissal.returncode == 0, dismissal.stderr
        demo.wait_log("Page dismissed after")
        demo.send(signal.SIGINT)
        assert demo.process.wait(60) == 0
        assert "WARNING" not in demo.log()


def test_the_demo_ends_after_its_duration_whatever_format_the_real_topics_have():
    result = growcast("demo", duration="1s", http_port=0, format="otlp", timestamp_unit="s")
    assert result.returncode == 0, result.stderr
    assert re.search(r"\{service=\w+\} +[0-9]", result.stdout)
