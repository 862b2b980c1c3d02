"""Works out the models of each series and portfolio from its own keys and those at the top of the file."""

from dataclasses import replace
from typing import TYPE_CHECKING

from cevt.config.models import TargetSettings, resolve_models
from cevt.config.portfolios import PortfolioSettings
from cevt.config.series import SeriesSettings
from cevt.errors import InputError
from cevt.specs import OVERNIGHT, Model, check_series_spec, uses_ranges

if TYPE_CHECKING:
    from cevt.config.settings import Settings


def resolve_target_models(settings: "Settings", target: TargetSettings) -> dict[str, Model]:
    """Return the models of a series or portfolio by name. Raise InputError if one of them cannot forecast it."""
    entries = settings.models if target.models is None else target.models
    models = resolve_models(entries, settings, target)
    for model in models.values():
        _check_model_applies(model, is_for_portfolio=isinstance(target, PortfolioSettings))
    if isinstance(target, SeriesSettings) and target.later_market:
        return _with_later_market(models, target.later_market)
    return models


def _with_later_market(models: dict[str, Model], later_market: str) -> dict[str, Model]:
    """Give the later market to those of a series' models that use one."""
    return {
        name: replace(model, later_market=later_market) if model.spec == OVERNIGHT else model
        for name, model in models.items()
    }


def _check_model_applies(model: Model, is_for_portfolio: bool) -> None:
    if is_for_portfolio and uses_ranges(model):
        raise InputError(f"The model {model.spec!r} needs highs and lows, and a portfolio has none.")
    if not is_for_portfolio:
        check_series_spec(model.spec)
