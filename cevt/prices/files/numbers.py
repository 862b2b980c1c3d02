"""A column of closes as numbers, with one decimal mark for the whole file."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from statistics import median

import numpy as np

from cevt.errors import InputError
from cevt.prices.files.grid import Cells, Typed, sample
from cevt.prices.files.spelling import Figure, is_blank, spell_number

_CURE = 'Set `decimal` to "." or ",".'
_PLAIN = re.compile(r"[\d.\n]*", re.ASCII)
_PROVES_POINT = re.compile(r"\.(\d\d?|\d{4,})$|^0\.|\d{4}\.", re.MULTILINE)


def read_numbers(cells: Cells, decimal: str | None, others: Iterable[str], *, point_is_usual: bool) -> np.ndarray:
    """NaN stands for no value. `others` are the file's other numbers, heard only if the column leaves the mark open."""
    joined = "\n".join(cells.texts)
    if decimal != "," and _PLAIN.fullmatch(joined) and _PROVES_POINT.search(joined):
        with suppress(ValueError):
            return np.array([float(text or "nan") for text in cells.texts])

    figures = [_figure(cells, index) for index in range(len(cells.texts))]
    decimal = decimal or _own_mark(cells, figures) or _open_mark(cells, figures, others, point_is_usual)
    values = [figure.by_point if decimal == "." else figure.by_comma for figure in figures]
    if None in values:
        raise InputError(f"{cells.cite(values.index(None))} is not a number with `decimal` = {decimal!r}. Correct one.")
    numbers = np.array(values, dtype=float)
    _check_no_stray_mark(cells, figures, numbers)
    return numbers


def _check_no_stray_mark(cells: Cells, figures: list[Figure], numbers: np.ndarray) -> None:
    """A "1,234" typed among closes like 1.2345 was not meant to have a thousands mark."""
    for index in np.flatnonzero(numbers >= 1000).tolist():
        beside = numbers[index - 1 if index else min(1, len(numbers) - 1)]
        if numbers[index] > 500 * beside > 0 and min(each or math.inf for each in figures[index]) < 2 * beside:
            raise InputError(f"{cells.cite(index)} would be a thousand times the close beside it. Correct its mark.")


def _figure(cells: Cells, index: int) -> Figure:
    text = cells.texts[index]
    if is_blank(text):
        return Figure(math.nan, math.nan)
    if isinstance(text, Typed):
        return Figure(float(text), float(text))
    if figure := spell_number(text):
        return figure
    raise InputError(f"{cells.cite(index)} is not a price. Correct it, or set `column` if the closes are elsewhere.")


def _own_mark(cells: Cells, figures: list[Figure]) -> str | None:
    point = next((index for index, figure in enumerate(figures) if figure.by_comma is None), None)
    comma = next((index for index, figure in enumerate(figures) if figure.by_point is None), None)
    if point is not None and comma is not None:
        raise InputError(
            f"{cells.cite(point)} has a decimal point but {cells.cite(comma)} a decimal comma. Make them agree."
        )
    return "." if point is not None else "," if comma is not None else None


def _open_mark(cells: Cells, figures: list[Figure], others: Iterable[str], point_is_usual: bool) -> str:
    """The mark of a column in which each number is either like 998 or like 1.234, which may be 1234."""
    both = [(point, comma) for point, comma in figures if point and comma and point > 0]
    certain = [point for point, comma in both if point == comma]
    doubtful = [(point, comma) for point, comma in both if point != comma]
    if not doubtful:
        return "."
    if certain:  # the two readings are a thousand times apart, and prices are not
        by_point, by_comma = (abs(math.log(median(each) / median(certain))) for each in zip(*doubtful, strict=True))
        if min(by_point, by_comma) < math.log(10):
            return "." if by_point < by_comma else ","
    marks = set()
    for text in others:
        if not isinstance(text, Typed) and (figure := spell_number(text.rstrip("%KMBkmb "))):
            marks |= {"."} if figure.by_comma is None else {","} if figure.by_point is None else set()
    has_commas = any("," in text for text in sample(cells.texts))
    # Semicolons are a sign of decimal commas, which a "0.04%" left as text in another column does not outweigh.
    if len(marks) == 1 and not (marks == {"."} and has_commas and cells.grid.separator == ";"):
        return marks.pop()
    if not marks and point_is_usual and not has_commas:
        return "."
    point, comma = doubtful[0]
    index = figures.index(Figure(point, comma))
    raise InputError(f"{cells.cite(index)} may be {point:g} or {comma:g}, and nothing in the file says which. {_CURE}")
