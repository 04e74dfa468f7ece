"""The shop's values through the real detector and keeper, with no Kafka and no waiting."""

import random
from collections import defaultdict

import pandas as pd
import pytest

from benchmarks.accuracy.fleets import notes_in
from growcast.demo.shop import CULPRITS, LEAD, PERIOD, Shop
from growcast.model.default.time.calendar import DAY, HOUR, MINUTE, SECOND
from growcast.pipeline.problems.backtest import events_of
from growcast.settings.schema import Settings

MIDNIGHT = 1_800_057_600_000


def play(seed, length):
    """Each seed starts on another weekday, three and a half hours later.

    Returns when the history had been learned, and each problem's events.
    """
    chance = random.Random(seed)
    start = MIDNIGHT + seed * (DAY + 7 * HOUR // 2) + chance.randrange(HOUR)
    warm = start + chance.randrange(2 * SECOND, MINUTE)
    shop, columns, problems = Shop(start, seed), defaultdict(dict), defaultdict(list)
    observations = [*shop.observations(start)]
    shop.begin_outages(warm)
    for now in range(warm, warm + length, SECOND):
        observations += shop.observations(now)
    for each in observations:
        columns[each.key][each.timestamp] = each.value
    for event in events_of(notes_in(pd.DataFrame(columns)), Settings()):
        problems[event.id].append(event)
    return warm, list(problems.values())


def pages_among(problems):
    return [events for events in problems if events[-1].severity == "critical"]


@pytest.mark.parametrize("seed", range(7))
def test_the_outage_is_one_page_that_names_the_culprit_and_resolves(seed):
    warm, problems = play(seed, 5 * MINUTE)
    *past, page = pages_among(problems)
    assert [events[-1].entities[0]["service"] for events in past] == ["checkout", "search"]
    assert all(events[-1].state == "resolved" and events[-1].timestamp < warm for events in past)

    critical = [event for event in page if event.severity == "critical"]
    assert warm + LEAD <= critical[0].timestamp <= warm + LEAD + 15 * SECOND
    assert all("{service=payments}" in event.incidents[0].series for event in critical)
    assert {entity["service"] for entity in page[-1].entities} == {"payments", "checkout", "web"}
    assert page[-1].state == "resolved"
    assert page[-1].timestamp <= warm + 80 * SECOND
    assert len(problems) - len(past) - 1 <= 1


def test_left_running_each_service_fails_in_turn_and_pages_once():
    _, problems = play(7, len(CULPRITS) * PERIOD + 5 * MINUTE)
    pages = [events[-1] for events in pages_among(problems)[2:]]
    assert [page.entities[0]["service"] for page in pages] == [*CULPRITS, CULPRITS[0]]
    assert all(it.state == "resolved" and it.timestamp - it.since < 2 * MINUTE for it in pages)
    assert len(problems) - len(pages) - 2 <= 3
