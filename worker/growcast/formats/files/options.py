"""What a user may say about a file, where finding it out would go wrong."""

from dataclasses import dataclass
from typing import Literal

from growcast.formats.timestamps import TimestampUnit

DateOrder = Literal["dmy", "mdy"]


@dataclass(frozen=True)
class FileOptions:
    time_column: str | None = None
    value_columns: tuple[str, ...] = ()
    key_column: str | None = None
    label_column: str | None = None
    """The column that marks anomalies."""
    forecast_columns: tuple[str, ...] = ()
    """Those of `own_experts`."""
    sheet: str | None = None
    timezone: str = "UTC"
    """The zone of times that name none."""
    date_order: DateOrder | None = None
    timestamp_unit: TimestampUnit | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
