"""Decides which columns hold P&L, VaR and ES: by the settings, then by their headers, and last by their figures."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace

import numpy as np

from cevt.errors import InputError
from cevt.marketdata.pnl import words
from cevt.marketdata.pnl.columns import Column
from cevt.marketdata.pnl.headers import ColumnKind
from cevt.marketdata.pnl.options import PnlOptions
from cevt.tabular.grid import listing
from cevt.tabular.layout import Table
from cevt.tabular.selection import comparable, find_columns

OUTCOMES = (ColumnKind.PNL, ColumnKind.LOSS)
FORECASTS = (ColumnKind.VAR, ColumnKind.ES)


def of_kind(columns: Iterable[Column], *kinds: ColumnKind) -> list[Column]:
    """Return the columns that are of one of these kinds."""
    return [column for column in columns if column.kind in kinds]


def grouped(columns: Iterable[Column], key: Callable[[Column], Hashable]) -> dict[Hashable, list[Column]]:
    """Return the columns that have each key."""
    groups = defaultdict(list)
    for column in columns:
        groups[key(column)].append(column)
    return dict(groups)


def labels(columns: Iterable[Column]) -> str:
    """List the columns' labels, for a message."""
    return listing(list(dict.fromkeys(column.label for column in columns)))


def find_outcomes(table: Table, columns: list[Column], options: PnlOptions) -> None:
    """Settle which columns are P&L or losses."""
    if not columns:
        raise InputError("It has no column of numbers. Add the P&L beside the dates.")
    if name := options.pnl_column or options.loss_column:
        _choose(table, columns, name, ColumnKind.PNL if options.pnl_column else ColumnKind.LOSS, OUTCOMES)
        return
    _join_profits_and_losses(columns)
    if any(column.header.words & words.UNREALISED for column in columns):
        for column in of_kind(columns, *OUTCOMES):
            if column.header.words & words.REALISED:
                column.leave_out("It is only a part of the P&L.")
    outcomes = of_kind(columns, *OUTCOMES)
    for column in outcomes:
        if column.header.horizon > 1:
            column.leave_out("It covers more than one day.")
        elif column.header.basis == "theoretical" and any(each.header.basis == "hypothetical" for each in outcomes):
            column.leave_out("The risk model's own P&L is no test of that model.")
    if any(not column.has_one_sign for column in of_kind(columns, *OUTCOMES)):
        for column in of_kind(columns, ColumnKind.LOSS):
            if column.has_one_sign and column.header.basis == "":  # A "predicted loss" may be the VaR.
                column.kind = ColumnKind.UNKNOWN
    if not of_kind(columns, *OUTCOMES):
        _infer_outcome(columns, options)
    _prefer(of_kind(columns, *OUTCOMES), lambda column: not column.has_one_sign, "Its figures all have one sign.")
    _prefer(of_kind(columns, *OUTCOMES), lambda column: column.header.day >= 0, "It is of the day before.")
    wanted_day = 0 if options.next_day else 1
    _prefer(of_kind(columns, *OUTCOMES), lambda column: column.header.day == wanted_day, "It is of another day.")
    for column in of_kind(columns, *OUTCOMES):
        if column.header.sign_is_unclear:
            raise ask_for_sign(column, "also as a P&L")
        if column.kind == ColumnKind.LOSS and column.share_negative > 0.9:
            raise ask_for_sign(column, "its figures are negative")


def _join_profits_and_losses(columns: list[Column]) -> None:
    """Make one P&L of a column of profits and a column of losses, if each day has its figure in only one of them."""
    for alike in grouped(
        of_kind(columns, *OUTCOMES), lambda each: (each.group, each.subject, each.header.basis)
    ).values():
        if sorted(column.kind for column in alike) != sorted(OUTCOMES):
            continue
        [profit], [loss] = of_kind(alike, ColumnKind.PNL), of_kind(alike, ColumnKind.LOSS)
        is_on_both = (profit.values.abs() > 0) & (loss.values.abs() > 0)
        has_same_unit = (profit.header.scale, profit.header.currency) == (loss.header.scale, loss.header.currency)
        if profit.share_negative == 0 and loss.has_one_sign and has_same_unit and not is_on_both.any():
            net = profit.values.sub(loss.values.abs(), fill_value=0)
            note = f"The losses in {loss.label!r} are subtracted from it."
            columns[columns.index(profit)] = replace(profit, values=net, note=note)
            loss.leave_out(f"It is joined with {profit.label!r}.")


def ask_for_sign(column: Column, reason: str) -> InputError:
    """Return the error for a column of losses whose sign is in doubt."""
    return InputError(
        f"{column.label!r} is headed as a loss, but {reason}. Set `loss_column` to {column.label!r} if a loss is "
        "positive in it, or set `pnl_column` to it if a loss is negative."
    )


def _infer_outcome(columns: list[Column], options: PnlOptions) -> None:
    """Take as P&L the columns that move around zero, if there is one or if each has a VaR with its name."""
    unknown = [column for column in of_kind(columns, ColumnKind.UNKNOWN) if column.label != options.var_column]
    candidates = [column for column in unknown if not column.has_one_sign]
    if not candidates:
        # Returns often keep the header of their prices. "Var. %" is a variation in the Romance languages.
        names = words.STOCK | words.PNL | {"var"}
        others = [column for column in columns if column.header.words & names and not column.header.words & words.OTHER]
        candidates = [column for column in others if not column.has_one_sign and not column.note]
    if len({column.label for column in columns}) == 1:
        candidates = unknown
    candidates = [column for column in candidates if column.header.words & words.OBSERVED] or candidates
    var_words = {word for column in of_kind(columns, ColumnKind.VAR) for word in column.subject}
    with_own_var = [column for column in candidates if column.subject and column.subject <= var_words]
    candidates = with_own_var or candidates
    running = [column for column in columns if column.header.words & words.RUNNING_TOTAL]
    if running and not candidates:
        raise InputError(f"{running[0].label!r} is a running total. Add a column with the P&L of each day.")
    if not candidates or (len({column.label for column in candidates}) > 1 and not with_own_var):
        raise InputError(
            f"No header says which column is the P&L. Set `pnl_column` to one of {labels(candidates or columns)}, or "
            "set `loss_column` if a loss is positive in it."
        )
    for column in candidates:
        is_loss = column.header.words - {"t"} == {"l"} or column.header.words & words.NEGATED
        column.kind = ColumnKind.LOSS if is_loss else ColumnKind.PNL
        column.note = "No header names the P&L. This one was taken because it moves around zero. Check its sign."


def find_forecasts(table: Table, columns: list[Column], options: PnlOptions) -> None:
    """Settle which columns are VaR and ES."""
    if options.es_column:
        _choose(table, columns, options.es_column, ColumnKind.ES, (ColumnKind.ES,))
    if options.var_column:
        _choose(table, columns, options.var_column, ColumnKind.VAR, (ColumnKind.VAR,))
    else:
        for column in of_kind(columns, *FORECASTS):
            if column.header.horizon > 1:
                column.leave_out(f"It is for {column.header.horizon} days, and the P&L is for one.")
            elif not column.has_one_sign:
                column.leave_out("Its sign changes often, which that of a VaR or an ES does not.")
        _infer_forecasts(columns)
        if {"var", "VaR"} <= {column.label for column in columns}:
            _prefer(
                of_kind(columns, ColumnKind.VAR), lambda column: column.label != "var", "It seems to be a variance."
            )
        for kind in FORECASTS:
            _prefer(of_kind(columns, kind), lambda column: column.header.day < 0, "Another column has it a day later.")
            _prefer(of_kind(columns, kind), lambda column: column.header.day < 1, "It is for the next day.")
            _leave_out_gains(columns, kind)
    if not of_kind(columns, ColumnKind.VAR):
        reasons = {
            f" {each.label!r} is left out. {each.note}" for each in columns if each.header.kind == ColumnKind.VAR
        }
        others = [column for column in columns if column.kind not in OUTCOMES and column.header.horizon == 1]
        advice = f"Set `var_column` to one of {labels(others)}." if others else "Add one beside the P&L."
        longer = [each for each in columns if each.header.kind == ColumnKind.VAR and each.header.horizon > 1]
        if longer:
            days = longer[0].header.horizon
            advice += (
                f" If {longer[0].label!r} is a one-day VaR times √{days}, set `var_column` to it and `var_scale` to "
                f"{days**-0.5:.4f}, times any change of units."
            )
        raise InputError(f"No column holds a one-day VaR.{''.join(sorted(reasons)[:3])} {advice}")


def _infer_forecasts(columns: list[Column]) -> None:
    """Take as VaR the columns such as "Normal99", whose figures have one sign and the size of a large loss."""
    has_var = bool(of_kind(columns, ColumnKind.VAR))
    unknown = [column for column in of_kind(columns, ColumnKind.UNKNOWN) if column.has_one_sign and len(column.nonzero)]
    outcomes = grouped(of_kind(columns, *OUTCOMES), lambda column: column.group)
    plausible = {column for column in unknown if _has_size_of_var(column, outcomes.get(column.group, []))}
    names_a_model = any(column.header.words & words.MODELS for column in plausible)
    if not names_a_model and len({column.label for column in plausible}) > 1:
        plausible = set()
    has_q = any(column.header.words == {"q"} for column in unknown)
    for column in unknown:
        if has_q and column.header.words in ({"q"}, {"e"}):
            column.kind = ColumnKind.VAR if column.header.words == {"q"} else ColumnKind.ES
            column.note = "The letter q stands for a quantile, and e for the ES."
        elif not has_var and column.header.horizon == 1 and (column.level or column in plausible):
            column.kind = ColumnKind.VAR
            column.note = "No header names the VaR. This column was taken because its figures have one sign."


def _has_size_of_var(column: Column, outcomes: list[Column]) -> bool:
    """Return whether the column is typically 1.3 to 8 standard deviations of some P&L. A volatility is about 1."""
    size = np.median(np.abs(column.nonzero))
    return any(len(each.nonzero) and 1.3 * each.nonzero.std() < size < 8 * each.nonzero.std() for each in outcomes)


def _leave_out_gains(columns: list[Column], kind: ColumnKind) -> None:
    """Leave out the upper edge of a band around the P&L. It is a forecast of gains, or a mirror image for a chart."""
    sides = words.LOWER_SIDE | words.UPPER_SIDE
    outcomes = of_kind(columns, *OUTCOMES)
    if any(outcome.subject & sides for outcome in outcomes):
        return  # These words name desks.
    losses_are_positive = all(outcome.kind == ColumnKind.LOSS for outcome in outcomes)
    bands = grouped(of_kind(columns, kind), lambda column: (column.group, column.level, column.subject - sides))
    for band in bands.values():
        gains = [column for column in band if (column.share_negative > 0.5) == losses_are_positive]
        if len(gains) in (0, len(band)):
            gains = [column for column in band if column.subject & words.UPPER_SIDE]
        has_one_unit = len({column.header.scale for column in band}) == 1
        if len(gains) < len(band) and has_one_unit:
            for column in gains:
                column.leave_out("It is on the side of gains.")


def _prefer(columns: list[Column], is_better: Callable[[Column], bool], reason: str) -> None:
    """Among columns with the same desk, subject and level, leave out the worse ones if there is a better one."""
    groups = grouped(columns, lambda each: (each.group, each.subject - {"t"}, each.level, each.header.basis))
    for alike in groups.values():
        if any(map(is_better, alike)):
            for column in alike:
                if not is_better(column):
                    column.leave_out(reason)


def _choose(table: Table, columns: list[Column], name: str, kind: ColumnKind, rivals: tuple[ColumnKind, ...]) -> None:
    """Give this kind to the columns that a setting names, and take it from all others."""
    chosen = {column for column in columns if comparable(column.label) == comparable(name)}
    if not chosen:
        positions = find_columns(table, name)
        chosen = {column for column in columns if column.position in positions}
    if not chosen:
        raise InputError(f"The column {name!r} has no numbers. Those with numbers are {labels(columns)}.")
    for column in columns:
        if column in chosen:
            column.kind, column.note = kind, "It was chosen by name."
        elif column.kind in rivals:
            column.leave_out("Another column was chosen by name.")
