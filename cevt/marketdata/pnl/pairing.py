"""Gives each VaR the P&L that it was forecast for, and its ES."""

from dataclasses import dataclass

import numpy as np

from cevt.errors import InputError
from cevt.marketdata.pnl import units, words
from cevt.marketdata.pnl.columns import Column
from cevt.marketdata.pnl.headers import ColumnKind
from cevt.marketdata.pnl.options import PnlOptions
from cevt.marketdata.pnl.roles import OUTCOMES, ask_for_sign, grouped, labels, of_kind


@dataclass(frozen=True)
class Pair:
    """The columns of one backtest."""

    outcome: Column
    var: Column
    factor: float | None
    """What the VaR is multiplied by to give the units of the P&L. It is None if their sizes do not fit."""
    es: Column | None
    marks: Column | None
    """The file's own marks of the breaches."""


def pair_columns(columns: list[Column], options: PnlOptions) -> list[Pair]:
    """Return a pair for each VaR at the level that was asked for, and each P&L that belongs to it."""
    forecasts = of_kind(columns, ColumnKind.VAR)
    outcomes = _OutcomeFinder(of_kind(columns, *OUTCOMES), forecasts)
    by_group = grouped(columns, lambda column: column.group)
    by_subject = grouped(columns, lambda column: (column.group, column.subject))
    pairs = []
    for var in forecasts:
        if options.level and var.level != options.level:
            var.note = "It is at another level."
            continue
        neighbours = by_group[var.group]
        candidates = outcomes.find(var)
        if not candidates:
            var.note = "The file has no P&L for it."
        factors = {outcome: options.var_scale or units.conversion(var, outcome) for outcome in candidates}
        fitting = [outcome for outcome in candidates if factors[outcome]] or candidates
        for outcome in _one_of_each_basis(fitting, var):
            if outcome.kind == ColumnKind.LOSS and var.share_negative > 0.5 and not options.loss_column:
                raise ask_for_sign(outcome, "the VaR is negative, as it is beside a P&L")
            es = _find_es(var, by_subject[var.group, var.subject], neighbours)
            pairs.append(Pair(outcome, var, factors[outcome], es, _find_marks(var, outcome, neighbours)))
    return _without_other_units(pairs, of_kind(columns, *OUTCOMES))


class _OutcomeFinder:
    """Finds the columns of P&L that belong to a VaR, by the desk on their rows and the words in their headers."""

    def __init__(self, outcomes: list[Column], forecasts: list[Column]) -> None:
        # A key such as the model may be given only on the rows of VaR. It then says nothing about the P&L.
        self._shared_keys = [
            index
            for index in range(min(len(column.group) for column in outcomes + forecasts))
            if {column.group[index] for column in outcomes} & {column.group[index] for column in forecasts}
        ]
        self._by_group = grouped(outcomes, lambda column: column.group)
        self._by_desk = grouped(outcomes, self._desk)
        self._forecasts = grouped(forecasts, self._desk)

    def _desk(self, column: Column) -> tuple[str, ...]:
        return tuple(column.group[index] for index in self._shared_keys)

    def find(self, var: Column) -> list[Column]:
        outcomes = self._by_group.get(var.group) or self._by_desk.get(self._desk(var), [])
        # A long file with a column of levels repeats the P&L for each level.
        outcomes = [outcome for outcome in outcomes if outcome.level in (None, var.level)] or outcomes
        forecasts = self._forecasts[self._desk(var)]
        matching = [outcome for outcome in outcomes if outcome.subject <= var.subject]
        if matching:
            closest = max(len(outcome.subject) for outcome in matching)
            if var.subject and not closest and self._is_part_of_total(var, outcomes, forecasts):
                return []
            return [outcome for outcome in matching if len(outcome.subject) == closest]
        # The headers have different words, as "SPX return" and "GARCH VaR" do. P&L with a VaR of its own is taken.
        free = [outcome for outcome in outcomes if not any(outcome.subject <= each.subject for each in forecasts)]
        free = [outcome for outcome in free if not outcome.subject & words.BENCHMARK] or free
        unmatched = {each.subject for each in forecasts if not any(o.subject <= each.subject for o in outcomes)}
        if len({outcome.subject for outcome in free}) > 1 and len(unmatched) > 1:
            raise InputError(
                f"The headers do not say which P&L belongs to {var.label!r}. Set `var_column` to it, and set "
                f"`pnl_column` to one of {labels(free)}."
            )
        return free

    @staticmethod
    def _is_part_of_total(var: Column, outcomes: list[Column], forecasts: list[Column]) -> bool:
        """Return whether the VaR is that of one desk or risk class, while the P&L is that of the whole."""
        has_total = any(each.header.words & words.TOTAL for each in forecasts)
        return has_total and not var.header.words & (words.TOTAL | words.MODELS)


def _one_of_each_basis(outcomes: list[Column], var: Column) -> list[Column]:
    """Return one P&L of each subject and basis. A file may give the same one twice, such as in money and in percent."""

    def distance(outcome: Column) -> tuple[bool, bool, bool]:
        header = outcome.header
        return header.currency != var.header.currency, header.scale != var.header.scale, outcome.kind == ColumnKind.LOSS

    chosen = []
    for alike in grouped(outcomes, lambda outcome: (outcome.subject, outcome.header.basis)).values():
        nearest = min(map(distance, alike))
        best = [outcome for outcome in alike if distance(outcome) == nearest]
        chosen += [outcome for outcome in best if outcome is best[0] or not outcome.values.equals(best[0].values)]
    return chosen


def _find_es(var: Column, same_subject: list[Column], neighbours: list[Column]) -> Column | None:
    """Return the ES that belongs to a VaR: the one at its level, or else one at a level that has no VaR."""
    candidates = [column for column in of_kind(same_subject, ColumnKind.ES) if units.conversion(column, var)]
    if not candidates and len({column.subject for column in of_kind(neighbours, ColumnKind.VAR)}) == 1:
        candidates = [column for column in of_kind(neighbours, ColumnKind.ES) if units.conversion(column, var)]
    var_levels = {column.level for column in of_kind(same_subject, ColumnKind.VAR)}
    at_level = [column for column in candidates if column.level == var.level]
    unstated = [column for column in candidates if column.level is None]
    if len(var_levels) > 1:
        for column in unstated:
            column.note = "It states no level, and the VaR has several. Set `es_level` to use it."
        unstated = []
    elsewhere = [column for column in candidates if column.level and column.level not in var_levels]
    return next(iter(at_level or unstated or elsewhere), None)


def _find_marks(var: Column, outcome: Column, neighbours: list[Column]) -> Column | None:
    """Return the column in which the file marks the breaches of this VaR, if it is clear which that is."""
    marks = [
        column
        for column in of_kind(neighbours, ColumnKind.BREACH)
        if column.level in (None, var.level)
        and column.header.basis in ("", outcome.header.basis)
        and np.isin(column.nonzero, (1, -1)).all()
        and len(column.nonzero) < len(column.values) / 2
    ]
    if len(marks) != 1:
        return None
    rivals = [each for each in of_kind(neighbours, ColumnKind.VAR) if marks[0].level in (None, each.level)]
    has_one_outcome = marks[0].header.basis or len(of_kind(neighbours, *OUTCOMES)) == 1
    return marks[0] if rivals == [var] and has_one_outcome else None


def _without_other_units(pairs: list[Pair], outcomes: list[Column]) -> list[Pair]:
    """Leave out a VaR in other units if its P&L has one that fits, and refuse the file if no VaR fits."""
    if not pairs:
        raise InputError(f"No VaR belongs to {labels(outcomes)}. Set `var_column` and `pnl_column` to name a pair.")
    fitting = {(pair.outcome, pair.var.subject, pair.var.level) for pair in pairs if pair.factor}
    if not fitting:
        raise InputError(units.describe_mismatch(pairs[0].var, pairs[0].outcome))
    kept = []
    for pair in pairs:
        if pair.factor or (pair.outcome, pair.var.subject, pair.var.level) not in fitting:
            kept.append(pair)
        else:
            pair.var.note = "It is not in the units of the P&L."
    return kept
