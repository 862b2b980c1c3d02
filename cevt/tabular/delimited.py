"""Splits delimited text into rows. The separator is the one that sets the dates apart."""

import csv
import re
from collections.abc import Callable, Sequence

import numpy as np

from cevt.errors import InputError
from cevt.tabular import limits
from cevt.tabular.grid import Grid, sample
from cevt.tabular.packed import PackedRows, places_of
from cevt.tabular.parsing import is_date

WIDE_SPACE, SPACE = "  ", " "
# The separators that can also stand inside a date or a number come last.
_SEPARATORS = ("\t", ";", "|", ",", WIDE_SPACE, SPACE, ":", "~")
_WRAPPED = re.compile(r'"((?:[^"]|"")*+)"[,;\t]*')
_LONGEST_SAMPLE = 2000
_HEAD_SIZE = 1 << 14

HeaderTest = Callable[[Sequence[str]], bool]
"""Says whether some cells are the row of headers that the caller looks for."""


def read_text(text: str, is_header: HeaderTest | None = None) -> Grid:
    """Return the grid of a text whose cells are separated by commas, tabs or the like.

    A table that may have no dates needs `is_header`. Its separator is then the one that sets the headers apart.
    """
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    data = text.replace("\ufeff", "").rstrip("\0\x1a").encode(errors="replace")
    sample_lines = _sample_lines(data)
    if _are_wrapped(sample_lines):
        data = "\n".join(map(_unwrap, data.decode().split("\n"))).encode()
        sample_lines = _sample_lines(data)
    separator = _separator_of_headers(data, is_header) if is_header else None
    separator = separator or _infer_separator([line[:_LONGEST_SAMPLE] for line in sample_lines])
    rows: Sequence[Sequence[str]] | None = None
    if separator.strip(" "):
        limits.check_cells(int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(separator))))
        rows = PackedRows.from_text(data, separator)
    if rows is None:
        rows, line_numbers = _read_with_csv(data.decode(), separator)
    else:
        line_numbers = range(1, len(rows) + 1)
    grid = Grid(rows, line_numbers, "line", separator, ends_mid_line=not data.endswith(b"\n"))
    limits.check_shape(len(rows), grid.lengths.max())
    return grid


def _sample_lines(data: bytes) -> list[str]:
    """Check the limits on lines, and return a sample of the lines that are not empty."""
    breaks = places_of(data, ord("\n"))
    limits.check_rows(len(breaks))
    ends = np.append(breaks, len(data))
    sizes = np.diff(ends, prepend=-1) - 1
    limits.check_count(sizes.max(), limits.MAX_LINE, "characters on a line")
    return [data[ends[line] - sizes[line] : ends[line]].decode() for line in sample(np.flatnonzero(sizes), 15)]


def _are_wrapped(lines: list[str]) -> bool:
    """Return whether a spreadsheet took each whole line for one cell, and saved it in quotation marks."""
    wrapped = [match[1] for line in lines if (match := _WRAPPED.fullmatch(line))]
    return 2 * sum(not is_date(inside) for inside in wrapped) > len(lines)


def _unwrap(line: str) -> str:
    return match[1].replace('""', '"') if (match := _WRAPPED.fullmatch(line)) else line


def _read_with_csv(text: str, separator: str) -> tuple[list[list[str]], Sequence[int]]:
    """Return the rows as the `csv` module reads them, and the line on which each starts."""
    lines = text.split("\n")
    if not separator.strip(" "):
        limits.check_cells(sum(len(line.split()) for line in lines))
    try:
        rows = _split(lines, separator)
    except csv.Error:
        raise InputError("A cell runs on for pages: a quotation mark is never closed, or it is not a table.") from None
    if len(rows) == len(lines):
        return rows, range(1, len(rows) + 1)
    return rows, _line_numbers(lines, separator)


def _split(lines: Sequence[str], separator: str) -> list[list[str]]:
    if separator == WIDE_SPACE:
        return [re.split(r"\s{2,}", line.strip()) for line in lines]
    if separator == SPACE:
        lines = [line.strip() for line in lines]
    return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))


def _separator_of_headers(data: bytes, is_header: HeaderTest) -> str | None:
    """Return the separator that splits one of the first lines into the most headers, or None if none does."""
    lines = data[:_HEAD_SIZE].decode(errors="ignore").split("\n")[:60]
    for line in lines:
        rows = {separator: _split([line], separator)[0] for separator in "\t;|," if separator in line}
        widths = {separator: len(row) for separator, row in rows.items() if is_header(row)}
        if widths:
            return max(widths, key=widths.__getitem__)
    for line, *below in (lines[start : start + 3] for start in range(len(lines))):
        cells, *cells_below = _split([line, *below], WIDE_SPACE)
        if len(cells) > 1 and len(cells) in map(len, cells_below) and is_header(cells):
            return WIDE_SPACE
    return None


def _infer_separator(lines: list[str]) -> str:
    """Return the first separator that sets a date apart on at least half as many lines as the best one does."""
    splits = {
        separator: [row for line in lines if separator in line and len(row := _split([line], separator)[0]) > 1]
        for separator in _SEPARATORS
    }
    dated = {separator: sum(any(map(is_date, row[:50])) for row in rows) for separator, rows in splits.items()}
    # One date in a title is no evidence. Without dates, as with Unix times, the number of lines that split is used.
    enough = max(dated.values()) > min(2, len(lines) // 4)
    scores = dated if enough else {separator: len(rows) for separator, rows in splits.items()}
    return next(separator for separator, score in scores.items() if 2 * score > max(scores.values()) - 1)


def _line_numbers(lines: list[str], separator: str) -> list[int]:
    """Return the line on which each row starts. Refuse a quoted cell that has swallowed a dated line."""
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    starts = [1]
    for row in reader:
        quoted_lines = [line for cell in row if "\n" in cell for line in cell.split("\n")]
        if any(separator in line and any(map(is_date, line.split(separator, 50))) for line in quoted_lines):
            raise InputError(f"The quotation mark on line {starts[-1]} is not closed. Close it or remove it.")
        starts.append(reader.line_num + 1)
    return starts[:-1]
