import itertools
import re

import pytest

from growcast.export.labels import exported_labels
from growcast.formats.payloads.names import escape_name, format_labels


def test_prometheus_labels_stay_as_they_are():
    own = {"job": "a", "instance": "b:9100", "pod": "c", "le": "0.5", "Zone": 'x,"y"}\\'}
    own |= {f"label_{number}": "many" for number in range(40)}
    query = 'rate(requests_total{code="500"}[5m])'
    name = f"prom/{escape_name(query)}{format_labels(own)}"
    assert exported_labels(name) == own | {"metric": query, "topic": "prom"}


@pytest.mark.parametrize(
    ("key", "metric", "labels"),
    [
        ("/m{lead=1,metric=2}", "m", {"exported_lead": "1", "exported_metric": "2"}),
        (
            "/m{exported_topic=1,topic=2}",
            "m",
            {"exported_topic": "1", "exported_exported_topic": "2"},
        ),
        ("/m{a.b=1,a_b=2}", "m", {"a_b": "2", "exported_a_b": "1"}),
        ("/m{9=1,__name__=2,é=3}", "m", {"exported_9": "1", "exported___name__": "2", "_": "3"}),
        ("/m{a=,b=1}", "m", {"b": "1"}),
        ("/a.b{cpu=0}{host.name=w}#1f0c", "a.b", {"cpu": "0", "host_name": "w"}),
        ("/a{b", "a{b", {}),
        ("", "t", {}),
    ],
)
def test_names_that_labels_cannot_spell_lose_no_value_and_get_an_id(key, metric, labels):
    found = exported_labels(f"t{key}")
    assert found.pop("growcast_id")
    assert found == labels | {"metric": metric, "topic": "t"}


def test_no_two_names_share_their_labels_and_all_are_valid():
    parts = ["t", "/", "{", "}", "\\", "#", "{a.b=1}", "{a_b=1}", "{a=}", "{topic=1}"]
    parts += ["{exported_topic=1}", "{a=1,b=1}", "{b=1,a=1}"]
    names = {"t" + "".join(some) for n in range(5) for some in itertools.product(parts, repeat=n)}
    found = {frozenset(exported_labels(name).items()) for name in names}
    assert len(found) == len(names)
    for label, value in frozenset.union(*found):
        assert value
        assert re.fullmatch(r"(?!__)[A-Za-z_][A-Za-z0-9_]*", label)
