"""Avro and JSON Schema, by confluent-kafka's client, from a stand-in for the registry."""

import io
import json
import ssl
import subprocess
from datetime import UTC, datetime
from decimal import Decimal

import fastavro
import pytest

from growcast.errors import GrowcastError
from growcast.formats.observation import Observation
from growcast.formats.payloads.decoder import make_decoder
from growcast.formats.payloads.options import PayloadOptions
from growcast.kafka.clients.schema_registry import SchemaRegistry
from growcast.settings.loading import load_settings
from tests.support.scene import START, observations
from tests.support.schema_registry import FakeRegistry


def record_of(name, **fields):
    listed = [{"name": field, "type": kind} for field, kind in fields.items()]
    return {"type": "record", "name": name, "fields": listed}


READING = record_of("Reading", key="string", timestamp="long", value="double")


def framed(schema_id, body):
    return b"\0" + schema_id.to_bytes(4) + body


def avro(schema_id, schema, datum):
    body = io.BytesIO()
    fastavro.schemaless_writer(body, schema, datum)
    return framed(schema_id, body.getvalue())


def decoder(url, properties=None, **options):
    settings = load_settings({"schema_registry_url": url, "schema_registry": properties or {}})
    schemas = SchemaRegistry(settings)
    schemas.wait = pytest.fail
    return make_decoder(PayloadOptions(**options), find_schema=schemas.find)


@pytest.fixture
def registry():
    with FakeRegistry() as fake:
        yield fake


def test_logical_types_unions_and_references(registry):
    cents = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}
    price = record_of("Price", amount=["null", cents])
    time = {"type": "long", "logicalType": "timestamp-micros"}
    registry.add(1, price, subject="price")
    reference = {"name": "Price", "subject": "price", "version": 1}
    registry.add(2, record_of("Sale", timestamp=time, price="Price"), references=[reference])
    whole = record_of("Sale", timestamp=time, price=price)
    sale = {"timestamp": datetime.fromtimestamp(5, UTC), "price": {"amount": Decimal("-1.25")}}
    decode = decoder(registry.url, value_path="price.amount")
    assert decode(avro(2, whole, sale)) == [Observation(-1.25, None, 5000)]
    assert decode(avro(2, whole, sale | {"price": {"amount": None}}))[0].reason == "missing_value"
    assert len(registry.requests) == 2


def test_debeziums_types(registry):
    days = {"type": "int", "connect.name": "io.debezium.time.Date"}
    row = record_of("Row", timestamp=days, value=record_of("D", scale="int", value="bytes"))
    registry.add(1, row)
    data = avro(1, row, {"timestamp": 2, "value": {"scale": 1, "value": b"\x0f"}})
    assert decoder(registry.url)(data) == [Observation(1.5, None, 2 * 86_400_000)]


def test_what_is_refused(registry):
    registry.add(1, READING)
    registry.add(2, "message M {}", schemaType="PROTOBUF")
    good, decode = (
        avro(1, READING, {"key": "a", "timestamp": START, "value": 1}),
        decoder(registry.url),
    )
    for data, detail in [
        (good[:-1], "does not fit"),
        (good + b"\0", "longer"),
        (framed(2, b"\0"), "PROTOBUF"),
        (framed(3, b"\0"), "no schema 3"),
    ]:
        (refused,) = decode(data)
        assert (refused.reason, detail in refused.detail) == ("unreadable", True)
    assert "schema_registry_url" in make_decoder(PayloadOptions())(good)[0].detail


def test_json_needs_the_registry_only_for_a_bare_number(registry):
    assert make_decoder(PayloadOptions())(framed(4, b'{"value": 2}')) == [Observation(2)]
    registry.add(4, {"type": "number"}, schemaType="JSON")
    assert decoder(registry.url)(framed(4, b"2")) == [Observation(2)]


def test_credentials_and_tls(tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), *names], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    data, trusted = avro(1, "double", 2.5), {"ssl.ca.location": str(certificate), "timeout": 30}
    with FakeRegistry("me:hunter2", tls) as registry:
        registry.add(1, "double")
        with pytest.raises(pytest.fail.Exception, match="refuses the credentials"):
            decoder(registry.url, trusted)(data)
        monkeypatch.setenv("GROWCAST_SCHEMA_REGISTRY_BASIC_AUTH_USER_INFO", "me:hunter2")
        with pytest.raises(pytest.fail.Exception, match="CERTIFICATE_VERIFY_FAILED"):
            decoder(registry.url)(data)
        assert decoder(registry.url, trusted)(data) == [Observation(2.5)]
        with pytest.raises(GrowcastError, match=r"ssl\.typo"):
            decoder(registry.url, {"ssl.typo": "x"})


def test_a_worker_waits_for_its_registry_and_can_be_stopped_meanwhile(scene):
    rows = observations(["a", "b"], 10)
    scene.create()
    with FakeRegistry("me:hunter2") as registry:
        registry.add(1, READING)
        registry.failing = 503
        for row in rows:
            data = framed(2, json.dumps(row).encode()) if row in rows[:4] else avro(1, READING, row)
            scene.produce(data, row["key"])
        url = registry.url.replace("//", "//me:hunter2@")
        stopped = scene.worker(schema_registry_url=url)
        stopped.wait_log("waiting for schema 1")
        stopped.stop()
        assert stopped.process.returncode == 0, scene.logs()

        worker = scene.worker(schema_registry_url=url)
        worker.wait_log("waiting for schema 1")
        worker.wait_for(lambda: "schema registry" in worker.get("/readyz")[1])
        assert worker.get("/healthz")[0] == 200
        registry.failing = None
        scene.assert_undisturbed(rows)
        worker.wait_ready()
    assert scene.messages(scene.rejected) == []
    assert "hunter2" not in scene.logs()
