"""Validates the VaR in a file from another system."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePath

from cevt.digests import digest_bytes
from cevt.marketdata.pnl.options import PnlOptions
from cevt.marketdata.pnl.reader import read_every_sheet
from cevt.reporting.validation.assessment import Validation, assess_all
from cevt.reporting.validation.inputs import BacktestInput
from cevt.tabular.options import is_address


def validate_file(location: str, options: PnlOptions, reword: Callable[[str], str] = str) -> Validation:
    """Read a file and backtest each VaR in it. `reword` turns the settings in the reader's advice into flags."""
    file = read_every_sheet(location, options)
    subjects = [
        BacktestInput(
            name=history.name,
            level=history.level,
            days=history.days,
            shown=history.days,
            unit=history.unit,
            es_level=history.es_level,
            var_name=history.var_name,
            basis=history.basis,
            mistakes=[reword(mistake.message) for mistake in history.mistakes],
        )
        for history in file.histories
    ]
    name = PurePath(file.name).name
    facts = {"File": file.name if is_address(location) else name}
    if not is_address(location) and Path(location).is_file():
        facts["SHA-256 of the file"] = digest_bytes(Path(location).read_bytes())
    if options.sheet:
        facts["Sheet"] = options.sheet
    if options.where:
        facts["Rows"] = ", ".join(f"{column} is {value}" for column, value in options.where.items())
    if options.duplicates:
        facts["Repeated dates"] = f"Of several rows for one date, the {options.duplicates} is kept."
    if options.next_day:
        facts["Timing"] = "A row's VaR is for the next row's P&L, so the first P&L and the last VaR are not tested."
    if not any(subject.mistakes for subject in subjects):
        facts["Checks"] = (
            "The figures show no sign of a VaR shifted by a day, a reversed sign or different units. The first two "
            "show only if the VaR reacts to the P&L."
        )
    columns = [replace(column, meaning=reword(column.meaning)) for column in file.columns]
    return Validation(name, facts, assess_all(subjects), columns)
