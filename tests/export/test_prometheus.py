"""Real Prometheus gets all that it would take."""

import re

import pytest

from growcast.export.wire import SampleEncoder, encode_labels
from tests.deploy.grafana import Dashboard
from tests.deploy.servers import ask, receiving_prometheus
from tests.deploy.tools import ROOT
from tests.export.support import MINUTE, RESULTS, Exporting, fleet, now, record, stored


@pytest.fixture(params=["0s", "10m"])
def url(request, tmp_path):
    """With and without a window for samples that are out of order."""
    config = {"storage": {"tsdb": {"out_of_order_time_window": request.param}}}
    with receiving_prometheus(tmp_path, config) as url:
        Exporting(url)([record("scraped/up", now())])
        yield url


def minutes(first, last=0):
    at = now()
    return [at - ago * MINUTE for ago in range(first, last - 1, -1)]


def assert_stored(url, hosts, times):
    for result in ("value", "upper"):
        found = stored(url, f'growcast_{result}{{topic="t"}}')
        assert found == {str(host): times for host in range(hosts)}


def test_two_weeks_of_history_pass_quickly_and_cost_nothing_fresh(url, caplog):
    old, fresh = minutes(14 * 1440, 61)[::7], minutes(59)
    records, export = fleet("t", 10, old + fresh), Exporting(url)
    for start in range(0, len(records), 2000):
        export(records[start : start + 2000])
    assert_stored(url, 10, fresh)
    assert export.count("dropped_samples", reason="too_old") == 10 * len(old) * RESULTS
    assert export.count("samples") == 10 * len(fresh) * RESULTS
    assert export.count("requests") < 600
    assert ["too old" in each.message for each in caplog.records] == [True]


@pytest.mark.parametrize(("hosts", "written"), [(1, 20), (100, 250), (100, 1900), (600, 1300)])
def test_sending_again_after_a_crash_is_harmless(url, hosts, written):
    times = minutes(40)[: 2000 // hosts]
    records, other = fleet("t", hosts, times), fleet("other", 2, times)
    Exporting(url)(records[:written])
    export = Exporting(url)(records, other)
    assert_stored(url, hosts, times)
    assert stored(url, 'growcast_value{topic="other"}') == {"0": times, "1": times}
    assert export.count("requests") < hosts + 30 * len(times) + 300


def test_series_that_are_ahead_of_their_samples_cost_the_others_nothing(url):
    times = minutes(30, 28)
    Exporting(url)(fleet("t", 60, [now()])[::2])
    Exporting(url)(fleet("t", 60, times))
    found = stored(url, 'growcast_value{topic="t"}')
    assert [found[str(host)] for host in range(1, 60, 2)] == [times] * 30


def test_a_wrong_clock_does_not_make_the_present_too_old(url):
    times = minutes(2)
    Exporting(url)(fleet("t", 1, [now() + 600 * MINUTE]))(fleet("t", 3, times))
    assert_stored(url, 3, times)


def test_the_dashboard_and_the_manual_show_a_band_by_the_users_labels(tmp_path):
    at = now() - 1000
    own = {"instance": "web-1:9100", "job": "node"}
    with receiving_prometheus(tmp_path, {}) as url:
        export = Exporting(url)(
            [
                record("prom/node_load1{instance=web-1:9100,job=node}", at, 10.0),
                record("prom/node_load1{instance=web-2:9100,job=node}", at, 20.0, anomaly_score=5),
                record("prom/node_load1{instance=db:9100,job=db}", at, 30.0, anomaly_score=9),
            ]
        )
        encoder = SampleEncoder()
        encoder.sample.timestamp, encoder.sample.value = at, 10.0
        panels = encode_labels([("__name__", "node_load1"), *own.items()]) + encoder.encode()
        export.exporter.sender.send([panels])

        def values(query):
            return [float(each["value"][1]) for each in ask(url, "query", query=query)["result"]]

        def chart(**chosen):
            page = Dashboard("bands", {"metric": "node_load1", "filter": ""} | chosen)
            return [values(query) for query in page.panel("$label: $value").values()]

        assert chart(label="instance", value="web-1:9100") == [[10], [10.5], [11], [9], []]
        assert chart(label="topic", value="prom")[0] == [30]
        assert chart(label="topic", value="prom", filter='job="node"')[0] == [20]
        [manual] = re.findall(r"(?s)```promql\n(.*?)```", (ROOT / "docs/export.md").read_text())
        upper, lower = manual.splitlines()
        assert (values(upper), values(lower)) == ([11], [9])
        assert values(f"node_load1 - ignoring (metric, topic, growcast_id) {lower}") == [1]
