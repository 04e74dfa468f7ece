"""Many histories at once."""

import threading
import time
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


def test_progress_is_not_held_at_nothing_by_a_query_with_a_short_history():
    released = threading.Event()

    def answer(asked):
        if asked["query"] == "long" and 0 < time.time() - float(asked["end"]) < 86_400:
            released.wait(60 * (asked["start"] != asked["end"]))
        return matrix(asked)

    with answering(answer) as server, closing(Merge(follow=False)) as merge:
        queries = [{"query": "long", "since": "10d"}, {"query": "short", "since": "1h"}]
        merge.read(
            queries_of(load_settings({"prometheus_url": server.url, "queries": queries})), {}
        )
        wait_for(merge.take)
        share = merge.progress()
        released.set()
    assert 0.6 < share < 0.8
