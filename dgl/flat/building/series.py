"""A pandas Series as values for a graph's nodes or edges.

An array is taken by position. A Series also has an index, and reading one that is indexed by our
ids by position would silently give each value to the wrong node or edge.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from dgl.errors import InputError, warn_of_loss
from dgl.flat.ids import Ids
from dgl.values import Array, show


def in_id_order(
    values: Any, argument: str, what: str, ids: Callable[[], Array], missing: object = None
) -> Any:
    """The values in the order of `ids`, if they are a Series indexed by those. Else as they are.

    `what` is "node" or "edge". If `missing` is not None, the Series may name only some of the ids,
    and the others get that value.
    """
    pandas = sys.modules.get("pandas")  # whoever has a Series has imported it
    if pandas is None or not isinstance(values, pandas.Series):
        return values
    index = values.index
    if index.equals(pandas.RangeIndex(len(index))):
        return values
    own = pandas.Index(ids(), tupleize_cols=False)
    if index.equals(own):
        return values
    if index.is_unique:
        places = index.get_indexer(own)
        if (places >= 0).all():
            if len(index) == len(own) and _may_be_row_numbers(values):
                warn_of_loss(
                    [
                        f"{argument} is a Series whose unnamed index is taken for the {what} ids, "
                        "which reorders its values; if it holds a table's row numbers, pass "
                        ".to_numpy(), and if it holds the ids, name it with .rename_axis('id')"
                    ]
                )
            return values.iloc[places]
        if missing is not None and np.count_nonzero(places >= 0) == len(index):
            return values.reindex(own, fill_value=missing)
        if missing is not None and len(index) != len(own):
            stranger = index[~index.isin(own)].tolist()[0]
            raise InputError(
                f"{argument} has {len(index):,} values for {len(own):,} {what}s, and its index "
                f"holds {show(stranger)}, which is no {what}"
            )
    elif len(index) == len(own) and index.dtype.kind in "iu":  # version 1 lets edge ids repeat
        ascending = values.sort_index(kind="stable")
        if ascending.index.equals(own):
            return ascending
    if len(index) == len(own):  # any other length is an error, which the caller raises
        warn_of_loss(
            [
                f"{argument} is a Series whose index, {show(index[:3].tolist())} and so on, is not "
                f"the {what} ids, so its values are taken in the order of {what}_ids; index it by "
                "those ids, or pass its .to_numpy()"
            ]
        )
    return values


def as_updates(values: Any, ids: Ids) -> Mapping[Any, Any] | None:
    """The values by id, if they are a mapping, or a Series whose index has only some of the ids."""
    if isinstance(values, Mapping):
        return values
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(values, pandas.Series) or len(values) >= ids.count:
        return None
    index = values.index
    is_by_id = index.is_unique and not (len(index) and index.equals(pandas.RangeIndex(len(index))))
    return dict(values.items()) if is_by_id and not _may_be_row_numbers(values) else None


def _may_be_row_numbers(series: Any) -> bool:
    """Whether it looks like a column of a table that was sorted or filtered."""
    return series.name is not None and series.index.name is None and series.index.dtype.kind in "iu"
