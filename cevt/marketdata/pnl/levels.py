"""Decides the level of each VaR and ES: by its header, the file's title or the settings."""

import re
from itertools import pairwise

import numpy as np

from cevt.errors import InputError
from cevt.marketdata.pnl.columns import Column
from cevt.marketdata.pnl.headers import ColumnKind, parse_level
from cevt.marketdata.pnl.options import PnlOptions
from cevt.marketdata.pnl.roles import FORECASTS, OUTCOMES, grouped, labels, of_kind
from cevt.phrases import percent, some_of
from cevt.tabular.layout import Table

_TAIL_PERCENTS = {"1": 0.99, "25": 0.975, "5": 0.95, "10": 0.9}


def settle_levels(table: Table, columns: list[Column], options: PnlOptions) -> None:
    """Give each VaR its level, and leave out those at another level than the one that was asked for."""
    desk_names = {word for column in of_kind(columns, *OUTCOMES) for word in column.subject}
    if not (options.var_column and options.level):
        for kind in FORECASTS:
            _read_tail_percents(of_kind(columns, kind), desk_names)
    for column in of_kind(columns, *FORECASTS):
        asked = options.es_level if column.kind == ColumnKind.ES and options.es_level else options.level
        if asked and asked == column.header.rounded_from:
            column.level = asked
        if column.kind == ColumnKind.ES and column.level is None:
            column.level = options.es_level

    forecasts = of_kind(columns, ColumnKind.VAR)
    if unstated := [column for column in forecasts if column.level is None]:
        level = options.level or _level_in_title(table)
        if level is None:
            raise InputError(f"Nothing says at which level {labels(unstated)} is. Set `level`, for example to 0.99.")
        stated = {(column.group, column.subject) for column in forecasts if column.level == level}
        for column in unstated:
            column.level = level
            if (column.group, column.subject) in stated and column.header.scale is None:
                column.leave_out("It states no level, and another column states this one.")

    levels = sorted({column.level for column in forecasts if column.level})
    if options.level and options.level not in levels:
        raise InputError(
            f"It has no VaR at {percent(options.level)}, only at {some_of(map(percent, levels), 6)}. "
            f"Set `level` to {levels[-1]:g}, or correct the header."
        )


def _read_tail_percents(columns: list[Column], desk_names: set[str]) -> None:
    """Read the numbers in "var1" and "var5" as 1% and 5%, if the figures agree. They could also number two models."""

    def number(column: Column) -> str:
        return next((word for word in column.header.subject if word.isdecimal() and word not in desk_names), "")

    numbered = [column for column in columns if column.level is None and number(column) and len(column.nonzero)]
    for alike in grouped(numbered, lambda column: (column.group, column.subject - {number(column)})).values():
        numbers = {number(column) for column in alike}
        if not numbers <= _TAIL_PERCENTS.keys() or numbers in ({"1"}, {"10"}, {"25"}):
            continue
        alike.sort(key=lambda column: _TAIL_PERCENTS[number(column)])
        sizes = [np.median(np.abs(column.nonzero)) for column in alike]
        are_levels = all(lower < higher for lower, higher in pairwise(sizes))
        for column in alike:
            digits = number(column)
            if are_levels:
                column.level, column.note = _TAIL_PERCENTS[digits], "The number in the header is a tail probability."
                column.subject -= {digits}
            elif "1" in numbers and digits != "1":
                column.leave_out(f"It seems to be for {digits} days, and the P&L is for one.")


def _level_in_title(table: Table) -> float | None:
    """Return the level that the rows above the table state, if they state exactly one."""
    rows = table.grid.filled[table.grid.filled < table.top][: -len(table.headers) or None]
    title = " ".join(cell for row in rows.tolist() for cell in table.grid.rows[row])
    levels = {parse_level(text) for text in re.findall(r"(?<![\d.,])9\d(?:[.,]\d+)? ?%", title)}
    return levels.pop() if len(levels) == 1 else None
