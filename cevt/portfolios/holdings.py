"""What a portfolio holds, and the market that prices it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from cevt.currencies import Pairs, find_route, is_currency
from cevt.errors import InputError, describe_unknown
from cevt.portfolios.actions.records import SeriesActions
from cevt.portfolios.instruments.base import Instrument
from cevt.portfolios.instruments.cash import Cash
from cevt.portfolios.instruments.share import Share
from cevt.portfolios.revaluation import Holding
from cevt.quality.lateness import Calendar, LatenessRule


@dataclass(frozen=True, order=True)
class LeftOutPeriod:
    """The days on which a holding is left out of the risk: from `first_date` to the day before `until`."""

    series: str
    first_date: date
    until: date
    reason: str
    has_price: bool
    """Whether its closes value it, on the days when it has any."""


@dataclass(frozen=True, eq=False)
class Portfolio:
    """A portfolio's holdings through time, with the settings that are needed to value them."""

    currency: str
    snapshots: pd.DataFrame
    """Rows of `date`, `series`, and `quantity` or `value` with NaN for the other. Rows for one holding add up.

    The rows of a date are in force from its close until the next date, and those without a date from the beginning.
    A value is in the portfolio's currency, and is restored at each close. A currency's code as `series` means cash.
    """
    multipliers: Mapping[str, float] = field(default_factory=dict)
    proxies: Mapping[str, str] = field(default_factory=dict)
    calendar: Calendar | None = None
    """The portfolio's own days, if it names them."""
    instruments: Mapping[str, Instrument] = field(default_factory=dict)
    """The instrument of each series that is not a share."""
    left_out: Sequence[LeftOutPeriod] = ()
    stated_values: pd.DataFrame | None = None
    """The `stated_value` and `stated_currency` of the holdings that are left out, by snapshot `date` and `series`."""


@dataclass(frozen=True, eq=False)
class Market:
    """The closes and exchange rates that price a portfolio, with what else is known about each series."""

    closes: pd.DataFrame
    """By rising date, a column for each series, with NaN where it has no close. Nothing is valued past its last row."""
    currencies: Mapping[str, str] = field(default_factory=dict)
    """What each series is quoted in. The default is a pair's second currency, or else the portfolio's."""
    pairs: Pairs = field(default_factory=dict)
    sessions: pd.DataFrame | None = None
    """How many sessions the move to each close spans, laid out as `closes` is. A missing entry means 1."""
    lateness: Mapping[str, LatenessRule] = field(default_factory=dict)
    """When each series' close is late. A series that is not listed has no calendar."""
    actions: Mapping[str, SeriesActions] = field(default_factory=dict)
    """The corporate actions of each series that has any."""


def fixed_snapshot(
    quantities: Mapping[str, float] | None = None, values: Mapping[str, float] | None = None
) -> pd.DataFrame:
    """Return the snapshots of a portfolio that never trades."""
    rows = [(name, amount, math.nan) for name, amount in (quantities or {}).items()]
    rows += [(name, math.nan, amount) for name, amount in (values or {}).items()]
    return pd.DataFrame(rows, columns=["series", "quantity", "value"]).assign(date=pd.NaT)


def holding_of(name: str, portfolio: Portfolio, market: Market) -> Holding:
    """Return the holding that a name in the snapshots stands for: a series, or else cash in that currency."""
    instrument: Instrument
    if name in market.closes.columns:
        instrument = portfolio.instruments.get(name) or Share(name)
        default_currency = market.pairs[name][1] if name in market.pairs else portfolio.currency
        currency = market.currencies.get(name) or default_currency
    elif is_currency(name):
        instrument, currency = Cash(), name
    else:
        raise InputError(describe_unknown("series", name, market.closes.columns))
    try:
        conversion = find_route(currency, portfolio.currency, market.pairs)
    except InputError as error:
        raise InputError(f"{name} cannot be valued. {error}") from None
    return Holding(name, instrument, conversion, portfolio.multipliers.get(name, 1.0))
