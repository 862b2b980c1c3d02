"""Says in words how each column of a file was read."""

from dataclasses import dataclass

from cevt.marketdata.pnl import units
from cevt.marketdata.pnl.columns import Column
from cevt.marketdata.pnl.headers import ColumnKind
from cevt.marketdata.pnl.options import PnlOptions
from cevt.marketdata.pnl.pairing import Pair
from cevt.phrases import percent, some_of
from cevt.tabular.layout import Table


@dataclass(frozen=True)
class ColumnReading:
    """How one column of the file was read."""

    header: str
    meaning: str
    is_used: bool


def describe_columns(
    table: Table, columns: list[Column], pairs: list[Pair], options: PnlOptions
) -> list[ColumnReading]:
    """Return a reading of each column, from left to right. A long file's column has one for each measure or level."""
    meanings: dict[Column, str] = {}
    for pair in pairs:
        meanings[pair.outcome] = _describe_outcome(pair.outcome)
        meanings[pair.var] = _describe_forecast(pair.var, pair.factor, options)
        if pair.es:
            meanings[pair.es] = _describe_forecast(pair.es, None, options)
        if pair.marks:
            meanings[pair.marks] = "The file's own marks of breaches. They are only compared with those found here."

    by_position: dict[int, list[Column]] = {}
    for column in columns:
        by_position.setdefault(column.position, []).append(column)
    readings = [] if table.date_columns else [ColumnReading("(no dates)", "The rows are taken as oldest first.", True)]
    groups = {text for pair in pairs for text in pair.var.group}
    for position in range(table.width):
        for column in by_position.get(position, []):
            meaning = f"{meanings.get(column, 'Not used.')} {column.note}".strip()
            readings.append(ColumnReading(column.label, meaning, column in meanings))
        if position not in by_position:
            readings += _describe_text(table, position, groups)
    return list(dict.fromkeys(readings))


def _describe_outcome(column: Column) -> str:
    name = f"{column.header.basis} {column.kind}".strip()
    sign = "positive" if column.kind == ColumnKind.LOSS else "negative"
    return f"{name[0].upper()}{name[1:]}{_in_unit(column)}. A loss is {sign}."


def _describe_forecast(column: Column, factor: float | None, options: PnlOptions) -> str:
    level = f" at {percent(column.level)}" if column.level else ", with no stated level"
    sign = "negative" if column.share_negative > 0.5 else "positive"
    row = "the next row" if options.next_day else "the same row"
    converted = f" It is multiplied by {factor:g}." if factor not in (None, 1) else ""
    return f"{column.kind}{level}{_in_unit(column)}, written as a {sign} number, for the P&L of {row}.{converted}"


def _in_unit(column: Column) -> str:
    unit = units.unit_name(column)
    return f", in {unit}" if unit else ""


def _describe_text(table: Table, position: int, groups: set[str]) -> list[ColumnReading]:
    """Return the reading of a column that has no figures, or nothing if it is empty."""
    name = " ".join(table.labels(position)) or f"column {position + 1}"
    if position in table.date_columns:
        return [ColumnReading(name, "Dates.", True)]
    texts = [
        text for cell in dict.fromkeys(table.grid.column(position, table.body)) if (text := " ".join(cell.split()))
    ]
    if not texts:
        return [ColumnReading(name, "Not used. It is empty.", False)] if table.labels(position) else []
    if groups.intersection(texts):
        return [ColumnReading(name, f"Says whose figures a row holds: {some_of(texts, 5)}.", True)]
    return [
        ColumnReading(name, f"Labels, with no figures to test: {some_of((text[:30] for text in texts), 4)}.", False)
    ]
