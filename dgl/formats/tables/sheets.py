"""Excel and OpenDocument workbooks, through python-calamine.

A sheet's cells are spelt as text and read as CSV is, so that both give the same graph.
"""

from __future__ import annotations

import datetime
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from dgl.errors import FormatError, InputError, warn
from dgl.extras import need
from dgl.formats.io import advice, archives
from dgl.formats.io.source import Source
from dgl.formats.tables import csv_rows, names
from dgl.formats.tables.csv_rows import Dialect
from dgl.formats.tables.first_row import Expected
from dgl.formats.tables.splitting import SHEET_CELLS
from dgl.formats.tables.table import InputTable
from dgl.values import show

_OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_EXCEL_BOOK, _OPEN_DOCUMENT_BOOK = "xl/workbook.xml", "content.xml"
_HEADER_ROWS = 20
_EXACT_DIGITS = 15  # a spreadsheet keeps no more digits of a number
# The library holds a sheet as a full rectangle, and aborts the process if that does not fit in
# memory. So the rectangle may have this many cells, and one more for each byte of the sheet's XML.
_FREE_CELLS = 1 << 22
_EXCEL_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]+)([0-9]+)["'][^<>]{0,400}(?<!/)>""")

# The library gives an error such as #REF! as an empty cell, so those are made cells of text.
_ERROR_TYPE = re.compile(rb'(<(?:\w+:)?c [^<>]{0,400}?\bt=)"e"')
_UNSAVED_VALUE = re.compile(
    rb'<c (?:(?!t="str")[^<>]){0,400}><f>[^<>]*</f>(?:<v ?/>|<v></v>|</c>)|value-type="error"'
)


def is_old_excel(start: bytes) -> bool:
    return start.startswith(_OLD_EXCEL_MAGIC)


def is_workbook(archive: archives.Archive) -> bool:
    return _EXCEL_BOOK in archive.names or _OPEN_DOCUMENT_BOOK in archive.names


def read_sheet(source: Source, expected: Expected, dialect: Dialect) -> InputTable:
    """The sheet that is named, else the only one, else the only one with the expected columns."""
    calamine = need("python_calamine", "sheets")
    data = _checked_workbook(source)
    with _calling_calamine(calamine):
        book = calamine.CalamineWorkbook.from_filelike(data)
        sheets = {
            each.name: book.get_sheet_by_name(each.name)
            for each in book.sheets_metadata
            if each.typ == calamine.SheetTypeEnum.WorkSheet and dialect.sheet in (None, each.name)
        }
        if not sheets and dialect.sheet is not None:
            raise InputError(f"no sheet {show(dialect.sheet)}; the sheets are {book.sheet_names}")
        name = _choose({name: each for name, each in sheets.items() if each.start}, expected)
        lines = _lines(sheets[name], dialect.decimal)
        table = csv_rows.read_lines(lines, expected, dialect._replace(delimiter=SHEET_CELLS))
    if len(book.sheet_names) > 1:
        name_of_row = table.name_of_row
        table.name_of_row = lambda row: f"sheet {show(name)}, {name_of_row(row)}"
    return table


@contextmanager
def _calling_calamine(calamine: Any) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in Rust is no Exception, and its class cannot be imported.
        is_panic = type(error).__name__ == "PanicException"
        if is_panic or isinstance(error, calamine.CalamineError | OverflowError | OSError):
            raise FormatError(f"not a sound Excel or OpenDocument workbook: {error}") from None
        raise


def _choose(sheets: dict[str, Any], expected: Expected) -> str:
    def has_header(name: str, is_header: Any) -> bool:
        filled = (line for line in _lines(sheets[name], None) if line.strip(SHEET_CELLS))
        return any(is_header(line.split(SHEET_CELLS)) for line in islice(filled, _HEADER_ROWS))

    if not sheets:
        raise FormatError("the file is empty: no sheet has a cell")
    fitting = (
        [name for name in sheets if has_header(name, expected.is_in)]
        or [name for name in sheets if has_header(name, expected.is_other_header)]
        or list(sheets)
    )
    if len(fitting) > 1 and "source" not in expected.columns:  # the edges may have ids too
        edges = Expected({"source": names.SOURCE_NAMES, "target": names.TARGET_NAMES})
        fitting = [name for name in fitting if not has_header(name, edges.is_in)] or fitting
    if len(fitting) > 1:
        raise FormatError(
            f"the sheets {', '.join(map(show, fitting))} may each be meant"
            + (advice.remedy("; choose with {}", "sheet") if "source" in expected.columns else "")
        )
    return fitting[0]


def _lines(sheet: Any, decimal: str | None) -> Iterator[str]:
    """The rows from the sheet's first, so that they keep their numbers, less empty columns."""

    def spelt(value: object) -> str:
        if isinstance(value, float):
            if not value.is_integer():
                return repr(value).replace(".", decimal or ".")
            # As Excel shows it, which the reader of ids knows to have lost digits.
            return str(int(value)) if abs(value) < 10**_EXACT_DIGITS else _scientific(value)
        if isinstance(value, datetime.timedelta):
            return spelt(value.total_seconds())
        return str(value).replace(SHEET_CELLS, "")

    yield from [""] * sheet.start[0]
    for row in sheet.to_python():
        yield SHEET_CELLS.join(map(spelt, row))


def _scientific(value: float) -> str:
    digits, _, power = f"{value:.14E}".partition("E")
    return f"{digits.rstrip('0').rstrip('.')}E{power}"


def _checked_workbook(source: Source) -> io.BytesIO:
    """The workbook's bytes. A zip file is unpacked here, within bounds, and stored afresh."""
    import zipfile

    if is_old_excel(source.look_ahead(len(_OLD_EXCEL_MAGIC))):
        return io.BytesIO(source.readall())
    stored, unsaved = io.BytesIO(), 0
    with archives.opened(source) as archive, zipfile.ZipFile(stored, "w") as copy:
        if not is_workbook(archive):
            raise FormatError("not an Excel or OpenDocument workbook")
        for name in archive.names:
            if name.lower().endswith((".xml", ".rels", "mimetype")):
                member = io.BytesIO()
                archive.copy(name, member)
                xml = member.getvalue()
                area = _open_document_area(xml) if name == _OPEN_DOCUMENT_BOOK else _excel_area(xml)
                if area > _FREE_CELLS + len(xml):
                    raise FormatError(
                        f"a sheet spans {area:,} cells, nearly all empty; delete the stray cells "
                        "far below or to the right of the table"
                    )
                unsaved += len(_UNSAVED_VALUE.findall(xml))
                copy.writestr(name, _ERROR_TYPE.sub(rb'\1"str"', xml))
    if unsaved:
        warn(
            f"{unsaved:,} formulas have no saved value, and were taken for empty cells; open the "
            "workbook in a spreadsheet program, mend any errors, and save it"
        )
    stored.seek(0)
    return stored


def _excel_area(xml: bytes) -> int:
    """The cells up to the last row and the last column that have a value."""
    columns, height = set(), 0
    for found in _EXCEL_CELL.finditer(xml):
        columns.add(found[1])
        height = max(height, int(found[2][:18]))
    return max(map(_column_number, columns), default=0) * height


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:12].upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _open_document_area(xml: bytes) -> int:
    """As `_excel_area`, over all sheets. Rows and cells say how often they repeat."""
    from xml.parsers import expat

    area = width = height = row = column = 0

    def start(tag: str, attrs: dict[str, str]) -> None:
        nonlocal area, width, height, row, column
        if tag == "table:table":
            area += width * height
            width = height = row = 0
        elif tag == "table:table-row":
            row, column = row + int(attrs.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += int(attrs.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or name == "table:formula" for name in attrs):
                width, height = max(width, column), row

    def refuse_entity(*_: object) -> None:
        raise ValueError("it declares an entity")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse_entity
    try:
        parser.Parse(xml, True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise FormatError(f"not a sound OpenDocument workbook: {error}") from None
    return area + width * height
