"""What many queries ask of their server."""

import threading
from contextlib import closing

from growcast.prometheus.merge import Merge
from growcast.prometheus.queries import queries_of
from growcast.settings.loading import load_settings
from tests.prometheus.dialects import answering, matrix
from tests.support.workers import wait_for


def test_many_histories_leave_the_server_half_of_its_slots():
    released = threading.Event()

    def answer(asked):
        if asked["start"] != asked["end"]:
            released.wait(60)
        return matrix(asked)

    with answering(answer) as server, closing(Merge(follow=False)) as merge:
        top = {"prometheus_url": server.url, "since": "1h"}
        queries = [{"query": f"q{number}"} for number in range(20)]
        merge.read(queries_of(load_settings(top | {"queries": queries})), {})
        wait_for(lambda: len(server.requests) >= 30)  # A step of each, and ten ranges.
        assert not merge.take()
        asked = len(server.requests)
        released.set()
        given = set()
        wait_for(lambda: given.update(merge.take()) or merge.is_past_history)
    assert (asked, len(given)) == (30, 20)
