"""The labels in a series' name: the reverse of `payloads.names.format_labels`."""

import re
from collections.abc import Callable

_TEXT = r"(?:\\.|[^\\{0}])*+"
_GROUP = re.compile(rf"\\.|\{{({_TEXT.format('}')})(?:\}}|\\?\Z())", re.DOTALL)
_PAIR = re.compile(rf"({_TEXT.format('=,')})(?:=({_TEXT.format(',')}))?,?", re.DOTALL)
_PARTS = re.compile(rf"({_TEXT.format('{')})((?:\{{{_TEXT.format('}')}\}})+)(#.*)?", re.DOTALL)
_ESCAPED = re.compile(r"\\(.)", re.DOTALL)


def labels_of(name: str) -> dict[str, str]:
    r"""Where a name has two sets, as OTLP's have, the data point's win over its resource's.

    >>> labels_of(r"otlp/load{cpu=0,dir=a\,b}{cpu=all,host.name=web-1}#1f0c")
    {'cpu': '0', 'dir': 'a,b', 'host.name': 'web-1'}
    """
    labels: dict[str, str] = {}
    for group in _GROUP.finditer(name):
        text, unclosed = group.groups()
        if text and unclosed is None:
            for label, value in _PAIR.findall(text):
                if label and value:
                    labels.setdefault(_unescape(label), _unescape(value))
    return labels


def split_labels(key: str, keeps: Callable[[str], bool]) -> tuple[str, str]:
    """A key's metric, and the rest of it with only some labels. OTLP's digest is the label `#`.

    >>> split_labels("load{cpu=0}{host=a,pod=b}#1f0c", lambda label: label == "host")
    ('load', '{}{host=a}')
    """
    if not (parts := _PARTS.fullmatch(key)):
        return key, ""
    groups = [
        [
            f"{label}={value}"
            for label, value in _PAIR.findall(text)
            if label and keeps(_unescape(label))
        ]
        for text, _ in _GROUP.findall(parts[2])
    ]
    digest = parts[3] if parts[3] and keeps("#") else ""
    while groups and not (groups[-1] or digest):
        groups.pop()
    return parts[1], "".join(f"{{{','.join(pairs)}}}" for pairs in groups) + digest


def resource_of(key: str) -> str:
    """The second set of labels, which in an OTLP key says who sent it. Empty if there is none.

    >>> resource_of("load{cpu=0}{host=a}#1f0c"), resource_of("load{cpu=0}")
    ('host=a', '')
    """
    groups = _GROUP.findall(parts[2]) if (parts := _PARTS.fullmatch(key)) else []
    return groups[1][0] if len(groups) > 1 else ""


def _unescape(text: str) -> str:
    return _ESCAPED.sub(r"\1", text) if "\\" in text else text
