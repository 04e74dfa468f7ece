import time

import pytest
from prometheus_client.parser import text_string_to_metric_families

from growcast.formats.incident import IncidentEvent
from growcast.formats.labels import labels_of
from growcast.monitoring.incident_metrics import IncidentMetrics
from growcast.pipeline.series import Partition


class Scraper:
    def __init__(self, most=10):
        self.partitions = [Partition("t"), Partition("t", 1)]
        self.metrics = IncidentMetrics(most, lambda: self.partitions)
        self.ledger = self.partitions[0].incidents
        self.now = round(time.time() * 1000)

    def open(self, *names, current=True, partition=0):
        for name in names:
            self.now += 1
            event = IncidentEvent(
                series=name, labels=labels_of(name), state="open", kind="low", since=5, timestamp=6
            )
            self.partitions[partition].incidents.open(event, self.now, current)

    def resolve(self, *names):
        for name in names:
            self.ledger.resolve((name, "low"), "recovered", 7, self.now)

    def scrape(self, commit=True):
        for partition in self.partitions if commit else ():
            partition.incidents.note_commit()
        families = text_string_to_metric_families(self.metrics.text())
        self.samples = {f.name.removeprefix("growcast_"): f.samples for f in families}
        return self.names("incident_open")

    def names(self, metric):
        return [sample.labels["series"] for sample in self.samples[metric]]

    @property
    def omitted(self):
        return self.samples["incidents_omitted"][0].value


def test_only_what_is_committed_and_current_shows_and_each_name_once():
    scraper = Scraper()
    scraper.open("a")
    scraper.open("a", partition=1)
    scraper.open("history", current=False)
    assert scraper.scrape(commit=False) == []
    assert scraper.scrape() == ["a"]


def test_a_resolved_incident_is_absent_unless_no_scrape_has_seen_it():
    scraper = Scraper()
    scraper.open("long")
    scraper.scrape()
    scraper.open("brief")
    scraper.resolve("long", "brief")
    assert scraper.scrape() == ["brief"]
    assert scraper.scrape() == []
    assert scraper.names("incident_resolved_since_seconds") == ["long", "brief"]


def test_a_successor_does_not_show_a_resolved_incident_as_open():
    first, second = Scraper(), Scraper()
    first.open("a")
    first.resolve("a")
    for key, entry in first.ledger.changes():
        second.ledger.restore(key, entry)
    assert second.scrape() == []
    assert second.names("incident_resolved_since_seconds") == ["a"]


def test_a_storm_is_bounded_displaces_nothing_and_ends_quietly():
    scraper, storm = Scraper(most=3), [f"s{number}" for number in range(9)]
    scraper.open("z", *storm)
    assert (scraper.scrape(), scraper.omitted) == (["z", "s0", "s1"], 7)
    assert sum(sample.value for sample in scraper.samples["incidents"]) == 10
    scraper.resolve(*storm)
    assert (scraper.scrape(), scraper.omitted) == (["z"], 0)
    assert scraper.names("incident_since_seconds") == ["z", "s0", "s1"]


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("host=a,job=b", {"host": "a", "job": "b"}),
        ("kind=a,exported_kind=b", {"exported_kind": "b", "exported_exported_kind": "a"}),
        ("series=a,alertname=b", {"exported_series": "a", "exported_alertname": "b"}),
        ("a.b=1,a_b=2", {"a_b": "2", "exported_a_b": "1"}),
        ("__name__=a,5xx=b,é=c", {"exported___name__": "a", "exported_5xx": "b", "_": "c"}),
        ('path=C:\\\\"x"\n', {"path": 'C:\\"x"\n'}),
    ],
)
def test_a_sources_labels_never_pass_for_ours(given, shown):
    scraper, name = Scraper(), f"t/m{{{given}}}"
    scraper.open(name)
    scraper.scrape()
    [sample] = scraper.samples["incident_open"]
    assert sample.labels == {"series": name, "kind": "low", **shown}
