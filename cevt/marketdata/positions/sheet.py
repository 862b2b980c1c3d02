"""Reads the positions in one sheet or text file, which may have several sections."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cevt.errors import InputError
from cevt.marketdata.files.vocabulary import VOCABULARY
from cevt.marketdata.positions import words
from cevt.marketdata.positions.advice import check_roles, notes_on_tickers
from cevt.marketdata.positions.balances import with_cash_lines, with_rest_as_cash
from cevt.marketdata.positions.cells import left_out
from cevt.marketdata.positions.dates import DateReader, find_date_column
from cevt.marketdata.positions.doubles import check_no_table_of_loans
from cevt.marketdata.positions.holdings import SectionRows, read_section, split_rows
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.result import COLUMNS, TEXTS, Kind, Positions
from cevt.marketdata.positions.role_finder import AMOUNT_ROLES, NAME_ROLES, Roles
from cevt.marketdata.positions.roles import chosen_column, find_roles
from cevt.marketdata.positions.sections import Section, find_sections
from cevt.marketdata.positions.summaries import stated_totals
from cevt.marketdata.positions.titles import notes_as_grid, title_dates
from cevt.marketdata.positions.trades import why_trades
from cevt.marketdata.positions.wide import read_wide
from cevt.tabular.grid import Grid, NoTableError
from cevt.tabular.layout import find_table
from cevt.tabular.selection import find_columns
from cevt.tabular.words import DAY, MONTH, YEAR, fold

_HOLDINGS_TAG = words.Words("position positions holding holdings")


class NoHoldingsError(InputError):
    """This sheet has no table of holdings. Another sheet of the workbook may have one."""


def read_sheet(grid: Grid, options: PositionsOptions, file_name: str) -> Positions:
    """Return the positions in a grid."""
    sections = _joined(find_sections(grid, options))
    if sections and all(not parts.isdisjoint(map(fold, sections[0].labels)) for parts in (YEAR, MONTH, DAY)):
        grid = find_table(grid, options, VOCABULARY).grid  # It joins the three columns into one of dates.
        sections = _joined(find_sections(grid, options))
    tables = [(section, find_roles(section, options)) for section in sections]
    complete = [(section, roles) for section, roles in tables if _is_complete(roles)]
    if not complete:
        return _read_other_layout(grid, tables, options, file_name)
    for header in filter(None, (*options.columns.values(), options.date_column)):
        if all(chosen_column(section, header) is None for section, _ in complete):
            find_columns(complete[0][0].table, header)  # It raises the error that lists the headers.
    if options.net_value and not any("weight" in roles for _, roles in complete):
        raise InputError(f"`net_value` is only for weights. Remove it, or set {options.columns_line(weight='HEADER')}.")
    of_holdings = _tables_of_holdings(complete, options)
    check_no_table_of_loans([section for section, _ in of_holdings], options)
    rows_of_trades = [
        row
        for section, roles in complete
        if section.header_row < of_holdings[0][0].header_row and why_trades(section, roles, options)
        for row in split_rows(section, roles, options)[0].tolist()
    ]
    return _read_tables(grid, of_holdings, rows_of_trades, options, file_name)


def _is_complete(roles: Roles) -> bool:
    return not roles.keys().isdisjoint(NAME_ROLES) and not roles.keys().isdisjoint(AMOUNT_ROLES)


def _joined(sections: list[Section]) -> list[Section]:
    """Return the sections, with those joined whose headers are merely repeated over a column of dates."""
    groups: list[list[Section]] = []
    for section in sections:
        is_repeat = groups and groups[-1][0].labels == section.labels and any(map(words.DAY.make_up, section.labels))
        if is_repeat:
            groups[-1].append(section)
        else:
            groups.append([section])
    return [replace(group[0], rows=np.concatenate([section.rows for section in group])) for group in groups]


def _read_other_layout(
    grid: Grid, tables: list[tuple[Section, Roles]], options: PositionsOptions, file_name: str
) -> Positions:
    """Return the positions of a wide table. If the grid is not one, say which columns could not be found."""
    try:
        return read_wide(find_table(grid, options, VOCABULARY), options, file_name)
    except InputError as error:
        section, roles = tables[0] if tables else (None, {})
        has_names = not roles.keys().isdisjoint(NAME_ROLES) or "names the holdings" in str(error)
        if section is None and isinstance(error, NoTableError):
            raise NoHoldingsError(
                "It has no table of holdings. Start it with headers such as: ticker, quantity."
            ) from None
        if section is None or not (has_names or isinstance(error, NoTableError)):
            raise
    try:
        check_roles(section, roles, options)
    except InputError as error:
        raise NoHoldingsError(why_trades(section, roles, options) or str(error)) from None
    raise AssertionError("A section with names and amounts is read as a table of holdings.")


def _tables_of_holdings(tables: list[tuple[Section, Roles]], options: PositionsOptions) -> list[tuple[Section, Roles]]:
    """Return the tables that list holdings, each with its column of dates. Refuse a file that has only trades."""
    tagged = [(section, roles) for section, roles in tables if _HOLDINGS_TAG.found_in(section.tag)]
    tables = [
        (section, roles) for section, roles in tagged if not words.NOT_HELD.found_in(section.tag.replace("Open", ""))
    ] or tables
    reasons = [why_trades(section, roles, options) for section, roles in tables]
    if all(reasons):
        raise NoHoldingsError(reasons[0])
    found = []
    for (section, roles), reason in zip(tables, reasons, strict=True):
        if not reason:
            column = find_date_column(section, roles, options)
            found.append((section, roles if column is None else roles | {"date": column}))
    return found


def _read_tables(
    grid: Grid,
    tables: list[tuple[Section, Roles]],
    rows_of_trades: list[int],
    options: PositionsOptions,
    file_name: str,
) -> Positions:
    """Return the positions in the tables of holdings. The dates of the trades above them are not titles."""
    dates, filled = DateReader(file_name, options), grid.filled
    splits = [split_rows(section, roles, options) for section, roles in tables]
    last_row = max((rows[-1] for rows, _ in splits if len(rows)), default=0)
    footer = title_dates(grid, splits[-1][1][splits[-1][1] > last_row][:50].tolist(), is_footer=True)
    above = np.setdiff1d(filled[filled < tables[0][0].header_row], rows_of_trades)
    notes = notes_as_grid(grid)
    titles = title_dates(grid, above[:30].tolist()) + footer + title_dates(notes, notes.filled.tolist())
    parts: list[tuple[Section, Roles, SectionRows]] = []
    is_outside = np.zeros(len(grid.rows), bool)
    is_outside[filled] = True
    text_above = np.zeros(0, int)
    for (section, roles), (rows, text_rows) in zip(tables, splits, strict=True):
        titles = title_dates(grid, text_above[-3:].tolist()) or titles
        text_above = text_rows[text_rows > rows[-1]] if len(rows) else text_rows
        is_outside[section.header_row] = False
        if part := read_section(section, roles, (rows, text_rows), titles, dates, options):
            parts.append((section, roles, part))
            is_outside[section.rows] = False
    if not parts:
        raise NoHoldingsError(f"It has no holdings under the headers on {tables[0][0].place}. Export it again.")

    holdings, repeats = _without_repeats(grid, parts)
    outside = np.flatnonzero(is_outside)
    omitted = [each for *_, part in parts for each in part.left_out]
    omitted += left_out(grid, repeats, "an earlier table lists the same holding")
    omitted += left_out(grid, outside, "it is outside the tables of holdings")
    positions = Positions(
        holdings,
        parts[0][2].date_origin,
        [
            {role: section.header(column) for role, column in sorted(roles.items(), key=lambda pair: pair[1])}
            for section, roles, _ in parts
        ],
        stated_totals(holdings, pd.concat([part.totals for *_, part in parts])),
        sorted(omitted, key=lambda each: each.line),
        notes=notes_on_tickers(*parts[0][:2], options) if (holdings["kind"] == Kind.UNKNOWN).any() else [],
        unit=grid.unit,
    )
    if options.net_value:
        return with_rest_as_cash(positions, options)
    positions = with_cash_lines(positions, notes, notes.filled, options)
    return with_cash_lines(positions, grid, np.union1d(outside, np.concatenate([text for _, text in splits])), options)


def _without_repeats(grid: Grid, parts: list[tuple[Section, Roles, SectionRows]]) -> tuple[pd.DataFrame, list[int]]:
    """Return the holdings of all tables, and the rows that only show an earlier table's holdings in another way.

    Tables with the same headers are accounts or asset classes, and add up.
    """
    if len(parts) == 1:
        return parts[0][2].holdings, []
    layouts = [tuple(section.labels[2:] if section.tag else section.labels) for section, *_ in parts]
    frames = [
        part.holdings.assign(layout=layouts.index(layout)) for layout, (*_, part) in zip(layouts, parts, strict=True)
    ]
    holdings = pd.concat([frame[[*COLUMNS, "row", "is_aliased", "layout"]] for frame in frames], ignore_index=True)
    holdings["date"] = holdings["date"].ffill().bfill()
    if (holdings["portfolio"] == "").any() and len(owners := set(holdings["portfolio"]) - {""}) == 1:
        holdings["portfolio"] = owners.pop()
    holdings = holdings.astype(dict.fromkeys(TEXTS, "str")).astype(dict.fromkeys(TEXTS, "category"))
    repeats: list[int] = []
    securities = holdings[holdings["kind"] != Kind.CASH]
    for _, own in securities.groupby(["date", "series"], observed=True, dropna=False) if len(set(layouts)) > 1 else ():
        first, *others = (rows for _, rows in own.groupby("layout"))
        for other in others:
            if not any(
                first[name].sum() and np.isclose(first[name].sum(), other[name].sum())
                for name in ("quantity", "market_value")
            ):
                raise InputError(
                    f"{first['given'].iloc[0]!r} is in two different tables, on {grid.unit}s {first['line'].iloc[0]} "
                    f"and {other['line'].iloc[0]}, with different amounts. Export only the table of positions."
                )
            repeats += other["row"].tolist()
    return holdings[~holdings["row"].isin(repeats)], repeats
