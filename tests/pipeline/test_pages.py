"""From values to pages, through the default model."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.accuracy.fleets import SHOP_EVENT_AT, notes_in, shop
from benchmarks.accuracy.paging import paged
from growcast.model.default.time.calendar import DAY, HOUR, MINUTE
from growcast.settings.schema import Settings
from tests.model.batches import noise
from tests.model.default.traffic import SERVICES, Service


def shop_pages(event, **settings):
    return paged(notes_in(shop(event, days=3), Settings(**settings))).pages


@pytest.mark.parametrize("event", ["nothing", "rolling deploy"])
def test_a_healthy_shop_pages_nobody(event):
    assert shop_pages(event) == []


def test_a_pod_that_stops_is_at_most_one_page():
    assert len(shop_pages("a pod stops")) <= 1


def test_a_slow_database_is_one_prompt_page_that_names_its_services_and_resolves():
    (page,) = shop_pages("slow database")
    assert 0 <= page.sent.timestamp - SHOP_EVENT_AT <= 2 * MINUTE
    assert {entity["service"] for entity in page.sent.entities} == {"basket", "payments", "stock"}
    assert page.sent.incidents[0].series.startswith(("seconds", "failures"))
    assert page.last.state == "resolved"


def test_orders_that_stop_page_though_nothing_else_moves():
    (page,) = shop_pages("orders stop")
    assert 0 <= page.sent.timestamp - SHOP_EVENT_AT <= 15 * MINUTE
    (first,) = page.sent.incidents
    assert (first.series, first.value, first.worst) == ("orders{service=payments}", 0, 0)


def test_rules_choose_the_entity_and_what_pages():
    assert shop_pages("orders stop", rules=[{"match": "orders*", "page": "never"}]) == []
    rule = {"match": "orders*", "page": "always", "entity_labels": []}
    (page,) = shop_pages("orders stop", rules=[rule])
    assert page.sent.timestamp - SHOP_EVENT_AT <= MINUTE
    assert page.sent.entities == [{"series": "orders{service=payments}"}]


@pytest.mark.parametrize("service", [*SERVICES[:3], Service(HOUR, 50, 14, seed=3)])
@pytest.mark.parametrize("name", ["s{}", "s{}{{host=a}}"])
@pytest.mark.parametrize(("count", "factor"), [(1, 0), (1, 4), (20, 0)])
def test_a_plain_outage_of_one_series_pages_a_user_with_few(service, name, count, factor):
    times, rows = service.times(10), service.rows(9, -2, max(HOUR, 4 * service.step))
    others = {name.format(n): 100 + noise(len(times), n) for n in range(1, count)}
    values = service.requests(10)
    values[rows] *= factor
    table = pd.DataFrame({name.format(0): values, **others}, times)
    (page,) = paged(notes_in(table)).pages
    assert 0 <= page.sent.timestamp - times[rows.start] <= max(15 * MINUTE, service.step)


@pytest.mark.parametrize("sensitivity", [0.5, 1, 2])
def test_a_short_change_in_constant_series_only_warns_at_any_sensitivity(sensitivity):
    values = np.ones(2000)
    values[1900:1905] = 2
    table = pd.DataFrame({f"m{n}{{host=a}}": values for n in range(3)}, MINUTE * np.arange(2000))
    run = paged(notes_in(table, Settings(sensitivity=sensitivity)))
    assert (run.pages, run.warnings) == ([], 1)


def test_a_nightly_job_that_moves_many_metrics_stops_paging():
    service = SERVICES[0]
    times = service.times(12)
    job = (times - times[0] - 3 * HOUR) % DAY < 25 * MINUTE
    table = {f"m{n}{{host=a}}": 50 + noise(len(times), n) + 100 * job for n in range(8)}
    sent = [page.sent.timestamp for page in paged(notes_in(pd.DataFrame(table, times))).pages]
    assert max(sent, default=0) < times[0] + 4 * DAY


@pytest.mark.parametrize("step", [1000, MINUTE])
def test_the_worst_value_is_kept_and_a_fast_series_gives_few_notes(step):
    values = 100 + noise(3000 + HOUR // step)
    values[3000:] += 50
    values[3002] = 170
    notes = notes_in(pd.DataFrame({"x{host=a}": values}, step * np.arange(len(values))))
    assert notes[-1].worst == 170
    assert 15 < len(notes) < 30


@pytest.mark.parametrize("name", ["load", "load{host=a}"])
@pytest.mark.parametrize("hours", [3, 30])
@pytest.mark.parametrize("factor", [0, 5])
def test_a_plain_outage_pages_in_a_series_that_is_hours_old(name, hours, factor):
    values = 100 + 3 * noise(60 * hours + 30)
    values[-30:] *= factor
    times = MINUTE * np.arange(len(values))
    (page,) = paged(notes_in(pd.DataFrame({name: values}, times))).pages
    assert page.sent.timestamp - times[-30] == 9 * MINUTE
