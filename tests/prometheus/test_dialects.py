"""The ways of VictoriaMetrics, Thanos and gateways."""

import itertools
import json
import threading
import time

import pytest

from growcast.errors import GrowcastError
from growcast.prometheus.source import QuerySource
from growcast.settings.loading import load_settings
from tests.prometheus.dialects import answering, matrix, refusal, times_of


class Pauses(threading.Event):
    """Notes how long it is asked to wait, and does not."""

    seconds = 0

    def wait(self, timeout):
        self.seconds += timeout
        return False


def opened(url, stop=None, **given):
    return QuerySource(load_settings({"prometheus_url": url, "query": "load", **given}), stop)


def assert_whole(windows, step):
    samples = [sample for window in windows for sample in window.samples()]
    assert [at for at, _, _ in samples] == list(range(samples[0][0], samples[-1][0] + 1, step))
    assert all(value == at / 1000 for at, _, value in samples)
    return samples


@pytest.mark.parametrize("can_be_told", [True, False])
def test_every_step_arrives_from_a_server_that_hides_its_newest_points(can_be_told, caplog):
    def answer(asked):
        hidden = float(asked.get("latency_offset", 30)) if can_be_told else 30
        times = times_of(asked)
        shown = [at for at in times if at <= time.time() - hidden]
        return matrix(asked, [[at, str(min(at, shown[-1]))] for at in times] if shown else [])

    with answering(answer) as server:
        source = opened(server.url, since=60, step=0.1)
        present = list(itertools.islice(source.present(), 3))
        assert_whole([*source.history(), *present], 100)
    assert all(present)
    assert ("hides its last 30 s" in caplog.text) != can_be_told


@pytest.mark.parametrize(
    "away",
    [
        (504, "Gateway Timeout"),
        (503, "upstream connect error. reset reason: connection timeout"),
        refusal(422, "proxy Series(): rpc error: code = Aborted desc = deadline exceeded"),
    ],
)
def test_a_brief_outage_is_waited_out_and_the_range_grows_again(away):
    pauses = Pauses()

    def answer(asked):
        return away if len(server.requests) > 1 and pauses.seconds < 2 else matrix(asked)

    with answering(answer) as server:
        assert len(assert_whole(opened(server.url, pauses, since="28d").history(), 60_000)) > 40_000
    assert len(server.requests) <= 12
    assert len(times_of(server.requests[-2])) == 10_000


@pytest.mark.parametrize("over", [(504, ""), refusal(422, "too many samples")])
def test_a_true_limit_is_seldom_hit_again(over):
    def answer(asked):
        return over if len(times_of(asked)) > 100 else matrix(asked)

    with answering(answer) as server:
        assert_whole(opened(server.url, Pauses()).history(), 60_000)
    assert sum(len(times_of(asked)) > 100 for asked in server.requests) <= 16


@pytest.mark.parametrize(
    "query", ["rate(http_timeouts_total[5m]", 'sum(a{b="too many"} limit', "timeout + " * 60]
)
def test_the_words_of_a_repeated_query_name_no_limit(query):
    rest = json.dumps(query[-12:])
    said = f"error when executing query={json.dumps(query)}: unexpected token; unparsed: {rest}"
    refused = pytest.raises(GrowcastError, match=r"^Prometheus .* refused .* unexpected token")
    with answering(lambda _: refusal(422, said)) as server, refused:
        opened(server.url, query=query)


@pytest.mark.parametrize("obeys", [True, False])
def test_a_partial_answer_is_asked_for_again(obeys):
    def answer(asked):
        if len(server.requests) not in (2, 3):
            return matrix(asked)
        if obeys and asked.get("partial_response") == "false":
            return refusal(422, "expanding series: rpc error: code = Aborted desc = refused")
        said = {"warnings": ["a store is away"]} if obeys else {"isPartial": True}
        return matrix(asked, [[at, "0"] for at in times_of(asked)], **said)

    with answering(answer) as server:
        assert len(assert_whole(opened(server.url, Pauses(), since="1h").history(), 60_000)) >= 59


def test_the_url_may_allow_partial_answers():
    with answering(lambda asked: matrix(asked, isPartial=True)) as server:
        assert all(opened(f"{server.url}?partial_response=true", since="1h").history())
    assert server.requests[0]["partial_response"] == "true"
    assert "deny_partial_response" not in server.requests[0]


def test_a_server_that_refuses_unknown_parameters_is_asked_without_them():
    def answer(asked):
        unknown = sorted(asked.keys() - {"query", "start", "end", "step"})
        return (400, f'Unknown name "{unknown[0]}"') if unknown else matrix(asked)

    with answering(answer) as server:
        assert_whole(opened(server.url, since="1h").history(), 60_000)
    assert len(server.requests) == 3
