"""Splits a sheet into sections. A section is a row of headers with the rows under it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from cevt.errors import InputError
from cevt.marketdata.files.vocabulary import VOCABULARY
from cevt.marketdata.positions import headers, words
from cevt.marketdata.positions.cells import has_digit, is_all_words, is_number, is_placeholder, row_text, where_shape
from cevt.marketdata.positions.options import PositionsOptions
from cevt.tabular.grid import Cells, Grid, sample
from cevt.tabular.layout import Table
from cevt.tabular.parsing import is_date

_PREAMBLE = 2000
"""How far down the first row of headers is looked for."""


@dataclass(frozen=True)
class Section:
    grid: Grid
    header_row: int
    labels: list[str]
    rows: np.ndarray
    """The rows under the headers that are not empty."""

    @property
    def place(self) -> str:
        return self.grid.place(self.header_row)

    @property
    def tag(self) -> str:
        """Return the section's name, in a statement whose rows start with it and then with "Header" or "Data"."""
        return self.labels[0] if self.labels[1:2] == ["Header"] else ""

    @cached_property
    def table(self) -> Table:
        return Table(self.grid, [], self.rows, [self.labels], len(self.labels), self.header_row + 1, VOCABULARY)

    @cached_property
    def sampled_rows(self) -> np.ndarray:
        """Return a sample of the rows that have a number. It shows what the columns hold."""
        rows = np.union1d(self.rows[:40], sample(self.rows)).astype(int)
        return np.array([row for row in rows.tolist() if not is_all_words(self.grid.rows[row])], int)

    def sample_of(self, column: int) -> list[str]:
        return [cell.strip() for cell in self.grid.column(column, self.sampled_rows) if not is_placeholder(cell)]

    def header(self, column: int) -> str:
        """Return what the setting `columns` calls this column: its header, or else its position."""
        label = self.labels[column]
        return label if label and self.labels.count(label) == 1 else str(column + 1)


def heading_of(section: Section) -> str:
    """Return the few words that stand alone above the section's headers, or "" if there are none."""
    grid = section.grid
    above = grid.filled[: np.searchsorted(grid.filled, section.header_row)]
    text = row_text(grid, above[-1]) if len(above) else ""
    return text if "|" not in text and len(text.split()) <= 4 else ""


def is_holdings_header(row: Sequence[str], options: PositionsOptions) -> bool:
    """Return whether the row has headers both for the names of holdings and for their amounts."""
    cells = [cell.strip() for cell in row[:200] if 0 < len(cell.strip()) < 80]
    if len(cells) < 2 or not is_all_words(cells):
        return False
    chosen = {header.casefold(): role for role, header in options.columns.items()}
    roles = {cell: chosen.get(cell.casefold()) for cell in cells}
    names = {cell for cell in cells if roles[cell] in ("series", "isin", "description") or headers.names_holdings(cell)}
    names |= {cell for cell in cells if headers.score("currency", cell)}
    amounts = {cell for cell in cells if roles[cell] in ("quantity", "value", "weight") or headers.names_amounts(cell)}
    return bool(names and amounts) and len(names | amounts) > 1


def find_sections(grid: Grid, options: PositionsOptions) -> list[Section]:
    """Return the sections from the first table of holdings on. If no headers are known, return the first table."""
    top = grid.filled[:_PREAMBLE].tolist()
    first = next((row for row in top if is_holdings_header(grid.rows[row], options)), None)
    if first is None:
        first = next((row for row, below in pairwise(top) if _heads(grid, row, below)), None)
    if first is None:
        return []
    below = grid.filled[grid.filled > first]
    # A row of headers has no number, so only rows without one in a column of numbers need a closer look.
    numbers = [column for row in below[:20].tolist() for column, cell in enumerate(grid.rows[row]) if is_number(cell)]
    column = max(set(numbers), key=numbers.count, default=0)
    candidates = below[~where_shape(Cells(grid, column, below), is_number)]
    starts = [first, *(row for row in candidates.tolist() if _starts_section(grid, row, options))]
    bodies = np.split(below, np.searchsorted(below, starts[1:]))
    return [_section(grid, start, body[body > start]) for start, body in zip(starts, bodies, strict=True)]


def _heads(grid: Grid, row: int, below: int) -> bool:
    """Return whether a row of words stands over a row of data that is about as wide."""
    filled, filled_below = (sum(bool(cell.strip()) for cell in grid.rows[each]) for each in (row, below))
    is_wide_enough = filled >= max(2, filled_below - 1)
    return is_wide_enough and is_all_words(grid.rows[row]) and any(map(is_number, grid.rows[below]))


def _starts_section(grid: Grid, row: int, options: PositionsOptions) -> bool:
    cells = [cell.strip() for cell in grid.rows[row] if not is_placeholder(cell)]
    if len(cells) < 2 or not is_all_words(cells) or any(cell in options.series for cell in cells):
        return False
    if cells[1] == "Header" or is_holdings_header(cells, options):
        return True
    follows_gap = sum(bool(cell.strip()) for cell in grid.rows[row - 1]) <= 1
    return follows_gap and sum(map(headers.is_known, cells)) >= 2


def _section(grid: Grid, header_row: int, rows: np.ndarray) -> Section:
    labels = [" ".join(cell.split()).strip("'") for cell in grid.rows[header_row]]
    above = [cell.strip() for cell in grid.rows[header_row - 1]] if header_row else []
    if len(above) == len(labels) and sum(map(bool, above)) > 1 and is_all_words(above):
        labels = [_joined(upper, lower, labels) for upper, lower in zip(above, labels, strict=True)]
    first_rows = [grid.rows[row] for row in rows[:20].tolist()]
    has_row_names = [len(row) == len(labels) + 1 and row[0] == str(at) for at, row in enumerate(first_rows, 1)]
    if first_rows and all(has_row_names):  # R writes no header for its row numbers.
        labels.insert(0, "")
    return Section(grid, header_row, labels, rows)


def _joined(upper: str, lower: str, labels: list[str]) -> str:
    """Return a header that is written on two rows, as "Cost" over "Value" is, if the lower one is not enough."""
    needs_both = labels.count(lower) > 1 or not lower or words.NOT_HELD.make_up(upper)
    return f"{upper} {lower}".strip() if needs_both else lower


def check_widths(section: Section, rows: np.ndarray) -> None:
    """Refuse a row that is cut short, or that has extra cells because a number was split at its comma."""
    grid, width = section.grid, len(section.labels)
    if grid.separator is None or grid.unit != "line" or not len(rows):
        return
    lengths = grid.lengths[rows]
    is_last_cut = len(rows) > 1 and lengths[-1] < min(width, lengths[:-1].min()) and rows[-1] == len(grid.rows) - 1
    if grid.ends_mid_line and is_last_cut:
        raise InputError(f"It ends in the middle of {grid.place(rows[-1])}. Download it again.")
    is_spaced = not grid.separator.strip(" ")
    if is_spaced and (lengths < width).any():
        place = grid.place(rows[(lengths < width).argmax()]).capitalize()
        raise InputError(f"{place} lacks a cell, and spaces do not show which. Separate the cells with commas.")
    usual = int(np.bincount(lengths).argmax())
    # If the last column is always filled, a number that is split pushes something into the extra cell.
    may_hide_split = len(rows) > 2 and not all(grid.column(width - 1, rows[lengths <= width][:50]) or [""])
    for row in rows[lengths > width].tolist():
        cells = grid.rows[row]
        extra = [cell for cell in cells[width:] if not is_date(cell)]
        if any(map(has_digit, extra)) or (len(cells) > usual and (any(extra) or may_hide_split)):
            raise InputError(
                f"{grid.place(row).capitalize()} has {len(cells)} cells where {width} are expected. "
                f"Put quotation marks around any number or name that holds a {grid.separator!r}."
            )
