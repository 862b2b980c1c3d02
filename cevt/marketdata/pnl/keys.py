"""Finds the key columns of a long file, which say whose figures a row holds: its desk, model, level or measure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from cevt.marketdata.pnl import words
from cevt.marketdata.pnl.headers import ColumnKind, Header, parse_level, read_header
from cevt.tabular.grid import Cells, sample
from cevt.tabular.layout import Table
from cevt.tabular.parsing import is_blank
from cevt.tabular.selection import values_of

Role = Literal["level", "horizon", "measure", "desk", "model", "unknown"]
_ROLES: dict[Role, frozenset[str]] = {
    "level": words.LEVEL_HEADERS,
    "horizon": words.HORIZON_HEADERS,
    "desk": words.DESK_HEADERS,
    "model": words.MODEL_HEADERS,
}
_FIGURES = (ColumnKind.PNL, ColumnKind.LOSS, ColumnKind.VAR, ColumnKind.ES)
_MOST_CODES = 20
"""A column of more different numbers than this is a key only if its header says so."""


@dataclass(frozen=True)
class Key:
    """A column whose values tell apart the rows of one date."""

    position: int
    role: Role
    codes: np.ndarray
    """For each row, the index of its value in `texts`."""
    texts: list[str]


@dataclass(frozen=True)
class Part:
    """The rows that have the same value in every key column."""

    rows: np.ndarray
    group: tuple[str, ...]
    measure: str
    level: float | None
    horizon: int

    def describe(self, label: str, header: Header) -> tuple[str, Header]:
        """Return the label and the meaning of one column on these rows."""
        if self.measure and header.kind == ColumnKind.UNKNOWN and not header.subject:
            label, header = self.measure, read_header(f"{self.measure} {label}" if header.scale else self.measure)
        elif self.measure and header.kind == ColumnKind.UNKNOWN:
            label, header = f"{self.measure} {label}", read_header(f"{self.measure} {label}")
        elif self.measure and _are_alike(header.kind, read_header(self.measure).kind):
            label, header = f"{label} {self.measure}", read_header(f"{label} {self.measure}")
        horizon = max(header.horizon, self.horizon)
        return label, replace(header, level=header.level or self.level, horizon=horizon)


def _are_alike(kind: ColumnKind, other: ColumnKind) -> bool:
    return kind in _FIGURES and (other == ColumnKind.OTHER or (kind in _FIGURES[:2]) == (other in _FIGURES[:2]))


def find_keys(
    table: Table, block: list[int], numeric: list[int], rows: np.ndarray, days: pd.Index, selected_by: list[int]
) -> list[Key]:
    """Return the columns that name a desk, level or horizon, and any others that are needed to make dates unique."""
    candidates = [_as_key(table, position, rows, position in numeric) for position in block]
    usable = [key for key in candidates if key is not None]
    has_dates = isinstance(days, pd.DatetimeIndex)
    always = ("level", "horizon", "measure", "desk") if has_dates else ("level", "horizon", "measure", "desk", "model")
    chosen: list[Key] = []
    identity = pd.factorize(days)[0] if has_dates else np.zeros(len(rows), int)
    for key in sorted(usable, key=lambda key: (key.role not in always, key.role == "unknown", -len(key.texts))):
        refined = pd.factorize(identity * len(key.texts) + key.codes)[0]
        # A comment also tells two rows of a date apart, but only on the few dates that were entered twice.
        separates = has_dates and refined.max() - identity.max() > (0 if key.role != "unknown" else len(rows) / 20)
        is_second_name = key.role == "desk" and any(each.role == "desk" for each in chosen)
        if separates or (key.role in always and not is_second_name) or key.position in selected_by:
            chosen.append(key)
            identity = refined
    return sorted(chosen, key=lambda key: key.position)


def _as_key(table: Table, position: int, rows: np.ndarray, is_numeric: bool) -> Key | None:
    """Return the column as a key, or None if it holds figures or notes."""
    header = read_header(" ".join(table.labels(position)))
    role: Role = next((role for role, names in _ROLES.items() if header.words & names), "unknown")
    is_figure = header.kind in _FIGURES and role not in ("level", "horizon")
    if header.kind == ColumnKind.BREACH or (is_numeric and is_figure):
        return None
    if is_numeric and len(set(table.grid.column(position, sample(rows, 100)))) > _MOST_CODES and role == "unknown":
        return None
    codes = pd.factorize(values_of(table, position)[0][rows])[0]
    if not is_numeric and role in ("desk", "unknown"):
        codes = _filled_down(codes, Cells(table.grid, position, rows).where(str.strip))
    if codes.max() >= max(len(rows) / 3, 1):
        return None
    first_rows = rows[np.unique(codes, return_index=True)[1]]
    texts = [" ".join(text.split()) for text in Cells(table.grid, position, first_rows).texts]
    filled = [text for text in texts if not is_blank(text)]
    if role == "level" and not (filled and all(map(_level_in, filled))):
        role = "unknown"
    is_code = header.kind == ColumnKind.UNKNOWN or role != "unknown"
    if is_numeric and role != "level" and not (is_code and not any("." in text or "," in text for text in filled)):
        return None
    if role == "unknown" and _names_measures(texts):
        role = "measure"
    return Key(position, role, codes, texts)


def _filled_down(codes: np.ndarray, is_filled: np.ndarray) -> np.ndarray:
    """Repeat a name in the empty cells below it, if it stands only at the head of its rows, as in a pivot table."""
    if not is_filled[0] or is_filled.mean() > 0.1:
        return codes
    heads = np.maximum.accumulate(np.where(is_filled, np.arange(len(codes)), 0))
    return pd.factorize(codes[heads])[0]


def _names_measures(texts: list[str]) -> bool:
    """Return whether the texts are words such as "VaR 99" and "Actual P&L", and not the names of desks."""
    headers = [read_header(text) for text in texts[:200] if text]
    figures = [header for header in headers if header.kind in _FIGURES]
    has_var = any(header.kind == ColumnKind.VAR for header in figures)
    return has_var or (len(figures) == len(headers) > 0 and not any(header.subject for header in figures))


def _level_in(text: str) -> float | None:
    """Return the level in a cell of a column of levels, where even a bare 1 or 5 is a percentage."""
    return parse_level(text) or parse_level(f"{text}%") or read_header(text).level


def split_rows(keys: list[Key], size: int) -> Iterator[Part]:
    """Yield the rows of each combination of the keys' values, in the order of the file."""
    identity = np.zeros(size, int)
    for key in keys:
        identity = pd.factorize(identity * len(key.texts) + key.codes)[0]
    order = np.argsort(identity, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(identity[order])) + 1):
        values = [(key.role, key.texts[key.codes[rows[0]]]) for key in keys]
        days = "".join(filter(str.isdecimal, next((text for role, text in values if role == "horizon"), "")))
        yield Part(
            rows=rows,
            group=tuple(text for role, text in values if role in ("desk", "model", "unknown")),
            measure=" ".join(text for role, text in values if role == "measure"),
            level=next((_level_in(text) for role, text in values if role == "level"), None),
            horizon=int(days or 1),
        )
