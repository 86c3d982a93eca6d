"""Every error that dgl raises. Each is a GraphError and also the fitting built-in."""

import sys
import warnings
from collections.abc import Iterable


class GraphError(Exception):
    """The base of all our errors."""


class NotFoundError(GraphError, KeyError):
    """No such node, edge or column."""

    def __str__(self) -> str:
        return Exception.__str__(self)  # KeyError would put the message in quotes


class InputError(GraphError, ValueError):
    """An argument or value that cannot be used. Nothing was changed."""


class CostError(InputError):
    """A cost that cannot be stored, or cannot be searched over."""


class CostOverflowError(CostError, OverflowError):
    """The cost of a route does not fit in 64 bits."""


class VersionError(GraphError, ValueError):
    """The graph's version lacks the feature. The message names the version that has it."""


class FormatError(GraphError, ValueError):
    """A file is damaged, or is not what it was taken for."""


class EndOfStreamError(FormatError, EOFError):
    """A stream ended where the next graph would have begun."""


class StateError(GraphError, ValueError):
    """The graph is closed or read-only, or its file has been replaced."""


class BusyError(StateError, TimeoutError):
    """Another writer held the file's lock for longer than the caller would wait."""


class ChangedError(GraphError, RuntimeError):
    """A TREE was changed under a traverser or a search."""


class MissingExtraError(GraphError, ImportError):
    """An optional package is not installed. The message names the extra that has it."""


class LossWarning(UserWarning):
    """A conversion had to guess or change something, or leave it out. The message says what.

    For GraphBase, `bits` says so too.
    """

    bits = 0


def warn_of_loss(losses: Iterable[str], bits: int = 0) -> None:
    """One warning for all of them, if there are any, blamed on the first caller outside dgl."""
    warning = LossWarning("; ".join(losses))
    warning.bits = bits
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("dgl.", "contextlib")):
        frame, level = frame.f_back, level + 1
    if str(warning):
        warnings.warn(warning, stacklevel=level)


def warn(message: str) -> None:
    """A `LossWarning` of one thing that was lost or guessed."""
    warn_of_loss([message])


def damaged(what: str) -> FormatError:
    """The error for stored data that contradicts itself."""
    return FormatError(f"the graph's data is damaged: {what}")
