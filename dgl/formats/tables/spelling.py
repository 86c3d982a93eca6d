"""One cell of a text file: how numbers, ids and text are spelt in it, both ways."""

from __future__ import annotations

import math
import re

from dgl import values
from dgl.errors import CostError, InputError
from dgl.formats.io import advice
from dgl.values import INT_MAX, INT_MIN, Cost, show

INTEGER = re.compile(r"[+-]?[0-9]{1,100}")
FLOAT = re.compile(r"[+-]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity|nan)", re.I)
MISSING_VALUES = {"", "NA", "N/A", "n/a", "#N/A", "NULL", "null", "None"}  # among numbers or bools
MISSING_IDS = {*MISSING_VALUES, "NaN", "nan"}
GROUPED = re.compile(r"-?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?")
SPACED_HEADER = "# source target cost"  # of our lists between spaces, where they need one
COMMENTS = ("#", "%", "//")
BOOLS = {"true": True, "false": False}

# A leading zero or plus marks a code, such as a postcode or a phone number, and it stays text. So
# do more digits than any of our numbers has.
_CODE = re.compile(r"\+|-?0[0-9]|-?[0-9]{20,}$")
_INTEGER_ID = re.compile(r"(0|-?[1-9][0-9]{0,18})(\.0+)?")
_ROUNDED_ID = re.compile(r"[0-9]([.,][0-9]+)?E\+[0-9]+", re.IGNORECASE)
_SCIENTIFIC = re.compile(
    r"(?P<sign>-?)(?P<first>[0-9])(\.(?P<rest>[0-9]{1,30}))?[eE]\+(?P<power>[0-9]{2})"
)
_FORMULA = re.compile(r"'*[=+@-]")
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n]')


def decimal_comma_error(cell: str) -> InputError:
    return InputError(
        f"{show(cell)} may have a decimal comma"
        + advice.remedy("; name the mark, as in {}", "decimal", ",")
    )


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return FLOAT.fullmatch(cell.replace(",", ".")) is not None


def _ungrouped(cell: str, decimal: str | None) -> str:
    """Beside a decimal comma, points may group the thousands, as in 1.234,5."""
    return cell.replace(".", "") if decimal == "," and GROUPED.fullmatch(cell) else cell


def _spells_infinity(number: str) -> bool:
    """Tells "inf" and "infinity" from digits that overflow a float."""
    return "i" in number.lower()


def as_cost(cell: str, decimal: str | None) -> Cost:
    """The cost in a cell. With no `decimal` mark named, a comma is refused as ambiguous."""
    cell = _ungrouped(cell, decimal)
    if decimal == "," and "." in cell:
        raise InputError(f"the cost {show(cell)} has a point, and the decimal mark is a comma")
    spelt = cell.replace(",", ".") if decimal != "." else cell
    if INTEGER.fullmatch(spelt):
        return values.as_cost(int(spelt))
    if not FLOAT.fullmatch(spelt):
        raise CostError(f"the cost {show(cell)} is not a number" if cell else "the cost is empty")
    if decimal is None and "," in cell:
        raise decimal_comma_error(cell)
    cost = values.as_cost(float(spelt))
    if math.isinf(cost) and not _spells_infinity(cell):
        raise CostError(f"the cost {show(cell)} does not fit a 64-bit float")
    return cost


def as_number(cell: str, decimal: str | None) -> Cost | None:
    """The number that an attribute's cell holds, unless that would change it."""
    cell = _ungrouped(cell, decimal)
    spelt = cell.replace(".", "?").replace(",", ".") if decimal == "," else cell
    if _CODE.match(spelt) or not FLOAT.fullmatch(spelt):
        return None
    if INTEGER.fullmatch(spelt):
        return int(spelt) if INT_MIN <= int(spelt) <= INT_MAX else None
    return None if math.isinf(float(spelt)) and not _spells_infinity(spelt) else float(spelt)


def integer_id(cell: str) -> int | None:
    """The id as an integer if it is one, as 7 or as the 7.0 that pandas writes."""
    found = _INTEGER_ID.fullmatch(cell)
    if found is None:
        return _exact_scientific(cell)
    return int(found[1]) if INT_MIN <= int(found[1]) <= INT_MAX else None


def _exact_scientific(cell: str) -> int | None:
    """An integer in scientific notation, where no digit can have been rounded away.

    NumPy writes every digit. R writes 1e+05 only where that is exact and shorter than 100000. A
    spreadsheet, which rounds, writes a capital E, and C's %g rounds to six digits.
    """
    found = _SCIENTIFIC.fullmatch(cell)
    if found is None:
        return None
    digits, width = found["first"] + (found["rest"] or ""), int(found["power"]) + 1
    is_spelt_out = len(digits) >= width and not digits[width:].strip("0")
    is_shortened = "e" in cell and len(digits) <= 4 and len(cell) < width <= 15
    number = int(found["sign"] + digits[:width].ljust(width, "0"))
    return number if (is_spelt_out or is_shortened) and abs(number) <= 2**53 else None


def as_integer_id(cell: str) -> int:
    """As `integer_id`, but any other cell is an error."""
    number = integer_id(cell)
    if number is None:
        raise InputError(
            f"the id {show(cell)} stands among integers"
            + advice.remedy("; if it is meant, say {}", "text_ids", True)
            if cell
            else "the id is empty"
        )
    return number


def check_text_id(cell: str) -> None:
    """Refuse an empty id, and one that a spreadsheet has rounded, such as 1.2E+15."""
    if not cell:
        raise InputError("the id is empty")
    if _ROUNDED_ID.fullmatch(cell):
        raise InputError(f"the id {cell} has lost digits to a spreadsheet; export the ids as text")


def _needs_wrapping(core: str) -> bool:
    """Whether text, as a bare cell, would be stripped or might be taken for something else."""
    looks_typed = core in MISSING_IDS or core.lower() in BOOLS or is_number(core)
    return looks_typed or core != core.strip() or core.startswith(COMMENTS)


def guarded(text: str, wrap: bool = False) -> str:
    """Text as a cell that no spreadsheet runs, and that `unguarded` turns back.

    A formula gets an apostrophe in front. Text that would not survive gets one at each end, and
    with `wrap`, so does text that looks like a number, a bool, a missing value or a comment.
    """
    core = text.strip("'")
    needs_check = (
        wrap or core != text or not core or core != core.strip() or _ROUNDED_ID.fullmatch(core)
    )
    if needs_check and _needs_wrapping(core):
        return f"'{text}'"
    return "'" + text if _FORMULA.match(text) else text


def guarded_id(text: str, wrap: bool) -> str:
    """As `guarded`, for a cell that may begin a line, where it must not look like a comment."""
    return guarded(text, wrap or text.startswith(COMMENTS))


def unguarded(cell: str) -> str:
    """The text that `guarded` made this cell from."""
    if not cell.startswith("'"):
        return cell
    if len(cell) > 1 and cell.endswith("'") and _needs_wrapping(cell.strip("'")):
        return cell[1:-1]
    return cell[1:] if _FORMULA.match(cell) else cell


def quoted(cell: str) -> str:
    """The cell in CSV's quotation marks, if any common delimiter would split it."""
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def csv_cell(value: object) -> str:
    """Any value as a CSV cell. None is an empty one."""
    return quoted(guarded(value)) if isinstance(value, str) else "" if value is None else str(value)
