"""Optional packages, which load on first use."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from dgl.errors import MissingExtraError


def need(module: str, extra: str | None) -> Any:
    """Import the module, or raise an error that says what to install: the extra, if it has one."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        wanted = package if extra is None else f"the {extra!r} extra, dgl-store[{extra}]"
        raise MissingExtraError(f"this needs {package}; install {wanted} ({error})") from None
