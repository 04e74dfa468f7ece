"""An aggregate's members must fit in a record of the state topic."""

import random
import zlib

import msgspec
import pytest

from growcast.formats.members import Aggregate, Member, decode_members, encode_members
from growcast.pipeline.joins import aggregation
from growcast.pipeline.joins.join import Join
from growcast.pipeline.timing import admit_time
from tests.support.records import NOW, Bench, assert_replay_agrees, at
from tests.support.scene import START


def waiting(join, members, samples_a_step):
    """Every member has all the steps that it can hold, with times and values at random."""
    dice, state, gap = random.Random(0), Aggregate(), join.every // samples_a_step
    for _ in range(members):
        member = state.members[f"load{{pod={dice.getrandbits(80):x}}}"] = Member("none")
        for n in range(samples_a_step * (join.wait // join.every + 2)):
            time, before = START + n * gap + dice.randrange(1, gap), member.cursor.last_time
            admit_time(member.cursor, time, True, time)
            assert not aggregation.add(state, join, member, time, dice.gauss(0, 1000), before)
    return state


@pytest.mark.parametrize("wait", [900_000, 980_000, 2_500_000])
@pytest.mark.parametrize("samples_a_step", [1, 3])
def test_as_many_samples_as_may_wait_fit(wait, samples_a_step):
    join = Join((), (), "sum", 10_000, wait, None)
    limit = min(aggregation.MAX_MEMBERS, aggregation.MAX_WAITING // (wait // join.every + 2))
    state = waiting(join, limit // 50, samples_a_step)
    data = encode_members(state)
    assert 50 * len(data) < 16 << 20
    assert decode_members(data) == state


def test_members_that_were_stored_unpacked_open():
    state = waiting(Join((), (), "max", 10_000, 30_000, None), 3, 2)
    fields = msgspec.msgpack.decode(msgspec.msgpack.encode(state))
    del fields["packed"], fields["waiting"]
    assert decode_members(zlib.compress(msgspec.msgpack.encode(fields))) == state


@pytest.mark.parametrize("steps", [254, 255, 600])
def test_a_wait_of_any_length_closes_its_points(steps):
    log = [at(n, key=f"load{{pod={pod}}}") for n in range(steps + 11) for pod in "ab"]
    bench = Bench([{"match": "*", "aggregate": "sum", "wait": 60 * steps}]).feed(*log)
    assert bench.column("value")[:9] == [2] * 9
    assert not bench.letters


def test_points_close_early_when_too_many_samples_wait_and_a_replay_agrees(monkeypatch):
    monkeypatch.setattr(aggregation, "MAX_WAITING", 30)
    rules = [{"match": "*", "aggregate": "sum", "wait": "1h"}]
    log = [at(n, key=f"load{{pod={pod}}}") for n in range(20) for pod in "abc"]
    bench = Bench(rules).feed(*log)
    assert bench.column("value") == [3] * 10
    assert not bench.letters
    assert_replay_agrees([(each, NOW, n % 7) for n, each in enumerate(log)], 40, rules=rules)
