"""Different metrics that come under one key stay different series.

A payload may say what it measures in more than its key: its `identity`. The first to come under a
key keeps the plain name, so a key that only ever has one is named by that key alone. Any other gets
a name that spells its identity out.
"""

import re

from growcast.pipeline.series import Partition

_BEFORE_LABELS = re.compile(r"((?:[^\\{]|\\.)*+)\{", re.DOTALL)


def key_of(partition: Partition, key: str | None, identity: str) -> str | None:
    """The key of the series that has this identity, or of the one to be admitted for it."""
    first, qualified = partition.series.get(key), qualify(key, identity)
    if first is None:
        return qualified if qualified in partition.series else key
    if first.cursor.identity is None and partition.position >= first.known:
        partition.note_change(first)
        first.cursor.identity = identity
    return key if first.cursor.identity in (None, identity) else qualified


def qualify(key: str | None, identity: str) -> str:
    """
    >>> qualify("web-1", "mem{host=a}"), qualify("load{cpu=0}", "{lane=slow}")
    ('web-1/mem{host=a}', 'load{lane=slow,cpu=0}')
    """
    identity = identity or "unnamed"
    if not key:
        return identity
    if identity[0] != "{":
        return f"{key}/{identity}"
    if not (name := _BEFORE_LABELS.match(key)):
        return key + identity
    rest = key[name.end() :]
    return f"{name[1]}{identity[:-1]}{'' if rest.startswith('}') else ','}{rest}"
