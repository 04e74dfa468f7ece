"""Gather the settings: flags win over the environment, and that over the file."""

import codecs
import difflib
import logging
import os
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from growcast.errors import GrowcastError
from growcast.pipeline.orders.maintenance import Maintenance
from growcast.pipeline.rules import Rule
from growcast.settings.prometheus import Query
from growcast.settings.schema import Settings

log = logging.getLogger(__name__)

_PREFIX = "GROWCAST_"
_TABLES = ("kafka", "schema_registry")
"""Settings that hold the properties of a client."""
_LISTS: dict[str, tuple[str, type[BaseModel]]] = {
    "rules": ("rule", Rule),
    "maintenance": ("maintenance window", Maintenance),
    "queries": ("query", Query),
}
"""Settings that only the file can give: what each one's items are called, and their type."""


def load_settings(flags: Mapping[str, Any], config: Path | None = None) -> Settings:
    given: dict[str, Any] = {}
    tables: dict[str, dict[str, str]] = {name: {} for name in _TABLES}
    for source in (_from_file(config) if config else {}, _from_environment(), dict(flags)):
        for name, properties in tables.items():
            table = source.pop(name, {})
            if not isinstance(table, dict):
                raise GrowcastError(f"wrong setting {name}: it must be a table")
            properties.update(_properties(table))
        if "topic_pattern" in source:
            given.pop("topics", None)
        given.update(source)
    try:
        return Settings(**given | tables)
    except ValidationError as error:
        problems = [e for e in error.errors() if e["type"] != "default_factory_not_called"]
        raise GrowcastError("; ".join(map(_explain, problems))) from None


def _from_file(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(data.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise GrowcastError(f"cannot read the settings file {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise GrowcastError(f"the settings file {path} is not UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise GrowcastError(f"the settings file {path} is not valid TOML: {error}") from None


def _from_environment() -> dict[str, Any]:
    given: dict[str, Any] = {name: {} for name in _TABLES}
    names = Settings.model_fields.keys() - {*_TABLES, *_LISTS}
    for variable, value in os.environ.items():
        if not variable.startswith(_PREFIX) or not value:
            continue
        name = variable.removeprefix(_PREFIX).lower()
        if name in names:
            given[name] = value
        elif table := next((each for each in _TABLES if name.startswith(f"{each}_")), None):
            given[table][name.removeprefix(table).strip("_").replace("_", ".")] = value
        elif close := difflib.get_close_matches(name, names, 1, 0.8):
            # No error: Kubernetes sets variables of its own for a service named growcast.
            log.warning("%s is no setting; did you mean %s?", variable, _PREFIX + close[0].upper())
    return given


def _properties(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Flatten TOML's dotted keys, and read each `<property>.file` from its file."""
    for key, value in table.items():
        name = prefix + key
        if isinstance(value, dict):
            yield from _properties(value, f"{name}.")
        elif name.endswith(".file"):
            try:
                text = Path(value).read_text(encoding="utf-8-sig")
            except (OSError, ValueError, TypeError) as error:
                cause = error.strerror if isinstance(error, OSError) else "it is no text file"
                raise GrowcastError(f"cannot read the file given by {name}: {cause}") from None
            yield name.removesuffix(".file"), text.rstrip("\r\n")
        else:
            yield name, str(value).lower() if isinstance(value, bool) else str(value)


def _explain(problem: ErrorDetails) -> str:
    place = problem["loc"]
    message = problem["msg"].removeprefix("Value error, ")
    if not place:
        return f"wrong settings: {message}"
    name, where, known = str(place[0]), "", Settings.model_fields
    if name in _LISTS and len(place) > 1:
        item, kind = _LISTS[name]
        where, known = f" in {item} {int(place[1]) + 1}", kind.model_fields
        name = str(place[2]) if len(place) > 2 else name
    if problem["type"] == "extra_forbidden":
        return f"unknown setting {name!r}{where}{_suggestion(name, known)}"
    return f"wrong setting {name}{where}: {message[0].lower()}{message[1:]}"


def _suggestion(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name.lower(), known, 1)
    return f"; did you mean {close[0]!r}?" if close else ""
