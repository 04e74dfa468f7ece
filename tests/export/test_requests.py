"""What is sent, and what is made of each answer."""

import pytest

from growcast.errors import GrowcastError
from growcast.export import samples
from growcast.settings.loading import load_settings
from tests.export.support import MINUTE, RESULTS, Exporting, fleet, now, receiver, record
from tests.prometheus.servers import mutual_tls

AHEAD = [{"lead": 3600.0, "timestamp": 1, "value": 7.0, "lower": 6.0, "upper": 8.0}]
INCIDENT = {"since": 1, "kind": "high", "usual": 0.25}


@pytest.fixture
def server():
    with receiver() as made:
        yield made


def test_a_record_gives_each_result_with_its_labels_at_its_time(server):
    at = now()
    Exporting(server.url)([record("t/m{Z=1,job=a,pod=b}", at, ahead=AHEAD, incident=INCIDENT)])
    values = {
        (s.labels.pop("__name__"), s.labels.pop("lead", None)): s.value for s in server.samples
    }
    assert values == {
        ("growcast_value", None): 2,
        ("growcast_expected", None): 2.5,
        ("growcast_lower", None): 1,
        ("growcast_upper", None): 3,
        ("growcast_anomaly_score", None): 0,
        ("growcast_usual", None): 0.25,
        ("growcast_ahead", "1h"): 7,
        ("growcast_ahead_lower", "1h"): 6,
        ("growcast_ahead_upper", "1h"): 8,
    }
    labels = {"Z": "1", "job": "a", "pod": "b", "metric": "m", "topic": "t"}
    assert all((sample.labels, sample.time) == (labels, at) for sample in server.samples)
    [request] = server.requests
    assert request.path == "/api/v1/write"
    assert dict(request.headers).items() >= {
        ("Content-Encoding", "snappy"),
        ("Content-Type", "application/x-protobuf"),
        ("X-Prometheus-Remote-Write-Version", "0.1.0"),
        ("User-Agent", "growcast"),
    }


def test_usual_ends_with_its_incident(server):
    incidents = None, INCIDENT, None, None
    records = [record("t/m", at, incident=each) for at, each in enumerate(incidents, 1)]
    Exporting(server.url, export_results="usual")(records)
    assert [(s.time, s.value) for s in server.samples] == [(2, 0.25), (3, "0x7ff0000000000002")]


def test_globs_choose_and_what_was_exported_before_is_passed_over(server):
    names = "a/load{host=1}", "a/disk", "b/load", "a/growcast_value{metric=load}"
    export = Exporting(
        server.url, export_series="a/*load*,c/*", export_results="growcast_lower,up*"
    )
    export([record(name, now(), ahead=AHEAD) for name in names])
    found = [(s.labels["__name__"], s.labels.get("host")) for s in server.samples]
    assert found == [("growcast_lower", "1"), ("growcast_upper", "1")]
    with pytest.raises(GrowcastError, match="'uper' matches none of value, expected"):
        load_settings({"export_results": "lower,uper"})


def test_foreign_records_and_wrong_clocks_cost_only_themselves(server, caplog):
    at, band = now(), dict.fromkeys(("expected", "lower", "upper", "anomaly_score"))
    times = at, at + 60 * MINUTE, at + 61 * MINUTE, at + 1, at + 1, at - 1
    foreign = [None, b"\xff", b"{}", record("t/m", 2**63)]
    export = Exporting(server.url)(foreign + [record("t/m", each, **band) for each in times])
    assert [sample.time for sample in server.samples] == [at, at + 1]
    assert export.count("unreadable_records") == 4
    assert export.count("dropped_samples", reason="future") == 2
    assert export.count("dropped_samples", reason="out_of_order") == 2
    assert len(caplog.records) == 3


def test_only_so_many_series_are_remembered(server, monkeypatch):
    monkeypatch.setattr(samples, "_MOST_SERIES", 10)
    export = Exporting(server.url, export_results="value")
    for batch in range(20):
        export(fleet(f"t{batch}", 4, [1]))
        assert len(export.exporter._sampler._series) <= 14
    assert len(server.samples) == 80


@pytest.mark.parametrize("status", [408, 429, 500, 503])
def test_the_request_is_kept_while_the_server_is_at_fault(server, status):
    server.judge = lambda _: (status, "no") if len(server.requests) <= 8 else None
    export = Exporting(server.url)(fleet("t", 3, [now()]))
    assert len({request.body for request in server.requests}) == 1
    assert len(server.samples) == export.count("samples") == 3 * RESULTS
    assert export.pauses[0] <= 0.25 and 5 <= export.pauses[-1] <= 10
    assert export.count("dropped_samples") == export.count("failing") == 0


def test_retry_after_is_obeyed(server):
    server.judge = lambda _: None if server.requests[1:] else (429, "", ("Retry-After", 42))
    assert Exporting(server.url)(fleet("t", 1, [now()])).pauses == [42]


@pytest.mark.parametrize(
    ("answer", "advice"),
    [
        ((400, "unsupported path requested"), "check remote_write_url"),
        ((200, "<html>Sign in</html>"), "a web page; check remote_write_url"),
        ((403, "no"), "403 no; check remote_write_token"),
        ((404, "no"), "404 no; check remote_write_url"),
        ((307, ""), "307; check remote_write_url"),
        ((401, "hunter2 is wrong"), r"401 \*\*\* is wrong; check remote_write_token"),
    ],
)
def test_the_wrong_server_or_login_ends_it_with_no_retry_and_no_loss(server, answer, advice):
    server.judge = lambda _: answer
    export = Exporting(f"{server.url}/push", remote_write_token="hunter2")
    with pytest.raises(GrowcastError, match=advice):
        export(fleet("t", 3, [now()]))
    assert export.count("dropped_samples") == 0 and not export.pauses
    assert len({request.body for request in server.requests}) == len(server.requests)


def test_a_refused_series_is_not_tried_again_and_costs_the_others_nothing(server):
    def has_bad(samples):
        return any(sample.labels["host"] in ("7", "150") for sample in samples)

    server.judge = lambda samples: (400, "label value too long") if has_bad(samples) else None
    export, at = Exporting(server.url, export_results="value"), now()
    export(fleet("t", 200, [at, at + 1]))
    assert (len(server.samples), export.count("dropped_samples", reason="refused")) == (396, 4)
    assert not export.pauses
    server.requests.clear()
    export(fleet("t", 200, [at + 2]))
    assert (len(server.samples), len(server.requests)) == (594, 4)


def test_a_request_that_is_too_large_goes_in_parts(server):
    server.judge = lambda samples: (413, "") if len(samples) > 100 else None
    Exporting(server.url)(fleet("t", 100, [now()]))
    assert len(server.samples) == 100 * RESULTS


def test_credentials_tenant_and_tls(tmp_path):
    cert, key, tls = mutual_tls(tmp_path)
    access = {"ca_file": cert, "cert_file": cert, "key_file": key, "token": "s", "tenant": "shop"}
    with receiver(tls) as server:
        settings = {f"remote_write_{name}": value for name, value in access.items()}
        Exporting(f"{server.url}/api/v1/push", **settings)(fleet("t", 1, [now()]))
    [request] = server.requests
    assert request.path == "/api/v1/push"
    assert (request.headers["Authorization"], request.headers["X-Scope-OrgID"]) == (
        "Bearer s",
        "shop",
    )


@pytest.mark.parametrize("said", ["out of bounds", "out of order sample", "label value too long"])
def test_one_good_series_among_hundreds_of_bad_ones_is_written(server, said):
    server.judge = lambda some: (400, said) if any(s.labels["host"] != "77" for s in some) else None
    export, at = Exporting(server.url, export_results="value"), now()
    export(fleet("t", 200, [at]))
    assert len({request.body for request in server.requests}) == len(server.requests)
    server.requests.clear()
    export(fleet("t", 200, [at + 1]))
    assert [sample.time for sample in server.samples] == [at, at + 1]
    assert export.count("dropped_samples") == 2 * 199
    assert len(server.requests) < 30


def test_a_series_that_has_caught_up_is_written_though_all_others_are_still_too_old(server):
    at = now()
    server.judge = lambda some: (400, "out of bounds") if any(s.time < at for s in some) else None
    export = Exporting(server.url, export_results="value")(fleet("t", 200, [at - 2]))
    records = fleet("t", 200, [at - 1])
    records[77] = record("t/load{host=77}", at)
    export(records)
    assert [sample.time for sample in server.samples] == [at]
