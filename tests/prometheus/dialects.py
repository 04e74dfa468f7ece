"""A server that answers range queries by a function, to stand in for those that cannot run here."""

import json
from contextlib import contextmanager, suppress
from types import SimpleNamespace
from urllib.parse import parse_qsl

from tests.support.stand_in import SilentHandler, serving


def times_of(asked):
    start, end, step = (round(float(asked[name]) * 1000) for name in ("start", "end", "step"))
    return [at / 1000 for at in range(start, end + 1, step)]


def matrix(asked, values=None, **more):
    """One series, whose value is its time unless `values` are given."""
    values = [[at, str(at)] for at in times_of(asked)] if values is None else values
    result = [{"metric": {"__name__": asked["query"]}, "values": values}] if values else []
    return 200, {"status": "success", "data": {"result": result}, **more}


def refusal(status, error):
    return status, {"status": "error", "error": error}


@contextmanager
def answering(answer):
    """`answer` turns a request's parameters into a status and a body."""
    state = SimpleNamespace(requests=[])

    class Handler(SilentHandler):
        def do_GET(self):
            state.requests.append(asked := dict(parse_qsl(self.path.partition("?")[2])))
            status, body = answer(asked)
            with suppress(ConnectionError):
                self.send_response(status)
                self.end_headers()
                self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    with serving(Handler) as state.url:
        yield state
