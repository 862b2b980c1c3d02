"""Decide which holdings are left out of a portfolio's risk, and on which days.

A day that has a scored forecast keeps what it left out, so that the forecast is scored against the holdings that it was
made for. A change counts from the "open day" on, which is the as_of of the newest forecast. `cevt rebuild` carries it
further back.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta

from cevt.config import PortfolioSettings
from cevt.config.supply import cash_codes
from cevt.errors import InputError
from cevt.marketdata.calendars import TradingCalendar
from cevt.pipeline.run import Run
from cevt.portfolios.history.readiness import CloseDates
from cevt.portfolios.holdings import LeftOutPeriod
from cevt.quality.left_out import Reason
from cevt.store.portfolios import left_out
from cevt.store.portfolios.held_names import load_currency_like_tickers, load_holding_spans
from cevt.store.portfolios.market import load_closes, load_instruments
from cevt.store.portfolios.valuations import BEGINNING, InputChange, ValuationState

_SURELY_ENOUGH = 1.5
"""A holding with this many times the window's closes has a full window on the days of any portfolio."""


@dataclass(frozen=True)
class Obstacle:
    """What keeps a holding from being modelled."""

    reason: Reason
    until: date = date.max
    """The first day on which the holding can be modelled, or `date.max` if there is none yet."""
    detail: str = ""
    """The error that the settings give for it, or else the series whose history is lacking."""


class LeftOutPlan:
    """What one portfolio can model with today's settings and closes."""

    def __init__(self, run: Run, portfolio: PortfolioSettings, state: ValuationState | None) -> None:
        self._run, self.portfolio = run, portfolio
        self._spans = load_holding_spans(run.db, portfolio.name, state)
        self._stored = left_out.load_periods(run.db, portfolio.name)
        self._open_day = left_out.find_open_day(run.db, portfolio.name)
        self._catalogue = run.settings.instruments_of(portfolio.name)
        self.window = max((model.window for model in run.settings.models_of(portfolio.name).values()), default=0)
        self.obstacles: dict[str, Obstacle] = {}
        self._risk_factors: dict[str, list[str]] = {}
        self._lead_in: dict[str, date] = {}
        self._look_up_holdings()
        self._check_histories()

    @property
    def holdings(self) -> Collection[str]:
        """Return every name in the portfolio's snapshots."""
        return self._spans.keys()

    @property
    def priceable(self) -> list[str]:
        """Return the holdings that the settings can price, and the currencies of the others' stated values."""
        names = list(self._risk_factors)
        if unpriceable := self._spans.keys() - self._risk_factors.keys():
            stated = left_out.load_stated_values(self._run.db, self.portfolio.name, unpriceable)
            names += [code for code in stated["stated_currency"].dropna().unique() if self._catalogue.can_price(code)]
        return names

    @property
    def needs_old_instruments(self) -> bool:
        """Return whether past days have modelled a holding that the settings can no longer price."""
        always_left_out = {
            each.series for each in _merged(self._periods(self._open_day), by_reason=False) if _is_always(each)
        }
        return bool(self._spans.keys() - self._risk_factors.keys() - always_left_out)

    def _look_up_holdings(self) -> None:
        settings = self._run.settings
        once_priced = load_instruments(self._run.db, self.portfolio.name)
        for name, span in self._spans.items():
            try:
                self._risk_factors[name] = self._catalogue.risk_factors(name)
            except InputError as error:
                if name in once_priced and name not in settings.modelled and span.sold_on < date.max:
                    continue  # The settings have dropped a series that was sold, and its stored closes still serve.
                self.obstacles[name] = Obstacle(self._why_unpriceable(name), detail=str(error))

    def _why_unpriceable(self, name: str) -> Reason:
        settings = self._run.settings
        if name in settings.series_names:
            return Reason.NO_RATE
        if name in cash_codes(self.portfolio, settings.series):
            is_ticker = name in load_currency_like_tickers(self._run.db, self.portfolio.name)
            return Reason.UNKNOWN if is_ticker else Reason.NO_RATE
        return Reason.UNKNOWN

    def _check_histories(self) -> None:
        """Add an obstacle for each holding that is held before it has a price and a full window of returns."""
        risky = {name: factors for name, factors in self._risk_factors.items() if factors}
        instruments = self._catalogue.of(risky) if risky else {}
        proxies = {name: data.proxy for name, data in instruments.items() if data.proxy}
        to_check = [name for name in risky if not self._is_surely_ready(name, proxies)]
        if not to_check:
            return
        calendar = TradingCalendar(self.portfolio.calendar) if self.portfolio.calendar else None
        dates = CloseDates(load_closes(self._run.db, list(instruments)).closes, proxies, calendar)
        usual_days, ready_days = {}, {}
        for name in to_check:
            span = self._spans[name]
            if span.first_date not in usual_days:
                held_then = [factors[0] for other, factors in risky.items() if self._is_held(other, span.first_date)]
                usual_days[span.first_date] = dates.usual_days(held_then)
            factors = risky[name]
            ready_days[name] = dates.first_ready_day(
                factors, self.window, span.is_by_quantity, usual_days[span.first_date]
            )
            if ready_days[name] > span.first_date:
                empty = [each for each in factors if not dates.has_closes(each, with_proxy=not span.is_by_quantity)]
                reason = Reason.NO_CLOSES if empty else Reason.SHORT_HISTORY
                lacking = empty[0] if empty else min(factors, key=self._count_closes)
                self.obstacles[name] = Obstacle(reason, ready_days[name], lacking)
        if self._open_day is None:
            self._find_lead_in(ready_days)

    def _is_held(self, name: str, day: date) -> bool:
        return self._spans[name].first_date <= day < self._spans[name].sold_on

    def _count_closes(self, series: str | None) -> int:
        spans = self._run.prices.spans()
        return spans[series].days if series and series in spans else 0

    def _is_surely_ready(self, name: str, proxies: dict[str, str]) -> bool:
        """Return whether a holding was modelled on the day of the open forecast, and its closes need not be counted."""
        span, open_day = self._spans[name], self._open_day
        if open_day is None or span.first_date < span.known_first_date:
            return span.first_date == date.max
        if any(period.series == name and period.until > open_day for period in self._stored):
            return False
        return span.sold_on <= open_day or all(
            max(self._count_closes(series), self._count_closes(proxies.get(series))) > _SURELY_ENOUGH * self.window
            for series in self._risk_factors[name]
        )

    def _find_lead_in(self, ready_days: dict[str, date]) -> None:
        """Find the day on which a new portfolio's forecasts begin. Before it, a short history leaves no holding out.

        If a holding of the first snapshot has a full window on that snapshot's date, the forecasts begin then.
        Otherwise they wait until each of those holdings has a full window, apart from any that never gets one.
        """
        first_date = min(span.first_date for span in self._spans.values())
        firsts = [name for name in ready_days if self._spans[name].first_date == first_date]
        reached = [
            ready_days[name]
            for name in firsts
            if ready_days[name] < date.max and not self.portfolio.is_not_modelled(name)
        ]
        if not reached or min(reached) > first_date:
            short = [
                name
                for name in firsts
                if name in self.obstacles and self.obstacles[name].reason == Reason.SHORT_HISTORY
            ]
            self._lead_in = dict.fromkeys(short, max(reached, default=date.max))

    def save(self, has_day_after: Callable[[date], bool]) -> list[InputChange]:
        """Store the periods, and return the change if they differ from the stored ones.

        `has_day_after` says whether the portfolio, valued with the stored periods, has a day after the given one.
        """
        run, name, open_day = self._run, self.portfolio.name, self._open_day
        periods = self._periods(open_day)
        # If this run scores the open day's forecast, that day must keep what it left out, and a change starts after it.
        if open_day and (if_scored := self._periods(open_day + timedelta(1))) != periods:
            left_out.save_periods(run.db, name, if_scored, run.id)
            if has_day_after(open_day):
                periods = if_scored
        left_out.save_periods(run.db, name, periods, run.id)
        return [InputChange("left_out", day, holding) for day, holding in _differences(self._stored, periods)[:1]]

    def _periods(self, since: date | None) -> list[LeftOutPeriod]:
        """Return the stored periods up to the day before `since`, and the ones that are needed from then on."""
        since = since or BEGINNING
        periods = [replace(period, until=min(period.until, since)) for period in self._stored]
        has_past = {period.series for period in periods if period.first_date < period.until}
        for name, span in self._spans.items():
            if self.portfolio.is_not_modelled(name):
                obstacle, first_date = Obstacle(Reason.CHOSEN), BEGINNING
            elif name in self.obstacles:
                obstacle, first_date = self.obstacles[name], self._lead_in.get(name, BEGINNING)
            else:
                continue
            if name in has_past or span.known_first_date < min(since, obstacle.until):
                first_date = since
            periods.append(LeftOutPeriod(name, first_date, obstacle.until, obstacle.reason, name in self._risk_factors))
        return _merged(period for period in periods if period.first_date < period.until)


def _is_always(period: LeftOutPeriod) -> bool:
    return period.first_date == BEGINNING and period.until == date.max


def _merged(periods: Iterable[LeftOutPeriod], by_reason: bool = True) -> list[LeftOutPeriod]:
    """Return the periods in order, with each joined to the one before it if it only continues that one."""
    merged: list[LeftOutPeriod] = []
    for period in sorted(periods):
        last = merged[-1] if merged else None
        follows = last is not None and (last.series, last.until) == (period.series, period.first_date)
        if last and follows and (not by_reason or (last.reason, last.has_price) == (period.reason, period.has_price)):
            merged[-1] = replace(last, until=period.until)
        else:
            merged.append(period)
    return merged


def _differences(old: Collection[LeftOutPeriod], new: Collection[LeftOutPeriod]) -> list[tuple[date, str]]:
    """Return, in order, each date on which a period begins or ends in only one of the two, with its holding."""

    def edges(periods: Iterable[LeftOutPeriod]) -> set[tuple]:
        return {
            (day, period.series, period.reason, period.has_price)
            for period in periods
            for day in (period.first_date, period.until)
        }

    return sorted((day, holding) for day, holding, *_ in edges(old) ^ edges(new))
