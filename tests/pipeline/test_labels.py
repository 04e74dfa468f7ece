import math
import random

import numpy as np
import pytest

from growcast.formats.observation import Observation
from growcast.pipeline.learner import Learner
from growcast.pipeline.registry import Registry
from growcast.pipeline.rules import ModelOptions, Rules
from growcast.pipeline.scores.labels import LabelScores
from growcast.pipeline.table import TableRun
from tests.support.scene import START

STEP = 600_000
DAY = 144


def forecasts(values, labels, sensitivity=1.0, **settings):
    """Each value is a row of the series `a`, on the line of its index."""
    rows = [(at, Observation(value, "a", START + at * STEP)) for at, value in enumerate(values)]
    plan = Rules(ModelOptions(sensitivity=sensitivity, **settings)).plan
    return TableRun(Learner(Registry(plan, 10), 0), 2 * START).process(labels.watch(rows))


def score(labelled, flagged, length=DAY + 289):
    labels = LabelScores(set(labelled), 1.0, ())
    for each in forecasts([0.0] * length, labels):
        each.results.anomaly[:] = np.isin(each.results.step - 1, flagged)
        labels.add(each)
    return labels.scores()


@pytest.mark.parametrize(
    ("labelled", "flagged", "events", "found", "false"),
    [
        ([200, 201], [195, 201, 206], 1, 1, 0),
        ([200, 201], [194, 207], 1, 0, 2),
        ([200, 230], [215], 1, 1, 0),
        ([200, 231], [215, 231], 2, 1, 1),
        ([DAY - 1, 300], [5, DAY - 1, DAY], 1, 0, 1),
    ],
)
def test_events_are_found_within_a_margin_after_the_first_day(
    labelled, flagged, events, found, false
):
    [scored] = score(labelled, flagged)
    assert (scored.events, scored.found, scored.false_flags) == (events, found, false)
    assert scored.f1 == 2 * found / (events + found + false)
    assert scored.false_flags_a_day == false / 2


def test_there_is_no_score_within_the_first_day_and_no_f1_without_events():
    assert score([5], [5], length=DAY) == []
    assert math.isnan(score([], [200])[0].f1)


@pytest.mark.parametrize(("labelled", "found"), [(994, 0), (995, 1), (1017, 1), (1018, 0)])
def test_a_flag_that_waited_stands_for_its_trouble_from_the_start(labelled, found):
    noise = random.Random(0)
    values = [0 if 1000 <= at < 1020 else noise.gauss(100, 1) for at in range(1100)]
    labels = LabelScores({labelled}, 1.0, (0.5,))
    for each in forecasts(values, labels, min_duration=12 * STEP / 1000):
        labels.add(each)
    assert [(each.found, each.false_flags) for each in labels.scores()] == 2 * [(found, 1 - found)]


def test_another_sensitivity_scores_as_a_backtest_at_that_sensitivity_would():
    noise = random.Random(0)
    values = [100 + noise.gauss(0, 1) for _ in range(3000)]
    spikes = range(1000, 3000, 150)
    for size, at in enumerate(spikes):
        values[at] += 4 + size

    def counts(sensitivity, others):
        labels = LabelScores(set(spikes), sensitivity, others)
        for each in forecasts(values, labels, sensitivity):
            labels.add(each)
        return {each.sensitivity: (each.found, each.false_flags) for each in labels.scores()}

    together = counts(1.0, (0.25, 1.0, 2.0))
    assert together == counts(0.25, ()) | counts(1.0, ()) | counts(2.0, ())
    assert together[0.25] != together[1.0]
