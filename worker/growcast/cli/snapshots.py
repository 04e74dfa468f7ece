"""A snapshot in words, for `growcast state`."""

import math
from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np
from rich.console import Console

from growcast.cli.terminal import moment, table
from growcast.formats.snapshot import SnapshotError, decode_snapshot
from growcast.model.presets import open_bank
from growcast.monitoring.logs import printable


class Listed(msgspec.Struct, gc=False):
    """A snapshot's line in the list. One that cannot be read has only its size and the error."""

    bytes: int
    step: int | None = None
    timestamp: int | None = None
    offset: int | None = None
    preset: str | None = None
    error: str | None = None


def summarise(data: bytes) -> Listed:
    try:
        snapshot = decode_snapshot(data)
    except SnapshotError as error:
        return Listed(len(data), error=str(error))
    steps = snapshot.cursor.steps
    time = snapshot.cursor.last_time if steps else None
    return Listed(len(data), steps, time, snapshot.offset, snapshot.config.preset)


def print_list(found: Sequence[tuple[str, int, Listed]], console: Console) -> None:
    """Takes each snapshot with its series and partition."""
    rows = []
    for series, partition, each in found:
        time = None if each.timestamp is None else moment(each.timestamp)
        cells = series, partition, each.step, time, each.offset, each.preset, each.bytes
        rows.append(["-" if cell is None else str(cell) for cell in cells])
    headers = "series", "partition", "step", "last time", "offset", "preset", "bytes"
    console.print(table(headers, rows))
    if waiting := sum(each.step == 0 for _, _, each in found):
        console.print(f"Series that are admitted, and await their first snapshot: {waiting}.")
    for series, _, each in found:
        if each.error:
            console.print(printable(f"Cannot read {series}: {each.error}"))


def describe(data: bytes) -> dict[str, Any]:
    snapshot = decode_snapshot(data)
    described = {
        "step": snapshot.cursor.steps,
        "offset": snapshot.offset,
        "transform": snapshot.transform,
        "settings": msgspec.to_builtins(snapshot.config),
    }
    if not snapshot.cursor.steps:
        return described
    bank = open_bank(snapshot.config)
    slot = bank.load(snapshot.model)
    totals = bank.summary(np.array([slot]))._asdict()
    numbers = {
        name: value.item() if math.isfinite(value[0]) else None for name, value in totals.items()
    }
    last_time = {"timestamp": snapshot.cursor.last_time}
    return numbers | described | last_time | {"weights": bank.weights(slot)}
