"""Finds the tables of dated rows in a JSON document, in the shapes that web services and pandas write."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from cevt.errors import InputError
from cevt.tabular import limits
from cevt.tabular.delimited import HeaderTest
from cevt.tabular.grid import RECORD, Grid, NoTableError, StoredNumber, listing
from cevt.tabular.json_text import error_message, parse_json
from cevt.tabular.parsing import is_date
from cevt.tabular.times import count_of_time
from cevt.tabular.words import names_dates

_HEADER_KEYS = ("columns", "column_names", "columnNames", "fields", "headers", "header")
_SHORT_TIME_KEYS = frozenset({"", "t", "ts", "dt", "d", "x", "index"})
_SAMPLE = 20


@dataclass(frozen=True)
class _JsonTable:
    headers: list[str]
    rows: Sequence[Sequence[Any]]

    def time_columns(self) -> tuple[int, ...]:
        """Return the columns that hold Unix times, which are told from other numbers by their keys."""
        named = [column for column, header in enumerate(self.headers) if names_dates(header)]
        short = [column for column, header in enumerate(self.headers) if header in _SHORT_TIME_KEYS]
        for candidates in (named, short):
            found = [column for column in candidates if _are_times(self._sample(column))]
            if found:
                return tuple(found) if candidates is named else (found[0],)
        return ()

    def is_dated(self) -> bool:
        """Return whether the table has dates, and something beside them."""
        has_dates = any(_are_dates(self._sample(column)) for column in range(min(len(self.headers), 200)))
        return len(self.headers) > 1 and (has_dates or bool(self.time_columns()))

    def _sample(self, column: int) -> list[Any]:
        return [row[column] for row in self.rows[-_SAMPLE:] if column < len(row)]


def read_json(text: str, is_header: HeaderTest | None = None) -> dict[str, Grid]:
    """Return each table in the document, by the keys that lead to it, as in "data/prices".

    A table must have dates, or else headers that `is_header` accepts.
    """
    document = parse_json(text)
    tables = dict(islice(_tables_in(document, (), is_header), limits.MAX_PARTS + 1))
    limits.check_count(len(tables), limits.MAX_PARTS, "tables")
    if not tables:
        raise _no_table(document)
    return {"/".join(path): _as_grid(table, _notes_around(document, path)) for path, table in tables.items()}


def _no_table(document: Any) -> InputError:
    if message := error_message(document):
        return NoTableError(f"It is JSON with a server's message in place of a table: {message!r}.")
    keys = f" Its keys are {listing(list(document))}." if isinstance(document, dict) and document else ""
    return NoTableError(f"It is JSON with no rows that have a date, such as 2024-01-31 or a Unix time.{keys}")


def _as_grid(table: _JsonTable, notes: dict[str, str]) -> Grid:
    limits.check_shape(len(table.rows), len(table.headers))
    rows = [table.headers, *([_as_cell(value) for value in row] for row in table.rows)]
    return Grid(rows, range(len(rows)), RECORD, time_columns=table.time_columns(), notes=notes)


def _as_cell(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else ""


def _notes_around(document: Any, path: tuple[str, ...]) -> dict[str, str]:
    """Return the single values that stand beside the table, or beside an object that contains it."""
    notes: dict[str, str] = {}
    node = document
    for step in (*path, None):
        if isinstance(node, dict):
            beside = {key: child for key, child in islice(node.items(), 50) if key != step and not _is_column(child)}
            notes |= {key: _as_cell(value) for key, value in _flattened(beside).items()}
        if step is not None:
            node = node[step] if isinstance(node, dict) else node[int(step)]
    return notes


def _is_column(node: Any) -> bool:
    return isinstance(node, dict) and _is_keyed_by_date(node)


def _tables_in(
    node: Any, path: tuple[str, ...], is_header: HeaderTest | None
) -> Iterator[tuple[tuple[str, ...], _JsonTable]]:
    """Yield the table that `node` is, or else the tables inside it, each with its path."""
    if not isinstance(node, dict | list) or not node:
        return
    if isinstance(node, list) and len(node) == 1:  # A list of one item is usually only a wrapper.
        inner = list(islice(_tables_in(node[0], (*path, "0"), is_header), limits.MAX_PARTS + 1))
        if inner:
            yield from inner
            return
    shapes = _OBJECT_SHAPES if isinstance(node, dict) else _LIST_SHAPES
    for read_shape in shapes:
        table = read_shape(node)
        if table is not None and table.is_dated():
            yield path, table
            return
    if is_header:
        undated = [_from_keyed_codes(node, path)] if isinstance(node, dict) else []
        for table in filter(None, undated + [read_shape(node) for read_shape in shapes]):
            if is_header(table.headers):
                yield path, table
                return
    children = node.items() if isinstance(node, dict) else enumerate(node[: limits.MAX_PARTS + 1])
    for key, child in children:
        yield from _tables_in(child, (*path, str(key)), is_header)


def _from_records(items: list[Any]) -> _JsonTable | None:
    """Read `[{"date": ..., "value": ...}, ...]`. A record with its own list of records gives a row for each."""
    if not all(isinstance(item, dict) or item is None for item in items):
        return None
    records: list[dict[str, Any]] = []
    for item in filter(None, items):
        own = _flattened(item)
        lists = [value for value in item.values() if isinstance(value, list) and value]
        nested = [each for each in lists if all(isinstance(child, dict) for child in each)]
        if len(nested) > 1:
            return None
        children = nested[0] if nested else [{}]
        limits.check_shape(len(records) + len(children), len(own))
        records += [own | _flattened(child) for child in children]
    return _table_of(records)


def _from_rows(items: list[Any]) -> _JsonTable | None:
    """Read `[[date, value], ...]`. A first row of words is the header."""
    if not all(map(_is_list_of_values, items)):
        return None
    width = max(map(len, items))
    is_header = all(isinstance(cell, str) and re.search(r"[^\W\d]", cell) and not is_date(cell) for cell in items[0])
    if is_header and len(items[0]) == width:
        return _JsonTable(items[0], items[1:])
    return _JsonTable([""] * width, items)


def _from_named_rows(node: dict[str, Any]) -> _JsonTable | None:
    """Read `{"columns": [...], "data": [[...], ...]}`, with or without the "index" that pandas adds."""
    names = next((node[key] for key in _HEADER_KEYS if isinstance(node.get(key), list)), None)
    if not names:
        return None
    for key, rows in node.items():
        if key in (*_HEADER_KEYS, "index") or not isinstance(rows, list) or not rows:
            continue
        if all(isinstance(row, list) and len(row) == len(names) for row in rows):
            headers = [_header_of(name) for name in names]
            index = node.get("index")
            if not isinstance(index, list) or len(index) != len(rows):
                return _JsonTable(headers, rows)
            levels = [label if isinstance(label, list) else [label] for label in index]
            indexed_rows = [[*labels, *row] for labels, row in zip(levels, rows, strict=True)]
            return _JsonTable([""] * len(levels[0]) + headers, indexed_rows)
    return None


def _header_of(name: Any) -> str:
    """Return the header of a column that is described by a text, a list of levels, or an object with a name."""
    if isinstance(name, dict):
        return _as_cell(name.get("name", name.get("label")))
    return " ".join(map(_as_cell, name)).strip() if isinstance(name, list) else _as_cell(name)


def _from_keyed_rows(node: dict[str, Any]) -> _JsonTable | None:
    """Read `{date: value, ...}` and `{date: {...}, ...}`, and rows that are keyed by their numbers."""
    is_numbered = all(key.isdecimal() and isinstance(row, dict) for key, row in node.items())
    if not _is_keyed_by_date(node):
        return _table_of([_flattened(row) for row in node.values()]) if is_numbered else None
    records = []
    for key, row in node.items():
        if isinstance(row, list):
            row = {f"column {position}": value for position, value in enumerate(row, 2)}
        values = _flattened(row) if isinstance(row, dict) else {"value": row}
        records.append({"": key} | values)
    return _table_of(records)


def _from_keyed_codes(node: dict[str, Any], path: tuple[str, ...]) -> _JsonTable | None:
    """Read `{header: {CODE: number, ...}}` and `{CODE: {...}, ...}`. A code has no small letters."""
    if any(key != key.upper() for key in node):
        return None
    if path and all(isinstance(value, StoredNumber) for value in node.values()):
        return _JsonTable(["code", path[-1]], list(node.items()))
    if all(isinstance(value, dict) for value in node.values()):
        return _table_of([{"code": key} | _flattened(row) for key, row in node.items()])
    return None


def _from_keyed_columns(node: dict[str, Any]) -> _JsonTable | None:
    """Read `{column: {date: value, ...}, ...}`, and columns whose values are keyed by their row numbers."""
    objects = {name: child for name, child in node.items() if isinstance(child, dict) and child}
    flat = {name: child for name, child in objects.items() if _is_list_of_values(list(child.values()))}
    columns = {name: child for name, child in flat.items() if _is_keyed_by_date(child)}
    has_date_keys = bool(columns)
    if not has_date_keys:
        columns = {name: child for name, child in flat.items() if all(map(str.isdecimal, child))}
    keys = list(dict.fromkeys(key for column in columns.values() for key in column))
    limits.check_shape(len(keys), len(columns))
    rows = [[column.get(key) for column in columns.values()] for key in keys]
    if has_date_keys:
        return _JsonTable(["", *columns], [[key, *row] for key, row in zip(keys, rows, strict=True)])
    return _JsonTable(list(columns), rows)


def _from_parallel_lists(node: dict[str, Any]) -> _JsonTable | None:
    """Read `{"date": [...], "value": [...]}`. The other lists may lie deeper than the list of dates."""
    own_lists = {key: child for key, child in node.items() if child and _is_list_of_values(child)}
    for key, dates in own_lists.items():
        is_time_key = names_dates(key) or key in _SHORT_TIME_KEYS
        if not (_are_dates(dates) or (is_time_key and _are_times(dates))):
            continue
        lists = dict(_lists_under(node, ()))
        columns = {path: values for path, values in lists.items() if len(values) == len(dates)}
        for path, values in own_lists.items():
            if len(values) != len(dates) and 2 * len(values) > len(dates) > 20:
                raise InputError(f"Its JSON has {len(dates)} dates but {len(values)} values under {path[:40]!r}.")
        last_keys = Counter(path[-1] for path in columns)
        headers = [path[-1] if last_keys[path[-1]] == 1 else " ".join(path) for path in columns]
        if isinstance(node.get("name"), str):  # This is how pandas writes a Series.
            headers = [node["name"] if header == "data" else header for header in headers]
        return _JsonTable(headers, list(zip(*columns.values(), strict=True)))
    return None


_LIST_SHAPES: tuple[Any, ...] = (_from_records, _from_rows)
_OBJECT_SHAPES: tuple[Any, ...] = (_from_named_rows, _from_keyed_rows, _from_parallel_lists, _from_keyed_columns)


def _lists_under(node: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    """Yield each list of single values under `node`, except in metadata, with the keys that lead to it."""
    if isinstance(node, dict):
        for key, child in node.items():
            if key != "meta":
                yield from _lists_under(child, (*path, key))
    elif _is_list_of_values(node):
        yield path, node
    elif isinstance(node, list) and len(node) == 1:
        yield from _lists_under(node[0], path)


def _table_of(records: list[dict[str, Any]]) -> _JsonTable:
    headers = list(dict.fromkeys(key for record in records for key in record))
    limits.check_shape(len(records), len(headers))
    return _JsonTable(headers, [[record.get(header) for header in headers] for record in records])


def _flattened(record: dict[str, Any]) -> dict[str, Any]:
    """Return the single values of an object and of the objects in it, as "rates.USD" for `rates: {USD: ...}`."""
    values: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            values |= {f"{key}.{inner}": each for inner, each in _flattened(value).items()}
        elif not isinstance(value, list):
            values[key] = value
    return values


def _is_list_of_values(node: Any) -> bool:
    return isinstance(node, list) and not any(isinstance(item, dict | list) for item in node)


def _is_keyed_by_date(node: dict[str, Any]) -> bool:
    return _are_dates(node) or _are_times(node)


def _are_dates(values: Iterable[Any]) -> bool:
    texts = _first_texts(values)
    return 2 * sum(map(is_date, texts)) > len(texts)


def _are_times(values: Iterable[Any]) -> bool:
    """Return whether most of the values can be Unix times. Short numbers are more likely to number the rows."""
    texts = _first_texts(values)
    return 2 * sum(len(text) >= 8 and count_of_time(text) is not None for text in texts) > len(texts)


def _first_texts(values: Iterable[Any]) -> list[str]:
    return [value for value in islice(values, _SAMPLE) if isinstance(value, str)]
