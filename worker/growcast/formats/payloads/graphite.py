"""Graphite's plaintext protocol: `path;tag=value 1.5 1766232000`."""

import re

from growcast.formats.checks import Refusal, show
from growcast.formats.observation import Item
from growcast.formats.payloads import lines
from growcast.formats.payloads.limits import Batch
from growcast.formats.payloads.names import escape_name, format_labels
from growcast.formats.payloads.scalars import TimeReader

_LINE = re.compile(rb"^\S++[ \t]++[^\s=]++[ \t]++-?[0-9][0-9.]*+[ \t\r]*+$", re.MULTILINE)
_ON_ARRIVAL = "-1"


def is_graphite(data: bytes) -> bool:
    # Line protocol has an equals sign, and a string in it may hold a line like Graphite's.
    return bool(_LINE.match(data) if b"=" in data else _LINE.search(data))


def read_lines(data: bytes, batch: Batch, read_time: TimeReader) -> None:
    lines.read_each(data, batch, lambda line: batch.add(_item(line, read_time)))


def _item(line: str, read_time: TimeReader) -> Item:
    words = line.split()
    if len(words) != 3:
        raise Refusal("unreadable", f"{show(line)} is not Graphite's path, value and time.")
    path, value, time = words
    return lines.sample(value, _key(path), None if time == _ON_ARRIVAL else read_time(time))


def _key(path: str) -> str:
    name, *pairs = path.split(";")
    tags = {}
    for pair in pairs:
        tag, _, value = pair.partition("=")
        if not (tag and value):
            raise Refusal("invalid_key", f"The tag {show(pair)} is not name=value.")
        tags[tag] = value
    if not name:
        raise Refusal("invalid_key", f"{show(path)} names no metric.")
    return escape_name(name) + format_labels(tags)
