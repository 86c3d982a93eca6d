"""Telling the logger `dgl` what a reader understood. `dgl convert` prints the same records."""

from __future__ import annotations


def log_columns_used(**columns: str | None) -> None:
    """Which column each option took."""
    import logging

    used = ", ".join(f"{option}={name!r}" for option, name in columns.items() if name is not None)
    logging.getLogger("dgl").info("columns: %s", used or "none", extra={"columns": columns})


def log_skipped(counts: dict[str, int]) -> None:
    """How many of each kind of thing were left out."""
    import logging

    said = ", ".join(f"{what}: {count:,}" for what, count in counts.items())
    logging.getLogger("dgl").info("skipped: %s", said or "nothing", extra={"skipped": counts})


def log_reading(**facts: str) -> None:
    """Anything else: the `format`, how `costs` were measured, how `lines` were joined."""
    import logging

    for name, fact in facts.items():
        logging.getLogger("dgl").info("%s: %s", name, fact, extra={"reading": {name: fact}})
