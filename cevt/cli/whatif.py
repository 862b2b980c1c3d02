"""`cevt whatif` prints a portfolio's risk and limits before and after a trade."""

import re
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich.text import Text

from cevt.cli import terminal
from cevt.cli.terminal import out
from cevt.config import load_settings
from cevt.config.limits import LimitSettings
from cevt.errors import SettingsError
from cevt.phrases import percent
from cevt.reporting import formatting
from cevt.reporting.formatting import share_used

if TYPE_CHECKING:
    import pandas as pd

    from cevt.pipeline.portfolios.whatif import TradeEffect

_AMOUNT = re.compile(r"([+-]?(?:[1-9]\d{0,2}(?:[,_]\d{3})+|\d+)(?:\.\d+)?(?:e[+-]?\d{1,2})?)([km]?)")
_SUFFIXES = {"": 1, "k": 1e3, "m": 1e6}


def whatif(arguments: Namespace) -> None:
    """Print the portfolio's figures and limits before and after the changes on the command line."""
    settings, changes = load_settings(arguments.config), _parse_changes(arguments.changes)
    from cevt.pipeline.portfolios.whatif import try_trade

    effect = try_trade(settings, arguments.portfolio, changes)
    out.print(f"{arguments.portfolio} as of {effect.as_of}, in {effect.currency}: model {effect.model}", style="bold")
    if effect.snapshot_date:
        out.print(f"Positions of {effect.snapshot_date}.")
    _print_risk(effect)
    if limits := settings.portfolios[arguments.portfolio].limits:
        out.print()
        _print_limits(effect, limits)
    for series, day in effect.old_closes.items():
        out.print(f"{series} is valued at its close of {day}.", style="dim")
    if effect.left_out:
        out.print(effect.left_out, style="yellow")
    if effect.flag != "sound":
        out.print(f"These figures are flagged {effect.flag!r}. `cevt status` says why.", style="yellow")


def _parse_changes(words: Iterable[str]) -> dict[str, float]:
    """Return the change in each holding's value, from words such as DAX=-250k."""
    changes: dict[str, float] = defaultdict(float)
    for word in words:
        series, _, amount = word.rpartition("=")  # a name may contain "=", as in Yahoo's EURUSD=X
        match = _AMOUNT.fullmatch(amount.strip().lower().replace("\N{MINUS SIGN}", "-"))
        if not series or not match or not abs(number := float(re.sub("[,_]", "", match[1]))) < 1e24:
            raise SettingsError(f"Write a change of value as DAX=250000, DAX=-250k or DAX=1.5m, not {word[:60]!r}.")
        changes[series] += number * _SUFFIXES[match[2]]
    return dict(changes)


def _print_risk(effect: "TradeEffect") -> None:
    before, after = _figures(effect.before), _figures(effect.after)
    decimals = formatting.decimals_for_amounts(max(before["gross value"], after["gross value"]))
    lines = []
    for name in before:
        amounts = [formatting.aligned_amount(figures[name], decimals) for figures in (before, after)]
        lines.append([name, *amounts, formatting.aligned_change(after[name] - before[name], decimals)])
    terminal.table(["", "before", "after", "change"], lines, right=range(1, 4))


def _figures(rows: "pd.DataFrame") -> dict[str, float]:
    """Return the figures by their labels, in the order in which they are printed."""
    figures = {"net value": rows["net_value"].iloc[0], "gross value": rows["gross_value"].iloc[0]}
    for row in rows.reset_index().sort_values(["horizon", "level"]).to_dict("records"):
        label = f"{row['horizon']}-day {percent(row['level'])}"
        figures |= {f"{label} VaR": row["var"], f"{label} ES": row["es"]}
    return figures


def _print_limits(effect: "TradeEffect", limits: Sequence[LimitSettings]) -> None:
    lines: list[list[str | Text]] = []
    for limit in limits:
        size = _describe_size(limit)
        usage = effect.limit_usage(limit)
        if usage is None:
            lines.append([limit.label, size, "", "", Text("the benchmark has no figures", "bold red")])
            continue
        before, after = usage
        warning = Text("over the limit" if after > 1 else "", "bold red")
        lines.append([limit.label, size, share_used(before), share_used(after), warning])
    terminal.table(["limit", "size", "used before", "used after", ""], lines, right=range(1, 4))


def _describe_size(limit: LimitSettings) -> str:
    if limit.relative:
        return f"{limit.relative:g} times"
    return percent(limit.share) if limit.share else formatting.amount(limit.amount)
