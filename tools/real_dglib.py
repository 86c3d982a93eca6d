"""The real DGLib, through ctypes, for the tests and the benchmark. The product never loads it.

Debian's grass-core has it. Set DGLIB_LIBRARY to use a libgrass_dgl that is somewhere else.
"""

from __future__ import annotations

import ctypes
import glob
import math
import os
from collections.abc import Iterator, Sequence
from ctypes import c_int, c_long, c_ubyte, c_void_p
from functools import cache

WORD_SIZE = ctypes.sizeof(c_long)

_ROOM = 4096  # for any of its structures, which we never look into
_WRITER = ctypes.CFUNCTYPE(c_int, c_void_p, c_void_p, c_int, c_void_p)
_P = c_void_p
_SIGNATURES = {
    "dglInitialize": (c_int, _P, c_ubyte, c_long, c_long, _P),
    "dglRelease": (c_int, _P),
    "dglStrerror": (ctypes.c_char_p, _P),
    "dglAddNode": (c_int, _P, c_long, _P, c_long),
    "dglAddEdgeX": (c_int, _P, c_long, c_long, c_long, c_long, _P, _P, _P, c_long),
    "dglDelNode": (c_int, _P, c_long),
    "dglDelEdge": (c_int, _P, c_long),
    "dglGetNode": (_P, _P, c_long),
    "dglFlatten": (c_int, _P),
    "dglUnflatten": (c_int, _P),
    "dglRead": (c_int, _P, c_int),
    "dglWrite": (c_int, _P, c_int),
    "dglIOContextInitialize": (c_int, _P, _P),
    "dglWriteChunk": (c_int, _P, _WRITER, _P),
    "dglReadChunk": (c_int, _P, _P, c_int),
    "dglShortestDistance": (c_int, _P, _P, c_long, c_long, _P, _P, _P),
    "dglGet_NodeCount": (c_int, _P),
    "dglGet_EdgeCount": (c_int, _P),
    "dglGet_HeadNodeCount": (c_int, _P),
    "dglGet_TailNodeCount": (c_int, _P),
    "dglGet_AloneNodeCount": (c_int, _P),
    "dglGet_Cost": (ctypes.c_longlong, _P),
    "dglGet_Family": (c_long, _P),
    "dglSet_Family": (None, _P, c_long),
    "dglNode_T_Initialize": (c_int, _P, _P),
    "dglNode_T_First": (_P, _P),
    "dglNode_T_Next": (_P, _P),
    "dglNodeGet_Id": (c_long, _P, _P),
    "dglNodeGet_Status": (c_long, _P, _P),
    "dglNodeGet_OutEdgeset": (_P, _P, _P),
    "dglNodeGet_InEdgeset": (_P, _P, _P),
    "dglEdgeset_T_Initialize": (c_int, _P, _P, _P),
    "dglEdgeset_T_First": (_P, _P),
    "dglEdgeset_T_Next": (_P, _P),
    "dglEdgeGet_Id": (c_long, _P, _P),
    "dglEdgeGet_Cost": (c_long, _P, _P),
    "dglEdgeGet_Head": (_P, _P, _P),
    "dglEdgeGet_Tail": (_P, _P, _P),
}


@cache
def library() -> ctypes.CDLL | None:
    found = sorted(glob.glob("/usr/lib*/grass*/lib/libgrass_dgl.so"))
    path = os.environ.get("DGLIB_LIBRARY") or (found[-1] if found else None)
    if path is None:
        return None
    loaded = ctypes.CDLL(path)
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(loaded, name)
        function.restype, function.argtypes = result, arguments
    return loaded


class RealGraph:
    def __init__(
        self,
        version: int = 2,
        node_size: int = 0,
        edge_size: int = 0,
        opaque: Sequence[int] = (0,) * 16,
    ) -> None:
        self.lib = library()
        self.graph = ctypes.create_string_buffer(_ROOM)
        self.call("dglInitialize", version, node_size, edge_size, (c_long * 16)(*opaque))

    def __del__(self) -> None:
        self.lib.dglRelease(self.graph)

    def get(self, name: str, *arguments: object) -> int:
        return getattr(self.lib, name)(self.graph, *arguments)

    def call(self, name: str, *arguments: object) -> int:
        result = self.get(name, *arguments)
        if result < 0:
            raise RuntimeError(f"{name}: {self.get('dglStrerror')}")
        return result

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> RealGraph:
        graph = cls()
        with open(path, "rb", buffering=0) as file:
            graph.call("dglRead", file.fileno())
        return graph

    def write(self, path: str | os.PathLike[str]) -> None:
        with open(path, "wb", buffering=0) as file:
            self.call("dglWrite", file.fileno())

    @classmethod
    def read_chunked(cls, data: bytes) -> RealGraph:
        graph, context = cls(), ctypes.create_string_buffer(_ROOM)
        graph.call("dglIOContextInitialize", context)
        # It finishes the graph in one more call, after the last byte.
        while (used := graph.lib.dglReadChunk(context, data, len(data))) > 0:
            data = data[used:]
        if data:
            raise RuntimeError(f"dglReadChunk left {len(data)} bytes")
        return graph

    def write_chunked(self) -> bytes:
        chunks, context = [], ctypes.create_string_buffer(_ROOM)

        def take(graph: int, chunk: int, size: int, argument: int) -> int:
            chunks.append(ctypes.string_at(chunk, size) if size else b"")
            return size

        self.call("dglIOContextInitialize", context)
        writer = _WRITER(take)
        while self.lib.dglWriteChunk(context, writer, None) > 0:
            pass
        return b"".join(chunks)

    def add_edge(
        self, source: int, target: int, cost: int, edge_id: int, data: bytes | None = None
    ) -> None:
        self.call("dglAddEdgeX", source, target, cost, edge_id, None, None, data, 0)

    def distance(self, source: int, target: int) -> float:
        found = c_long()
        reached = self.call("dglShortestDistance", ctypes.byref(found), source, target, *[None] * 3)
        return found.value if reached else math.inf

    def statuses(self) -> dict[int, int]:
        nodes = self._walk("dglNode_T_", self.graph)
        return {self.get("dglNodeGet_Id", n): self.get("dglNodeGet_Status", n) for n in nodes}

    def edgeset(self, node: int, way: str) -> list[tuple[int, int, int, int]]:
        """(id, source, target, cost) for each of a node's "Out" or "In" edges."""
        edgeset = self.get(f"dglNodeGet_{way}Edgeset", self.get("dglGetNode", node))
        return [
            (
                self.get("dglEdgeGet_Id", edge),
                self.get("dglNodeGet_Id", self.get("dglEdgeGet_Head", edge)),
                self.get("dglNodeGet_Id", self.get("dglEdgeGet_Tail", edge)),
                self.get("dglEdgeGet_Cost", edge),
            )
            for edge in (self._walk("dglEdgeset_T_", self.graph, edgeset) if edgeset else ())
        ]

    def _walk(self, prefix: str, *arguments: object) -> Iterator[int]:
        traverser = ctypes.create_string_buffer(_ROOM)
        getattr(self.lib, prefix + "Initialize")(traverser, *arguments)
        item = getattr(self.lib, prefix + "First")(traverser)
        while item:
            yield item
            item = getattr(self.lib, prefix + "Next")(traverser)
