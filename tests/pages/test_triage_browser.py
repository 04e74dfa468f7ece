"""The live page's problems in Chromium."""

import pytest
from playwright.sync_api import expect

from growcast.formats.forecast import Incident
from growcast.pages.board import Board
from growcast.pages.server import serve_page
from tests.pages.records import MINUTE, START, event, problem, record

MARKUP = """<img src=x onerror="document.title=1">'&amp; %41+#é """ + "long" * 100
ERRORS = f"errors{{host={MARKUP}}}"
LAST = 8 * 1440


@pytest.fixture(scope="module")
def board():
    board, since = Board(), LAST - 5
    for step in range(1, LAST + 1):
        more = {"muted": True} if since - 30 <= step < since - 20 else {}
        if step >= since:
            more["incident"] = Incident(START + since * MINUTE, "high", 1e-9)
        board.add(record(ERRORS, step, 12.0 * (step == since), anomaly=step == since, **more))
        if step > LAST - 40:
            board.add(record("cpu", step))
    board.add(event(ERRORS, "high", since, evidence="jump"))
    board.add(problem("warning", LAST - 1, severity="warning"))
    board.add(problem("page", since, series=[ERRORS, "cpu", "gone"], hosts=[MARKUP, "db"]))
    board.add(problem("merged", since, since + 1, merged_into="page"))
    board.add(problem("dismissed", LAST - 600, LAST - 590, hosts=["mail"], dismissed=True))
    board.add(problem("muted", LAST - 700, LAST - 680, series=["quiet"], hosts=["mail"]))
    board.add(record("quiet", LAST - 690, muted=True))
    board.add(event("quiet", "high", LAST - 700, LAST - 680, muted=True))
    return board


@pytest.fixture(scope="module")
def url(board):
    """Under a path, where an address that is not relative would fail the `page`."""
    with serve_page(board, "127.0.0.1", 0, "http://localhost/ops/growcast/") as url:
        yield f"{url}ops/growcast/"


def test_it_opens_on_problems_and_leads_to_a_problem_and_its_series(page, url):
    page.goto(url)
    expect(page.locator("#verdict")).to_have_text("1 critical problem and 1 warning")
    expect(page.locator("#open-problems .pill")).to_have_text(["critical", "warning"])
    expect(page.locator("#open-problems .row").first).to_contain_text("rose to 12, where 0 is")
    expect(page.locator("#resolved-problems .when")).to_have_text(
        ["dismissed after 10 min", "muted after 20 min"]
    )
    lanes = page.locator(".lane > span")
    expect(lanes).to_have_text(["All", MARKUP, "db", "mail", "web", ""])
    page.locator("#timeline").get_by_role("button", name="1h").click()
    expect(lanes).to_have_text(["All", MARKUP, "db", "web", ""])

    page.locator(".lane", has_text="db").locator(".cell").last.click()
    first, _, gone = (page.locator(".panel").nth(index) for index in range(3))
    expect(first).to_contain_text("It rose to 12, where 0 is usual. It is now 0.")
    expect(first).to_contain_text("far from its forecast")
    expect(gone).to_contain_text("No values")
    assert page.url == f"{url}#problem=page"
    axes = "all => all.map(each => each.layout.xaxis.range.join() + each._fullLayout._size.l)"
    one, other = page.locator(".panel .js-plotly-plot").evaluate_all(axes)
    assert one == other
    expect(page.locator("#panels-legend")).to_contain_text("muted")
    expect(page.locator("#orders code").last).to_have_text("growcast dismiss page")
    page.get_by_role("button", name="Copy").first.click()
    expect(page.get_by_role("button", name="Copied")).to_be_visible()

    first.get_by_role("link").click()
    expect(page.locator("#name")).to_have_text(ERRORS)
    expect(page.locator("#list a").first).to_contain_text("reached 12, usually 0")
    expect(page.locator("img")).to_have_count(0)


def test_a_series_shows_its_week_or_a_chosen_range_and_its_weights_further_down(page, url):
    def days_shown():
        start, end = page.evaluate("byId('forecast').layout.xaxis.range.map(Date.parse)")
        first = page.evaluate("Date.parse(byId('forecast').data[0].x[0])")
        return round((end - max(start, first)) / (1440 * MINUTE))

    page.goto(f"{url}#series")
    expect(page.locator("#range [aria-pressed=true]")).to_have_text("7d")
    assert days_shown() == 7
    assert page.locator("#weights").bounding_box()["y"] > page.viewport_size["height"]
    expect(page.locator("#forecast-legend")).to_contain_text("muted")
    for choice, days in ("1d", 1), ("all", 8):
        page.locator("#range").get_by_role("button", name=choice).click()
        expect(page.locator("#range [aria-pressed=true]")).to_have_text(choice)
        assert days_shown() == days


def test_a_merged_problem_leads_to_its_heir_and_one_that_is_over_says_why(page, url):
    page.goto(f"{url}#problem=merged")
    expect(page.locator("#problem-notice")).to_contain_text("merged into this one")
    expect(page.locator("#orders code").last).to_have_text("growcast dismiss page")
    page.goto(f"{url}#problem=dismissed")
    expect(page.locator("#problem-state")).to_contain_text("dismissed after 10 min")
    expect(page.locator("#orders")).to_be_hidden()
    page.goto(f"{url}#problem=muted")
    expect(page.locator("#problem-state")).to_contain_text("muted after 20 min")
    expect(page.locator(".panel")).to_contain_text("It was muted after 20 min.")
    page.locator(".panel a").click()
    expect(page.locator("#facts")).to_contain_text("muted")
    page.goto(f"{url}#problem=<b>")
    expect(page.locator("#problem-notice")).to_contain_text("No problem with the id <b>")


@pytest.mark.parametrize(
    ("address", "chart"),
    [("problem=page", ".panel .main-svg"), ("series=cpu", "#forecast .main-svg"), ("", ".lane")],
)
def test_on_a_phone_a_link_shows_its_chart_on_the_first_screen(page, url, address, chart):
    page.set_viewport_size({"width": 360, "height": 640})
    page.goto(f"{url}#{address}")
    expect(page.locator(chart).first).to_be_in_viewport(ratio=1)
    expect(page.locator("#status")).to_contain_text("days old")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_without_the_problem_topic_it_does_not_say_that_all_is_well(page):
    board = Board()
    with serve_page(board, "127.0.0.1", 0) as url:
        page.goto(url)
        expect(page.locator("#verdict")).to_have_text("No problem is open")
        board.problems.unavailable = "grant Read"
        expect(page.get_by_role("alert")).to_have_text("grant Read.")
        expect(page.locator("#verdict")).to_have_text("Problems cannot be shown")
