"""Rows from delimited text. The separator is the one that sets the dates apart."""

import csv
import re
from collections.abc import Sequence
from itertools import pairwise

from cevt.errors import InputError
from cevt.prices.files import limits
from cevt.prices.files.grid import Grid, sample
from cevt.prices.files.spelling import is_date

WIDE_SPACE, SPACE = "  ", " "
# Those that can also stand inside a date or a number come last.
_SEPARATORS = ("\t", ";", "|", ",", WIDE_SPACE, SPACE, ":", "~")
_WRAPPED = re.compile(r'"((?:[^"]|"")*+)"[,;\t]*')
_LONGEST_SAMPLE = 2000


def read_text(text: str) -> Grid:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\0\x1a")
    limits.check_count(text.count("\n"), limits.MAX_ROWS, "rows")
    lines = text.split("\n")
    limits.check_count(max(map(len, lines)), limits.MAX_LINE, "characters on a line")
    lines = _unwrapped(lines)
    separator = _separator([line[:_LONGEST_SAMPLE] for line in sample(list(filter(None, lines)), 15)])
    if separator.strip(" "):
        limits.check_count(text.count(separator), limits.MAX_CELLS, "cells")
    else:
        limits.check_count(sum(len(line.split()) for line in lines), limits.MAX_CELLS, "cells")
    try:
        rows = _split(lines, separator)
    except csv.Error:
        raise InputError("A cell runs on for pages: a quotation mark is never closed, or it is not a table.") from None
    limits.check_shape(len(rows), max(map(len, rows)))
    numbers = range(1, len(rows) + 1) if len(rows) == len(lines) else _line_numbers(lines, separator)
    return Grid(rows, numbers, "line", separator, ends_mid_line=bool(lines[-1]))


def _unwrapped(lines: list[str]) -> list[str]:
    """A spreadsheet that took each whole line for one cell saves it inside another pair of quotes."""
    tried = [line for line in sample(lines, 15) if line]
    wrapped = [match[1] for line in tried if (match := _WRAPPED.fullmatch(line))]
    if 2 * sum(not is_date(inside) for inside in wrapped) <= len(tried):
        return lines
    return [match[1].replace('""', '"') if (match := _WRAPPED.fullmatch(line)) else line for line in lines]


def _split(lines: Sequence[str], separator: str) -> list[list[str]]:
    if separator == WIDE_SPACE:
        return [re.split(r"\s{2,}", line.strip()) for line in lines]
    if separator == SPACE:
        lines = [line.strip() for line in lines]
    return list(csv.reader(lines, delimiter=separator, skipinitialspace=True))


def _separator(lines: list[str]) -> str:
    splits = {
        separator: [row for line in lines if separator in line and len(row := _split([line], separator)[0]) > 1]
        for separator in _SEPARATORS
    }
    dated = {separator: sum(any(map(is_date, row[:50])) for row in rows) for separator, rows in splits.items()}
    # One date in a title is no evidence; without dates, as with Unix times, the number of lines split must do.
    enough = max(dated.values()) > min(2, len(lines) // 4)
    scores = dated if enough else {separator: len(rows) for separator, rows in splits.items()}
    return next(separator for separator, score in scores.items() if 2 * score > max(scores.values()) - 1)


def _line_numbers(lines: list[str], separator: str) -> list[int]:
    """Where each row starts when quoted cells span lines, as long as none of them has swallowed a day."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    starts = [1, *(reader.line_num + 1 for _ in reader)]
    for start, following in pairwise(starts):
        for line in lines[start : following - 1]:
            if separator in line and any(map(is_date, line.split(separator, 50))):
                raise InputError(f"The quotation mark on line {start} is not closed. Close it or remove it.")
    return starts[:-1]
