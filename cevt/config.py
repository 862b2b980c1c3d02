"""cevt.toml, validated."""

import os
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import date, datetime
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from cronsim import CronSim, CronSimError
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from cevt.conventions import DEFAULT_LEVELS, check_level
from cevt.errors import InputError, SettingsError, unknown
from cevt.file_options import Options, check_timezone, is_address
from cevt.settings_file import read_toml
from cevt.specs import Model

DEFAULT_MODELS = ("ensemble", "gjr-t-evt", "egarch-skewt-evt", "garch-n-evt", "hs")


def _beside_settings(path: Path, info: ValidationInfo) -> Path:
    folder = info.context["folder"] if info.context else Path.cwd()
    if "\0" in str(path):
        raise InputError("A path cannot hold a NUL character.")
    if os.name != "nt" and re.match(r"[A-Za-z]:[\\/]|\\\\", str(path)):
        raise InputError(f"{path} is a path on Windows, and this is not Windows. Give one relative to this file.")
    try:
        return folder / Path(str(path).replace("\\", "/")).expanduser()
    except RuntimeError:  # "~name" is not a user's home
        return folder / path


def _not_blank(text: Any) -> Any:
    if isinstance(text, str) and not text.strip():
        raise InputError("It is empty. Give it a value, or remove it.")
    return text.strip() if isinstance(text, str) else text


def _as_text(value: Any) -> Any:
    """A column's position or a numeric code may be written without quotation marks."""
    return str(value) if type(value) is int else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _day(value: Any) -> Any:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    try:
        return date.fromisoformat(value.strip())
    except (AttributeError, ValueError):
        raise InputError(f"Write a date like 1995-01-31, not {value!r}.") from None


def _calendar(name: str) -> str:
    # Importing exchange_calendars takes seconds, so a name that has a module of its own there is taken on sight.
    package = find_spec("exchange_calendars")
    folder = Path(package.origin or "").parent if package else Path()
    if re.fullmatch("[A-Z]{4}", name) and (folder / f"exchange_calendar_{name.lower()}.py").exists():
        return name
    from exchange_calendars import get_calendar_names, resolve_alias

    if name not in get_calendar_names():
        raise InputError(unknown("calendar", name, get_calendar_names()))
    return resolve_alias(name)


def _name(name: str) -> str:
    # str.isprintable would refuse the joiners that Persian and Hindi are spelt with, and the Japanese space.
    if not name.strip() or len(name) > 200 or {"Cc", "Cs", "Zl", "Zp"} & set(map(unicodedata.category, name)):
        raise InputError(f"A name is 1 to 200 printable characters, not {name[:200]!r}.")
    return name


def _no_repeats(kind: str, names: Iterable[object]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"The {kind} {name!r} is listed twice.")
        seen.add(name)


@dataclass(frozen=True)
class ReadBy:
    """Marks a key that names a source, with the module whose `Reader` reads it."""

    module: str


LocalPath = Annotated[Path, BeforeValidator(_not_blank), AfterValidator(_beside_settings)]
Text = Annotated[str, BeforeValidator(_as_text), AfterValidator(_not_blank)]
Day = Annotated[date, BeforeValidator(_day)]
Name = Annotated[str, BeforeValidator(_as_text), AfterValidator(_name)]


class Section(BaseModel):
    """A table of the settings file. It refuses an unknown key, and offers the nearest known one."""

    model_config = ConfigDict(frozen=True, hide_input_in_errors=True, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key in cls.model_fields:
                continue
            if cls is not Settings and key in Settings.model_fields:
                raise InputError(f"The key {key!r} belongs at the top of the file, above every [section].")
            for section, kind in _SECTIONS.items():
                if key in kind.model_fields:
                    raise InputError(f"The key {key!r} belongs under {section}.")
            if "://" in key:  # an address, and so perhaps a secret
                raise InputError('An address stands where a key should. Write it as key = "address".')
            raise InputError(unknown("key", key[:60], cls.model_fields))
        return table


class Source(Section):
    """Where closes come from: a Yahoo symbol, or a file with whatever settles how to read it."""

    yahoo: Annotated[str | None, BeforeValidator(_not_blank), ReadBy("cevt.prices.yahoo")] = None
    file: Annotated[str | None, BeforeValidator(_not_blank), ReadBy("cevt.prices.files.source")] = None

    # How to read a file: `cevt.read_prices` describes each.
    column: Text | None = None
    where: dict[str, Text] | None = None
    date_column: Text | None = None
    date_order: str | None = None
    decimal: str | None = None
    duplicates: str | None = None
    encoding: str | None = None
    sheet: Text | None = None
    timezone: str | None = None

    @field_validator("file")
    @classmethod
    def _locate(cls, file: str | None, info: ValidationInfo) -> str | None:
        if file is None or is_address(file):
            return file
        if scheme := re.match(r"(\w{2,})://", file):
            raise InputError(f"Give a path or an http(s) address; {scheme[1]}:// cannot be read.")
        return str(_beside_settings(Path(file), info))

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(getattr(self, key) is not None for key in _READERS) != 1:
            raise InputError(f"Give exactly one of {' and '.join(f'`{key}`' for key in _READERS)}.")
        for key, value in vars(self.options).items():
            if value is not None and self.file is None:
                raise InputError(f"`{key}` says how to read a file, and this source is not one. Remove it.")
        return self

    @property
    def _kind(self) -> str:
        return next(key for key in _READERS if getattr(self, key) is not None)

    @property
    def location(self) -> str:
        """The symbol, the path or the address."""
        return getattr(self, self._kind)

    @property
    def reader(self) -> str:
        return _READERS[self._kind]

    @property
    def options(self) -> Options:
        return Options(**{option.name: getattr(self, option.name) for option in fields(Options)})


_READERS = {
    key: mark.module
    for key, field in Source.model_fields.items()
    for mark in field.metadata
    if isinstance(mark, ReadBy)
}


class Series(Source):
    name: Name
    calendar: Annotated[str, AfterValidator(_calendar)] | None = None
    start: Day | None = None
    end: Day | None = None
    fallback: Annotated[tuple[Source, ...], BeforeValidator(_as_list)] = ()

    @model_validator(mode="after")
    def _starts_before_it_ends(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise InputError(f"`start` ({self.start}) is after `end` ({self.end}).")
        return self


class Fitting(Section):
    """The keys that the top of the file sets for all models, and that a model may set for itself."""

    window: Any = Model.window
    refit: Any = Model.refit
    mean: Any = Model.mean
    tail_fraction: Any = Model.tail_fraction
    tail_threshold: Any = Model.tail_threshold


class NamedModel(Fitting):
    name: Name
    spec: str

    @model_validator(mode="before")
    @classmethod
    def _named_by_spec(cls, entry: Any) -> Any:
        if isinstance(entry, str):
            entry = {"spec": entry}
        return {"name": entry["spec"], **entry} if isinstance(entry, dict) and "spec" in entry else entry


class Alerts(Section):
    notify: Annotated[tuple[SecretStr, ...], BeforeValidator(_as_list)] = ()
    heartbeat: SecretStr | None = None
    digest: Literal["daily", "weekly", "monthly", "never"] = "weekly"
    models: Annotated[tuple[str, ...], BeforeValidator(_as_list)] = ()
    rules: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Each rule's own settings, which cevt.alerts.rules checks."""


class Compute(Section):
    workers: Annotated[int, Field(ge=1, le=1024, strict=True)] | None = None
    dask: str | None = None


class Schedule(Section):
    cron: str = "30 6 * * 2-6"
    timezone: Annotated[str, AfterValidator(check_timezone)] = "UTC"

    @field_validator("cron")
    @classmethod
    def _parses(cls, cron: str) -> str:
        try:
            next(CronSim(cron, datetime(2000, 1, 1)))
        except (CronSimError, StopIteration) as error:
            raise InputError(f"{cron!r} is not a cron line such as '30 6 * * 2-6': {error}.") from None
        return cron


_SECTIONS: dict[str, type[Section]] = {
    "[[series]]": Series,
    "[alerts]": Alerts,
    "[compute]": Compute,
    "[schedule]": Schedule,
}


class Settings(Fitting):
    series: Annotated[tuple[Series, ...], Field(min_length=1)]
    database: LocalPath = Path("risk.duckdb")
    report: LocalPath | None = None
    levels: Annotated[tuple[Annotated[float, BeforeValidator(check_level)], ...], Field(min_length=1)] = DEFAULT_LEVELS
    models: Annotated[tuple[NamedModel, ...], Field(min_length=1)] = DEFAULT_MODELS  # type: ignore[assignment]
    alerts: Alerts = Alerts()
    compute: Compute = Compute()
    schedule: Schedule = Schedule()

    @model_validator(mode="before")
    @classmethod
    def _has_series(cls, table: Any) -> Any:
        if isinstance(table, dict) and isinstance(table.get("series"), dict):
            raise InputError("Write [[series]], with two pairs of brackets, above each series.")
        if isinstance(table, dict) and not table.get("series") and table.keys() <= cls.model_fields.keys():
            raise InputError('It names no series. Add a [[series]] with, say, name = "SPX" and yahoo = "^GSPC".')
        return table

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _no_repeats("series", self.series_names)
        _no_repeats("model", (model.name for model in self.models))
        _no_repeats("level", self.levels)
        models = self.models_by_name()
        for name in self.alerts.models:
            if name not in models:
                raise InputError("alerts.models: " + unknown("model", name, models))
        return self

    @property
    def series_names(self) -> list[str]:
        return [series.name for series in self.series]

    @property
    def lead_model(self) -> str:
        return self.models[0].name

    def models_by_name(self) -> dict[str, Model]:
        """Each model in full: its own keys over those at the top of the file."""
        shared = self.model_dump(include=set(Fitting.model_fields))
        return {
            entry.name: Model(**shared | entry.model_dump(exclude={"name"}, exclude_unset=True))
            for entry in self.models
        }


# Pydantic's messages speak of Python's types; these speak of TOML's. None quotes the value, which may be a secret.
_PLAIN_WORDS = {
    "missing": "This key is required.",
    "too_short": "List at least one.",
    "string_type": "Write text in quotation marks.",
    "path_type": "Write a path in quotation marks.",
    "tuple_type": "Write a list in square brackets.",
    "int_type": "Write a whole number, without quotation marks.",
    "dict_type": 'Write a table, such as { key = "value" }.',
    "model_type": 'Write a table: a [section], or { key = "value" }.',
}


def explain(error: ValidationError, *place: str) -> str:
    """The first of pydantic's findings, as a sentence that says where in the file it is."""
    finding = error.errors()[0]
    steps = (*place, *finding["loc"])
    where = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    message = finding["msg"].removeprefix("Value error, ").replace("Input should be", "It must be")
    what = _PLAIN_WORDS.get(finding["type"], message if message.endswith((".", "?")) else f"{message}.")
    return f"{where}: {what}" if where else what


def load_settings(path: str | Path) -> Settings:
    path = Path(path).absolute()
    try:
        return Settings.model_validate(read_toml(path), context={"folder": path.parent})
    except FileNotFoundError:
        raise SettingsError(f"{path} does not exist. Write one with `cevt init`, or name it with --config.") from None
    except ValidationError as error:
        raise SettingsError(f"{path.name}: {explain(error)}") from None
    except IsADirectoryError:
        raise SettingsError(f"{path} is a folder. Name the settings file in it.") from None
    except OSError as error:
        raise SettingsError(f"{path} cannot be read: {error.strerror}.") from None
    except ValueError as error:
        raise SettingsError(f"{path.name}: {error}") from None
