"""Polygons that are valid and nested, cover what is reached, and keep clear of the rest."""

import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given, settings

import dgl
from dgl import network

from located import as_lonlat, drawn_networks, in_utm
from support import helsinki, tree_of


def check(graph, center, breaks, clearance, **options):
    """`clearance` is how far a point must be from all reached lines, to count as another street."""
    frame = network.isochrones(graph, center, breaks, **options)
    assert frame.cost.tolist() == breaks and frame.is_valid.all()
    assert set(frame.geom_type) <= {"Polygon", "MultiPolygon"}
    parts = network.to_geopandas(graph, network.cost_bands(graph, [center], breaks, **options))
    lines, bands = parts.geometry.to_numpy(), parts.band.to_numpy()
    for band, polygon in enumerate(frame.geometry):
        is_reached = (bands >= 0) & (bands <= band) & (shapely.length(lines) > 0)
        assert shapely.covers(polygon, lines[is_reached]).all()
        assert band == 0 or polygon.covers(frame.geometry[band - 1])
        others = lines[~is_reached & (shapely.length(lines) > 0)]
        shares = [0.1, 0.5, 0.9]
        points = shapely.line_interpolate_point(others[:, None], shares, normalized=True).ravel()
        inside = points[shapely.intersects(polygon, points)]
        reached = shapely.multilinestrings(lines[is_reached])
        if not reached.is_empty:
            assert (shapely.distance(inside, reached) < clearance).all()
    return frame


@settings(max_examples=60)
@given(drawn_networks(stop_count=1))
def test_any_small_network(found):
    graph, (center,), _ = found
    check(graph, center, [0, 4, 15.5], 0.02)


@pytest.mark.parametrize("reverse", [False, True])
def test_a_city(reverse):
    city = helsinki()
    center = network.snap(city, 24.944, 60.171, main=True)
    frame = check(city, center, [200, 600, 1200], 5e-6, reverse=reverse)
    assert frame.crs == "EPSG:4326"
    last = frame.geometry.iloc[-1]
    assert last.area > 0.6 * last.convex_hull.area  # an area, and no bundle of thin strips


def test_a_street_that_is_shut_off_within_a_block_is_a_hole():
    x, y = [0, 100, 100, 0, 40, 60], [0, 0, 100, 100, 50, 50]
    graph = dgl.FlatGraph.from_arrays(
        [1, 2, 3, 4, 5], [2, 3, 4, 1, 6], 100, 3, node_attrs={"x": x, "y": y}
    )
    (polygon,) = check(graph, 1, [500], 0).geometry
    assert polygon.covers(shapely.Point(10, 10)) and not polygon.covers(shapely.Point(50, 50))


def test_each_centre_has_its_own_rows_and_name():
    x, y = zip(as_lonlat(100, 5), as_lonlat(1005, 900), strict=True)
    schools = geopandas.GeoDataFrame(
        {"name": ["North", "South"]}, geometry=geopandas.points_from_xy(x, y, crs=4326)
    )
    frame = network.isochrones(in_utm(), schools, [50, 300])
    assert list(frame.columns) == ["center", "cost", "geometry"] and frame.crs == "EPSG:25832"
    assert frame.center.tolist() == ["North", "North", "South", "South"]
    assert not frame.geometry[1].intersects(frame.geometry[3])
    assert network.isochrones(in_utm(), 2, 50).center.tolist() == [2]


def test_what_cannot_be_drawn():
    with pytest.raises(dgl.InputError, match="coordinates"):
        network.isochrones(tree_of("a>b:1"), "a", [1])
    for breaks in ([], [2, 1], [np.nan]):
        with pytest.raises(dgl.InputError, match="breaks"):
            network.isochrones(in_utm(), 1, breaks)
