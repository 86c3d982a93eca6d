"""What may be an id, a cost or an opaque value, checked one value at a time."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, TypeGuard, TypeVar

import numpy as np
from numpy.typing import NDArray

from dgl.errors import CostError, InputError, VersionError

NodeId: TypeAlias = int | str
Cost: TypeAlias = int | float
Array: TypeAlias = NDArray[Any]
ItemNamer: TypeAlias = Callable[[int], str]  # names the item at an index, for an error message
T = TypeVar("T")

INT_MIN, INT_MAX = -(2**63), 2**63 - 1
MAX_COUNT = 2**31 - 1  # of nodes, and of edges: a position is one word
OPAQUE_COUNT = 16
NO_OPAQUE = (0,) * OPAQUE_COUNT
_INTEGERS, _NOT_INTEGERS = (int, np.integer), (bool, np.timedelta64)


def show(value: object) -> str:
    """A value as an error message quotes it: on one line, and cut to 80 characters."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and value.bit_length() > 200:
        return f"(an integer of {value.bit_length()} bits)"
    text = " ".join(repr(value).split("\n"))
    return text if len(text) <= 80 else text[:77] + "..."


def each(convert: Callable[[Any], T], items: Iterable[Any], name_of: ItemNamer) -> list[T]:
    """Convert every item. The error for one that is refused says which it was."""
    converted: list[T] = []
    try:
        for item in items:
            converted.append(convert(item))
    except InputError as error:
        raise type(error)(f"{name_of(len(converted))}: {error}") from None
    return converted


def is_integer(value: object) -> TypeGuard[int]:
    """True of Python's and NumPy's integers, but not of their bools or time spans."""
    return isinstance(value, _INTEGERS) and not isinstance(value, _NOT_INTEGERS)


def as_integer(value: object, what: str) -> int:
    if not is_integer(value):
        raise InputError(f"{what} must be an integer, not {show(value)}")
    if not INT_MIN <= int(value) <= INT_MAX:
        raise InputError(f"{what} must fit in 64 bits, and {show(value)} does not")
    return int(value)


def as_count(value: object, what: str) -> int:
    """How many of something are asked for."""
    if not is_integer(value) or not 1 <= value <= MAX_COUNT:
        raise InputError(f"{what} must be an integer from 1 to {MAX_COUNT:,}, not {show(value)}")
    return int(value)


def as_random_seed(seed: object) -> int:
    """Any integer, as the 64 bits that start a random generator."""
    return as_integer(seed, "seed") % 2**64


def as_text(value: str, what: str) -> str:
    """The value as a `str` that UTF-8 can encode. `what` names it in the error."""
    if type(value) is str and value.isascii():
        return value
    try:
        return value.encode().decode()  # also turns a subclass into a str
    except UnicodeEncodeError:
        raise InputError(f"{what} is not valid Unicode: {show(value)}") from None


def as_node_id(value: object) -> NodeId:
    if isinstance(value, str):
        return as_text(value, "a node id")
    if not is_integer(value):
        raise InputError(f"a node id must be an integer or a string, not {show(value)}")
    return as_integer(value, "a node id")


def lookup_id(value: object) -> NodeId | None:
    """The id to look for, or None for a value that cannot be anyone's id."""
    if type(value) is int or type(value) is str:
        return value
    if isinstance(value, str):
        return str.__str__(value)
    return int(value) if is_integer(value) else None


def as_cost(value: object) -> Cost:
    """A Python int or float. The caller adds the edge's name to an error."""
    if type(value) is float and value == value:
        return value
    if is_integer(value):
        if not INT_MIN <= int(value) <= INT_MAX:
            raise CostError(f"the cost {show(value)} does not fit in 64 bits")
        return int(value)
    if not isinstance(value, float | np.floating):
        raise CostError(f"a cost must be an integer or a float, not {show(value)}")
    if math.isnan(value):
        raise CostError("the cost is NaN; use inf to close an edge")
    if float(value) != value:
        raise CostError(f"the cost {value} does not fit a 64-bit float")
    return float(value)


def exact_float(cost: Cost) -> float:
    """The cost as it will be beside float costs. An integer that this would round is refused."""
    if float(cost) != cost:
        raise CostError(
            f"the integer cost {cost} cannot stand beside float costs without being rounded; "
            "make all costs integers, or all floats"
        )
    return float(cost)


def as_opaque(values: Iterable[int]) -> tuple[int, ...]:
    found = tuple(values) if isinstance(values, Iterable) else ()
    if len(found) != OPAQUE_COUNT:
        raise InputError(f"opaque takes exactly {OPAQUE_COUNT} integers, not {show(values)}")
    return tuple(as_integer(value, "an opaque value") for value in found)


def as_version(version: object) -> int:
    if not is_integer(version) or version not in (1, 2, 3):
        raise InputError(f"version must be 1, 2 or 3, not {show(version)}")
    return int(version)


def as_direction(directed: object, version: int) -> bool:
    """Whether an edge is one-way. None asks for the version's default."""
    if directed is None:
        return version < 3
    if not isinstance(directed, int | np.bool_ | np.integer) or directed not in (0, 1):
        raise InputError(f"directed must be True or False, not {show(directed)}")
    if not directed and version < 3:
        raise VersionError(f"version {version} has no two-way edges; version 3 has")
    return bool(directed)


def check_count(count: int, what: str) -> None:
    if count > MAX_COUNT:
        raise InputError(f"a graph holds at most {MAX_COUNT:,} {what}, not {count:,}")


def words_in(name: str) -> set[str]:
    """Those of a name in snake_case, CamelCase or both, in lower case."""
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)}
