"""Telling a file's format, and naming those that we do not read."""

from __future__ import annotations

import errno
import posixpath
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from dgl.errors import FormatError
from dgl.formats import delimited, registry
from dgl.formats.io import advice, archives, files, foreign, text
from dgl.formats.io.source import Source
from dgl.formats.layers import gdal, zipped
from dgl.formats.registry import FORMATS, Format
from dgl.formats.tables import parquet_files, sheets
from dgl.values import show

# Text in these formats may pass for a list of edges, which it is not.
_NO_TABLE_SUFFIXES = (".lgl", ".adjlist", ".tgf", ".metis")
# A member of a zip file that tells what the whole is, and that format's suffix.
_TELLING_MEMBERS = {
    "xl/workbook.bin": ".xlsb",
    "doc.kml": ".kmz",
    "word/document.xml": ".docx",
    "ppt/presentation.xml": ".pptx",
}


def detect(source: Source, suffix: str) -> Format:
    """The format by content, then by suffix. Text that could be a table is the last resort."""
    if source.folder is not None:
        return _of_folder(source.folder, suffix)
    if not source.look_ahead(2):
        return registry.DGL  # whose reader says that there is nothing to read
    if binary := registry.by_start(source.look_ahead(2)):
        return binary
    start, preview = source.look_ahead(128), text.preview(source)
    if gdal.is_geopackage(start, suffix):
        return FORMATS["gpkg"]
    if other := foreign.by_content(source, specific=True):
        raise other.refusal()
    for each in FORMATS.values():
        if each.recognise_bytes and each.recognise_bytes(start):
            return each
        if each.recognise_text and each.recognise_text(preview):
            return each
    named = registry.by_suffix(suffix)
    if named is not None and not named.has_shared_suffix:
        return named
    if other := foreign.by_content(source):
        raise other.refusal()
    if delimited.recognise(preview) and suffix not in _NO_TABLE_SUFFIXES:
        return registry.CSV
    if named is not None:
        return named
    if other := foreign.by_suffix(suffix):
        raise other.refusal()
    if not preview:
        raise FormatError("the file is empty")
    raise FormatError(
        "cannot tell the format"
        + advice.remedy(f"; name one of {', '.join(FORMATS)} with {{}}", "format")
    )


def _of_folder(folder: str, suffix: str) -> Format:
    if parquet_files.parts_in(folder):
        return FORMATS["parquet"]
    if other := foreign.by_suffix(suffix):
        raise other.refusal()
    raise IsADirectoryError(errno.EISDIR, "Is a directory, and not one of Parquet parts", folder)


@contextmanager
def explaining_suffix(chosen: Format, suffix: str) -> Iterator[None]:
    """Where text was tried as a table and fails, say what else its suffix stands for."""
    try:
        yield
    except FormatError as error:
        other = foreign.by_suffix(suffix)
        if chosen is registry.CSV and other is not None and not hasattr(error, "filename"):
            raise FormatError(
                f"{other.refusal()} (by its suffix; nor is it a table: {error})"
            ) from None
        raise


@contextmanager
def unzipped(source: Source, suffix: str) -> Iterator[tuple[Source, str, Format | None]]:
    """What is to be read of a zip file, its suffix, and its format if the zip file tells that.

    A workbook or a Shapefile is the whole of it. Else it must hold one file of a graph.
    """
    import tempfile

    with ExitStack() as stack:
        path = stack.enter_context(source.as_file())
        whole = Source(stack.enter_context(open(path, "rb")), True, path)
        archive = stack.enter_context(archives.opened(whole))
        if sheets.is_workbook(archive):
            yield whole, suffix, FORMATS["sheet"]
        elif zipped.shapefiles_in(archive):
            yield whole, suffix, FORMATS["shapefile"]
        else:
            member = _only_graph(archive.names)
            copy = stack.enter_context(tempfile.TemporaryFile())
            archive.copy(member, copy)
            copy.seek(0)
            unpacked = Source(copy, single_graph=True)
            if archives.is_zip(unpacked.look_ahead(4)):
                raise FormatError(f"{show(member)} is zipped twice; unpack it first")
            yield unpacked, files.suffix_of(member), None


def _only_graph(members: list[str]) -> str:
    suffixes = {name: posixpath.splitext(name.lower())[1] for name in members}
    for name in members:
        suffix = ".gdb" if ".gdb/" in name.lower() else _TELLING_MEMBERS.get(name)
        if other := foreign.by_suffix(suffix or (".npz" if suffixes[name] == ".npy" else "")):
            raise other.refusal()
    if "stop_times.txt" in map(posixpath.basename, members):
        raise foreign.Foreign("a GTFS timetable").refusal()
    fitting = [name for name in members if registry.by_suffix(suffixes[name])] or members
    if len(fitting) != 1:
        raise FormatError(
            f"the zip file holds {show(fitting)}, and not one graph; unpack it and name the file"
        )
    return fitting[0]
