"""The series of the live page, and the report, in Chromium."""

import math

import pytest
from playwright.sync_api import expect

from growcast.errors import GrowcastError
from growcast.formats.forecast import Incident, LeadPoint
from growcast.formats.problem import Note
from growcast.pages import report as report_module
from growcast.pages.board import Board
from growcast.pages.report import Report
from growcast.pages.server import serve_page
from growcast.pipeline.problems.backtest import events_of
from growcast.pipeline.problems.paging import ProblemOptions
from growcast.pipeline.scores.leads import LeadScore
from growcast.pipeline.scores.pages import Truth, pages_in
from tests.pages.records import MINUTE, START, event, record

MARKUP = """</script><!--<img src=x onerror="document.title=1"><b>'&amp; $head %41+#é"""
EXPERT = '<a href="x">link</a> <i>%{y}</i>'


def fill(target):
    for step in range(1, 201):
        target.add(record("calm", step, float(step)))
        odd = {"anomaly": step == 150, "experts": [EXPERT, "ar@0", "ar@64"]}
        target.add(record(MARKUP, step, math.sin(step / 9), **odd))
    return target


def open_report(page, report, folder, **scores):
    report.write(folder / "report.html", **scores)
    page.goto((folder / "report.html").as_uri())


def fact(page, label):
    return page.locator("#facts div").filter(has=page.get_by_text(label, exact=True)).locator("dd")


def trace(page, name, chart="forecast"):
    return page.evaluate(f"name => byId('{chart}').data.find(each => each.name === name)", name)


def check_charts_and_search(page):
    expect(page.locator("#list a span")).to_have_text([MARKUP, "calm"])
    expect(page.locator("#name")).to_have_text(MARKUP)
    expect(page.locator("#weights-legend li")).to_have_text([EXPERT, "ar@0", "ar@64"])
    assert page.title() == f"{MARKUP} · growcast"
    assert trace(page, "anomaly")["x"] == ["2023-11-15 00:43:20.000"]
    assert len(trace(page, "value")["y"]) == 200
    expect(page.locator("#regret .js-line")).to_have_count(2)

    page.locator("#weights .nsewdrag").hover(force=True)
    expect(page.locator("#weights .hoverlayer")).to_contain_text(f"50% {EXPERT}")
    expect(page.locator("img, main a, h1 :not(wbr, small)")).to_have_count(0)

    page.get_by_label("Search series").fill("CAL")
    expect(page.locator("#list a span")).to_have_text(["calm"])
    page.locator("#list a").click()
    expect(page.locator("#name")).to_have_text("calm")
    assert trace(page, "value")["y"][-1] == 200


def test_the_live_page(page):
    board = Board()
    with serve_page(board, "127.0.0.1", 0) as url:
        page.goto(f"{url}#series")
        expect(page.locator("#notice")).to_contain_text("Waiting")
        board.add(record(MARKUP))
        expect(page.locator("#name")).to_have_text(MARKUP)
        fill(board)
        check_charts_and_search(page)
        board.add(record("calm", 201, 4321.0))
        expect(fact(page, "Value")).to_contain_text("4,321")
    expect(page.locator("#status")).to_contain_text("disconnected")


def test_the_report(page, tmp_path):
    open_report(page, fill(Report(MARKUP)), tmp_path)
    expect(page.locator("#totals")).to_have_text(
        f"{MARKUP}: 2 series, 400 observations, 0 incidents."
    )
    check_charts_and_search(page)
    last_value = ["Last value", "199", "1", "0.5", "0.500", "1", "0.5", "0.500"]
    expect(page.locator("#baselines tr").nth(1).locator("td")).to_have_text(last_value)
    expect(page.locator("#overall")).to_contain_text("1 of 2 series")
    expect(fact(page, "Coverage")).to_contain_text("100.0%")


def troubled(target):
    """A disk with an incident that is over, one that is open, and a limit ahead."""
    for step in range(1, 101):
        time = START + step * MINUTE
        since = 40 if 40 <= step < 50 else 90 if step >= 90 else None
        more = {
            "incident": since and Incident(START + since * MINUTE, "high", 1.0),
            "ahead": [
                LeadPoint(h * 3600, time + h * 60 * MINUTE, 5.0 + h, 4.0, 12.0) for h in (4, 1)
            ],
            "limit": 8.0,
            "reaches_limit": time + 180 * MINUTE,
        }
        target.add(record("z disk", step, 5.0 if since else 1.0, **more))
        target.add(record("calm", step))
    return target


def check_incidents_and_lead_times(page):
    expect(page.locator("#name")).to_have_text("z disk")
    expect(page.locator("#list .badge").first).to_have_text("too high")
    expect(page.locator("#open")).to_contain_text(
        "since 2023-11-14 23:43 UTC. It reached 5 where 1"
    )
    expect(page.locator("#incidents td:nth-child(3)")).to_have_text(["open", "10 min"])
    shaded = page.evaluate("byId('forecast').layout.shapes.map(each => each.x0 + each.x1)")
    assert [(each[11:16], each[34:39]) for each in shaded] == [
        ("22:53", "23:03"),
        ("23:43", "23:54"),
    ]
    expect(page.locator("#ahead-card td:nth-child(1)")).to_have_text(["1h", "4h"])
    assert trace(page, "forecast", "ahead")["y"] == [6, 9]
    assert trace(page, "reaches the limit", "ahead")["x"] == ["2023-11-15 02:53:20.000"]
    expect(fact(page, "Limit")).to_contain_text("in 3 h")


def test_incidents_and_lead_times_on_the_live_page(page):
    board = troubled(Board())
    with serve_page(board, "127.0.0.1", 0) as url:
        page.goto(f"{url}#series")
        check_incidents_and_lead_times(page)
        board.add(event("stopped", "silent", 95, value=7.0, evidence="silence"))
        page.locator("#list a:first-child", has_text="silent").click()
        expect(page.locator("#open")).to_contain_text("The last value was 7.")
        expect(page.locator("#incidents td:last-child")).to_have_text("silence")


def test_incidents_and_lead_times_in_the_report_on_a_phone(page, tmp_path):
    page.set_viewport_size({"width": 360, "height": 740})
    leads = {"z disk": [LeadScore("4h", 9, 2.0, 0.5, 0.75, math.nan, 0.9)]}
    open_report(page, troubled(Report("phone")), tmp_path, leads=leads)
    expect(page.locator("#leads td")).to_have_text(
        ["4h", "9", "2", "90.0%", "0.500", "0.750", "\N{EN DASH}"]
    )
    check_incidents_and_lead_times(page)
    too_wide = "all => all.filter(each => each.getBoundingClientRect().right > 360).length"
    assert page.locator("td, dd, .card").evaluate_all(too_wide) == 0


def test_long_names_are_told_apart_in_the_list(page, tmp_path):
    report, shared = Report("names"), "cluster=production-eu-west-1," * 8
    host = "ip-10-42-1-7.eu-central-1.compute."
    for end in "ab":
        report.add(record(f"k8s/memory{{{shared}pod={end},zone=1}}"))
        report.add(record(f"otel/load{{}}{{host={host}{end},node={host}{end},zone=1}}#7f"))
        report.add(record("very.long.dotted.path." * 9 + f"pod={end}"))
    open_report(page, report, tmp_path)
    shown = [f"k8s/memory{{…,pod={end},…}}" for end in "ab"]
    shown += [f"otel/load{{}}{{host={host}{end},…}}#7f" for end in "ab"]
    shown += ["…pod=a", "…pod=b"]
    expect(page.locator("#list a span")).to_have_text(shown)


def test_escaped_marks_do_not_split_a_name(page, tmp_path):
    report, metric = Report("names"), r'sum by (pod, route) (rate(requests_total\{job="shop"}[5m]))'
    for end in "ab":
        report.add(record(metric + "{pod=" + end + r",route=/x\,y/{id\}}"))
    open_report(page, report, tmp_path)
    expect(page.locator("#list a span small")).to_have_text(["{pod=a,…}", "{pod=b,…}"])
    expect(page.locator("h1 small")).to_have_text(r"{pod=a,route=/x\,y/{id\}}")


def test_large_numbers_get_a_prefix_and_an_intervals_ends_differ(page, tmp_path):
    report = Report("bytes")
    report.add(record("memory", value=3_303_532_403.0))
    open_report(page, report, tmp_path)
    expect(page.locator("#list a > small").first).to_have_text("3.3035G")
    assert page.evaluate("intervalText({lower: 42e10, upper: 42e10 + 1e6})") == "420G to 420.001G"


def test_the_charts_zoom_together(page, tmp_path):
    open_report(page, fill(Report("zoom")), tmp_path)
    ranges = "['forecast', 'weights', 'regret'].map(id => byId(id).layout.xaxis.range.join())"
    whole = page.evaluate(ranges)
    chart = page.locator("#forecast .nsewdrag")
    chart.hover(force=True)
    page.mouse.down()
    chart.hover(position={"x": 100, "y": 100}, force=True)
    page.mouse.up()
    expect(page.locator("#hint")).to_contain_text("zoom out")
    zoomed = page.evaluate(ranges)
    assert len(set(zoomed)) == 1
    assert zoomed != whole
    chart.dblclick(force=True)
    expect(page.locator("#hint")).to_contain_text("drag to zoom")
    assert page.evaluate(ranges) == whole


def test_awkward_series_are_drawn_and_those_past_the_limit_are_scored(page, tmp_path, monkeypatch):
    monkeypatch.setattr(report_module, "MAX_CHARTS", 4)
    report = Report("awkward")
    report.add(record("one point"))
    for step in range(1, 30):
        report.add(record("constant", step))
        report.add(record("huge", step, (-1) ** step * 1e308))
        report.add(record("no dates", step, float(step), timestamp=2**62))
        report.add(record("uncharted", step, float(step)))
    open_report(page, report, tmp_path)
    for name in ("constant", "huge", "no dates", "one point", "uncharted"):
        page.locator("#list a", has_text=name).click()
        expect(page.locator("#name")).to_have_text(name)
        expect(page.locator("#charts")).to_be_visible(visible=name != "uncharted")
        expect(page.locator("main")).not_to_contain_text("NaN")
    expect(page.locator("#baselines")).to_contain_text("Running mean")


def test_a_series_that_dates_would_crowd_is_drawn_by_step(page, tmp_path):
    report = Report("gap")
    for step in range(1, 101):
        report.add(record(step=step, timestamp=step * 1000 + (step > 50) * 10**12))
    open_report(page, report, tmp_path)
    assert trace(page, "value")["x"] == list(range(1, 101))


def test_an_empty_report_says_so(page, tmp_path):
    open_report(page, Report("empty"), tmp_path)
    expect(page.locator("#notice")).to_contain_text("no observations")


def test_a_report_that_cannot_be_written_names_the_path(tmp_path):
    with pytest.raises(GrowcastError, match=r"missing.*No such file"):
        Report("title").write(tmp_path / "missing" / "report.html")


@pytest.mark.parametrize("width", [1280, 360])
def test_the_report_begins_with_its_pages_which_lead_to_their_series(page, tmp_path, width):
    trouble = {"state": "flagged", "kind": "low", "worst": 3.0, "usual": 40.0, "always": True}
    notes = [
        Note(series=name, time=time, since=time, entity={"host": MARKUP}, **trouble)
        for name, time in (("calm", START), (MARKUP, START + 150 * MINUTE))
    ]
    truth = Truth(START, START + 200 * MINUTE, [(START, START + MINUTE)])
    page.set_viewport_size({"width": width, "height": 900})
    paged = pages_in(events_of(notes, ProblemOptions()), truth)
    open_report(page, fill(Report("pages")), tmp_path, paged=paged)
    card = page.locator("main > :first-child")
    expect(card).to_contain_text("would have sent 2 pages")
    expect(card).to_contain_text("1 of 1 event paged, with 1 false page")
    expect(card.locator("td:nth-child(2)")).to_have_text([MARKUP, MARKUP])
    expect(card.locator("td:last-child")).to_have_text(["false", "true"])
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    card.get_by_role("link", name="calm").click()
    expect(page.locator("#name")).to_have_text("calm")


def test_the_report_shades_maintenance(page, tmp_path):
    report = Report("muted")
    for step in range(1, 100):
        report.add(record(step=step, **{"muted": True} if 40 <= step < 50 else {}))
    open_report(page, report, tmp_path)
    expect(page.locator("#forecast-legend")).to_contain_text("muted")
    [shape] = page.evaluate("byId('forecast').layout.shapes")
    assert (shape["x0"][11:16], shape["x1"][11:16]) == ("22:53", "23:03")
