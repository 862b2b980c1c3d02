"""Reads a file of P&L and VaR into histories that can be backtested, or a file of P&L alone."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cevt.errors import InputError
from cevt.marketdata.pnl import units, words
from cevt.marketdata.pnl.columns import Column, read_columns
from cevt.marketdata.pnl.headers import ColumnKind, read_header
from cevt.marketdata.pnl.levels import settle_levels
from cevt.marketdata.pnl.mistakes import Mistake, find_mistakes
from cevt.marketdata.pnl.options import PnlOptions
from cevt.marketdata.pnl.pairing import Pair, pair_columns
from cevt.marketdata.pnl.readings import ColumnReading, describe_columns
from cevt.marketdata.pnl.roles import OUTCOMES, find_forecasts, find_outcomes, grouped, labels, of_kind
from cevt.retries import RetryPolicy
from cevt.tabular.fetch import public_name
from cevt.tabular.grid import listing
from cevt.tabular.layout import Table
from cevt.tabular.reader import TableReader
from cevt.tabular.words import Vocabulary, fold

_VOCABULARY = Vocabulary(
    words=words.KNOWN,
    is_known_header=lambda label: read_header(label).kind != ColumnKind.UNKNOWN,
    is_wanted_header=lambda label: (
        read_header(label).kind in (*OUTCOMES, ColumnKind.VAR) or fold(label) in words.OBSERVED
    ),
    may_lack_dates=True,
)

_FEWEST_UNFILLED_DAYS = 10

_LEAST_ES_OVER_VAR = 1.1
"""At 99%, even a normal ES is 1.15 times its VaR. An ES at 97.5% is about as large as the VaR at 99%."""


@dataclass(frozen=True)
class VarHistory:
    """One VaR through time, beside the losses that it was forecast for."""

    name: str
    level: float
    days: pd.DataFrame
    """`loss`, `var` and `es` under the date of the loss, oldest first, with NaN for a figure that is missing.

    All three are positive for a loss, and in the units of the P&L. A file without dates has row numbers from 1.
    """
    es_level: float | None
    """The level of the ES. It is None if there is no ES, or if the ES is too small to be at the level of the VaR."""
    basis: str
    """The kind of P&L: "actual", "hypothetical" or "theoretical". It is empty if the file does not say."""
    var_name: str
    """The name without the P&L's part. Histories that test one VaR against several kinds of P&L share it."""
    unit: str
    next_forecast: pd.Series | None
    """With `next_day`, the `var` and `es` of the last row, whose outcome is not in the file yet."""
    mistakes: list[Mistake]
    rows: pd.DataFrame
    """The figures of `days` under the dates of the file's own rows, before `next_day` moves any."""


@dataclass(frozen=True)
class VarFile:
    """All that was read from a file of P&L and VaR."""

    name: str
    histories: list[VarHistory]
    columns: list[ColumnReading]


def read_var_file(location: str, options: PnlOptions, retries: RetryPolicy | None = None) -> VarFile:
    """Return a history for each desk, model, level and kind of P&L in the file.

    An `InputError` names the setting that settles a file which can be read in two ways.
    """
    return _read_table(TableReader(retries or RetryPolicy(), _VOCABULARY), location, options)


def read_every_sheet(location: str, options: PnlOptions) -> VarFile:
    """Read as `read_var_file` does, but take a workbook with several tables as one with a sheet for each desk."""
    reader = TableReader(RetryPolicy(), _VOCABULARY)
    try:
        return _read_table(reader, location, options)
    except InputError:
        sheets = [] if options.sheet else reader.dated_sheets(location, options)
        if len(sheets) < 2:
            raise
    histories, columns = [], []
    for sheet in sheets:
        try:
            file = _read_table(reader, location, replace(options, sheet=sheet))
        except InputError as error:
            raise InputError(f"{error} (This is in {sheet!r}; `sheet` chooses among {listing(sheets)}.)") from None
        for history in file.histories:
            histories.append(
                replace(history, name=f"{sheet} / {history.name}", var_name=f"{sheet} / {history.var_name}")
            )
        columns += file.columns
    return VarFile(public_name(location), histories, list(dict.fromkeys(columns)))


def _read_table(reader: TableReader, location: str, options: PnlOptions) -> VarFile:
    def read(table: Table) -> VarFile:
        columns = read_columns(table, options)
        find_outcomes(table, columns, options)
        find_forecasts(table, columns, options)
        settle_levels(table, columns, options)
        pairs = pair_columns(columns, options)
        doubts_es = any(map(_es_is_too_small, pairs))
        histories = [
            _history(pair, name, var_name, options, doubts_es)
            for pair, (name, var_name) in zip(pairs, _names(pairs), strict=True)
        ]
        if not any(history.days[["loss", "var"]].notna().all(axis="columns").any() for history in histories):
            raise InputError(f"No day has both {pairs[0].outcome.label!r} and {pairs[0].var.label!r}.")
        return VarFile(public_name(location), histories, describe_columns(table, columns, pairs, options))

    return reader.take(location, options, read)


def read_pnl(location: str, options: PnlOptions, retries: RetryPolicy | None = None) -> pd.Series:
    """Return the P&L by date, oldest first, with NaN where a row has none. A profit is positive.

    Of several kinds of P&L, the actual one is taken. Amounts in thousands or millions are multiplied out.
    """

    def read(table: Table) -> pd.Series:
        if not table.date_columns:
            raise InputError("It has no dates. Add a column of dates such as 2024-01-31.")
        columns = read_columns(table, options)
        find_outcomes(table, columns, options)
        outcomes = of_kind(columns, *OUTCOMES)
        outcomes = [column for column in outcomes if column.header.basis == "actual"] or outcomes
        outcomes = [column for column in outcomes if (column.header.scale or 1) >= 1] or outcomes
        if len(groups := grouped(outcomes, lambda column: " / ".join(column.group))) > 1:
            raise InputError(f"It has the P&L of {listing(list(map(str, groups)))}. Set `where` to choose one.")
        if len(outcomes) > 1:
            raise InputError(f"It has several columns of P&L. Set `pnl_column` to one of {labels(outcomes)}.")
        [outcome] = outcomes
        if (scale := outcome.header.scale or 1.0) < 1:
            raise InputError(f"{outcome.label!r} is in {units.unit_name(outcome)}. Give the P&L in money.")
        return (0.0 - scale * _losses(outcome)).rename("pnl")

    return TableReader(retries or RetryPolicy(), _VOCABULARY).take(location, options, read)


def _losses(outcome: Column) -> pd.Series:
    return outcome.values if outcome.kind == ColumnKind.LOSS else 0.0 - outcome.values


def _as_positive(forecast: Column, factor: float) -> pd.Series:
    return 0.0 + forecast.values * (-factor if forecast.share_negative > 0.5 else factor)


def _history(pair: Pair, name: str, var_name: str, options: PnlOptions, doubts_es: bool) -> VarHistory:
    outcome, var, es = pair.outcome, pair.var, pair.es
    if var.header.day > outcome.header.day and var.header.day > 0 and options.next_day is None:
        raise InputError(
            f"The header {var.label!r} suggests that a row's VaR is for the next row's P&L. Set `next_day` if it is, "
            "or set `next_day` to false if it is for the P&L of its own row."
        )
    factor = pair.factor or 1.0
    days = pd.DataFrame({"loss": _losses(outcome), "var": _as_positive(var, factor)}).sort_index()
    days["es"] = _as_positive(es, factor * (units.conversion(es, var) or 1.0)) if es else np.nan
    # A program often fills the days before its first forecast with zeros.
    is_before_first = (days["var"].fillna(0) == 0).cummin()
    if _FEWEST_UNFILLED_DAYS <= is_before_first.sum() < len(days):
        days.loc[is_before_first, ["var", "es"]] = np.nan
    rows, next_forecast = days, None
    if options.next_day:
        next_forecast = days[["var", "es"]].iloc[-1]
        days = days.assign(var=days["var"].shift(), es=days["es"].shift()).iloc[1:]

    marks = pair.marks.values.reindex(days.index).abs().to_numpy() > 0 if pair.marks else None
    mistakes = find_mistakes(days["loss"].to_numpy(), days["var"].to_numpy(), marks, bool(options.next_day))
    if pair.factor is None:
        mistakes.insert(0, Mistake("units", units.describe_mismatch(var, outcome)))
    assert var.level is not None
    es_level = (es.level or (None if doubts_es else var.level)) if es else None
    unit = units.unit_name(outcome) or (units.unit_name(var) if factor == 1 else "")
    return VarHistory(
        name, var.level, days, es_level, outcome.header.basis, var_name, unit, next_forecast, mistakes, rows
    )


def _es_is_too_small(pair: Pair) -> bool:
    """Return whether an ES that states no level is too small to be at the level of its VaR."""
    if pair.es is None or pair.es.level is not None:
        return False
    ratios = (pair.es.values / pair.var.values.where(pair.var.values != 0)).abs().dropna()
    least = _LEAST_ES_OVER_VAR if pair.var.level == 0.99 else 1.0
    return bool(len(ratios)) and ratios.median() * (units.conversion(pair.es, pair.var) or 1.0) < least


def _names(pairs: list[Pair]) -> list[tuple[str, str]]:
    """Return each pair's name, such as "Rates / Actual PL", and that name without the P&L's part."""

    def short_name(var: Column) -> str:
        subject = " ".join(word for word in var.header.subject if fold(word) in var.subject)
        return " / ".join(filter(None, [*var.group, subject])) or var.label

    forecasts = list(dict.fromkeys(pair.var for pair in pairs))
    uses = Counter((short_name(var), var.level) for var in forecasts)
    outcomes_of = Counter(pair.var for pair in pairs)
    names = []
    for pair in pairs:
        var_name = short_name(pair.var)
        if uses[var_name, pair.var.level] > 1:
            var_name = " / ".join(filter(None, [*pair.var.group, pair.var.label]))
        names.append((f"{var_name} / {pair.outcome.label}" if outcomes_of[pair.var] > 1 else var_name, var_name))
    return names
