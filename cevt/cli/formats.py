"""Write rows as a table, as CSV, as JSON or as a workbook."""

import csv
import json
import math
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from datetime import date, time
from decimal import Decimal
from io import TextIOWrapper
from itertools import islice
from pathlib import Path
from typing import Any

from cevt.cli import terminal, workbook
from cevt.cli.output import check_output, open_output
from cevt.config import Settings
from cevt.errors import SettingsError

Row = tuple[Any, ...]

TABLE_ROWS = 1000
"""The number of rows that a table shows at most. CSV and JSON have no limit."""


def chosen_output(arguments: Namespace, settings: Settings) -> tuple[str, Path | None]:
    """Check `--format` and `--out`, and return them. Without a format, the file's suffix chooses one."""
    file_format = arguments.format
    if not arguments.out:
        if file_format == "xlsx":
            raise SettingsError("A workbook is a file: name it, as in --out answer.xlsx.")
        return file_format, None
    path = arguments.out.expanduser()
    check_output(path, arguments.config, settings)
    if file_format == "table" and path.suffix.lower() in (".csv", ".json", ".xlsx"):
        file_format = path.suffix.lower()[1:]
    return file_format, path


def write_rows(file_format: str, path: Path | None, names: Sequence[str], rows: Iterator[Row]) -> None:
    """Write a table to a file, or to standard output if there is no path."""
    printers = {"table": _print_table, "csv": _print_csv, "json": _print_json}
    if path is None:
        printers[file_format](names, rows)
        return
    with open_output(path) as file:
        if file_format == "xlsx":
            workbook.write_workbook(file, names, rows)
        else:
            with TextIOWrapper(file, "utf-8", newline="") as text, redirect_stdout(text):
                printers[file_format](names, rows)


def _print_table(names: Sequence[str], rows: Iterator[Row]) -> None:
    shown = list(islice(rows, TABLE_ROWS))
    numeric = {column for row in shown for column, value in enumerate(row) if isinstance(value, int | float | Decimal)}
    terminal.table(names, ([_table_cell(value) for value in row] for row in shown), right=numeric)
    if next(rows, None) is not None:
        terminal.err.print(f"These are the first {TABLE_ROWS:,} rows. --format csv gives them all.")


def _table_cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6g}" if abs(value) < 1e4 else f"{value:.2f}"
    if isinstance(value, bool):
        return str(value).lower()
    return "NULL" if value is None else str(value)


def _print_csv(names: Sequence[str], rows: Iterator[Row]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(_escape_formula, names))
    writer.writerows(map(_escape_formula, row) for row in rows)


def _escape_formula(value: object) -> object:
    """Put an apostrophe before text that starts like a formula, so that a spreadsheet does not run it."""
    if isinstance(value, str) and (value.lstrip()[:1] in tuple("=+-@") or value[:1] in ("\t", "\r")):
        return "'" + value
    return value


def _print_json(names: Sequence[str], rows: Iterator[Row]) -> None:
    # A JSON object cannot repeat a key, so a repeated name gains its column number.
    keys = [name if name not in names[:column] else f"{name}_{column + 1}" for column, name in enumerate(names)]
    separator = "\n"
    sys.stdout.write("[")
    for row in rows:
        sys.stdout.write(separator + json.dumps(_json_value(dict(zip(keys, row, strict=True)))))
        separator = ",\n"
    sys.stdout.write("\n]\n")


def _json_value(value: object) -> object:
    """Convert a value to the nearest type that JSON has."""
    match value:
        case float() | Decimal():
            return float(value) if math.isfinite(value) else None
        case None | int() | str():
            return value
        case dict():
            return {str(key): _json_value(each) for key, each in value.items()}
        case list() | tuple():
            return [_json_value(each) for each in value]
        case date() | time():
            return value.isoformat()
    return str(value)
