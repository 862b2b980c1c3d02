"""Compare quantity × close with the prices, values and totals that a positions file states.

This finds closes in pence that are taken for pounds, rates per 100 units, missing multipliers, splits, wrong tickers
and lots that are counted twice.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cevt.currencies import MINOR_UNITS, major_unit
from cevt.phrases import amount, count, money, some_of
from cevt.quality.positions.history import MINOR_UNIT, OTHER, PORTFOLIO, Doubt, SnapshotHistory, StatedFigures

TOLERANCE = 1.1
"""A file's prices may be of another hour or exchange, so they may differ from the closes by this factor."""
_TOTAL_TOLERANCE = 0.05
"""A total may include accruals and fees, up to this share of the gross value."""
_LEAST_SHARE = 0.0005
"""A difference is ignored if it is less than this share of the gross value."""
_MOST_DESCRIBED = 3
_TOTAL = -1
"""Stands for the total where the position of a holding is expected."""


@dataclass(frozen=True)
class Reconciliation:
    """How each holding agrees with its file. The arrays are by holding and snapshot, and NaN if nothing is stated."""

    ratio: np.ndarray
    """The value or the price from the closes, divided by the one that the file states."""
    by_value: np.ndarray
    """Whether that is a ratio of values, and not of prices."""
    differs: np.ndarray


def reconcile(history: SnapshotHistory, stated: StatedFigures) -> Reconciliation:
    """Compare each holding with its stated value, or with its stated price if it has no value."""
    minor_units = np.array([[major_unit(holding.quoted_in)[1]] for holding in history.holdings])
    is_cash = np.array([[holding.is_cash] for holding in history.holdings])
    is_future = ~np.array([[holding.counts_in_net] for holding in history.holdings])
    with np.errstate(divide="ignore", invalid="ignore"):
        in_portfolio_currency = np.abs(history.values / stated.value)
        in_local_currency = in_portfolio_currency / stated.rate
        value_ratio = _nearest_to_one(
            in_portfolio_currency,
            np.where(stated.currency == PORTFOLIO, np.nan, in_local_currency / minor_units),
            np.where(stated.currency == MINOR_UNIT, in_local_currency, np.nan),
        )
        # A price may be in pence or in pounds, if the closes are known to be in pence.
        in_own_unit = np.abs(stated.close / stated.price)
        price_ratio = _nearest_to_one(in_own_unit, in_own_unit / minor_units, in_own_unit * stated.rate)
    by_value = np.isfinite(value_ratio) & (stated.currency != OTHER) & ~np.isnan(history.quantities)
    # What a file calls the value of a future may be its gain so far.
    by_value &= ~is_future | _is_near(value_ratio, stated)
    ratio = np.where(by_value, value_ratio, np.where(is_cash, np.nan, price_ratio))
    ratio[~np.isfinite(ratio) | (history.values == 0)] = np.nan

    is_material = np.abs(history.values * (1 - 1 / ratio)) > _LEAST_SHARE * np.abs(history.values).sum(axis=0)
    # Without a close of the snapshot's own day, only a factor of three or more is surely no move of the market.
    is_certain = stated.has_close | (ratio > 3) | (ratio < 1 / 3)
    return Reconciliation(ratio, by_value, is_material & is_certain & ~_is_near(ratio, stated))


def _nearest_to_one(first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    nearest = first
    for other in others:
        is_nearer = np.maximum(other, 1 / other) < np.maximum(nearest, 1 / nearest)
        nearest = np.where(is_nearer | np.isnan(nearest), other, nearest)
    return nearest


def _is_near(ratio: np.ndarray, stated: StatedFigures) -> np.ndarray:
    return (ratio * stated.lowest < TOLERANCE) & (ratio * stated.highest > 1 / TOLERANCE)


def total_ratio(history: SnapshotHistory, stated: StatedFigures, snapshot: int) -> float | None:
    """Return what a snapshot's rows add up to, over its stated total. Return None if they agree, or there is none."""
    source = history.sources.get(history.dates[snapshot])
    if source is None or not source.total:
        return None
    values, in_file = history.values[:, snapshot], stated.value[:, snapshot]
    is_security = np.array([not holding.is_cash for holding in history.holdings])
    in_net = np.array([holding.counts_in_net for holding in history.holdings])
    # A total may leave out the cash or the futures, and the rows above it may each be in their own currency.
    sums = [
        amounts[is_counted].sum() + stated.other_values[snapshot]
        for amounts in (values, np.where(np.isnan(in_file), values, in_file))
        for is_counted in (in_net, in_net & is_security, in_net | is_security)
    ]
    allowed = _TOTAL_TOLERANCE * max(abs(source.total), np.abs(values[in_net]).sum())
    return None if any(abs(each - source.total) <= allowed for each in sums) else float(sums[0] / source.total)


def find_disagreements(history: SnapshotHistory) -> Iterator[Doubt]:
    """Yield a doubt for each streak of snapshots that disagree with their own files.

    A difference that a person has confirmed is accepted in later snapshots too, for as long as it keeps its size.
    """
    if (stated := history.stated) is None:
        return
    found = reconcile(history, stated)
    accepted: dict[int, float] = {}
    doubt, described = None, set[int]()
    for snapshot, day in enumerate(history.dates):
        ratios = {int(each): found.ratio[each, snapshot] for each in np.flatnonzero(found.differs[:, snapshot])}
        if (ratio := total_ratio(history, stated, snapshot)) is not None:
            ratios[_TOTAL] = ratio
        if day in history.confirmed:
            accepted |= ratios
        ratios = {key: each for key, each in ratios.items() if not _is_about(each, accepted.get(key, np.nan), 0.1)}
        if doubt and ratios and ratios.keys() <= described:
            doubt = replace(doubt, last=snapshot)
            continue
        if doubt:
            yield doubt
        described = described | ratios.keys() if ratios else set()
        doubt = Doubt(snapshot, snapshot, describe(history, found, snapshot, list(ratios))) if ratios else None
    if doubt:
        yield doubt


def _is_about(number: float, other: float, tolerance: float = 0.05) -> bool:
    return abs(number - other) <= tolerance * abs(other)


def describe(history: SnapshotHistory, found: Reconciliation, snapshot: int, differing: list[int]) -> str:
    """Say how these holdings disagree with a snapshot's file, and what to edit. With none, describe its total."""
    holdings = [holding for holding in differing if holding != _TOTAL]
    if not holdings:
        return _describe_total(history, snapshot)
    holdings.sort(key=lambda each: -abs(history.values[each, snapshot] * (1 - 1 / found.ratio[each, snapshot])))
    sentences = [_describe_holding(history, found, snapshot, holding) for holding in holdings[:_MOST_DESCRIBED]]
    if others := [history.holdings[holding].name for holding in holdings[_MOST_DESCRIBED:]]:
        sentences.append(f"The file also disagrees on {count(len(others), 'other holding')}: {some_of(others, 6)}.")
    return " ".join(sentences)


def _describe_total(history: SnapshotHistory, snapshot: int) -> str:
    assert history.stated
    source = history.sources[history.dates[snapshot]]
    total, ratio = source.total or 0.0, total_ratio(history, history.stated, snapshot) or 0.0
    cause = "Some rows may be counted twice, as lots and as their sum" if ratio > 1 else "Some rows may be missing"
    return (
        f"{history.place(snapshot, source.total_line)}: the total is {amount(total)}, and the holdings are worth "
        f"{money(ratio * total, history.currency)}. {cause}. Correct the file, or choose its rows with `where`."
    )


def _describe_holding(history: SnapshotHistory, found: Reconciliation, snapshot: int, holding: int) -> str:
    assert history.stated
    stated, at = history.stated, (holding, snapshot)
    name, ratio = history.holdings[holding].name, float(found.ratio[at])
    if found.by_value[at]:
        computed = amount(ratio * stated.value[at])
        fact = f"the file values {name} at {amount(stated.value[at])}, and quantity × close gives {computed}"
    else:
        fact = f"the file prices {name} at {stated.price[at]:,.6g}, and its close is {stated.close[at]:,.6g}"
    return f"{history.place(snapshot, int(history.lines[at]))}: {fact}. {_advice(history, ratio, snapshot, holding)}"


def _advice(history: SnapshotHistory, ratio: float, snapshot: int, index: int) -> str:
    """Return the edit that would explain why the closes give `ratio` times what the file states."""
    assert history.stated
    holding = history.holdings[index]
    name, (major, units) = holding.name, major_unit(holding.quoted_in)
    price, close = history.stated.price[index, snapshot], history.stated.close[index, snapshot]
    minor = _usual_minor_unit(major)
    if _is_about(ratio, 100, 0.1) and minor and units == 1 and not holding.is_cash:
        return f'If its closes are in hundredths of {major}, give the series {name} `currency = "{minor}"`.'
    if _is_about(ratio, 100, 0.1) and holding.rates:
        return f"If {holding.rates[0]} is quoted per 100 units, give that series `per = 100`."
    if _is_about(ratio, 0.01, 0.1) and units == 100:
        return f'If its closes are in whole {major}, give the series {name} `currency = "{major}"`.'

    quoted_name = json.dumps(name, ensure_ascii=False)
    multiplier = f"`multipliers = {{ {quoted_name} = {_rounded(holding.multiplier / ratio):g} }}`"
    if _is_about(close, price, 0.1):
        return f"Correct the quantity if it is wrong. If it is right, give the portfolio {multiplier}."
    split = f"`actions = [{{ date = YYYY-MM-DD, split = {_rounded(1 / ratio):g} }}]`, with the date of the split"
    otherwise = (
        "check that the series is the same security" if price > 0 else f"correct the quantity, or set {multiplier}"
    )
    return f"If the closes are adjusted for a later split, give the series {name} {split}. Otherwise {otherwise}."


def _usual_minor_unit(currency: str) -> str | None:
    """Return the code for hundredths of a currency, such as pence, if its shares are commonly quoted in those."""
    if currency in ("USD", "EUR"):
        return None
    return next((code for code, unit in MINOR_UNITS.items() if unit == (currency, 100)), None)


def _rounded(factor: float) -> float:
    """Return the number with the fewest digits that is within 4% of a multiplier or a split, such as 250 or 1/8."""
    size = max(factor, 1 / factor)
    for digits in (1, 2, 3):
        if _is_about(rounded := float(f"{size:.{digits}g}"), size, 0.04):
            break
    return rounded if factor >= 1 else 1 / rounded
