import signal

from tests.support.workers import WorkerProcess, growcast


def test_the_demo_serves_shows_an_incident_and_stops_on_ctrl_c():
    with WorkerProcess("demo") as demo:
        demo.wait_ready().wait_metric("series", 7)
        assert "<html" in demo.get("/")[1]
        demo.wait_log("synthetic-cpu is low")
        demo.wait_metric("problems_opened_total")
        demo.wait_log("synthetic-cpu recovered")
        demo.send(signal.SIGINT)
        assert demo.process.wait(60) == 0
        assert "Live page: http://127.0.0.1:" in demo.log()
        assert "WARNING" not in demo.log()


def test_the_demo_ends_after_its_duration_whatever_format_the_real_topics_have():
    result = growcast("demo", duration="1s", http_port=0, format="otlp")
    assert result.returncode == 0, result.stderr
    assert "regret / bound" in result.stdout
