import json
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from growcast.errors import GrowcastError
from growcast.formats.forecast import encode_forecast
from growcast.formats.problem import encode_problem
from growcast.pages.board import Board
from growcast.pages.server import serve_page
from tests.pages.records import problem, record


@pytest.fixture(scope="module")
def port():
    board = Board()
    board.add(record("a/b&c"))
    board.add(problem("old", 1, 2))
    board.add(problem("recent", 20_000, 20_001))
    board.add(problem("warning", 5, severity="warning"))
    board.add(problem("a/page"))
    with serve_page(board, "127.0.0.1", 0) as url:
        yield urlsplit(url).port


def ask(port, path, method="GET", **headers):
    connection = HTTPConnection("127.0.0.1", port, timeout=10)
    connection.request(method, path, headers=headers)
    with connection.getresponse() as response:
        return response.status, response.read()


def test_it_serves_the_list_and_a_chart(port):
    assert json.loads(ask(port, "/api/series")[1])["entries"][0]["name"] == "a/b&c"
    assert json.loads(ask(port, "/api/chart?series=a%2Fb%26c")[1])["leader"] == ["last", 0.5]
    assert ask(port, "/api/chart?series=unknown") == (200, b"null")
    assert ask(port, "/api/incidents?series=unknown") == (200, b"[]")


def test_it_serves_only_its_own_files_and_takes_no_writes(port):
    assert ask(port, "/../server.py")[0] == 404
    assert ask(port, "/api/series", "POST")[0] == 501


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:1", 200), ("[::1]:1", 200), ("localhost.example", 403), ("[", 403), ("", 403)],
)
def test_on_loopback_it_answers_only_to_loopback_names(port, host, status):
    assert ask(port, "/api/series", Host=host)[0] == status


def test_a_busy_port_is_named(port):
    with (
        pytest.raises(GrowcastError, match=f"{port}.*in use"),
        serve_page(Board(), "127.0.0.1", port),
    ):
        pass


def test_the_port_is_closed_afterwards():
    with serve_page(Board(), "127.0.0.1", 0) as url:
        pass
    with pytest.raises(ConnectionRefusedError):
        ask(urlsplit(url).port, "/")


def test_one_series_latest_forecast(port):
    status, body = ask(port, "/api/forecast?series=a%2Fb%26c")
    assert (status, body) == (200, encode_forecast(record("a/b&c")))


def test_problems_are_listed_open_ones_first_and_found_by_id(port):
    def ids(query=""):
        return [each["id"] for each in json.loads(ask(port, f"/api/problems{query}")[1])]

    assert ids() == ["a/page", "warning", "recent"]
    assert ids("?since=30d&state=resolved") == ["recent", "old"]
    assert ids("?state=open") == ["a/page", "warning"]
    assert ask(port, "/api/problems/a%2Fpage") == (200, encode_problem(problem("a/page")))


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("forecast?series=unknown", 404, "'unknown'"),
        ("problems/unknown", 404, "'unknown'"),
        ("nothing", 404, "no such route"),
        ("forecast", 400, "series"),
        ("problems?since=soon", 400, "since: 'soon' is not a duration"),
        ("problems?since=-1", 400, "at least 0"),
        ("problems?state=changed", 400, "open or resolved"),
    ],
)
def test_a_refusal_gives_its_cause_as_json(port, path, status, cause):
    answer = ask(port, f"/api/{path}")
    assert answer[0] == status and cause in json.loads(answer[1])["error"]


def test_a_proxy_may_pass_on_the_name_and_path_of_view_url():
    with serve_page(Board(), "127.0.0.1", 0, "https://ops.example/growcast/") as url:
        port = urlsplit(url).port
        for path in ("/api/series", "/growcast/api/series", "/growcast/"):
            assert ask(port, path, Host="ops.example")[0] == 200
        assert ask(port, "/growcast", Host="ops.example")[0] == 302
        assert ask(port, "/growcast/", Host="other.example")[0] == 403
