"""Trouble in series that are far from Gaussian, from the input topic to the incident topic."""

import numpy as np

from growcast.model.config import configure
from growcast.model.incidents import EVIDENCE
from growcast.model.presets import open_bank
from tests.kafka.test_incident_topic import events, events_in
from tests.support.scene import by_series

STEP = 300_000
HOUR, DAY = 12, 288
"""In steps."""
MONDAY = 1_767_571_200_000
TIMES = MONDAY + STEP * np.arange(18 * DAY)
DAYLIGHT = np.sin(np.pi * np.arange(len(TIMES)) / DAY) ** 4
TROUBLE = slice(17 * DAY + 11 * HOUR, 17 * DAY + 13 * HOUR)
BLIP = slice(16 * DAY + 11 * HOUR, 16 * DAY + 11 * HOUR + 3)
MIN_DURATION = {"queue": 1800}


def latency(random):
    """3% of the values are 3 to 8 times the level, and the trouble doubles them all."""
    values = (100 + 20 * DAYLIGHT) * random.lognormal(0, 0.08, len(TIMES))
    values *= np.where(random.random(len(TIMES)) < 0.03, random.uniform(3, 8, len(TIMES)), 1)
    values[TROUBLE] *= 2
    return values


def error_ratio(random):
    """About 5 requests a step at night and 400 at noon. 1% fail, and in the trouble 10%."""
    requests = 1 + random.poisson(4 + 400 * DAYLIGHT)
    failing = np.full(len(TIMES), 0.01)
    failing[TROUBLE] *= 10
    return random.binomial(requests, failing) / requests


def queue(random):
    """It is as high for a quarter of an hour on the day before as in the trouble."""
    values = random.normal(50 + 20 * DAYLIGHT, 2)
    values[BLIP] += 100
    values[TROUBLE] += 100
    return values


def model_evidence(values, min_duration):
    """By the time of each opening. Forecast records do not hold it."""
    bank = open_bank(configure(min_duration=min_duration))
    results, _ = bank.update(np.full(len(TIMES), bank.add()), TIMES, values)
    return {
        TIMES[at]: EVIDENCE[results.evidence[at]] for at in results.incident_opened.nonzero()[0]
    }


def test_the_worker_opens_and_resolves_each_trouble_as_backtest_does(scene, tmp_path):
    series = {
        make.__name__: make(np.random.default_rng(0)) for make in (latency, error_ratio, queue)
    }
    rows = [
        {"key": key, "timestamp": time, "value": values[at]}
        for at, time in enumerate(TIMES.tolist())
        for key, values in series.items()
    ]
    config = tmp_path / "growcast.toml"
    config.write_text(f'[[rules]]\nmatch = "*/queue"\nmin_duration = {MIN_DURATION["queue"]}\n')
    scene.create(partitions=2)
    scene.send(rows)
    scene.worker(config=config, silence_after=0).wait_ready()
    scene.assert_undisturbed(rows, config=config)

    records, told = by_series(scene.forecasts()), by_series(events(scene))
    fields = "state", "kind", "since", "timestamp", "value"
    start, end = TIMES[TROUBLE.start], TIMES[TROUBLE.stop]
    for key, values in series.items():
        name, wait = f"{scene.input}/{key}", MIN_DURATION.get(key, 0)
        own = told.get(name, [])
        assert [tuple(map(event.get, fields)) for event in own] == list(events_in(records[name]))
        evidence = model_evidence(values, wait)
        for opened, resolved in zip(own[::2], own[1::2], strict=True):
            assert opened["evidence"] == resolved["evidence"] == evidence[opened["timestamp"]]
            assert opened["timestamp"] - opened["since"] == 1000 * wait

        opened, resolved = [event for event in own if start <= event["since"] < end]
        assert (opened["kind"], resolved["reason"]) == ("high", "recovered"), key
        assert opened["timestamp"] <= start + HOUR * STEP, key
        assert end <= resolved["timestamp"] <= end + 2 * HOUR * STEP, key

    blip = records[f"{scene.input}/queue"][BLIP.start : BLIP.start + 2 * HOUR]
    assert blip[0]["anomaly_score"] > 1
    assert not any(record["incident"] or record["anomaly"] for record in blip)
