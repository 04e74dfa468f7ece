"""Flags made from the settings, and those that the commands which read a file share."""

import functools
import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from growcast.errors import GrowcastError
from growcast.formats.files.options import DateOrder, FileOptions
from growcast.monitoring.logs import configure_logs
from growcast.settings.loading import load_settings
from growcast.settings.reloading import Reloader
from growcast.settings.schema import GROUPS, Connection, Settings

Command = Callable[..., None]

FileArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="FILE",
        help="CSV, JSON, Parquet or a workbook; - is standard input. Or give --query instead.",
    ),
]

_FILE_FLAGS: dict[str, tuple[Any, str]] = {
    "time_column": (str, "The file's column of times, or `none`."),
    "value_column": (list[str], "A column of values; may be repeated."),
    "key_column": (str, "The column that names each row's series."),
    "label_column": (str, "The column that marks real trouble, to score the flags against."),
    "sheet": (str, "The workbook's sheet.  [default: all]"),
    "date_order": (DateOrder, "How to read a date such as 01/02/2024."),
    "encoding": (str, "The file's encoding."),
    "delimiter": (str, "What separates the cells."),
    "decimal": (str, "The decimal mark: . or ,"),
}


def with_settings(*shown: type[BaseModel], **defaults: object) -> Callable[[Command], Command]:
    """Give a command a flag for each setting, and pass it `settings`.

    Every command takes them all, so that one set of flags serves all; `shown` are in its help.
    A command with a parameter `file_options` gets the flags for reading files too, and one with
    a parameter `reloader` gets that.
    `defaults` replace those of the settings, for this command.
    """

    def decorate(command: Command) -> Command:
        own = dict(inspect.signature(command).parameters)
        del own["settings"]
        file_flags = _FILE_FLAGS if own.pop("file_options", None) else {}
        reloads = own.pop("reloader", None) is not None

        @functools.wraps(command)
        def wrapper(config: Path | None, kafka: list[str] | None, **given: Any) -> None:
            arguments = {name: given.pop(name) for name in own}
            given = {name: value for name, value in given.items() if value is not None}
            # A query in the environment or the settings file yields, as they serve all commands.
            if arguments.get("file") and "query" in given:
                raise GrowcastError("give either FILE or --query, not both")
            for_file = {name: given.pop(name) for name in file_flags if name in given}

            def load() -> Settings:
                settings = load_settings({**given, "kafka": _properties(kafka or [])}, config)
                unset = defaults.keys() - settings.model_fields_set
                return settings.model_copy(update={name: defaults[name] for name in unset})

            reloader = Reloader(load, config)
            settings = reloader.settings
            if reloads:
                arguments["reloader"] = reloader
            configure_logs(settings.log_format, settings.log_level)
            if file_flags:
                arguments["file_options"] = FileOptions(
                    value_columns=tuple(for_file.pop("value_column", ())),
                    forecast_columns=tuple(
                        name for each in (settings, *settings.rules) for name in each.own_experts
                    ),
                    timestamp_unit=settings.timestamp_unit,
                    timezone=settings.timezone,
                    **for_file,
                )
            command(settings=settings, **arguments)

        flags = [
            _flag(name, kind, metavar=_metavar(kind), help=help)
            for name, (kind, help) in file_flags.items()
        ]
        flags += _setting_flags(shown, defaults, bool(file_flags))
        signature = inspect.Signature([*own.values(), *(f for f in flags if f.name not in own)])
        wrapper.__signature__ = signature  # type: ignore[attr-defined]
        wrapper.__annotations__ = {name: p.annotation for name, p in signature.parameters.items()}
        return wrapper

    return decorate


def default_text(field: FieldInfo) -> str:
    """Empty where there is no fixed default."""
    default = None if field.default_factory else field.default
    if isinstance(default, tuple):
        return ",".join(default)
    if isinstance(default, bool):
        return str(default).lower()
    return "" if default is None else str(default)


def _setting_flags(
    shown: tuple[type[BaseModel], ...], defaults: dict[str, object], reads_files: bool
) -> Iterator[inspect.Parameter]:
    yield _flag(
        "config", Path, metavar="FILE", envvar="GROWCAST_CONFIG", help="A TOML file of settings."
    )
    yield _flag(
        "kafka",
        list[str],
        metavar="NAME=VALUE",
        hidden=Connection not in shown,
        help="A librdkafka property; may be repeated.",
    )
    for group in GROUPS:
        for name, field in group.model_fields.items():
            default = defaults.get(name) or default_text(field)
            help = f"{field.description}  [default: {default}]" if default else field.description
            hidden = group not in shown and not (reads_files and name == "timezone")
            yield _flag(name, str, metavar=_metavar(field.annotation), hidden=hidden, help=help)


def _metavar(annotation: Any) -> str:
    return "|".join(_choices(annotation)) or "VALUE"


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _flag(name: str, kind: Any, **options: Any) -> inspect.Parameter:
    option = typer.Option(f"--{name.replace('_', '-')}", show_default=False, **options)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )


def _properties(pairs: list[str]) -> dict[str, str]:
    if not all("=" in pair for pair in pairs):
        raise GrowcastError("--kafka takes NAME=VALUE, such as --kafka security.protocol=SSL")
    return dict(pair.split("=", 1) for pair in pairs)
