"""The number serializers of Kafka's Java client: big-endian, and with nothing to name the type."""

from struct import Struct

from growcast.formats.checks import checked
from growcast.formats.observation import Item, Rejection

LAYOUTS = {
    "java-double": Struct(">d"),
    "java-float": Struct(">f"),
    "java-long": Struct(">q"),
    "java-integer": Struct(">i"),
    "java-short": Struct(">h"),
}


def read_number(data: bytes, name: str) -> Item:
    layout = LAYOUTS[name]
    if len(data) != layout.size:
        return Rejection("unreadable", f"A {name} has {layout.size} bytes, not {len(data)}.")
    return checked(float(layout.unpack(data)[0]), None, None)
