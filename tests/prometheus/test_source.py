"""Reading a query from a real Prometheus, at times through a gateway that fails."""

import base64
import itertools
import threading
from collections import Counter

import pytest

from growcast.errors import GrowcastError
from growcast.formats.observation import Observation
from growcast.prometheus import api, source
from growcast.prometheus.source import QuerySource
from growcast.prometheus.window import as_item
from growcast.settings.loading import load_settings
from tests.prometheus.servers import HOSTS, SAMPLES, SPACING, gateway, load, mutual_tls
from tests.support.ports import free_port


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(api, "_FIRST_PAUSE", 0.0001)


@pytest.fixture
def front(prometheus):
    with gateway(prometheus.url) as server:
        yield server


def opened(url, query="load", follow=False, **given):
    settings = load_settings({"prometheus_url": url, "query": query, "since": "6h", **given})
    return QuerySource(settings, threading.Event(), follow)


def read(query_source):
    items = (as_item(each) for window in query_source.history() for each in window.samples())
    return [
        (item.key, item.timestamp, item.value) if isinstance(item, Observation) else item.reason
        for item in items
    ]


def history(prometheus, step=60):
    seconds = [at for at in prometheus.seconds if at % step == 0]
    return [(f"load{{host={h}}}", at * 1000, load(h, at)) for at in seconds for h in HOSTS]


def test_two_weeks_are_read_in_time_order_on_multiples_of_the_step(prometheus, front):
    query_source = opened(front.url, since="14d")
    assert read(query_source) == history(prometheus)
    assert query_source.progress() == 1
    assert len(front.requests) == 1 + 3  # 20,160 steps are over the limit of one query.


@pytest.mark.parametrize("limit", ["window", "response"])
def test_a_range_is_split_to_fit_each_limit(prometheus, front, monkeypatch, limit):
    if limit == "window":
        monkeypatch.setattr(source, "WINDOW_SAMPLES", 500)
    else:
        monkeypatch.setattr(api, "MAX_RESPONSE_BYTES", 10_000)
    query_source = opened(front.url, step=SPACING)
    assert read(query_source) == history(prometheus, SPACING)
    if limit == "response":
        assert max(map(len, query_source.history())) < 500


def test_a_range_with_more_samples_than_the_server_loads_is_split(front):
    found = read(opened(front.url, '{__name__=~"load|jobs_total"}', step=1))
    starts = Counter(request.fields["start"] for request in front.requests)
    assert max(starts.values()) > 1
    assert len({row[:2] for row in found}) == len(found) >= 4 * 14 * SAMPLES  # 14 s of lookback


def test_nan_is_missing_and_infinity_is_rejected(prometheus):
    found = read(opened(prometheus.url, "ratio", step=SPACING))
    assert found[5:7] == ["missing_value", "not_finite"]
    assert Counter(row[0] for row in found)[r"ratio{path=a\,b}"] == SAMPLES - 2


@pytest.mark.parametrize(
    ("query", "given", "name"),
    [
        ("sum(load)", {}, "sum(load)"),
        ("abs(load)", {}, "abs(load){host=h0}"),
        ("2 *\n jobs_total", {}, "(2 * jobs_total)"),
        ("abs(load)", {"metric_name": "host:load"}, "host:load{host=h0}"),
        ("load", {"external_labels": "site=eu, host=x"}, "load{host=h0,site=eu}"),
    ],
)
def test_names(prometheus, query, given, name):
    assert read(opened(prometheus.url, query, **given))[0][0] == name


@pytest.mark.parametrize(
    ("path", "query", "given", "message"),
    [
        ("", "laod", {}, "'laod' matches no samples of the last 6h"),
        ("", "load{", {}, "refused the query: .*parse error"),
        ("", "load[5m]", {}, "refused the query: .*range vector"),
        ("", "load", {"max_series": 2}, r"matches 3 series, which is over max_series \(2\)"),
        ("", "max_over_time(vector(1)[1d:1s])", {}, "too much for even one step.*many samples"),
        ("/wrong", "load", {}, "answered 404.*the part before /api/v1"),
        ("", " ", {}, "needs both"),
        ("", "load", {"prometheus_ca_file": "absent"}, "cannot load prometheus_ca_file"),
        ("", "load", {"prometheus_token": "a\nb"}, "Authorization header .* one line"),
    ],
)
def test_mistakes_are_named(prometheus, path, query, given, message):
    with pytest.raises(GrowcastError, match=message):
        read(opened(prometheus.url + path, query, **given))


def test_passing_failures_are_retried_and_lose_nothing(prometheus, front, caplog):
    query_source = opened(front.url)
    timed_out = {"status": "error", "errorType": "timeout", "error": "query timed out"}
    front.replies += [None, (502, b"<html>"), (429, b"slow", ("Retry-After", 1)), (503, timed_out)]
    assert read(query_source) == history(prometheus)
    assert "answered 429: slow; trying again in 1 s" in caplog.text


def test_a_lasting_failure_ends_a_backtest_but_is_outwaited_when_following(front):
    query_source = opened(front.url)
    front.replies += [(503, b"down")] * 9
    with pytest.raises(GrowcastError, match="answered 503: down"):
        read(query_source)
    following = opened(front.url, "time()", follow=True, since=0, step=0.1)
    (first,) = following.history()
    front.replies += [(503, b"down")] * 11
    windows = [first, *itertools.islice(following.present(), 3)]
    times = [at for window in windows for at, _, _ in window.samples()]
    assert times == list(range(times[0], times[-1] + 1, 100))


def test_warnings_are_said_once_and_samples_outside_the_range_are_dropped(front, caplog):
    query_source = opened(front.url, since="14d")
    result = [{"metric": {}, "values": [[5, "1"]]}, {"metric": {"a": "b"}, "histograms": [[5, {}]]}]
    answer = {"status": "success", "data": {"result": result}, "warnings": ["a store is down"]}
    front.replies += [(200, answer)] * 3
    with pytest.raises(GrowcastError, match="matches no samples"):
        read(query_source)
    assert [caplog.text.count(words) for words in ("store is down", "native histogram")] == [1, 1]


def test_credentials_tenant_and_long_queries(front, tmp_path):
    def sent(url=front.url, **given):
        opened(url, **given)
        return front.requests[-1]

    basic = "Basic " + base64.b64encode(b"ann:p@ss").decode()
    assert sent(front.url.replace("//", "//ann:p%40ss@")).headers["Authorization"] == basic
    login = {"prometheus_username": "ann", "prometheus_password": "p@ss"}
    assert sent(**login).headers["Authorization"] == basic
    headers = sent(prometheus_token="t", prometheus_tenant="shop", prometheus_headers="A=b").headers
    assert [headers[name] for name in ("Authorization", "X-Scope-OrgID", "A")] == [
        "Bearer t",
        "shop",
        "b",
    ]
    assert sent(f"{front.url}/api/v1/?dedup=true").fields["dedup"] == "true"
    assert sent(query=" or ".join(["load"] * 400)).method == "POST"

    (token := tmp_path / "token").write_text("first\n")
    query_source = opened(front.url, prometheus_token_file=token)
    token.write_text("second\n")
    read(query_source)
    assert front.requests[-1].headers["Authorization"] == "Bearer second"


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (
            (401, b"no user with hunter2"),
            r"answered 401: no user with \*\*\*; check prometheus_token",
        ),
        ((302, b"", ("Location", "/login?next=hunter2")), "redirects to /login, which is not"),
        ((200, b"<html>hunter2</html>"), "gave no answer to the query: a web page"),
        (None, "cannot be reached: Connection refused"),
    ],
)
def test_refusals_are_explained_without_secrets(front, reply, message):
    front.replies.append(reply)
    url = front.url if reply else f"http://127.0.0.1:{free_port()}"
    with pytest.raises(GrowcastError, match=message) as raised:
        opened(url.replace("//", "//ann:hunter2@"))
    assert "hunter2" not in str(raised.value)


def test_tls_with_a_private_authority_and_a_client_certificate(prometheus, tmp_path):
    cert, key, tls = mutual_tls(tmp_path)
    files = {"prometheus_ca_file": cert, "prometheus_cert_file": cert, "prometheus_key_file": key}
    with gateway(prometheus.url, tls) as server:
        assert read(opened(server.url, **files)) == history(prometheus)
        with pytest.raises(GrowcastError, match=r"certificate verify failed.*prometheus_ca_file"):
            opened(server.url)
