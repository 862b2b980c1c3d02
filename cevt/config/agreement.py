"""The checks that the sections of the settings file agree with each other. Each section checks its own keys."""

from typing import TYPE_CHECKING

from cevt.config.benchmarks import check_benchmark
from cevt.config.instruments import InstrumentCatalogue
from cevt.config.portfolios import PortfolioSettings
from cevt.config.section import errors_named
from cevt.config.series import check_later_markets, check_spin_offs
from cevt.config.values import check_no_repeats
from cevt.errors import InputError, describe_unknown

if TYPE_CHECKING:
    from cevt.config.settings import Settings


def check_sections_agree(settings: "Settings") -> None:
    """Raise InputError if a name is used twice, or if a section refers to something that the file does not have."""
    check_no_repeats("series", settings.series_names)
    check_no_repeats("portfolio", (portfolio.name for portfolio in settings.portfolio))
    check_no_repeats("scenario", (scenario.name for scenario in settings.scenario))
    check_no_repeats("level", settings.levels)
    check_later_markets(settings.series)
    check_spin_offs(settings.series)
    for portfolio in settings.portfolio:
        with errors_named(portfolio.name):
            _check_portfolio(settings, portfolio)
            check_benchmark(portfolio, settings.portfolios, settings.series)
    for scenario in settings.scenario:
        with errors_named(scenario.name):
            scenario.check_shocks(settings.series)
    _check_external_names(settings)
    _check_report_names(settings)
    _check_models(settings)


def _check_external_names(settings: "Settings") -> None:
    check_no_repeats("external source", (source.name for source in settings.external))
    for source in settings.external:
        if source.name in settings.modelled:
            raise InputError(
                f"{source.name}: A series or portfolio has the name of this [[external]], and the views list "
                "both in one column. Rename one of them."
            )


def _check_report_names(settings: "Settings") -> None:
    if isinstance(settings.report_history, str):
        return
    for name in settings.report_history:
        if name not in settings.modelled and not settings.supply_series([name]):
            raise InputError("report_history: " + describe_unknown("series", name, settings.modelled))


def _check_models(settings: "Settings") -> None:
    """Resolve every model, which checks it. Then refuse a name in `alerts.models` that no model has."""
    model_names = set(settings.models_by_name())
    for name in settings.names:
        model_names.update(settings.models_of(name))
    for name in settings.alerts.models:
        if name not in model_names:
            raise InputError("alerts.models: " + describe_unknown("model", name, model_names))


def _check_portfolio(settings: "Settings", portfolio: PortfolioSettings) -> None:
    if portfolio.name in settings.series_names:
        raise InputError("A series has this name too, and the views list both in one column. Rename one of them.")
    adjusted = settings.supply_series([*portfolio.multipliers, *portfolio.proxies])
    InstrumentCatalogue(portfolio, [*settings.series, *adjusted]).check_names()
    for limit in portfolio.limits:
        if limit.level not in settings.levels:
            raise InputError(f"A limit is at the level {limit.level:g}. Add that to `levels`, at the top.")
