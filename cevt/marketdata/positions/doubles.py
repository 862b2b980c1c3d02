"""Refuses a table that is really two, since its holdings would be counted twice or half of them missed."""

import numpy as np

from cevt.errors import InputError
from cevt.marketdata.positions import cell_words, headers, words
from cevt.marketdata.positions.options import PositionsOptions
from cevt.marketdata.positions.sections import Section, heading_of
from cevt.tabular.selection import where_line


def check_one_table(section: Section, options: PositionsOptions) -> None:
    """Refuse two tables that stand side by side, as the long and the short holdings may."""
    labels = [cell.strip() for cell in section.grid.rows[section.header_row]]
    if "series" in options.columns or len(set(labels)) == len(labels):
        return
    repeated = [label for label in dict.fromkeys(labels) if labels.count(label) > 1]
    if not any(map(headers.names_amounts, repeated)):
        return
    for label in filter(headers.names_holdings, repeated):
        first, *others = (section.sample_of(column) for column, each in enumerate(labels) if each == label)
        if any(other and other != first for other in others):
            raise InputError(
                f"The headers on {section.place} have {label!r} more than once, so tables seem to stand side by side. "
                "Put one under the other."
            )


def check_one_version(section: Section, rows: np.ndarray) -> None:
    """Refuse rows that give the portfolio twice, as "Traded" and as "Settled"."""
    for column in range(len(section.labels)):
        if not 0 < len(marks := set(section.sample_of(column))) <= 3 or not all(map(_is_version, marks)):
            continue
        marks = {cell.strip() for cell in section.grid.column(column, rows)}
        wanted = sorted(filter(cell_words.WANTED_VERSION.make_up, marks))
        others = sorted(filter(cell_words.OTHER_VERSION.make_up, marks))
        if wanted and others:
            header = section.header(column)
            raise InputError(
                f"The column {header!r} on {section.place} has both {wanted[0]!r} and {others[0]!r}, so holdings may "
                f"be listed twice. Take one kind of row, as in `{where_line({header: wanted[0]})}`."
            )


def check_no_table_of_loans(sections: list[Section], options: PositionsOptions) -> None:
    """Refuse a table of shares on loan under the holdings. Some custodians count them in both, and some do not."""
    for section in sections[1:] if options.columns.get("action") != "" else ():
        if words.ON_LOAN.found_in(heading := heading_of(section)):
            raise InputError(
                f"The shares under {heading!r} on {section.place} may be in the holdings above too. If they are, "
                f"remove that table. To add them, set {options.columns_line(action='')}."
            )


def _is_version(mark: str) -> bool:
    return cell_words.WANTED_VERSION.make_up(mark) or cell_words.OTHER_VERSION.make_up(mark)
