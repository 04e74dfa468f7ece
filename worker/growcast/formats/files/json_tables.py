"""The tables inside a JSON document, such as an API's answer or what pandas writes.

They are found by their shape, since every monitoring system nests the same few shapes in its own
way: rows as arrays or objects, a column an array, or values keyed by time.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from growcast.formats.files import headings
from growcast.formats.files.dates import is_date
from growcast.formats.files.grid import SAMPLE_ROWS, Grid, Row, kind_of_cell
from growcast.formats.files.times import is_epoch
from growcast.formats.observation import Rejection
from growcast.formats.payloads.names import as_text, escape_name, format_labels

NOT_AN_OBJECT = Rejection("unreadable", "The row is not a JSON object.")
_NAME_FIELDS = "expression", "target", "label", "alias", "metric", "name", "metricname"
_LOOKED_AT = 20


@dataclass(frozen=True)
class JsonTable:
    headings: list[str]
    rows: Sequence[Any]
    """Arrays in the order of the headings, or objects."""
    name: str = ""

    def within(self, name: str) -> "JsonTable":
        return replace(self, name="/".join(filter(None, (name, self.name))))

    def grid(self) -> Grid:
        grid = Grid(self.headings, self._numbered)
        grid.name = self.name
        return grid

    def has_times(self) -> bool:
        first = (cells for _, cells in islice(self._numbered(), 3) if isinstance(cells, list))
        has_time_cell = any(is_time(cell) for cells in first for cell in cells)
        return bool(self.rows) and (has_time_cell or any(map(headings.is_time, self.headings)))

    def _numbered(self) -> Iterator[Row]:
        width = len(self.headings)
        for number, row in enumerate(self.rows, 1):
            if isinstance(row, dict):
                cells = flatten(row)
                yield number, [cells.get(name, "") for name in self.headings]
            elif isinstance(row, list | tuple):
                yield number, ([_cell(value) for value in row] + [""] * width)[:width]
            else:
                yield number, NOT_AN_OBJECT


def tables_in(node: object) -> list[JsonTable]:
    """Those that have times, named by what stands around them."""
    if isinstance(node, list):
        first = [tables_in(each) for each in node[:_LOOKED_AT]]
        table = None if any(first) else _of_rows(node)
        if table and table.has_times():
            return [table]
        return _told_apart(node, [*first, *map(tables_in, node[_LOOKED_AT:])])
    if not isinstance(node, dict) or not any(map(_is_nested, node.values())):
        keyed = _of_keyed(node) if isinstance(node, dict) else None
        return [keyed] if keyed and keyed.has_times() else []
    for shape in (_of_frame, _of_split, _of_arrays, _of_keyed):
        if (table := shape(node)) and table.has_times():
            return [table.within(_name_of(node))]
    found = {key: tables for key, value in node.items() if (tables := tables_in(value))}
    return [
        table.within(key if len(found) > 1 else "").within(_name_of(node))
        for key, tables in found.items()
        for table in tables
    ]


def flatten(document: dict[str, Any], prefix: str = "") -> dict[str, str]:
    """Nested fields are named with dots. Arrays are left out."""
    cells: dict[str, str] = {}
    for name, value in document.items():
        if isinstance(value, dict):
            cells |= flatten(value, f"{prefix}{name}.")
        elif not isinstance(value, list):
            cells[prefix + name] = _cell(value)
    return cells


def fields_of(documents: Sequence[object]) -> list[str]:
    sample = (each for each in documents[:SAMPLE_ROWS] if isinstance(each, dict))
    return list(dict.fromkeys(name for document in sample for name in flatten(document)))


def is_time(value: object) -> bool:
    return not _is_nested(value) and (is_epoch(text := _cell(value)) or is_date(text))


def _cell(value: object) -> str:
    return repr(value) if type(value) in (int, float) else as_text(value)


def _is_nested(value: object) -> bool:
    return isinstance(value, dict | list)


def _is_flat(value: object) -> bool:
    return isinstance(value, list) and bool(value) and not _is_nested(value[0])


def _is_matrix(value: object) -> bool:
    return isinstance(value, list) and bool(value) and all(map(_is_flat, value[:_LOOKED_AT]))


def _told_apart(elements: list[Any], inner: list[list[JsonTable]]) -> list[JsonTable]:
    """Where elements' tables have the same name, their ids or positions are added to it."""
    found = [(at, elements[at - 1], table) for at, own in enumerate(inner, 1) for table in own]
    counts = Counter((table.name, *table.headings) for _, _, table in found)
    tables = []
    for at, each, table in found:
        own = each.get("Id", each.get("id", at)) if isinstance(each, dict) else at
        is_alone = counts[(table.name, *table.headings)] == 1
        name = table.name if is_alone else f"{table.name} ({own})".lstrip()
        tables.append(replace(table, name=name))
    return tables


def _of_rows(rows: list[Any]) -> JsonTable | None:
    if _is_matrix(rows):
        first = rows[0]
        if all(isinstance(cell, str) and kind_of_cell(cell) == "text" for cell in first):
            return JsonTable(first, rows[1:])
        return JsonTable([""] * len(first), rows)
    fields = fields_of(rows)
    if "key_as_string" in fields:  # Elasticsearch's `key` is then the same time, as a number.
        fields = [name for name in fields if name != "key"]
    return JsonTable(fields, rows) if fields else None


def _of_split(node: dict[str, Any]) -> JsonTable | None:
    """Headings beside rows, as from InfluxDB, or pandas with `orient="split"`."""
    columns = node.get("columns")
    rows = next(
        (node[key] for key in ("data", "values", "rows") if _is_matrix(node.get(key))), None
    )
    if not (isinstance(columns, list) and rows):
        return None
    names = [_heading(column) for column in columns]
    if not isinstance(index := node.get("index"), list):
        return JsonTable(names, rows)
    labels = [each if isinstance(each, list) else [each] for each in index]
    joined = [[*own, *row] for own, row in zip(labels, rows, strict=False) if isinstance(row, list)]
    return JsonTable([""] * len(labels[0]) + names, joined) if joined else None


def _of_frame(node: dict[str, Any]) -> JsonTable | None:
    """A Grafana data frame, whose values are an array a column."""
    match node:
        case {"schema": {"fields": list(fields)}, "data": {"values": values}} if _is_matrix(values):
            columns = filter(_is_flat, values)
            return JsonTable(list(map(_heading, fields)), list(zip(*columns, strict=False)))
    return None


def _of_arrays(node: dict[str, Any]) -> JsonTable | None:
    """Arrays side by side, as from CloudWatch. Datadog has a matrix of them, and their tags."""
    columns = {name: value for name, value in node.items() if _is_flat(value)}
    if _is_matrix(matrix := node.get("values")) and isinstance(tags := node.get("series"), list):
        for at, (own, values) in enumerate(zip(tags, matrix or (), strict=False), 1):
            name = _heading(own.get("group_tags")) if isinstance(own, dict) else ""
            if _is_flat(values):
                columns[name if name and name not in columns else f"{name} ({at})".strip()] = values
    length = max(map(len, columns.values()), default=0)
    columns = {name: values for name, values in columns.items() if len(values) == length}
    if len(columns) == 1 and is_time(next(iter(columns.values()))[0]):
        for name, values in _arrays_below(list(node.values()), length):
            columns[f"{name} ({len(columns) + 1})" if name in columns else name] = values
    if len(columns) < 2:
        return None
    names = ["" if name == "index" else name for name in columns]
    return JsonTable(names, list(zip(*columns.values(), strict=True)))


def _arrays_below(nodes: list[Any], length: int) -> Iterator[tuple[str, list[Any]]]:
    """A chart's data has one array of times, and each series' values in an object of its own."""
    for node in nodes:
        if isinstance(node, dict):
            for key, value in node.items():
                if _is_flat(value) and len(value) == length:
                    yield (key in ("data", "values") and _name_of(node)) or key, value
            yield from _arrays_below(list(node.values()), length)
        elif isinstance(node, list) and not _is_flat(node):
            yield from _arrays_below(node, length)


def _of_keyed(node: dict[str, Any]) -> JsonTable | None:
    """Rows keyed by time or by number, or columns of values that are: pandas' other orients."""

    def is_keyed(value: object, by_time: bool) -> bool:
        keys = list(islice(value, _LOOKED_AT)) if isinstance(value, dict) else []
        return bool(keys) and all(is_time(k) or (not by_time and k.isdigit()) for k in keys)

    for by_time in (True, False):
        if is_keyed(node, by_time):
            rows = node
            break
        if node and all(is_keyed(column, by_time) for column in node.values()):
            rows = {}
            for name, column in node.items():
                for key, value in column.items():
                    rows.setdefault(key, {})[name] = value
            break
    else:
        return None
    objects = [
        ({"": key} if by_time else {}) | (row if isinstance(row, dict) else {"value": row})
        for key, row in rows.items()
    ]
    return JsonTable(fields_of(objects), objects)


def _heading(column: object) -> str:
    if isinstance(column, dict):
        labels = column.get("labels")
        name = _cell(column.get("name", column.get("text", "")))
        return name + (format_labels(labels) if isinstance(labels, dict) else "")
    return "/".join(map(_cell, column)) if isinstance(column, list) else _cell(column or "")


def _name_of(node: dict[str, Any]) -> str:
    """Prometheus' series are named as from the adapter, and others alike as far as they can be."""
    if isinstance(metric := node.get("metric"), dict):
        labels = {name: value for name, value in flatten(metric).items() if value != ""}
        return escape_name(_cell(labels.pop("__name__", ""))) + format_labels(labels)
    if isinstance(named := node.get("name"), dict):  # Azure Monitor's has its translation too.
        return _cell(named.get("value", ""))
    texts = {key.lower(): value for key, value in node.items() if value and isinstance(value, str)}
    field = next((field for field in _NAME_FIELDS if field in texts), None)
    name = texts[field] if field else ""
    if field in ("expression", "target"):
        return name
    tags = node.get("tags", node.get("labels"))
    name += format_labels(tags) if isinstance(tags, dict) else ""
    others = (key for key in texts if key not in _NAME_FIELDS)
    keys = [texts[key] for key in others if key == "scope" or headings.is_key(key)]
    return "/".join(filter(None, (name, *keys)))
