"""Read the histories that the model rules judge, for a group of series at a time."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta

import numpy as np

from cevt.alerts.rules.inputs import BOTH_SIDES, RANGES, Columns, ModelHistory, PortfolioHistory, SideBacktest
from cevt.date_arithmetic import earlier_by
from cevt.pipeline.alert.watched_models import WatchedModel, limits_of
from cevt.pipeline.run import Run
from cevt.store import pnl_files
from cevt.store.alerts import rule_inputs
from cevt.store.forecast_keys import ModelKey
from cevt.store.portfolios import position_issues
from cevt.store.reading import group_for_reading

_ROW_WEIGHT = 4
"""A day of history has about this many times the columns of the rows that `group_for_reading` assumes."""
_EARLIEST_DATE = date(1000, 1, 1)
"""The queries subtract days from the first date, so it must not be `date.min`."""
_NO_FITS = {"date": np.array([], "datetime64[D]"), "fell_back": np.array([], bool)}
"""The fits of a model that has none in the days that were read."""


def read_histories(
    run: Run, models: Sequence[WatchedModel], lookback: timedelta, with_all_fits: bool
) -> Iterator[tuple[WatchedModel, ModelHistory]]:
    """Yield each model with its history, which starts at least `lookback` before the first day to judge."""
    by_series: dict[str, list[WatchedModel]] = defaultdict(list)
    for model in models:
        by_series[model.series].append(model)

    rows_per_day = _ROW_WEIGHT * 2 * len(run.settings.levels)
    first_days, row_counts = {}, {}
    for name, own_models in by_series.items():
        since = min(model.days_to_judge.since for model in own_models)
        first_days[name] = earlier_by(since, lookback)
        row_counts[name] = rows_per_day * sum(_days_from(first_days[name], model) for model in own_models)

    for names in group_for_reading(row_counts, first_days):
        group = [model for name in names for model in by_series[name]]
        first = max(min(first_days[name] for name in names), _EARLIEST_DATE)
        histories = _read_group(run, [model.key for model in group], first, with_all_fits)
        for model in group:
            yield model, histories[model.key]


def _days_from(first: date, model: WatchedModel) -> int:
    """Return the most scored days that the model can have from a given day on."""
    return min(model.progress.scored_days, (model.progress.newest_forecast - first).days)


def _read_group(run: Run, keys: Sequence[ModelKey], first: date, with_all_fits: bool) -> dict[ModelKey, ModelHistory]:
    settings = run.settings
    sides = {name: dict.fromkeys(settings.sides_of(name)) for name, _ in keys}
    one_sided = [(name, model, side) for name, model in keys for side in sides[name]]
    two_sided = [(*key, monitor) for key in keys if len(sides[key[0]]) > 1 for monitor in (BOTH_SIDES, RANGES)]
    files = pnl_files.load_files(run.db) if settings.externals else {}
    externals = {name: file for name, file in files.items() if name in settings.externals}
    levels = {name: [file.level] for name, file in externals.items() if file.level}
    forecast_keys = [(*key, level) for key in one_sided for level in levels.get(key[0], settings.levels)]

    backtests: dict[ModelKey, list[SideBacktest]] = defaultdict(list)
    for (name, model, side, level), days in rule_inputs.read_backtests(run.db, forecast_keys, first):
        backtests[name, model].append(SideBacktest(side, level, days))
    monitors: dict[ModelKey, dict[str, Columns]] = defaultdict(dict)
    for (name, model, side), days in rule_inputs.read_monitors(run.db, one_sided + two_sided, first):
        monitors[name, model][side] = days
    fits = dict(rule_inputs.read_fits(run.db, keys, date.min if with_all_fits else first))
    portfolios = _read_portfolios(run, {key: backtests[key] for key in keys if key[0] in settings.portfolios}, first)
    units = {name: file.unit for name, file in externals.items()}

    return {
        key: ModelHistory(
            *key, backtests[key], monitors[key], fits.get(key, _NO_FITS), portfolios.get(key), units.get(key[0])
        )
        for key in keys
    }


def _read_portfolios(
    run: Run, backtests: Mapping[ModelKey, Sequence[SideBacktest]], first: date
) -> dict[ModelKey, PortfolioHistory]:
    """Read the gross values of each portfolio and model, and the limits and holdings' losses of each lead model."""
    settings = run.settings
    leads = [(name, model) for name, model in backtests if model == settings.lead_of(name)]
    gross_values = rule_inputs.read_gross_values(run.db, list(backtests), first)

    breach_dates = {}
    for name, model in leads:
        dates = [backtest.days["date"][backtest.days["breach"]] for backtest in backtests[name, model]]
        if dates:
            breach_dates[name] = np.unique(np.concatenate(dates))
    holding_losses = rule_inputs.read_holding_losses(run.db, breach_dates)

    limit_keys = [(name, model, limit.label) for name, model in leads for limit in limits_of(settings, name)]
    limits: dict[ModelKey, dict[str, Columns]] = defaultdict(dict)
    for (name, model, limit_name), days in rule_inputs.read_limit_usage(run.db, limit_keys, first):
        limits[name, model][limit_name] = days

    with_actual = [(name, model) for name, model in leads if settings.portfolios[name].actual_pnl]
    actual_keys = [(name, model, level) for name, model in with_actual for level in settings.levels]
    actual: dict[ModelKey, dict[float, Columns]] = defaultdict(dict)
    for (name, model, level), days in rule_inputs.read_actual_backtests(run.db, actual_keys, first):
        actual[name, model][level] = days

    return {
        (name, model): PortfolioHistory(
            currency=settings.portfolios[name].currency,
            gross_value=gross_values.get((name, model), {}),
            holding_losses=holding_losses[name],
            limits=limits[name, model],
            position_issues=position_issues.load(run.db, name) if limits[name, model] else (),
            actual=actual[name, model],
        )
        for name, model in backtests
    }
