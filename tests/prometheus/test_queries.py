"""What `[[queries]]` come to, and their history as one."""

import time

import pytest

from growcast.errors import GrowcastError
from growcast.prometheus import merge, source
from growcast.prometheus.history import History
from growcast.prometheus.merge import Merge
from growcast.prometheus.queries import identity_of, queries_of
from growcast.prometheus.window import in_time_order
from growcast.settings.loading import load_settings
from tests.prometheus.dialects import answering, matrix
from tests.prometheus.servers import SAMPLES, SPACING, gateway

URL = "http://127.0.0.1:1"
OTHER = "http://127.0.0.1:2"


def queries(*entries, **top):
    given = [{"query": entry} if isinstance(entry, str) else entry for entry in entries]
    return queries_of(load_settings({"prometheus_url": URL, "queries": given, **top}))


def test_the_top_level_gives_the_defaults_and_a_moved_query_keeps_its_identity():
    top = {"step": "5m", "external_labels": "site=eu", "prometheus_tenant": "shop"}
    first, second = queries("up", {"query": "load", "step": "1m"}, **top)
    assert (first.step, second.step) == (300, 60)
    assert identity_of(first) == identity_of(*queries(query="up", **top))


def test_a_query_at_the_top_is_read_in_their_place_unless_it_is_their_default():
    assert [each.query for each in queries("a", "b", query="c")] == ["c"]
    assert [each.query for each in queries("a", {"prometheus_url": OTHER}, query="c")] == ["a", "c"]
    assert queries() == []


def test_credentials_go_only_to_their_own_server(prometheus):
    secrets = {"prometheus_token": "t", "prometheus_tenant": "shop", "prometheus_headers": "A=b"}
    with gateway(prometheus.url) as own, gateway(prometheus.url) as other:
        entries = [{"query": "load", "prometheus_url": url} for url in (f"{own.url}/", other.url)]
        History(queries(*entries, prometheus_url=own.url, **secrets))
    for name in ("Authorization", "X-Scope-OrgID", "A"):
        assert (name in own.requests[0].headers, name in other.requests[0].headers) == (True, False)


def test_a_login_may_be_split_or_replaced():
    entries = {"query": "a", "prometheus_password": "p"}, {"query": "b", "prometheus_token": "t"}
    split, replaced = queries(*entries, prometheus_username="ann")
    assert (split.prometheus_username, replaced.prometheus_username) == ("ann", None)
    [alone] = queries(
        {"query": "a", "prometheus_url": URL}, prometheus_url=None, prometheus_token="t"
    )
    assert alone.prometheus_token


@pytest.mark.parametrize(
    ("entries", "top", "message"),
    [
        (["a", {"step": 5}], {}, "query 2: it needs both"),
        (["a"], {"prometheus_url": None}, "query 1: it needs both"),
        ([{"query": "a", "prometheus_password": "p"}], {}, "query 1: .* needs prometheus_username"),
        ([{"query": "a", "prometheus_ca_file": "absent"}], {}, "query 1: cannot load"),
        (["a + b", "c", {"query": "a  +\nb", "step": 5}], {}, "queries 1 and 3 .* the same series"),
        (
            [{"query": "a", "prometheus_url": url} for url in (URL, OTHER)],
            {"prometheus_url": None, "prometheus_token": "t"},
            "prometheus_token, but no prometheus_url that it is for",
        ),
    ],
)
def test_mistakes_are_named_with_no_network(entries, top, message):
    with pytest.raises(GrowcastError, match=message):
        queries(*entries, **top)


def test_histories_are_merged_in_time_order_a_window_at_a_time(prometheus, monkeypatch):
    monkeypatch.setattr(source, "WINDOW_SAMPLES", 600)
    entries = "load", {"query": "jobs_total", "step": "1m"}, "absent_metric"
    with gateway(prometheus.url) as front:
        history = History(queries(*entries, prometheus_url=front.url, since="6h", step=SPACING))
        rows = history.rows()
        first = next(rows)
        asked_at_first = len(front.requests)
        times = [item.timestamp for _, item in (first, *rows)]
    assert times == sorted(times)
    assert len(times) == 3 * SAMPLES + SAMPLES // 4
    assert asked_at_first < len(front.requests)


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (["laod", "jbos"], "none of the 2 queries matches anything"),
        (["load", {"query": "load{", "metric_name": "typo"}], "^query typo: .*parse error"),
        (["load", 'load{host="h1"}'], r"gives the series 'load\{host=h1\}', as the query load"),
    ],
)
def test_mistakes_that_only_the_server_shows(prometheus, entries, message):
    with pytest.raises(GrowcastError, match=message):
        list(History(queries(*entries, prometheus_url=prometheus.url, since="6h")).rows())


def drain(merged, is_done):
    samples = []
    while not is_done():
        samples += in_time_order(window.samples() for window in merged.take().values())
    merged.close()
    return samples


def test_threads_give_history_in_time_order_whatever_their_pace(monkeypatch):
    monkeypatch.setattr(source, "WINDOW_SAMPLES", 60)

    def answer(asked):
        time.sleep(0.02 * (asked["query"] == "slow"))
        return matrix(asked)

    with answering(answer) as server:
        entries = "quick", "slow", {"query": "coarse", "step": "7m"}
        merged = Merge(follow=False)
        merged.read(queries(*entries, prometheus_url=server.url, since="7h"), {})
        times = [at for at, _, _ in drain(merged, lambda: merged.is_past_history)]
    assert times == sorted(times)
    assert len(times) >= 2 * 419 + 59


def test_a_query_that_is_up_to_date_waits_for_no_long_history(monkeypatch):
    monkeypatch.setattr(source, "WINDOW_SAMPLES", 10)
    monkeypatch.setattr(merge, "_PATIENCE", 0.05)
    with answering(matrix) as server:
        resumed, new = queries("resumed", "new", prometheus_url=server.url, since="10y")
        merged, identity = Merge(follow=False), identity_of(resumed)
        merged.read([resumed, new], {identity: round(time.time() - 600) * 1000})
        samples = drain(merged, lambda: not merged.lanes[identity].has_history_to_give)
    assert sum(series.key == "resumed" for _, series, _ in samples) >= 9
    assert max(at for at, series, _ in samples if series.key == "new") < time.time() * 1000 - 1e11
