"""The queries that the settings name. Each is the settings as they would be for it alone."""

import hashlib
import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pydantic import SecretStr

from growcast.errors import GrowcastError
from growcast.formats.checks import show
from growcast.prometheus.api import PATH
from growcast.prometheus.endpoint import Endpoint
from growcast.prometheus.window import QueryWindow
from growcast.settings.prometheus import Query
from growcast.settings.schema import Settings

log = logging.getLogger(__name__)

_LOGINS = (
    {"prometheus_token"},
    {"prometheus_token_file"},
    {"prometheus_username", "prometheus_password"},
)
_CREDENTIALS = {"prometheus_tenant", "prometheus_headers"}.union(
    {"prometheus_cert_file", "prometheus_key_file"}, *_LOGINS
)
_LONGEST_NAME = 100
_TELL_APART = "drop one, or give each its own metric_name or external_labels"
_NEEDS_BOTH = "reading from Prometheus needs both --prometheus-url and --query, or [[queries]]"


def queries_of(settings: Settings) -> list[Settings]:
    """All that are to be read, which may be none. Checks them with no network.

    A `query` at the top level is the default for those of `[[queries]]` that have none. If all
    have their own, it is read in their place, so that `--query` can share their settings file.
    """
    if settings.query is not None and all(entry.query for entry in settings.queries):
        identity_of(settings)
        return [settings.model_copy(update={"queries": ()})]
    queries: list[Settings] = []
    numbers: dict[str, int] = {}
    for number, entry in enumerate(settings.queries, 1):
        try:
            query = _merge(settings, entry)
            if not (query.prometheus_url and query.query and query.query.strip()):
                raise ValueError("it needs both prometheus_url and query")
            query.prometheus_access.check()
            spaced = query.model_copy(update={"query": " ".join(query.query.split())})
            first = numbers.setdefault(identity_of(spaced), number)
        except (ValueError, GrowcastError) as error:
            raise GrowcastError(f"wrong settings in query {number}: {error}") from None
        if first != number:
            raise GrowcastError(
                f"queries {first} and {number} would give the same series and share their "
                f"progress: {_TELL_APART}"
            )
        queries.append(query)
    return queries


def queries_to_read(settings: Settings) -> list[Settings]:
    """The same, for a command that needs some."""
    if not (queries := queries_of(settings)):
        raise GrowcastError(_NEEDS_BOTH)
    if settings.queries and not is_listed(queries[0]):
        log.warning("reading only %s, in place of [[queries]]", show(settings.query))
    return queries


def is_listed(query: Settings) -> bool:
    """Whether it is one of `[[queries]]`, and not the single one of the top level."""
    return bool(query.queries)


def query_text(query: Settings) -> str:
    if not (query.prometheus_url and query.query and query.query.strip()):
        raise GrowcastError(_NEEDS_BOTH)
    return query.query


def identity_of(query: Settings) -> str:
    """The same for every run that gives the same series. Stored progress is found by it."""
    text, labels = query_text(query), sorted(query.external_labels.items())
    assert query.prometheus_url
    url = Endpoint(query.prometheus_url, query.prometheus_access, PATH).url
    parts = url, query.prometheus_tenant, text, query.metric_name, labels
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def name_of(query: Settings) -> str:
    """For people."""
    return " ".join((query.metric_name or query.query or "").split())[:_LONGEST_NAME]


def prefix_of(query: Settings) -> str:
    """What begins a message about it."""
    return f"query {name_of(query)}: " if is_listed(query) else ""


def title(queries: Sequence[Settings]) -> str:
    return query_text(queries[0]) if len(queries) == 1 else f"{len(queries)} queries"


@contextmanager
def naming(query: Settings) -> Iterator[None]:
    """Makes an error say which query it is of."""
    try:
        yield
    except GrowcastError as error:
        raise type(error)(f"{prefix_of(query)}{error}") from None


class SeriesOwners:
    """Refuses a query that gives another's series, which only their answers can show."""

    def __init__(self) -> None:
        self._latest: dict[object, tuple[str, set[str]]] = {}
        self._lock = threading.Lock()

    def claim(self, owner: object, query: Settings, window: QueryWindow) -> None:
        keys = {series.key for series in window.metrics}
        with self._lock:
            _, before = self._latest.pop(owner, ("", set()))
            for name, others in self._latest.values():
                if shared := keys & others:
                    raise GrowcastError(
                        f"it gives the series {show(min(shared))}, as the query {name} does: "
                        f"{_TELL_APART}"
                    )
            self._latest[owner] = name_of(query), keys or before

    def release(self, owner: object) -> None:
        with self._lock:
            self._latest.pop(owner, None)


def _merge(settings: Settings, entry: Query) -> Settings:
    given = entry.model_fields_set
    withheld: set[str] = set()
    if entry.prometheus_url and _address(entry.prometheus_url) != _server_of_credentials(settings):
        withheld |= _CREDENTIALS
    if any(given & login for login in _LOGINS):
        withheld.update(*(login for login in _LOGINS if not given & login))
    if entry.prometheus_cert_file:
        withheld.add("prometheus_key_file")
    # What the entry does not give, it has at its default.
    return settings.model_copy(update={name: getattr(entry, name) for name in given | withheld})


def _server_of_credentials(settings: Settings) -> str | None:
    """The top level's server. If it names none, that on which all the queries agree."""
    if settings.prometheus_url:
        return _address(settings.prometheus_url)
    named = {_address(each.prometheus_url) for each in settings.queries if each.prometheus_url}
    if len(named) == 1:
        return named.pop()
    if given := sorted(name for name in _CREDENTIALS if getattr(settings, name)):
        raise ValueError(f"the top level has {given[0]}, but no prometheus_url that it is for")
    return None


def _address(url: SecretStr) -> str:
    return url.get_secret_value().rstrip("/")
