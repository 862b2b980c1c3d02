"""Try a trade on the published database. Nothing is stored, and no lock is taken."""

import json
import math
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd

from cevt.config import Settings
from cevt.config.limits import LimitSettings
from cevt.config.supply import cash_codes
from cevt.errors import CevtError, InputError, SettingsError, select_names
from cevt.phrases import some_of
from cevt.pipeline.portfolios.load import load_portfolio, market_through
from cevt.pipeline.universe import with_published_series
from cevt.quality.left_out import describe_left_out
from cevt.store.database import Database
from cevt.store.forecasts import load_fits_in_force
from cevt.store.portfolios import benchmarks, forecasts, left_out
from cevt.store.published import connect


@dataclass(frozen=True)
class TradeEffect:
    """A portfolio's value and risk before and after a trade."""

    model: str
    as_of: date
    currency: str
    flag: str
    """The flag on the published forecast."""
    before: pd.DataFrame
    """The `net_value`, `gross_value`, `var` and `es`, indexed by `level` and `horizon`."""
    after: pd.DataFrame
    old_closes: Mapping[str, date]
    """The date of the last close of each series that prices the trade and has no close on `as_of`."""
    benchmark: pd.DataFrame
    """The benchmark's `var` and `es` at the net value before the trade, with the same index. It may be empty."""
    left_out: str
    """The sentences that say which holdings the figures leave out, or an empty text."""
    snapshot_date: date | None

    def limit_usage(self, limit: LimitSettings) -> tuple[float, float] | None:
        """Return the share of a limit that is used before and after the trade, by the rule of the view `limit_usage`.

        Return None for a relative limit whose benchmark has no figures.
        """
        key = (limit.level, limit.horizon)
        if limit.relative and key not in self.benchmark.index:
            return None
        before, after = (
            _share_used(rows.loc[key, limit.measure], self._allowed_risk(limit, rows.loc[key, "net_value"]))
            for rows in (self.before, self.after)
        )
        return before, after

    def _allowed_risk(self, limit: LimitSettings, net_value: float) -> float:
        """Return the most VaR or ES that a limit allows at that net value."""
        if limit.amount:
            return limit.amount
        if limit.share:
            return limit.share * max(net_value, 0)
        old_net_value = self.before["net_value"].iloc[0]
        if not old_net_value > 0:
            return 0.0
        benchmark_risk = self.benchmark[limit.measure].loc[limit.level, limit.horizon]
        return limit.relative * benchmark_risk * max(net_value, 0) / old_net_value


def _share_used(risk: float, allowed: float) -> float:
    """Return the risk as a share of what is allowed. Any risk is infinitely more than none."""
    if allowed:
        return float(risk / allowed)
    return math.inf if risk > 0 else 0.0


def try_trade(settings: Settings, name: str, changes: Mapping[str, float]) -> TradeEffect:
    """Return the effect of changing some holdings' values by these amounts, in the portfolio's currency."""
    select_names("portfolio", [name], settings.portfolios)
    settings = with_published_series(settings)
    try:
        _check_supplied(settings, name, changes)
        catalogue = settings.instruments_of(name)
        traded = catalogue.of(changes)
        risk_factors = {series for holding in changes for series in catalogue.risk_factors(holding)}
    except InputError as error:
        raise SettingsError(str(error)) from None
    if (lead := settings.lead_of(name)) is None:
        raise SettingsError(f"{name} has no `models` to measure a trade with.")

    with closing(Database(settings.database, connect(settings.database))) as db:
        if not (newest := forecasts.load_newest(db, name, lead)):
            raise CevtError(f"{name} has no forecast from {lead} yet. `cevt run` makes it.")
        as_of = newest.as_of
        benchmark = benchmarks.load_figures(db, name, as_of)
        left_out_values = left_out.load_values(db, name, as_of)
        if untradable := sorted(left_out_values.keys() & changes.keys()):
            raise SettingsError(f"{some_of(untradable)} is left out of the risk of {name}. `cevt status` says why.")
        # A fit made on `as_of` was for the holdings before the trade, so the one before it is needed too.
        fits = load_fits_in_force(db, {(name, lead): as_of - timedelta(1)})
        since = fits["fit_date"].min().date() if len(fits) else as_of
        with ThreadPoolExecutor(1) as reader:  # reading a large portfolio takes as long as importing the models
            reading = reader.submit(load_portfolio, db, settings, name, newest.currency, also=traded, since=since)
            from cevt.portfolios.whatif import what_if

            portfolio, market = reading.result()

    market = market_through(market, as_of)
    old_closes = {}
    for series in sorted(risk_factors):
        last_close = market.closes[series].last_valid_index()
        if last_close is None and series not in portfolio.proxies:
            raise CevtError(f"{series} has no closes by {as_of}. `cevt run` fetches them.")
        if last_close is not None and last_close.date() < as_of:
            old_closes[series] = last_close.date()
    model, horizons = settings.models_of(name)[lead], settings.horizons_of(name)
    rows = what_if(portfolio, market, changes, model, settings.levels, fits=fits, horizons=horizons)
    rows = rows.set_index(["when", "level", "horizon"])
    before, after = rows.loc["before"], rows.loc["after"]
    note = describe_left_out(left_out_values, before["gross_value"].iloc[0], newest.currency) if left_out_values else ""
    return TradeEffect(
        lead, as_of, newest.currency, newest.flag, before, after, old_closes, benchmark, note, newest.snapshot_date
    )


def _check_supplied(settings: Settings, portfolio: str, names: Iterable[str]) -> None:
    """Refuse a name that a universe would supply, but whose closes no run has stored."""
    cash = cash_codes(settings.portfolios[portfolio], settings.series)
    for name in names:
        if name not in settings.modelled and name not in cash and any(each.matches(name) for each in settings.universe):
            name_line = f"name = {json.dumps(name, ensure_ascii=False)}"
            raise InputError(
                f"The last run did not load {name!r}, since a universe supplies only what a portfolio holds. "
                f"End the settings file with the two lines `[[series]]` and `{name_line}`. "
                "Then run `cevt run`, which loads its closes, and try the trade again."
            )
