"""Bring one portfolio's stored days up to date with its snapshots, its settings and the closes."""

import logging
from collections.abc import Collection
from dataclasses import astuple
from datetime import date, timedelta

import numpy as np
import pandas as pd

from cevt.config import PortfolioSettings
from cevt.digests import digest_values
from cevt.errors import InputError
from cevt.phrases import command, some_of
from cevt.pipeline.calendars import lateness_rules
from cevt.pipeline.portfolios.incomplete import advise, check_something_is_modelled, save_left_out
from cevt.pipeline.portfolios.left_out import LeftOutPlan
from cevt.pipeline.portfolios.load import load_portfolio, market_through
from cevt.pipeline.portfolios.positions import fixed_holdings, save_fixed_holdings
from cevt.pipeline.portfolios.revisions import describe_revisions
from cevt.pipeline.run import Run
from cevt.pipeline.stated_units import check_stated_units
from cevt.portfolios.valuation.dependencies import dependencies, lacking_today, late_closes
from cevt.portfolios.valuation.values import Valuation
from cevt.store.database import now
from cevt.store.portfolios import forecasts, late_days, valuations
from cevt.store.portfolios.market import load_instruments, save_instruments
from cevt.store.portfolios.valuations import BEGINNING, InputChange, ValuationState

log = logging.getLogger(__name__)

_RESTATED_ROUNDING = 1e-3
"""A source rounds the closes that it restates for a split. A change below this share of a value is ignored."""


def value_portfolio(
    run: Run, settings: PortfolioSettings, state: ValuationState | None, only: Collection[str] | None
) -> Valuation | None:
    """Value a portfolio and store its days, in one transaction. Return None if no input has changed since `state`.

    `only` has the names that the run is limited to, if it is limited.
    """

    def has_day_after(day: date) -> bool:
        return _make_valuation(run, settings, state, only).dates[-1].date() > day

    with run.db.transaction():
        if state and state.currency != settings.currency:
            _change_currency(run, settings, state.currency)
            state = None
        if settings.positions is None:
            _record_fixed_holdings(run, settings, state, only)
        check_stated_units(run, settings)
        plan = LeftOutPlan(run, settings, state)
        changes = _record_instruments(run, plan)
        changes += plan.save(has_day_after)
        if state and state.newest:
            changes += valuations.find_changes(run.db, settings.name, state)
            has_all_horizons = set(run.settings.horizons_of(settings.name)) <= set(state.horizons)
            if not changes and has_all_horizons and state.calendars == _calendars_digest(run, settings):
                return None
        valuation = _make_valuation(run, settings, state, only)
        check_something_is_modelled(run, plan, valuation)
        _save(run, plan, valuation, state, changes)
    return valuation


def _change_currency(run: Run, settings: PortfolioSettings, old_currency: str) -> None:
    """Delete the figures in the old currency, or refuse if forecasts were issued in it."""
    if forecasts.has_forecasts(run.db, settings.name):
        raise InputError(
            f"Its history is in {old_currency}, and its `currency` is now {settings.currency}. Give it a new name, or "
            f"replace its history with `{command('rebuild --series', settings.name)}`."
        )
    valuations.delete(run.db, settings.name)


def _record_fixed_holdings(
    run: Run, settings: PortfolioSettings, state: ValuationState | None, only: Collection[str] | None
) -> None:
    """Store the holdings that the settings give, if they have changed.

    They have no date, so the first ones count as always held. A later change counts as a trade at the newest close,
    because the earlier forecasts were made for the old holdings and must be scored against those.
    """
    rows, has_changed = fixed_holdings(run, settings)
    if not has_changed:
        return
    since = None
    if state and state.newest and forecasts.has_forecasts(run.db, settings.name):
        since = _make_valuation(run, settings, state, only).dates[-1].date()
        log.info("%s: its new holdings count from the close of %s.", settings.name, since)
    save_fixed_holdings(run, settings, rows, since)


def _record_instruments(run: Run, plan: LeftOutPlan) -> list[InputChange]:
    """Store the instrument data of all that the portfolio has held, and return what has changed.

    A series that was once held, and that is no longer in the settings, keeps the data that it had.
    """
    name = plan.portfolio.name
    if not plan.holdings:
        raise InputError("Its positions have not been read yet. `cevt run` reads them.")
    stored = load_instruments(run.db, name)
    wanted = dict(stored) if plan.needs_old_instruments else {}
    wanted |= run.settings.instruments_of(name).of(plan.priceable)
    if not wanted:
        raise InputError(f"None of its holdings has closes. {advise(run, plan, sorted(plan.obstacles), ' ')}")
    either = stored | wanted
    changed = {series: wanted.get(series) for series in either if stored.get(series) != wanted.get(series)}
    if changed:
        save_instruments(run.db, name, changed, run.id)

    edited = [series for series in changed if series in stored and series in wanted]
    added_or_dropped_rates = [series for series in stored.keys() ^ wanted.keys() if either[series].base]
    by_kind = {"instrument": edited, "rates": added_or_dropped_rates}
    return [InputChange(kind, BEGINNING, some_of(sorted(series))) for kind, series in by_kind.items() if series]


def _make_valuation(
    run: Run, settings: PortfolioSettings, state: ValuationState | None, only: Collection[str] | None
) -> Valuation:
    """Value the portfolio up to the last day that is ready to be valued."""
    portfolio, market = load_portfolio(run.db, run.settings, settings.name, settings.currency)
    if market.closes.empty:
        raise InputError(f"It cannot be valued, since {market.closes.columns[0]} has no closes.")
    newest_stored = state.newest if state else None
    if only is not None and newest_stored:
        # A manual correction reads one series. That must not add days for which the others have not been read yet.
        others = market.closes.drop(columns=list(only), errors="ignore")
        is_read_by_all = others.bfill().notna().all(axis=1)
        days_read = others.index[is_read_by_all]
        market = market_through(market, max([newest_stored, *days_read[-1:].date]))

    valuation = Valuation(portfolio, market)
    has_new_day = len(valuation.dates) and valuation.dates[-1].date() > (newest_stored or BEGINNING)
    if has_new_day and _awaits_a_market(run, valuation):
        log.info("%s: today waits for the markets that have not closed.", settings.name)
        valuation = Valuation(portfolio, market_through(market, valuation.dates[-1].date() - timedelta(1)))
    if not len(valuation.dates):
        first_date = portfolio.snapshots["date"].min()
        raise InputError(f"Its first snapshot is of {first_date:%Y-%m-%d}, and has no closes yet.")
    return valuation


def _awaits_a_market(run: Run, valuation: Valuation) -> bool:
    """Return whether the newest day is today and some market has yet to close, as New York has when Tokyo closes."""
    if run.as_of or valuation.dates[-1].date() < now().date():
        return False
    today = valuation.market_today.dates
    return any(valuation.prices.lateness(series).expects_close(today)[0] for series in lacking_today(valuation))


def _calendars_digest(run: Run, settings: PortfolioSettings) -> str:
    """Return a digest of the calendars and rules that decide which days a portfolio has, and which closes are late."""
    rules = lateness_rules(run.db, run.settings)
    own_rules = [rules.get(series) for series in load_instruments(run.db, settings.name)]
    return digest_values(settings.calendar, own_rules)


def _calendar_changes(
    run: Run, name: str, valuation: Valuation, state: ValuationState, calendars: str
) -> list[InputChange]:
    """Return a change if other calendars have given the portfolio other days, or other late closes, than are stored."""
    if state.calendars == calendars or state.newest is None:
        return []
    stored_days = sorted(valuations.load_days(run.db, name))
    differing = {day for day in valuation.dates.date if day <= state.newest} ^ set(stored_days)
    if state.calendars is None:
        # An earlier version of cevt chose these days. An upgrade leaves them as they are, apart from the last two,
        # which every run values again.
        last_two_days = stored_days[-2:]
        differing = {day for day in differing if day >= last_two_days[0]}
    if differing:
        return [InputChange("calendar", min(differing), name)]
    if state.calendars and late_days.first_difference(run.db, name, _late_rows(valuation), state.newest):
        return [InputChange("calendar", state.newest, name)]
    return []


def _with_action_changes(
    run: Run, name: str, valuation: Valuation, state: ValuationState, changes: list[InputChange]
) -> list[InputChange]:
    """Return the changes, with those about corporate actions dated from the first day that they have really altered.

    A split that is known in time alters no day, although it rescales every close.
    """
    others = [change for change in changes if change.kind not in ("split", "action")]
    rescaled = [change.series for change in changes if change.kind == "split"]
    has_new_effects = (state.actions or digest_values([])) != digest_values(valuation.action_effects)
    if not rescaled and not has_new_effects:
        return others
    rows = _position_rows(valuation, BEGINNING)
    first = valuations.find_first_difference(run.db, name, rows, _RESTATED_ROUNDING)
    if first is None:
        return others
    if has_new_effects:
        return [*others, InputChange("action", first, name)]
    return [*others, InputChange("split", first, rescaled[0])]


def _late_rows(valuation: Valuation) -> list[late_days.LateDays]:
    return [late_days.LateDays(*astuple(late)) for late in late_closes(valuation)]


def _save(
    run: Run,
    plan: LeftOutPlan,
    valuation: Valuation,
    state: ValuationState | None,
    changes: list[InputChange],
) -> None:
    """Store the days that are new or that the changes may have altered, and a note of each revision."""
    settings = plan.portfolio
    db, name, dates = run.db, settings.name, valuation.dates
    calendars = _calendars_digest(run, settings)
    if state:
        changes = _with_action_changes(run, name, valuation, state, changes)
        changes = changes + _calendar_changes(run, name, valuation, state, calendars)
    newest, stored_horizons = (state.newest, state.horizons) if state and state.newest else (BEGINNING, [])
    # A dividend adjusts every earlier close, but it does not change what the holdings were worth on those days.
    first_changed = min([newest, *(change.since for change in changes if change.kind != "dividend")])

    def first_affected_day(horizon: int) -> date:
        """Return the first day whose loss over a horizon may have changed."""
        day = valuation.day(pd.Timestamp(first_changed)) - horizon
        return dates[day].date() if day >= 0 and horizon in stored_horizons else BEGINNING

    horizons = {1, *stored_horizons, *run.settings.horizons_of(name)}
    since = {horizon: first_affected_day(horizon) for horizon in horizons}
    differing_days = valuations.save_positions(db, name, since[1], _position_rows(valuation, since[1]))
    differing_days += save_left_out(run, plan, valuation, since[1])
    totals = valuation.totals().assign(not_modelled_share=valuation.left_out_share)
    valuations.save_totals(db, name, totals[dates >= pd.Timestamp(since[1])], settings.currency, run.id)
    losses = pd.concat(_loss_rows(valuation, horizon, day) for horizon, day in since.items())
    valuations.save_losses(db, name, since, losses)
    if stored_horizons:
        revised_days = [day for day in differing_days if day <= newest]
        valuations.save_revisions(db, name, describe_revisions(dates, revised_days, changes, newest), run.id)
    valuations.save_state(db, name, settings.currency, run.id, calendars, digest_values(valuation.action_effects))
    valuations.save_dependencies(db, name, dependencies(valuation))
    late_days.save(db, name, _late_rows(valuation))


def _position_rows(valuation: Valuation, since: date) -> pd.DataFrame:
    """Return the positions from a day on, each with its loss up to the next day. The newest day's loss is NaN."""
    rows = valuation.positions(pd.Timestamp(since))
    losses = np.column_stack((valuation.holding_losses(), np.full(len(valuation.holdings), np.nan)))
    return rows.assign(loss=losses[rows["series"].cat.codes, valuation.dates.get_indexer(rows["date"])])


def _loss_rows(valuation: Valuation, horizon: int, since: date) -> pd.DataFrame:
    """Return a row for every day from `since` on, with its loss over a horizon if that is known."""
    days = pd.DataFrame({"as_of": valuation.dates[valuation.day(pd.Timestamp(since)) :], "horizon": horizon})
    return days.merge(valuation.losses(horizon), how="left", on="as_of")
