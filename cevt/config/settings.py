"""The whole settings file, and the questions that the rest of cevt asks of it."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from cevt.config.agreement import check_sections_agree
from cevt.config.alerts import AlertSettings
from cevt.config.compute import ComputeSettings
from cevt.config.external import ExternalSettings, PnlFileSettings
from cevt.config.instruments import InstrumentCatalogue
from cevt.config.models import DEFAULT_MODELS, FitSettings, Horizons, ModelSettings, TargetSettings, resolve_models
from cevt.config.portfolios import DEFAULT_HORIZON, PortfolioSettings
from cevt.config.scenarios import ScenarioSettings
from cevt.config.schedule import ScheduleSettings
from cevt.config.section import TOP, errors_named
from cevt.config.series import SeriesSettings
from cevt.config.supply import Demand, complete_from_universes, names_used_by_settings, series_from_universes
from cevt.config.target_models import resolve_target_models
from cevt.config.universe import UniverseSettings
from cevt.config.values import LocalPath
from cevt.conventions import DEFAULT_LEVELS, EXTERNAL_MODEL, check_level
from cevt.errors import InputError
from cevt.specs import Model, later_market_of


def _check_report_history(value: Any) -> Any:
    is_list_of_names = isinstance(value, list | tuple) and all(isinstance(name, str) for name in value)
    if not is_list_of_names and value not in ("auto", "all", "recent"):
        raise InputError(f'It is "auto", "all", "recent" or a list of names such as ["SPX"], not {value!r}.')
    return value


class Settings(FitSettings):
    """The contents of cevt.toml. The fields are the keys and sections at the top level of the file."""

    place = TOP

    universe: tuple[UniverseSettings, ...] = ()
    """The groups of series that share their keys, each under its own [[universe]]."""
    series: tuple[SeriesSettings, ...] = ()
    """The series, each under its own [[series]]. One that names no source takes its other keys from its universe."""
    portfolio: tuple[PortfolioSettings, ...] = ()
    """The portfolios, each under its own [[portfolio]]."""
    scenario: tuple[ScenarioSettings, ...] = ()
    """The stress scenarios, each under its own [[scenario]]."""
    external: tuple[ExternalSettings, ...] = ()
    """The files of other systems' forecasts, each under its own [[external]]."""
    database: LocalPath = Path("risk.duckdb")
    """The path of the published database."""
    report: LocalPath | None = None
    """The path of the HTML page that each run writes."""
    report_history: Annotated[
        Literal["auto", "all", "recent"] | tuple[str, ...], BeforeValidator(_check_report_history)
    ] = "auto"
    """Whose whole history the page holds: "auto", "all", "recent" for none, or a list of names."""
    levels: Annotated[tuple[Annotated[float, BeforeValidator(check_level)], ...], Field(min_length=1)] = DEFAULT_LEVELS
    """The levels of the VaR and ES that are forecast."""
    models: Annotated[tuple[ModelSettings, ...], Field(min_length=1)] = DEFAULT_MODELS  # type: ignore[assignment]
    """The models of every series that does not list its own, of which the first is the lead model."""
    horizons: Horizons = ()
    """The horizons, in trading days, that are forecast besides one day."""
    alerts: AlertSettings = AlertSettings()
    """Who gets messages, and when."""
    compute: ComputeSettings = ComputeSettings()
    """Where the models are fitted."""
    schedule: ScheduleSettings = ScheduleSettings()
    """When `cevt serve` runs."""

    _declared: "Settings | None" = PrivateAttr(None)
    _demands: dict[str, Demand] = PrivateAttr({})

    @field_validator("series", mode="before")
    @classmethod
    def _complete_series(cls, entries: Any, info: ValidationInfo) -> Any:
        if not isinstance(entries, list | tuple):
            return entries
        return [complete_from_universes(info.data.get("universe", ()), entry) for entry in entries]

    @field_validator("series")
    @classmethod
    def _add_listed_series(cls, series: tuple[SeriesSettings, ...], info: ValidationInfo) -> tuple[SeriesSettings, ...]:
        """Add the series in the lists of the universes. The first to have a name keeps it."""
        own_names = {each.name for each in series}
        listed: dict[str, SeriesSettings] = {}
        for universe in info.data.get("universe", ()):
            for each in universe.listed:
                if each.name not in own_names:
                    listed.setdefault(each.name, each)
        return (*series, *listed.values())

    @model_validator(mode="before")
    @classmethod
    def _check_repeated_sections(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        for key in ("universe", "series", "portfolio", "scenario", "external"):
            if isinstance(table.get(key), dict):
                raise InputError(f"Write [[{key}]], with two pairs of brackets, above each {key}.")
        # An unknown key may be a misspelt [[series]], and the error about that key is then the more useful one.
        has_unknown_key = not table.keys() <= cls.model_fields.keys()
        if not any(map(table.get, ("series", "universe", "external"))) and not has_unknown_key:
            raise InputError('It names no series. Add a [[series]] with, say, name = "SPX" and yahoo = "^GSPC".')
        return table

    @model_validator(mode="after")
    def _complete_and_check(self) -> Self:
        self._add_series_that_settings_use()
        check_sections_agree(self)
        return self

    def _add_series_that_settings_use(self) -> None:
        """Take from the universes each series that the settings themselves name, such as a proxy or a benchmark."""
        shocked = [name for scenario in self.scenario for name in scenario.shocks or ()]
        samples = [universe.series_named("NAME") for universe in self.universe if universe.list is None]
        used = self.supply_series([*names_used_by_settings(self.portfolio, [*self.series, *samples]), *shocked])
        self.__dict__["series"] = (*self.series, *used)  # The model is frozen, and it is still being built.
        with errors_named("universe"):
            for sample in samples:
                resolve_target_models(self, sample)

    def supply_series(self, names: Iterable[str]) -> list[SeriesSettings]:
        """Return a series for each of the names that is not taken, and that a universe supplies."""
        taken = {*self.series_names, *self.portfolios, *self.externals}
        found = []
        for name in dict.fromkeys(names):
            with suppress(InputError):
                if name not in taken and (series := series_from_universes(self.universe, name)):
                    found.append(series)
        return found

    @property
    def declared(self) -> "Settings":
        """Return the settings as the file gives them, without the series that were added for held names."""
        return self._declared or self

    @cached_property
    def supplied_names(self) -> frozenset[str]:
        """Return the names of the series that are in the settings only because a portfolio holds or has held them."""
        return frozenset(self._demands)

    @property
    def has_open_universe(self) -> bool:
        """Return whether some universe has no list, and so supplies the names that portfolios hold."""
        return any(universe.list is None for universe in self.universe)

    def demand_for(self, name: str) -> Demand:
        """Return what is needed of a series or portfolio. One that the file declares is always in use."""
        return self._demands.get(name, Demand())

    def supplying(self, demands: Mapping[str, Demand], renamed: Mapping[str, str] | None = None) -> "Settings":
        """Return the declared settings, with a series for each of these names that a universe supplies.

        `renamed` has the new name for each old one that positions files may still use.
        """
        declared = self.declared
        added = [demands[series.name].applied_to(series) for series in declared.supply_series(demands)]
        portfolios = [
            each.model_copy(update={"aliases": {**renamed, **each.aliases}}) if renamed and each.positions else each
            for each in declared.portfolio
        ]
        values = {key: getattr(declared, key) for key in Settings.model_fields}
        values |= {"series": (*declared.series, *added), "portfolio": tuple(portfolios)}
        extended = Settings.model_construct(declared.model_fields_set, **values)
        extended._declared = declared
        extended._demands = {series.name: demands[series.name] for series in added}
        return extended

    @cached_property
    def portfolios(self) -> dict[str, PortfolioSettings]:
        """Return the settings of each portfolio, by its name."""
        return {portfolio.name: portfolio for portfolio in self.portfolio}

    def instruments_of(self, portfolio: str) -> InstrumentCatalogue:
        """Return what the settings say about the things that this portfolio can hold."""
        return InstrumentCatalogue(self.portfolios[portfolio], self.series)

    def terms(self, portfolio: str) -> InstrumentCatalogue:
        """Return the same as `instruments_of`. This is the name that it had in cevt 0.2.0."""
        return self.instruments_of(portfolio)

    @cached_property
    def modelled(self) -> dict[str, TargetSettings]:
        """Return the settings of each series and portfolio, by its name."""
        targets: list[TargetSettings] = [*self.series, *self.portfolio]
        return {target.name: target for target in targets}

    @property
    def names(self) -> list[str]:
        """Return the names of the series, followed by those of the portfolios."""
        return list(self.modelled)

    @cached_property
    def externals(self) -> dict[str, ExternalSettings]:
        """Return the settings of each external source, by its name."""
        return {source.name: source for source in self.external}

    @property
    def pnl_files(self) -> dict[str, PnlFileSettings]:
        """Return each file of P&L, by the name of its external source or its portfolio."""
        actual = {portfolio.name: portfolio.actual_pnl for portfolio in self.portfolio if portfolio.actual_pnl}
        return {**self.externals, **actual}

    def pnl_failure_name(self, name: str) -> str:
        """Return the name under which a file of P&L fails. A file of actual P&L must not fail its portfolio."""
        return name if name in self.externals else f"{name}, actual P&L"

    @property
    def all_names(self) -> list[str]:
        """Return the names of the series, the portfolios and the external sources."""
        return [*self.modelled, *self.externals]

    def model_names_of(self, name: str) -> list[str]:
        """Return the names of the models of a series, portfolio or external source, with the lead model first."""
        return [EXTERNAL_MODEL] if name in self.externals else list(self.models_of(name))

    def sides_of(self, name: str) -> tuple[str, ...]:
        """Return the sides of a series, portfolio or external source for which alerts are raised."""
        return ("long",) if name in self.externals else self.modelled[name].sides

    @property
    def series_names(self) -> list[str]:
        """Return the names of the series."""
        return [series.name for series in self.series]

    @cached_property
    def tags(self) -> dict[str, dict[str, str]]:
        """Return, for each tag, the label of each series that has it, such as {"sector": {"XOM": "Energy"}}."""
        labels: dict[str, dict[str, str]] = {}
        for series in self.series:
            for tag, label in series.tags.items():
                labels.setdefault(tag, {})[series.name] = label
        return labels

    @property
    def lead_model(self) -> str:
        """Return the name of the lead model of every series that does not set `models` itself."""
        return self.models[0].name

    def models_by_name(self) -> dict[str, Model]:
        """Return the models that are listed at the top of the file, by name."""
        return resolve_models(self.models, self)

    def models_of(self, name: str) -> dict[str, Model]:
        """Return the models of a series or portfolio by name, with the lead model first."""
        return self._models_by_target[name]

    def lead_of(self, name: str) -> str | None:
        """Return the name of the lead model of a series or portfolio, or None if it has no models."""
        return next(iter(self._models_by_target[name]), None)

    def later_market_of(self, name: str) -> str | None:
        """Return the later market of a series, or None if it has none or none of its models uses it."""
        return later_market_of(self.models_of(name).values())

    def horizons_of(self, name: str) -> tuple[int, ...]:
        """Return the horizons of a series or portfolio that are longer than one day, shortest first.

        A portfolio also has the horizons of its limits, and ten days unless it sets `horizons` itself.
        """
        target_horizons = self.modelled[name].horizons
        horizons = set(self.horizons if target_horizons is None else target_horizons)
        if name in self.portfolios:
            horizons.update(limit.horizon for limit in self.portfolios[name].limits)
            if target_horizons is None:
                horizons.add(DEFAULT_HORIZON)
        return tuple(sorted(horizons - {1}))

    @cached_property
    def _models_by_target(self) -> dict[str, dict[str, Model]]:
        models = {}
        for name, target in self.modelled.items():
            with errors_named(name):
                models[name] = resolve_target_models(self, target)
        return models
