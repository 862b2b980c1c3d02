"""Reads a positions file."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import numpy as np
import pandas as pd

from cevt.errors import InputError
from cevt.marketdata.files.vocabulary import VOCABULARY
from cevt.marketdata.positions.asset_sheets import with_asset_classes_joined
from cevt.marketdata.positions.balances import with_sheets_of_cash
from cevt.marketdata.positions.names import check_one_security_a_name
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.owners import check_spelling_of_owners
from cevt.marketdata.positions.result import COLUMNS, Positions
from cevt.marketdata.positions.sections import is_holdings_header
from cevt.marketdata.positions.sheet import NoHoldingsError, read_sheet
from cevt.retries import RetryPolicy
from cevt.tabular import limits
from cevt.tabular.encodings import decode
from cevt.tabular.fetch import public_name
from cevt.tabular.formats import Parts, chosen_parts, read_parts
from cevt.tabular.grid import NoTableError, listing
from cevt.tabular.reader import TableReader, errors_naming
from cevt.tabular.selection import toml_text

log = logging.getLogger(__name__)

_TIMES_A_PRICE_FILE = 3
"""500 holdings with a snapshot each day fill 2.5 million rows in twenty years."""


def read_positions(location: str, options: PositionsOptions) -> Positions:
    """Return the positions in the file at a path or an address.

    A name that the settings do not know is no error: its rows have the kind `unknown`. A file that cannot be read with
    certainty raises an InputError, which names the file, the line and the setting that would settle it.
    """
    return parse_positions(fetch_content(location), location, options)


def fetch_content(location: str) -> bytes:
    """Return the bytes of a positions file."""
    with errors_naming(location), limits.raised(_TIMES_A_PRICE_FILE):
        return TableReader(RetryPolicy(), VOCABULARY).content(location)


def parse_positions(content: bytes, location: str, options: PositionsOptions) -> Positions:
    """Return the positions in the bytes of the file at `location`."""
    name = public_name(location)
    decoder = partial(decode, options=options, vocabulary=VOCABULARY)
    with errors_naming(location), limits.raised(_TIMES_A_PRICE_FILE):
        sheets = read_parts(content, decoder, partial(is_holdings_header, options=options))
        positions = _read_only_sheet(chosen_parts(sheets, options), options, PurePath(name).stem)
    log.debug("Read %s: %d positions", name, len(positions.rows))
    return replace(positions, name=name)


def _read_only_sheet(sheets: Parts, options: PositionsOptions, file_name: str) -> Positions:
    """Return the positions of the one sheet that has any. The other sheets may be notes or trades."""
    found, errors = {}, []
    for name, read_grid in sheets.items():
        try:
            found[name] = read_sheet(read_grid(), options, file_name)
        except InputError as error:
            others = (
                f" (This is in {name!r}; `sheet` chooses among {listing(list(sheets))}.)" if len(sheets) > 1 else ""
            )
            errors.append(InputError(f"{error}{others}"))
            if not isinstance(error, NoHoldingsError | NoTableError):
                raise errors[-1] from None
    if not found:
        raise errors[0]
    found = with_sheets_of_cash(with_asset_classes_joined(found, options))
    if len(found) > 1:
        raise InputError(
            f"Each of {listing(list(found))} has holdings. If one has them all, choose it, as in "
            f"`sheet = {toml_text(next(iter(found)))}`. If each has a part, put them on one sheet."
        )
    [positions] = found.values()
    rows = positions.rows
    check_spelling_of_owners(rows, positions.unit)
    check_one_security_a_name(rows, positions.unit)
    if len(positions.columns) == 1 and options.columns.get("portfolio") != "":
        _check_given_once(rows, positions.unit)
    if not rows["date"].is_monotonic_increasing:
        rows = rows.sort_values("date", kind="stable")
    return replace(positions, rows=rows[list(COLUMNS)].reset_index(drop=True))


def _check_given_once(rows: pd.DataFrame, unit: str) -> None:
    """Refuse a snapshot that was appended twice. Its rows would pass for lots and double the portfolio."""
    portfolio, given = (rows[name].cat.codes.to_numpy(np.int64) for name in ("portfolio", "given"))
    snapshot = pd.factorize(rows["date"], use_na_sentinel=False)[0] * (portfolio.max() + 1) + portfolio
    holding = np.sort(snapshot * (given.max() + 1) + given)
    with_lots = holding[1:][holding[1:] == holding[:-1]] // (given.max() + 1)
    suspects = np.flatnonzero(np.isin(snapshot, with_lots))
    for indices in pd.Series(suspects).groupby(snapshot[suspects]).indices.values():
        first, second = np.array_split(suspects[indices], 2)
        if np.array_equal(given[first], given[second]) and len(set(given[first])) > 1:
            one, other = rows.iloc[first[0]], rows.iloc[second[0]]
            dated = "" if pd.isna(one["date"]) else f" of {one['date']:%Y-%m-%d}"
            raise InputError(
                f"The snapshot{dated} is given twice, from {unit}s {one['line']} and {other['line']}. "
                "Keep one. If these are lots, put those of each series together."
            )
