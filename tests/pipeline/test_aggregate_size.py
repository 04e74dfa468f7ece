"""An aggregate's members must fit in a record of the state topic."""

import random
import zlib

import msgspec
import pytest

from growcast.formats.members import Aggregate, Member, decode_members, encode_members
from growcast.pipeline.joins import aggregation
from growcast.pipeline.joins.join import Join
from growcast.pipeline.timing import admit_time
from tests.support.records import Bench, at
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
def test_as_many_members_as_are_let_in_fit(wait, samples_a_step):
    join = Join((), (), "sum", 10_000, wait, None)
    limit = aggregation.member_limit(join)
    assert limit == 10_000 or wait > 980_000
    state = waiting(join, limit // 50, samples_a_step)
    data = encode_members(state)
    assert 50 * len(data) < 16 << 20
    assert decode_members(data) == state


def test_members_that_were_stored_unpacked_open():
    state = waiting(Join((), (), "max", 10_000, 30_000, None), 3, 2)
    fields = msgspec.msgpack.decode(msgspec.msgpack.encode(state))
    del fields["packed"]
    assert decode_members(zlib.compress(msgspec.msgpack.encode(fields))) == state


def test_a_member_too_many_is_told_that_the_wait_is_why(monkeypatch):
    monkeypatch.setattr(aggregation, "MAX_WAITING", 200)
    bench = Bench([{"match": "*", "aggregate": "sum", "every": "10s", "wait": "15m"}])
    (letter,) = bench.feed(*(at(0, key=f"load{{pod={n}}}") for n in range(3))).letters
    assert letter.detail == "an aggregate has at most 2 members with so long a wait"
