"""Schemas from a schema registry, by confluent-kafka's own client, which is an extra."""

import logging
import time
from collections.abc import Callable, Iterator
from functools import lru_cache
from importlib import import_module
from typing import TYPE_CHECKING

from growcast.errors import GrowcastError
from growcast.formats.payloads.schema_registry import Schema
from growcast.settings.schema import Settings

if TYPE_CHECKING:
    from confluent_kafka import schema_registry as confluent

log = logging.getLogger(__name__)

_DEFAULTS = {"timeout": 5, "max.retries": 0}
_NUMBERS = ("timeout", "max.retries", "retries.wait.ms", "retries.max.wait.ms", "cache.capacity")
_NOT_FOUND = (40401, 40402, 40403)
"""The registry's own codes for a subject, a version and a schema. A bare 404 may be a proxy's."""
_ASK_AGAIN_SECONDS = 10
"""An unknown id is not asked for with every record, nor taken to be unknown for ever."""


class SchemaRegistry:
    def __init__(self, settings: Settings) -> None:
        self.wait: Callable[[str], None] = lambda _cause: time.sleep(1)
        """Called between tries."""
        self._client = _make_client(settings)
        self._schemas: dict[int, Schema] = {}
        self._ask_once = lru_cache(maxsize=1024)(lambda schema_id, _period: self._ask(schema_id))

    def find(self, schema_id: int) -> Schema | None:
        """Waits for as long as the registry is away, since the record is not at fault."""
        if schema := self._schemas.get(schema_id):
            return schema
        return self._ask_once(schema_id, time.monotonic() // _ASK_AGAIN_SECONDS)

    def _ask(self, schema_id: int) -> Schema | None:
        told = None
        while isinstance(answer := self._fetch(schema_id), str):
            if answer != told:
                told = answer
                log.warning("waiting for schema %d: the schema registry %s", schema_id, answer)
            self.wait(f"the schema registry {answer}")
        if told:
            log.info("the schema registry answers again")
        if answer:
            self._schemas[schema_id] = answer
        return answer

    def _fetch(self, schema_id: int) -> Schema | str | None:
        """The schema, what went wrong, or None for an unknown id."""
        from confluent_kafka.schema_registry.error import SchemaRegistryError

        try:
            schema = self._client.get_schema(schema_id)
            return Schema(schema.schema_type or "AVRO", tuple(self._texts(schema, set())))
        except SchemaRegistryError as error:
            if error.error_code in _NOT_FOUND:
                return None
            if error.http_status_code in (401, 403):
                return f"refuses the credentials (HTTP {error.http_status_code})"
            return f"answers HTTP {error.http_status_code}"
        except Exception as error:  # The client lets its HTTP and JSON libraries' errors through.
            # Only a transport's message is sure to hold no URL, in which a password may be.
            cause = f": {error}" if type(error).__name__ == "ConnectError" else ""
            return f"does not answer ({type(error).__name__}{cause})"

    def _texts(self, schema: "confluent.Schema", seen: set[str | None]) -> Iterator[str]:
        for reference in schema.references or ():
            if reference.name not in seen:
                seen.add(reference.name)
                subject, version = reference.subject or "", reference.version or -1
                found = self._client.get_version(subject, version, deleted=True)
                yield from self._texts(found.schema, seen)
        yield schema.schema_str or ""


def _make_client(settings: Settings) -> "confluent.SchemaRegistryClient":
    try:
        import_module("fastavro")
        from confluent_kafka.schema_registry import SchemaRegistryClient
    except ImportError:
        raise GrowcastError(
            "schema_registry_url needs an extra: pip install 'growcast[schema-registry]'"
        ) from None
    # It logs each URL that it asks for.
    logging.getLogger("httpx2").setLevel(logging.WARNING)
    given = {name: value.get_secret_value() for name, value in settings.schema_registry.items()}
    try:
        numbers = {name: int(given[name]) for name in _NUMBERS if name in given}
        return SchemaRegistryClient(
            {**_DEFAULTS, **given, **numbers, "url": settings.schema_registry_url}
        )
    except (OSError, TypeError, ValueError) as error:
        raise GrowcastError(f"wrong setting schema_registry: {error}") from None
