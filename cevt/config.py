"""cevt.toml, validated."""

import tomllib
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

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
from cevt.specs import Model

DEFAULT_MODELS = ("ensemble", "gjr-t-evt", "egarch-skewt-evt", "garch-n-evt", "hs")


def _beside_settings(path: Path, info: ValidationInfo) -> Path:
    folder = info.context["folder"] if info.context else Path.cwd()
    return folder / path.expanduser()


def _name(name: str) -> str:
    if not name.strip() or len(name) > 200 or not name.isprintable():
        raise InputError(f"A name is 1 to 200 printable characters, not {name[:200]!r}.")
    return name


def _no_repeats(kind: str, names: Iterable[object]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"The {kind} {name!r} is listed twice.")
        seen.add(name)


LocalPath = Annotated[Path, AfterValidator(_beside_settings)]
Name = Annotated[str, AfterValidator(_name)]


class Section(BaseModel):
    """A table of the settings file. It refuses an unknown key, and offers the nearest known one."""

    model_config = ConfigDict(frozen=True, hide_input_in_errors=True, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                raise InputError(unknown("key", key, cls.model_fields))
        return table


class Source(Section):
    """Where closes come from: a Yahoo symbol, or a file with whatever settles how to read it."""

    yahoo: str | None = None
    file: str | None = None
    column: str | None = None
    where: dict[str, str] | None = None

    @field_validator("file")
    @classmethod
    def _locate(cls, file: str | None, info: ValidationInfo) -> str | None:
        if file is None or file.lower().startswith(("http://", "https://")):
            return file
        return str(_beside_settings(Path(file), info))

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.yahoo is None) == (self.file is None):
            raise InputError("Give either `yahoo` or `file`.")
        return self


class Series(Source):
    name: Name
    calendar: str | None = None
    start: date | None = None
    end: date | None = None
    fallback: tuple[Source, ...] = ()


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
    notify: Annotated[tuple[SecretStr, ...], BeforeValidator(lambda one: [one] if isinstance(one, str) else one)] = ()
    heartbeat: SecretStr | None = None
    digest: Literal["daily", "weekly", "monthly", "never"] = "weekly"
    models: tuple[str, ...] = ()
    rules: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Each rule's own settings, which cevt.alerts.rules checks."""


class Compute(Section):
    workers: Annotated[int, Field(ge=1, le=1024, strict=True)] | None = None
    dask: str | None = None


class Schedule(Section):
    cron: str = "30 6 * * 2-6"
    timezone: str = "UTC"

    @field_validator("cron")
    @classmethod
    def _parses(cls, cron: str) -> str:
        from datetime import datetime

        try:
            next(CronSim(cron, datetime(2000, 1, 1)))
        except (CronSimError, StopIteration) as error:
            raise InputError(f"{cron!r} is not a cron line such as '30 6 * * 2-6': {error}.") from None
        return cron

    @field_validator("timezone")
    @classmethod
    def _exists(cls, timezone: str) -> str:
        try:
            ZoneInfo(timezone)
        except (KeyError, ValueError, OSError):
            raise InputError(unknown("time zone", timezone, available_timezones())) from None
        return timezone


class Settings(Fitting):
    series: Annotated[tuple[Series, ...], Field(min_length=1)]
    database: LocalPath = Path("risk.duckdb")
    report: LocalPath | None = None
    levels: Annotated[tuple[Annotated[float, BeforeValidator(check_level)], ...], Field(min_length=1)] = DEFAULT_LEVELS
    models: Annotated[tuple[NamedModel, ...], Field(min_length=1)] = DEFAULT_MODELS  # type: ignore[assignment]
    alerts: Alerts = Alerts()
    compute: Compute = Compute()
    schedule: Schedule = Schedule()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _no_repeats("series", (series.name for series in self.series))
        _no_repeats("model", (model.name for model in self.models))
        _no_repeats("level", self.levels)
        models = self.models_by_name()
        for name in self.alerts.models:
            if name not in models:
                raise InputError("alerts.models: " + unknown("model", name, models))
        return self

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


def explain(error: ValidationError, *place: str) -> str:
    """The first of pydantic's findings, as a sentence that says where in the file it is."""
    finding = error.errors()[0]
    steps = (*place, *finding["loc"])
    where = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps).lstrip(".")
    what = finding["msg"].removeprefix("Value error, ")
    return f"{where}: {what}" if where else what


def load_settings(path: str | Path) -> Settings:
    path = Path(path).absolute()
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        return Settings.model_validate(table, context={"folder": path.parent})
    except FileNotFoundError:
        raise SettingsError(f"{path} does not exist. Write one with `cevt init`, or name it with --config.") from None
    except ValidationError as error:
        raise SettingsError(f"{path.name}: {explain(error)}") from None
    except (OSError, ValueError) as error:
        raise SettingsError(f"{path.name}: {error}") from None
