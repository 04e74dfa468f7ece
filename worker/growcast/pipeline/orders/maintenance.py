"""A planned maintenance window, as the settings give it."""

from datetime import UTC, datetime
from typing import Self

from cronsim import CronSim, CronSimError
from pydantic import BaseModel, Field, model_validator

from growcast.formats.order import Window
from growcast.pipeline.rules import ModelOptions, Seconds

_CENTURY = 100 * 365 * 86_400


class Maintenance(BaseModel):
    model_config = ModelOptions.model_config

    match: str = Field(min_length=1)
    start: datetime | None = None
    end: datetime | None = None
    cron: str | None = None
    duration: Seconds | None = Field(None, ge=0.001, le=_CENTURY)
    reason: str = ""

    @property
    def window(self) -> Window:
        duration = round(1000 * (self.duration or 0))
        if self.start is None:
            return Window(match=self.match, cron=self.cron or "", duration=duration)
        start = _milliseconds(self.start)
        duration = _milliseconds(self.end) - start if self.end else duration
        return Window(match=self.match, start=start, duration=duration, local=not self.start.tzinfo)

    @model_validator(mode="after")
    def _check(self) -> Self:
        times = {"start": self.start, "end": self.end, "cron": self.cron, "duration": self.duration}
        given = [name for name, value in times.items() if value is not None]
        if given not in (["start", "end"], ["start", "duration"], ["cron", "duration"]):
            raise ValueError("give start and end, start and duration, or cron and duration")
        if self.start and self.end and bool(self.start.tzinfo) != bool(self.end.tzinfo):
            raise ValueError("give both start and end an offset such as Z, or neither")
        if self.window.duration <= 0:
            raise ValueError("end must be after start")
        if self.cron is not None:
            _check_cron(self.cron)
        return self


def _milliseconds(moment: datetime) -> int:
    return round(1000 * moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def _check_cron(cron: str) -> None:
    advice = "give minute, hour, day, month and weekday, as in '0 2 * * SUN'"
    if len(cron.split()) != 5:
        raise ValueError(f"cron has five fields: {advice}")
    try:
        next(CronSim(cron, datetime(2000, 1, 1)))
    except CronSimError as error:
        raise ValueError(f"cron has a {str(error).lower()}: {advice}") from None
    except ValueError:
        raise ValueError(f"cron has a bad number: {advice}") from None
    except StopIteration:
        raise ValueError("cron names a day that never comes") from None
