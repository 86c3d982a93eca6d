"""A table from a file of any kind that holds one: delimited text, a workbook or Parquet."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from dgl.errors import FormatError
from dgl.formats.io import archives, files, foreign, text
from dgl.formats.io.source import Source
from dgl.formats.tables import csv_rows, parquet_files, sheets
from dgl.formats.tables.arrow_columns import from_arrow
from dgl.formats.tables.csv_rows import Dialect
from dgl.formats.tables.first_row import Expected
from dgl.formats.tables.table import InputTable

_DETECTED = Dialect()


def read_table(source: Source, expected: Expected, dialect: Dialect = _DETECTED) -> InputTable:
    dialect.check()
    start = source.look_ahead(16)
    if start.startswith(parquet_files.MAGIC) or source.folder is not None:
        return from_arrow(parquet_files.read_parquet(source))
    if archives.is_zip(start) or sheets.is_old_excel(start):
        return sheets.read_sheet(source, expected, dialect)
    if kind := foreign.by_content(source):
        raise FormatError(f"this is {kind.title}, and no table")
    return csv_rows.read_lines(text.lines(source, dialect.encoding, "guess"), expected, dialect)


@contextmanager
def opened(
    file: files.File, expected: Expected, dialect: Dialect = _DETECTED
) -> Iterator[InputTable]:
    """The file's table. An error that is raised in the block gets the file's name."""
    with files.reading(file) as source:
        yield read_table(source, expected, dialect)
