"""TSPLIB's and SteinLib's instances as graphs, for the benchmark and the tests."""

from __future__ import annotations

import csv
import re
from pathlib import Path

import numpy as np

import dgl


def optima(folder: Path) -> dict[Path, int]:
    """Each instance's file, with the optimum that optima.csv gives."""
    files = {path.stem: path for path in folder.iterdir()}
    with (folder / "optima.csv").open() as table:
        rows = list(csv.DictReader(table))
    return {files[Path(next(iter(row.values()))).stem]: int(row["optimum"]) for row in rows}


def read_tsp(path: Path) -> dgl.FlatGraph:
    """The complete graph of an EUC_2D or FULL_MATRIX instance."""
    head, body = re.split(r"(?:NODE_COORD|EDGE_WEIGHT)_SECTION", path.read_text())
    numbers = np.array(body.partition("EOF")[0].split(), float)
    if "EUC_2D" in head:
        points = numbers.reshape(-1, 3)[:, 1:]
        costs = np.floor(np.linalg.norm(points[:, None] - points, axis=2) + 0.5)
    elif "FULL_MATRIX" in head:
        costs = numbers.reshape(round(len(numbers) ** 0.5), -1)
    else:
        raise ValueError(f"{path} is neither EUC_2D nor FULL_MATRIX")
    a, b = np.nonzero(~np.eye(len(costs), dtype=bool))
    return dgl.FlatGraph.from_arrays(a, b, costs[a, b].astype(int))


def read_stp(path: Path) -> tuple[dgl.FlatGraph, list[int]]:
    """The graph and its terminals."""
    text = path.read_text()
    edges = np.array(re.findall(r"(?m)^E\s+(\d+)\s+(\d+)\s+(\d+)", text), int)
    terminals = list(map(int, re.findall(r"(?m)^T\s+(\d+)", text)))
    return dgl.FlatGraph.from_arrays(*edges.T, version=3), terminals
