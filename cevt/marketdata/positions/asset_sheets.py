"""Joins the sheets of a workbook that has one sheet for each class of assets."""

from dataclasses import replace

import pandas as pd

from cevt.marketdata.positions import cell_words
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.result import COLUMNS, TEXTS, Positions
from cevt.tabular.grid import listing


def with_asset_classes_joined(sheets: dict[str, Positions], options: PositionsOptions) -> dict[str, Positions]:
    """Return sheets such as "Shares" and "Bonds" as one, if they are of one snapshot and no holding is in two."""
    names = [name for name in sheets if cell_words.ASSET_CLASS.make_up(name)]
    if len(names) < 2 or options.net_value:  # Each sheet of weights is filled up with cash.
        return sheets
    parts = [sheets[name] for name in names]
    rows = pd.concat([part.rows[[*COLUMNS, "is_aliased"]] for part in parts], ignore_index=True)
    is_one_snapshot = len(rows.drop_duplicates(["date", "portfolio"])) == 1
    is_each_once = sum(part.rows["series"].nunique() for part in parts) == rows["series"].nunique()
    if not is_one_snapshot or not is_each_once:
        return sheets
    totals = []
    if all(len(part.totals) == 1 and part.totals[0].includes_cash for part in parts):
        totals = [replace(parts[0].totals[0], value=sum(part.totals[0].value for part in parts))]
    joined = replace(
        parts[0],
        rows=rows.astype(dict.fromkeys(TEXTS, "str")).astype(dict.fromkeys(TEXTS, "category")),
        columns=[table for part in parts for table in part.columns],
        totals=totals,
        left_out=[row for part in parts for row in part.left_out],
        notes=[*(note for part in parts for note in part.notes), f"The sheets {listing(names)} are added up."],
    )
    return {names[0]: joined} | {name: sheet for name, sheet in sheets.items() if name not in names}
