"""What a map is made of, and its colours. The legend lists the layers in the order given."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from dgl.extras import need
from dgl.spatial.geometry import Lines
from dgl.values import Array

Color: TypeAlias = str | tuple[float, ...]

NETWORK = "#c5d5e8"  # pale blue, since grey is kept for what is not reached
NETWORK_ON_AREAS = "#93add0"
BEYOND = "#eadfc8"
NOT_REACHED = "#969696"
RED, BLUE, GREEN = "#d62728", "#1f63b4", "#1a9641"
# Matplotlib's "tab20" without its greys: the dark shades, then the light ones.
DISTINCT = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#bcbd22"),
    *("#17becf", "#ffbb78", "#98df8a", "#ff9896", "#c5b0d5", "#c49c94", "#f7b6d2", "#dbdb8d"),
)
UNLISTED = "_"  # as a label, it keeps a layer out of the legend


def ramp(count: int) -> list[Color]:
    """Colours from dark to light, none of them too pale for a thin line."""
    viridis = need("matplotlib", "plot").colormaps["viridis"]
    return [viridis(0.88 * step / max(count - 1, 1)) for step in range(count)]


class Strokes(NamedTuple):
    """Lines in one colour."""

    lines: Lines
    label: str
    color: Color
    weight: float = 1  # times the width that suits the network's density; 0 is that of the network
    min_width: float = 0  # in points
    level: float = 0  # from -1 to 1; a higher one covers a lower one
    is_focus: bool = True  # whether the map is zoomed to it


class Arrows(NamedTuple):
    """Arrowheads here and there along lines, which point as those run."""

    lines: Lines
    color: Color


class Dots(NamedTuple):
    """Many points in one colour, of a size that suits the network's density."""

    points: Array
    label: str
    color: Color
    among: int  # the number of dots in all layers together; few are drawn larger
    level: float = 0
    is_focus: bool = True


class Areas(NamedTuple):
    """Polygons of shapely's in one colour, beneath the network. An earlier layer covers a later."""

    shapes: Sequence[Any]
    label: str
    color: Color


class Marks(NamedTuple):
    """Stops, above all else, perhaps each with a text beside it."""

    points: Array
    label: str
    marker: str = "D"
    color: Color = "white"
    texts: Sequence[str] = ()
    is_focus: bool = True


Layer: TypeAlias = Strokes | Arrows | Dots | Areas | Marks
