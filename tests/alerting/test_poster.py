"""Posting to a real Alertmanager. Most tests bring the poster's time themselves."""

import json
import socket
import time
from datetime import datetime
from types import SimpleNamespace

import pytest

from growcast.alerting import service
from growcast.alerting.alerts import alert_of
from growcast.alerting.api import Alertmanager
from growcast.alerting.poster import ABANDONED, RESEND, Poster
from growcast.errors import GrowcastError
from growcast.monitoring.metrics import Metrics
from growcast.settings.loading import load_settings
from tests.alerting.support import problem
from tests.deploy.servers import alertmanager, alerts_at, webhook
from tests.deploy.tools import in_words
from tests.prometheus.servers import gateway, mutual_tls
from tests.support.ports import free_port
from tests.support.workers import wait_for

OK = 200, b"[]"


@pytest.fixture
def hook():
    with webhook() as made:
        yield made


@pytest.fixture
def manager(hook, tmp_path):
    with alertmanager(hook[0], tmp_path) as address:
        yield address


def keeper(url, sender="group", **given):
    """Returns a way to take a step at some seconds from now, which returns the poster."""
    given = {"view_url": "http://view/#old"} | given
    settings = load_settings({"alertmanager_url": url if "//" in url else f"http://{url}", **given})
    poster = Poster(Alertmanager(*settings.alertmanager_url, settings.alertmanager_access), sender)

    def step(problems, at=0):
        alerts = problems and [alert_of(each, sender, settings.view_url) for each in problems]
        poster.step(alerts, time.time() + at)
        return poster

    return step


def firing(address):
    return sorted((it["labels"]["problem"], it["labels"]["severity"]) for it in alerts_at(address))


def test_a_problem_is_one_notification_and_one_resolution_as_it_grows(manager, hook):
    step, notifications = keeper(manager), hook[1]
    step([problem(severity="warning"), problem("other", "warning")])
    assert firing(manager) == [("other", "warning"), ("p", "warning")]
    step([problem(), problem("other", "warning")])
    assert firing(manager) == [("other", "warning"), ("p", "critical")]
    wait_for(lambda: notifications)
    step([problem(value=1.6)])
    [alert] = alerts_at(manager)
    link = "http://view/#problem=p"
    assert alert["generatorURL"] == link
    assert alert["annotations"] == {
        "summary": "It is now 1.6.",
        "description": "errors is high (now 1.6, at worst 1.7, usually 0.2).\ncpu is silent.",
        "where": "cart and login",
        "link": link,
        "sender": "group",
    }
    step([])
    assert firing(manager) == []
    wait_for(lambda: len(notifications) > 1)
    told = [(it["status"], it["commonLabels"]["severity"]) for it in notifications]
    assert told == [("firing", "critical"), ("resolved", "critical")]


def test_a_successor_after_20_minutes_keeps_what_is_open_and_resolves_only_its_own(manager):
    first, second = keeper(manager), keeper(manager)
    keeper(manager, "another group")([problem("theirs")])
    first([problem("lasts"), problem("ends"), problem("grows", "warning")], at=-1200)
    first(None)
    began = {it["labels"]["problem"]: it["startsAt"] for it in alerts_at(manager)}
    assert len(began) == 4
    for _ in range(2):
        second([problem("lasts"), problem("grows")])
    assert firing(manager) == [(name, "critical") for name in ("grows", "lasts", "theirs")]
    assert began["lasts"] in [it["startsAt"] for it in alerts_at(manager)]


def test_a_deposed_keeper_resolves_nothing_new_and_what_it_revives_is_resolved(manager):
    deposed, successor = keeper(manager), keeper(manager)
    deposed([problem("over")], at=-4 * ABANDONED)
    for _ in range(2):
        successor([problem("new")], at=-2 * ABANDONED)
    for _ in range(2):
        deposed([problem("over"), problem("unknown")], at=-2 * ABANDONED)
    assert ("new", "critical") in firing(manager)
    for _ in range(2):
        successor([problem("new")])
    assert firing(manager) == [("new", "critical")]


def test_an_alertmanager_that_is_away_or_restarted_gets_all_that_is_open(hook, tmp_path, caplog):
    port, many = free_port(), [problem(f"p{number}", "warning") for number in range(200)]
    step = keeper(f"127.0.0.1:{port}")
    for at in range(-200, -100):
        assert step([*many, problem("brief")], at).failing
    assert len(caplog.messages) == 1
    assert f"127.0.0.1:{port}, and will keep trying: Connection refused" in caplog.text
    for at in (-3 * RESEND, -2 * RESEND):
        with alertmanager(hook[0], tmp_path, port=port) as address:
            assert not step(many, at).failing
            assert len(firing(address)) == 200


def test_a_resolution_waits_for_alertmanager_and_is_repeated():
    with gateway("") as server:
        step = keeper(server.url)
        server.replies += [OK, OK, (503, b""), OK, OK]
        step([problem()], -20)
        assert step([], -19).failing
        assert not step([], -16).failing
        step([], -5)
    [opened], *ends = [json.loads(it.body) for it in server.requests if it.method == "POST"]
    assert len(ends) == 3
    assert ends[0] == ends[1] == ends[2]
    assert ends[0][0]["labels"] == opened["labels"]
    assert datetime.fromisoformat(ends[0][0]["endsAt"]).timestamp() < time.time() - 19


def test_a_proxy_that_only_lets_posts_through_is_no_failure(caplog):
    with gateway("") as server:
        server.replies += [OK, (403, b"")]
        assert not keeper(server.url)([problem()]).failing
    assert "cannot list the alerts" in caplog.text


def test_an_alertmanager_that_hangs_holds_up_no_other_and_shows(manager, monkeypatch):
    monkeypatch.setattr(service, "_PAUSE", 0.02)
    metrics, problems = Metrics(), [problem(), problem("history", current=False)]

    def failing(url):
        return f'_failing{{alertmanager="{url}"}} 1'.encode() in metrics.scrape()

    with socket.create_server(("127.0.0.1", 0)) as mute:
        urls = [f"http://127.0.0.1:{mute.getsockname()[1]}", f"http://{manager}"]
        settings = load_settings({"alertmanager_url": urls, "alertmanager_timeout": "1h"})
        with service.open_alerting(settings, lambda: problems, "group", metrics):
            assert wait_for(lambda: firing(manager)) == [("p", "critical")]
            problems = []
            wait_for(lambda: not firing(manager))
        settings = load_settings({"alertmanager_url": urls[0], "alertmanager_timeout": 0.1})
        with service.open_alerting(settings, list, "group", metrics):
            wait_for(lambda: failing(urls[0]))
    assert not failing(urls[1])


def test_a_worker_that_was_frozen_first_waits_to_learn_whether_it_is_still_the_keeper(monkeypatch):
    waits, times = [], iter([0, 0.5, 1, 60])
    monkeypatch.setattr(service, "time", SimpleNamespace(time=times.__next__))
    stop = SimpleNamespace(wait=waits.append, is_set=bool)
    assert service._rest(stop)
    assert service._rest(stop)
    assert waits == [service._PAUSE, service._PAUSE, service._THAW]


def test_a_sources_labels_pass_for_none_of_ours_and_its_text_stays_text(manager, hook, tmp_path):
    odd = '<!channel> {{ .Status }} "é"\n&'
    entity = {"service.name": odd, "problem": "x", "severity": "none", "1st": "y"}
    keeper(manager)([problem(entity=entity, team={"alertname": "z", "team": "shop"})])
    [notification] = wait_for(lambda: hook[1])
    assert notification["commonLabels"] == {
        "alertname": "GrowcastProblem",
        "problem": "p",
        "severity": "critical",
        "team": "shop",
        "service_name": odd,
        "exported_alertname": "z",
        "exported_problem": "x",
        "exported_severity": "none",
        "exported_1st": "y",
    }
    words = in_words(notification, tmp_path)
    assert words.startswith('[FIRING] Trouble in &lt;!channel&gt; {{ .Status }} "é" &amp;/')
    assert words.endswith(f"cpu is silent.\n{notification['commonAnnotations']['link']}\n")


def test_no_view_url_makes_alertmanager_refuse_an_alert(manager):
    for url in ("http://localhost:9465", "https://vüe.example/a b/100%?x=1 2", "http://[::1]:80"):
        assert not keeper(manager, view_url=url)([problem()]).failing


def test_credentials_and_tls_are_used_and_never_printed(tmp_path, caplog):
    cert, key, tls = mutual_tls(tmp_path)
    given = {"ca_file": cert, "cert_file": cert, "key_file": key, "tenant": "shop"}
    given = {f"alertmanager_{name}": value for name, value in given.items()}
    with gateway("", tls) as server:
        url = server.url.replace("//", "//me:hunter,2@") + "/under/api/v2/alerts"
        assert keeper(url)([]).failing
        server.replies.append((401, b"hunter,2 is wrong"))
        assert keeper(url, **given)([]).failing
    [request] = server.requests
    assert request.path == "/under/api/v2/alerts"
    assert request.headers["Authorization"] == "Basic bWU6aHVudGVyLDI="
    assert request.headers["X-Scope-OrgID"] == "shop"
    assert "certificate verify failed" in caplog.text
    assert "401 *** is wrong; check alertmanager_token" in caplog.text
    assert "hunter" not in caplog.text + repr(load_settings({"alertmanager_url": url}))


def test_urls_are_a_list_or_comma_separated():
    urls = load_settings({"alertmanager_url": "http://a:9093, https://b,"}).alertmanager_url
    assert [url.get_secret_value() for url in urls] == ["http://a:9093", "https://b"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"alertmanager_url": "me:hunter2@host"}, "alertmanager_url: give a URL such as"),
        ({"alertmanager_url": "http://a:9093,b:9093"}, "alertmanager_url: give a URL such as"),
        ({"view_url": "view.example"}, "view_url: give a URL such as"),
        ({"view_url": "http://me:hunter2@view"}, "view_url: give it without a user"),
        ({"alertmanager_password": "hunter2"}, "alertmanager_password needs alertmanager_username"),
    ],
)
def test_wrong_settings_are_named(given, message):
    with pytest.raises(GrowcastError, match=message) as raised:
        load_settings(given)
    assert "hunter2" not in str(raised.value)
