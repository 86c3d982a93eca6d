"""Graphs over `Node` and `Edge` objects, which any number of graphs can share."""

from dgl.objects.graph import ObjectGraph
from dgl.objects.items import Edge, Node
from dgl.objects.mutable import ListGraph, MatrixGraph
from dgl.objects.persistent import PersistentGraph

__all__ = ["Edge", "ListGraph", "MatrixGraph", "Node", "ObjectGraph", "PersistentGraph"]
