"""Lines as rows of cells, by a delimiter."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from importlib.util import find_spec, module_from_spec
from typing import Any

from dgl.formats.io import text
from dgl.formats.tables import spelling

DELIMITERS, SPACES = ",;\t|", " "
SHEET_CELLS = "\0"  # between the cells of a spreadsheet's row, which need no quotes


def _private_csv_module() -> Any:
    """A second instance of Python's CSV parser, with a limit on a field's size of its own.

    The limit of the usual instance is shared by all threads, and by the user's program.
    """
    spec = find_spec("_csv")
    assert spec is not None and spec.loader is not None
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(text.MAX_LINE)
    return module


_csv = _private_csv_module()
CsvError: type[Exception] = _csv.Error


def is_comment(line: str) -> bool:
    """A blank line counts as one."""
    return line.lstrip().startswith(spelling.COMMENTS) or not line.strip()


def split_lines(lines: Iterable[str], delimiter: str, strict: bool = True) -> Iterator[list[str]]:
    if delimiter == SPACES:
        return (_quoted_words(line) if '"' in line else line.split() for line in lines)
    if delimiter == SHEET_CELLS:
        return (line.split(SHEET_CELLS) for line in lines)
    rows: Iterator[list[str]] = _csv.reader(
        lines, delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    return rows


def split_line(line: str, delimiter: str) -> list[str]:
    """One line's stripped cells, or none if it does not parse. An unclosed quote is forgiven."""
    try:
        return [cell.strip() for cell in next(split_lines([line], delimiter, strict=False), [])]
    except CsvError:
        return []


def _quoted_words(line: str) -> list[str]:
    words: list[str] = next(_csv.reader([line.strip()], delimiter=SPACES, skipinitialspace=True))
    return words
