"""Opens a file into grids. Its first bytes tell its format, because its name is often wrong."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from cevt.errors import InputError, describe_unknown
from cevt.tabular import limits, xls
from cevt.tabular.delimited import HeaderTest, read_text
from cevt.tabular.grid import Grid, NoTableError, as_cell
from cevt.tabular.json_tables import read_json
from cevt.tabular.json_text import is_json
from cevt.tabular.markup import read_markup
from cevt.tabular.options import ReadOptions

Parts = dict[str, Callable[[], Grid]]
"""The sheets of a workbook or the files of an archive by name, each read only when it is asked for."""

Decoder = Callable[[bytes], str]
"""Turns the bytes of a text file into text."""

_COMPRESSED: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_ZIP, _OLD_EXCEL, _PARQUET = (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0", b"PAR1"


def read_parts(data: bytes, decode: Decoder, is_header: HeaderTest | None = None) -> Parts:
    """Return the file's sheets, archived files or JSON tables by name. `read_text` explains `is_header`."""
    return _read_parts(data, lambda text: _read_text_parts(decode(text), is_header), is_in_archive=False)


def chosen_parts(parts: Parts, options: ReadOptions) -> Parts:
    """Return the part that `sheet` names, or all of them if it is not set."""
    if options.sheet is None or list(parts) == [""]:
        return parts
    for name, read in parts.items():
        if options.sheet.strip().casefold() in (name.strip().casefold(), PurePosixPath(name).name.casefold()):
            return {name: read}
    raise InputError(describe_unknown("sheet", options.sheet, parts))


def _read_parts(data: bytes, read_text_file: Callable[[bytes], Parts], *, is_in_archive: bool) -> Parts:
    if not data.strip():
        raise NoTableError("The file is empty. Download it again.")
    if data.startswith(_OLD_EXCEL):
        return _read_sheets(xls.repair(data))
    if data.startswith(_PARQUET):
        return {"": partial(_read_parquet, data)}
    if data.startswith(_ZIP):
        members = _unzip(data)
        if members.keys() & {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}:
            _check_extent(members)
            return _read_sheets(_with_errors_as_text(members) or data)
    elif start := next(filter(data.startswith, _COMPRESSED), None):
        with _reporting_damage("compressed file"), _COMPRESSED[start](io.BytesIO(data)) as file:
            members = {"": file.read(limits.most_bytes() + 1)}
        limits.check_bytes(len(members[""]), unpacked=True)
    else:
        return read_text_file(data)
    if is_in_archive:
        raise InputError("It is an archive inside an archive. Unpack it.")
    if len(members) == 1:
        [(name, content)] = members.items()
        return {sheet or name: read for sheet, read in _read_parts(content, read_text_file, is_in_archive=True).items()}
    return {name: partial(_read_member, content, read_text_file) for name, content in members.items()}


def _read_member(data: bytes, read_text_file: Callable[[bytes], Parts]) -> Grid:
    first, *others = _read_parts(data, read_text_file, is_in_archive=True).values()
    if others:
        raise InputError("It holds a workbook of several sheets among other files. Unpack it.")
    return first()


@contextmanager
def _reporting_damage(kind: str) -> Iterator[None]:
    """Turn any failure of a library that reads this kind of file into an InputError."""
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # The readers written in Rust report some damage by a panic, which is not an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"The {kind} is damaged, cut short or locked by a password. Get it again.") from error


def _unzip(data: bytes) -> dict[str, bytes]:
    with _reporting_damage("zip archive or workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        # macOS adds a hidden companion of each file that it zips.
        files = [file for file in archive.infolist() if not re.search(r"/$|(^|/)(\._|\.DS_Store)", file.filename)]
        limits.check_count(len(files), 10 * limits.MAX_PARTS, "files")
        limits.check_bytes(sum(file.file_size for file in files), unpacked=True)
        if not files:
            raise InputError("The zip archive is empty. Get it again.")
        return {file.filename: archive.open(file).read(file.file_size + 1) for file in files}


def _check_extent(members: dict[str, bytes]) -> None:
    """Refuse a sheet with a stray cell far away, since the workbook reader allocates the whole rectangle."""
    for name, content in members.items():
        if name.startswith("xl/worksheets/"):
            rows, columns = 0, 0
            for cell in re.finditer(rb"""[<:]c [^<>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^<>]*(?<!/)>""", content):
                rows = max(rows, int(cell[2]))
                columns = max(columns, _column_number(cell[1]))
            limits.check_shape(rows, columns)


def _column_number(letters: bytes) -> int:
    """Return the number of a spreadsheet's column, such as 27 for "AA"."""
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _with_errors_as_text(members: dict[str, bytes]) -> bytes | None:
    """Return the workbook with its errors as text, or None if it has none. The reader takes some for 0."""
    changed = {}
    for name, content in members.items():
        if name.startswith("xl/worksheets/") and (b"NA()" in content or b' t="e"' in content):
            content = re.sub(rb'(<c r="\w+")[^<>]*><f>=?NA\(\)</f>\s*<v>0</v>', rb'\1 t="e"><v>#N/A</v>', content)
            changed[name] = content.replace(b' t="e"', b' t="str"')
        elif name == "content.xml" and b'value-type="error"' in content:
            changed[name] = re.sub(rb'(<table:table-cell )([^<>]*value-type="error"[^<>]*?)(/?>)', _as_text, content)
    if not changed:
        return None
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in (members | changed).items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _as_text(cell: re.Match[bytes]) -> bytes:
    """Return the opening tag of an OpenDocument cell, changed to say that the cell holds text."""
    repeats = b"".join(re.findall(rb'table:number-columns-repeated="\d+" ', cell[2] + b" "))
    return cell[1] + repeats + b'office:value-type="string"' + cell[3]


def _read_sheets(data: bytes) -> Parts:
    from python_calamine import CalamineWorkbook

    with _reporting_damage("workbook"):
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    limits.check_count(len(workbook.sheet_names), limits.MAX_PARTS, "sheets")

    def read(name: str) -> Grid:
        with _reporting_damage("workbook"):
            sheet = workbook.get_sheet_by_name(name)
            limits.check_shape(sheet.total_height, sheet.total_width)
            rows = [[as_cell(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
        return Grid(rows, range(1, len(rows) + 1))

    return {name: partial(read, name) for name in workbook.sheet_names}


def _read_parquet(data: bytes) -> Grid:
    from arro3.io import read_parquet

    with _reporting_damage("Parquet file"):
        reader = read_parquet(io.BytesIO(data))
        names = reader.schema.names
        batches, height, size = [], 0, 0
        for batch in reader:
            height, size = height + batch.num_rows, size + batch.nbytes
            limits.check_shape(height, len(names))
            limits.check_bytes(size, unpacked=True)
            batches.append(batch)
        rows: list[Any] = [["" if name.startswith("__index_level_") else name for name in names]]
        for batch in batches:
            rows += zip(*(map(as_cell, column.to_pylist()) for column in batch.columns), strict=True)
    return Grid(rows, range(len(rows)))


def _read_text_parts(text: str, is_header: HeaderTest | None) -> Parts:
    """Return the grid of a web page or of delimited text, or the grids of a JSON document."""
    if re.match(r"\s*<(!doctype|!--|\?xml|html|head|body|meta|table|div|style|script)\b", text, re.IGNORECASE):
        return {"": partial(read_markup, text)}
    if is_json(text):
        grids = read_json(text, is_header)
        return {name: partial(grids.__getitem__, name) for name in grids}
    return {"": partial(read_text, text, is_header)}
