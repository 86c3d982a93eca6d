"""What the text in a table's cells stands for: ids, costs and typed values."""

from __future__ import annotations

import re
from typing import Any

from dgl.errors import InputError
from dgl.formats.numbers import FLOAT, parse_cost
from dgl.values import INT_MAX, INT_MIN, Cost, show

# A leading zero or plus marks a code, such as a postcode or a phone number, and it stays text. So
# do more digits than any of our numbers has.
_CODE = re.compile(r"\+|-?0[0-9]|-?[0-9]{20,}$")
_WHOLE = re.compile(r"-?[0-9]+")
_WHOLE_ID = re.compile(r"(0|-?[1-9][0-9]{0,18})(\.0+)?")
_ROUNDED_ID = re.compile(r"[0-9]([.,][0-9]+)?E\+[0-9]+", re.IGNORECASE)
_NOTHING = {"", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "None"}  # among numbers or bools
_NO_ID = {*_NOTHING, "NaN", "nan"}
_FORMULA = re.compile(r"'*\s*[=+@\t\r-]")
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n]|^\s|\s$')
_BOOLS = {"true": True, "false": False}


def _decimal_comma(cell: str) -> InputError:
    return InputError(
        f'{show(cell)} may have a decimal comma; name the mark, as in decimal="," (--decimal)'
    )


def as_cost(cell: str, decimal: str | None) -> Cost:
    if decimal == ",":
        if "." in cell:
            raise InputError(f"the cost {show(cell)} has a point, and the decimal mark is a comma")
        return parse_cost(cell.replace(",", "."))
    if decimal is None and "," in cell and FLOAT.fullmatch(cell.replace(",", ".")):
        raise _decimal_comma(cell)
    return parse_cost(cell)


def typed(cells: list[str], decimal: str | None) -> list[Any]:
    """A column as bools, integers, floats or text: the first that changes no value."""
    distinct = set(cells) - _NOTHING
    values: dict[str, Any] | None
    if all(cell.lower() in _BOOLS for cell in distinct):
        values = {cell: _BOOLS[cell.lower()] for cell in distinct}
    else:
        values = _numbers(distinct, decimal)
    return list(map(values.get, cells)) if values else [cell or None for cell in cells]


def has_decimal_commas(cells: list[str]) -> bool:
    """Whether a column is numbers if, and only if, its commas are decimal marks."""
    distinct = set(cells) - _NOTHING
    return any("," in cell for cell in distinct) and _numbers(distinct, ",") is not None


def refuse_comma(cell: str) -> None:
    if "," in cell:
        raise _decimal_comma(cell)


def _numbers(cells: set[str], decimal: str | None) -> dict[str, Any] | None:
    numbers: dict[str, Any] = {}
    for cell in cells:
        spelt = cell.replace(".", "?").replace(",", ".") if decimal == "," else cell
        if _CODE.match(spelt) or not FLOAT.fullmatch(spelt):
            return None
        numbers[cell] = int(spelt) if _WHOLE.fullmatch(spelt) else float(spelt)
    if all(isinstance(number, int) for number in numbers.values()):
        return numbers if all(INT_MIN <= n <= INT_MAX for n in numbers.values()) else None
    floats = {cell: float(number) for cell, number in numbers.items()}
    rounded = any(isinstance(n, int) and n != floats[cell] for cell, n in numbers.items())
    return None if rounded else floats


def integer_id(cell: str) -> int | None:
    """The id as an integer if it is one, as 7 or as the 7.0 that pandas writes."""
    found = _WHOLE_ID.fullmatch(cell)
    return int(found[1]) if found and INT_MIN <= int(found[1]) <= INT_MAX else None


def all_integer_ids(*columns: list[str]) -> bool:
    """Whether the ids are integers, but for marks that one is missing, and there are some."""
    distinct = set().union(*columns) - _NO_ID
    return bool(distinct) and all(integer_id(cell) is not None for cell in distinct)


def as_integer_id(cell: str) -> int:
    number = integer_id(cell)
    if number is None:
        raise InputError(
            f"the id {show(cell)} stands among integers; if it is meant, say text_ids=True "
            "(--text-ids)"
            if cell
            else "the id is empty"
        )
    return number


def as_text_id(cell: str) -> str:
    if not cell:
        raise InputError("the id is empty")
    if "+" in cell and _ROUNDED_ID.fullmatch(cell):
        raise InputError(f"the id {cell} has lost digits to a spreadsheet; export the ids as text")
    return cell


def spelt(value: object) -> str:
    """A value as a cell. Text that a spreadsheet would run as a formula gets an apostrophe."""
    if not isinstance(value, str):
        return str(value)
    text = "'" + value if _FORMULA.match(value) else value
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
