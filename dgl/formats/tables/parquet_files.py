"""Arrow tables to and from Parquet files."""

from __future__ import annotations

import os
from typing import Any

from dgl.errors import FormatError
from dgl.extras import need
from dgl.formats.io.source import Source

MAGIC = b"PAR1\x15"


def parts_in(folder: str) -> list[str]:
    """The files of a partitioned table. Those of its writer's own begin with _ or a dot."""
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith((".", "_")))
        found += [os.path.join(parent, n) for n in sorted(names) if not n.startswith((".", "_"))]
        if found and not _is_parquet(found[0]):
            return []
    return found


def _is_parquet(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as stream:
        return stream.read(4) == MAGIC[:4]


def read_parquet(source: Source) -> Any:
    """The Arrow table in a file, or in a folder of parts."""
    arrow, parquet = need("pyarrow", "tables"), need("pyarrow.parquet", "tables")
    try:
        if source.folder is not None:
            table = _read_parts(source.folder)
        else:
            with source.as_file() as path, arrow.OSFile(path) as stream:
                table = parquet.ParquetFile(stream, page_checksum_verification=True).read()
        table.validate(full=True)
    except (arrow.ArrowException, OSError, UnicodeError) as error:
        raise FormatError(f"not a sound Parquet file: {error}") from None
    return table


def _read_parts(folder: str) -> Any:
    """All parts as one table. A folder such as `kind=road` gives its parts a column."""
    arrow, datasets = need("pyarrow", "tables"), need("pyarrow.dataset", "tables")
    folder = os.path.abspath(folder)
    parts = parts_in(folder)
    settings = {"format": "parquet", "partitioning": "hive", "partition_base_dir": folder}
    dataset = datasets.dataset(parts, **settings)
    # By itself, Arrow would take the first part's columns and types for those of all.
    schemas = [dataset.schema, *(part.physical_schema for part in dataset.get_fragments())]
    schema = arrow.unify_schemas(schemas, promote_options="permissive")
    return datasets.dataset(parts, schema=schema, **settings).to_table()


def parquet_bytes(table: Any) -> memoryview:
    sink = need("pyarrow", "tables").BufferOutputStream()
    need("pyarrow.parquet", "tables").write_table(table, sink)
    return memoryview(sink.getvalue()).cast("B")
