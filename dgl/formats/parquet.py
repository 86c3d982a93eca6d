"""A graph's edges as a Parquet or GeoParquet file."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from dgl.errors import InputError, MissingExtraError, warn_of_loss
from dgl.flat.contents import Contents
from dgl.formats import tabular
from dgl.formats.edges.options import EdgeOptions
from dgl.formats.io import files
from dgl.formats.io.source import Source
from dgl.formats.layers import geo_tables
from dgl.formats.tables.arrow_columns import to_arrow
from dgl.formats.tables.export import Export, turns_left_out
from dgl.formats.tables.parquet_files import parquet_bytes, read_parquet
from dgl.spatial import geometry, systems
from dgl.spatial.geometry import GEOMETRY


def read(file: Source, *, nodes: files.File | None = None, **table_options: Any) -> Contents:
    """docs/tables.md gives the meaning and the default of each option."""
    options = EdgeOptions(**table_options).checked()
    return tabular.from_arrow_table(read_parquet(file), tabular.nodes_in(nodes, options), options)


def encode(contents: Contents, *, nodes: files.File | None = None) -> Iterator[memoryview]:
    """The edges. The nodes go to a second file, if `nodes` names it."""
    return _encode(contents, nodes, with_lines=False)


def encode_geoparquet(
    contents: Contents, *, nodes: files.File | None = None
) -> Iterator[memoryview]:
    """As `encode`, with a line for each edge, which is straight if it has none of its own."""
    return _encode(contents, nodes, with_lines=True)


def _encode(contents: Contents, nodes: files.File | None, with_lines: bool) -> Iterator[memoryview]:
    export = Export(contents)
    edges = edge_table(export, with_lines)
    node_table = None if nodes is None else to_arrow("node", export.node_table(), export.losses)
    if nodes is None:
        has_lines = geo_tables.geoparquet_column(edges) is not None
        export.without_node_file(but=(has_lines and geometry.point_columns(contents)) or ())
    warn_of_loss(export.losses)
    yield parquet_bytes(edges)
    if nodes is not None:
        files.write(nodes, [parquet_bytes(node_table)])


def edge_table(export: Export, with_lines: bool = False) -> Any:
    """The edges as an Arrow table, with the graph's version and metadata in its schema.

    It is described as GeoParquet if it has lines as WKB.
    """
    contents, columns = export.contents, export.edge_table()
    metadata = contents.metadata
    export.losses += turns_left_out(contents)
    description = [export.topology.version, metadata.opaque, metadata.family, metadata.texts()]
    schema: dict[bytes, str] = {tabular.SCHEMA_KEY: json.dumps(description)}
    if with_lines:
        columns[GEOMETRY] = geometry.edge_lines(contents).wkb()
    if GEOMETRY in columns and geo_tables.has_wkb_lines(columns[GEOMETRY]):
        crs = systems.crs_of(contents)
        try:
            schema |= geo_tables.geoparquet_metadata(crs)
        except (InputError, MissingExtraError):
            if with_lines:
                raise
            export.losses.append("other programs will not see the coordinate system")
    return to_arrow("edge", columns, export.losses).replace_schema_metadata(schema)
