"""The types of attribute columns, and which values each one holds.

A kind is a NumPy dtype. The two dtypes without a size stand for text and bytes of any length, and
a dtype with a shape stands for a column whose values are arrays. No value is ever rounded to fit.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from dgl.errors import InputError
from dgl.values import INT_MAX, INT_MIN, as_text, show

Kind: TypeAlias = "np.dtype[Any]"

BOOL: Kind = np.dtype(np.bool_)
INTEGER: Kind = np.dtype(np.int64)
FLOAT: Kind = np.dtype(np.float64)
TEXT: Kind = np.dtype("U0")
BYTES: Kind = np.dtype("S0")

NAMES = {BOOL: "bool", INTEGER: "integer", FLOAT: "float", TEXT: "text", BYTES: "bytes"}
PYTHON_KINDS: dict[type, Kind] = {bool: BOOL, int: INTEGER, float: FLOAT, str: TEXT, bytes: BYTES}


def describe(kind: Kind) -> str:
    """The kind as messages name it."""
    return NAMES.get(kind) or str(kind)


def as_name(name: object) -> str:
    if not isinstance(name, str):
        raise InputError(f"an attribute's name must be a string, not {show(name)}")
    return as_text(name, "an attribute's name")


def is_portable(kind: Kind) -> bool:
    """Whether values of this dtype are raw bytes that mean the same on every machine."""
    if not kind.itemsize:
        return False
    if kind.shape:
        return is_portable(kind.base)
    if kind.fields:
        # A field is (type, offset), and perhaps a title, which may be any object.
        fields = kind.fields.values()
        return all(
            is_portable(field[0]) and all(isinstance(title, str) for title in field[2:])
            for field in fields
        )
    return kind.kind in "biufcmMSUV" and kind.char not in "gG"  # long doubles vary


def fixed_kind(dtype: Kind, shape: tuple[int, ...]) -> Kind:
    """The kind of a column whose values have this dtype and shape."""
    kind = np.dtype((dtype, shape)) if shape and dtype.kind != "T" else dtype
    if not is_portable(kind):
        raise InputError(f"the NumPy type {kind} has no fixed, portable size")
    native = kind.newbyteorder("=")  # `isnative` overlooks a field that is an array
    return kind if kind == native else native


def kind_of(value: object) -> Kind:
    """The kind of column that a value asks for."""
    kind = PYTHON_KINDS.get(type(value))
    if kind is not None:
        return kind
    if isinstance(value, str):
        return TEXT
    if isinstance(value, bytes | bytearray):
        return BYTES
    if isinstance(value, np.generic | np.ndarray):
        return fixed_kind(value.dtype, value.shape)
    if isinstance(value, int | float):
        return INTEGER if isinstance(value, int) else FLOAT
    raise InputError(
        f"{show(value)} is not a bool, integer, float, string, bytes or fixed-size NumPy value"
    )


def fit(value: Any, kind: Kind) -> Any:
    """The value as a column of this kind gives it back, or None if that would change it."""
    value_kind = kind_of(value)
    if value_kind is kind and type(value) in (bool, float, bytes):
        return value
    if value_kind is TEXT:
        return as_text(value, "the text") if kind == TEXT else None
    if value_kind is BYTES:
        return _fit_bytes(bytes(value), kind)
    if value_kind.kind in "iuf" and kind.kind in ("iuf" if value_kind.kind != "f" else "f"):
        return _fit_number(int(value) if value_kind.kind != "f" else float(value), kind)
    if value_kind != kind:
        return None
    if kind == BOOL:
        return bool(value)
    copy = np.array(value, dtype=kind.base)
    copy.flags.writeable = False
    return copy[()]


def _fit_bytes(value: bytes, kind: Kind) -> Any:
    if kind == BYTES:
        return value
    if kind.kind == "S" and len(value) <= kind.itemsize and not value.endswith(b"\0"):
        return np.bytes_(value)
    if kind.kind == "V" and not kind.shape and len(value) == kind.itemsize:
        return np.frombuffer(value, kind)[0]
    return None


def _fit_number(number: int | float, kind: Kind) -> Any:
    if kind == INTEGER:
        return number if INT_MIN <= number <= INT_MAX else None
    if kind == FLOAT and type(number) is float:
        return number
    try:
        with np.errstate(over="ignore"):
            stored = kind.type(number)
    except OverflowError:
        return None
    if stored.item() != number and number == number:  # NaN equals nothing, but it fits
        return None
    return stored.item() if kind == FLOAT else stored


def widen(kind: Kind, other: Kind) -> Kind:
    """The kind that may hold numbers of both kinds. Unless both are numbers, it is `kind`."""
    if kind == other or kind.kind not in "iuf" or other.kind not in "iuf":
        return kind
    return FLOAT if "f" in (kind.kind, other.kind) else INTEGER


def fit_or_refuse(value: object, kind: Kind) -> Any:
    """As `fit`, but a value that does not fit is an `InputError`."""
    stored = fit(value, kind)
    if stored is None:
        raise InputError(f"the column is of type {describe(kind)} and cannot hold {show(value)}")
    return stored


def sought(value: Any, kind: Kind) -> Any:
    """The value of this kind that equals this one, or None if there is none.

    As with `==`, 2.0 equals 2 and True equals 1, a Python float is rounded to a narrower float
    type, and a time may be in another unit.
    """
    given = kind_of(value)
    if given.kind in "biufc" and kind.kind in "biufc":
        return _sought_number(value, kind)
    if given.kind in "mM" and given.kind == kind.kind:
        with suppress(TypeError, OverflowError):  # between months and days, or far apart units
            time = value.astype(kind)[()]
            return time if time == value or np.isnat(value) else None
        return None
    if given is TEXT:
        is_encodable = value.encode(errors="replace").decode() == value
        return str.__str__(value) if kind.kind == "U" and is_encodable else None
    if kind.shape and given.shape == kind.shape and given.base.kind in "biuf":
        items = [sought(item, kind.base) for item in value.ravel()]
        is_found = all(item is not None for item in items)
        return np.array(items, kind.base).reshape(kind.shape) if is_found else None
    return fit(value, kind)


def _sought_number(value: Any, kind: Kind) -> Any:
    number = value.item() if isinstance(value, np.generic | np.ndarray) else value
    if kind.kind == "c":
        with suppress(OverflowError), np.errstate(over="ignore"):
            return kind.type(number) if kind.type(number) == value or number != number else None
        return None
    if isinstance(number, complex):
        if number.imag:
            return None
        number = number.real
    if kind.kind == "f":
        if type(value) is float and kind != FLOAT:
            with np.errstate(over="ignore"):
                rounded = kind.type(value)
            return rounded if np.isinf(rounded) == np.isinf(value) else None
        return _fit_number(float(number) if isinstance(number, bool) else number, kind)
    if isinstance(number, float) and not number.is_integer():
        return None
    if kind == BOOL:
        return bool(number) if number in (0, 1) else None
    return _fit_number(int(number), kind)


def is_orderable(kind: Kind) -> bool:
    """False for arrays, records and complex numbers."""
    return not (kind.shape or kind.names or kind.kind == "c")


def check_orderable(name: str, kind: Kind) -> None:
    if not is_orderable(kind):
        raise InputError(f"cannot order by {name!r}: values of type {describe(kind)} have no order")


def sort_key(value: Any) -> tuple[int, Any]:
    """Orders values as a column does: ascending, then NaN and NaT, then missing ones."""
    if value is None:
        return 2, 0
    if isinstance(value, np.void):
        return 0, value.tobytes()
    if value != value:
        return 1, 0
    return 0, value.item() if isinstance(value, np.integer | np.floating) else value
