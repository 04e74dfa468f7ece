"""The messages of Prometheus' Remote Write 1.0, as protobuf in snappy's block format.

Protobuf merges messages that are joined end to end. So a series' labels are encoded once, and a
TimeSeries is those bytes followed by its sample's. A message and its bytes are the same on the
wire, which lets the request declare its series as bytes.
"""

import struct
from collections.abc import Iterable
from typing import Any

import cramjam
from google.protobuf import descriptor_pb2, message_factory

HEADERS = {
    "Content-Encoding": "snappy",
    "Content-Type": "application/x-protobuf",
    "X-Prometheus-Remote-Write-Version": "0.1.0",
}
STALE: float = struct.unpack(">d", bytes.fromhex("7ff0000000000002"))[0]
"""The NaN that marks a series' end."""


def _declare(**messages: dict[str, str]) -> list[Any]:
    """Classes for messages, each given as its fields' names and types in their numbers' order."""
    file = descriptor_pb2.FileDescriptorProto(name="growcast/write.proto", syntax="proto3")
    for message, fields in messages.items():
        declared = file.message_type.add(name=message)
        for number, (name, text) in enumerate(fields.items(), 1):
            repeated, _, kind = text.rpartition(" ")
            field = declared.field.add(name=name, number=number)
            field.label = field.LABEL_REPEATED if repeated else field.LABEL_OPTIONAL
            if kind in messages:
                field.type, field.type_name = field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
    classes = message_factory.GetMessages([file])
    return [classes[message] for message in messages]


_Label, _Sample, _TimeSeries, _WriteRequest = _declare(
    Label={"name": "string", "value": "string"},
    Sample={"value": "double", "timestamp": "int64"},
    TimeSeries={"labels": "repeated Label", "samples": "repeated Sample"},
    WriteRequest={"timeseries": "repeated bytes"},
)


def encode_labels(pairs: Iterable[tuple[str, str]]) -> bytes:
    """A part of a TimeSeries."""
    labels = [_Label(name=name, value=value) for name, value in pairs]
    encoded: bytes = _TimeSeries(labels=labels).SerializeToString()
    return encoded


class SampleEncoder:
    """Set the `value` and `timestamp` of `sample`, and `encode` gives a TimeSeries' last part."""

    def __init__(self) -> None:
        series = _TimeSeries()
        self.sample = series.samples.add()
        self.encode = series.SerializeToString


def encode_request(series: list[bytes]) -> bytes:
    return bytes(cramjam.snappy.compress_raw(_WriteRequest(timeseries=series).SerializeToString()))
