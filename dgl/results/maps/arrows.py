"""Where arrowheads go: along their lines, and never close to each other."""

from __future__ import annotations

import numpy as np

from dgl.results.maps.viewport import Viewport
from dgl.spatial.geometry import Lines
from dgl.values import Array

# In printer's points.
_GAP = 45  # between any two
_STEP = 9  # between the places that are tried, and the length of line that gives a direction
_MAX_TRIED = 50_000


class ArrowPlacer:
    """Remembers where it has put arrows, so that those of later layers keep away from them."""

    def __init__(self, viewport: Viewport) -> None:
        self._viewport, self._taken = viewport, np.zeros(0, complex)

    def place(self, lines: Lines) -> tuple[Array, Array]:
        """The arrows' points, and their angles on paper in radians."""
        points, angles = self._candidates(self._viewport.visible(lines))
        on_paper = self._viewport.on_paper(points) @ np.array([1, 1j])
        is_free, chosen = self._viewport.holds(points), []
        for other in self._taken:
            is_free &= np.abs(on_paper - other) >= _GAP
        while is_free.any():
            chosen.append(index := is_free.argmax())
            is_free &= np.abs(on_paper - on_paper[index]) >= _GAP
        self._taken = np.r_[self._taken, on_paper[chosen]]
        return points[chosen], angles[chosen]

    def _candidates(self, lines: Lines) -> tuple[Array, Array]:
        """At even steps along all lines, laid end to end."""
        if not len(lines.points):
            return np.zeros((0, 2)), np.zeros(0)
        on_paper = self._viewport.on_paper(lines.points) @ np.array([1, 1j])
        steps = np.abs(np.diff(on_paper, prepend=0))
        steps[lines.first[:-1]] = 1e-6  # so that the distance ascends from one line to the next
        along = steps.cumsum()
        tried = np.arange(min(2 * _STEP, along[-1] / 2), along[-1], _STEP + along[-1] / _MAX_TRIED)
        line = np.searchsorted(along[lines.first[1:] - 1], tried)
        span = along[lines.first[line]], along[lines.first[line + 1] - 1]
        before, after = (np.clip(tried + shift, *span) for shift in (-_STEP / 2, _STEP / 2))
        chords = np.interp(after, along, on_paper) - np.interp(before, along, on_paper)
        at = np.clip(tried, *span)
        points = np.column_stack([np.interp(at, along, axis) for axis in lines.points.T[:2]])
        return points[chords != 0], np.angle(chords[chords != 0])
