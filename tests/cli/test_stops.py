"""The one reader of stops, as every command uses it."""

import csv
import json
import re
import zipfile
from pathlib import Path

import geopandas
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely

import dgl

from located import as_lonlat, in_utm
from support import helsinki, run

ANN, BO = as_lonlat(134, 3), as_lonlat(1002, 250)
COSTS = {("Ann", "Ann"): 0, ("Ann", "Bo"): 1116, ("Bo", "Ann"): 1116, ("Bo", "Bo"): 0}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dgl.save(dgl.build_index(in_utm()), "utm.dgl")
    dgl.save(helsinki(cost="length"), "city.dgl")


def matrix(table, options="", graph="utm.dgl"):
    status, out, error = run(f"matrix {graph} --from {table} --to {table} {options}")
    assert (status, error) == (0, "")
    return {(a, b): round(float(cost)) for a, b, cost in list(csv.reader(out.splitlines()))[1:]}


as_mercator = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform


def lines(template):
    return "".join(template.format(*row) + "\n" for row in (("Ann", *ANN), ("Bo", *BO)))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id,lon,lat\n" + lines("{},{},{}"), ""),
        ("Latitude,Longitude,Name\n" + lines("{2},{1},{0}"), ""),
        ("shop;lng;lat\n" + lines("{};{};{}").replace(".", ","), ""),
        ("name,lon,lat\n" + lines('{},"{}|","{}"').replace(".", ",").replace("|", ""), ""),
        ("name,x,y\n" + lines("{},{},{}"), "--crs EPSG:4326"),
        ("name,x,y\nAnn,565134,5933003\nBo,566002,5933250\n", ""),
        ("name,x,y,lon,lat\n" + lines("{},0,0,{},{}"), ""),
        ("id,who,E,N\n" + lines("1,{},{},{}"), "--x E --y N --name who --crs 4326"),
        ("stop_name,stop_lat,stop_lon\n" + lines("{0},{2},{1}"), ""),
        ("city,shop,Latitude (deg),Longitude (deg)\n" + lines("Hamburg,{0},{2},{1}"), ""),
        ("id,name,lon,lat\n0,Ann,{},{}\n1,Bo,{},{}\n".format(*ANN, *BO), ""),
        (lines("{},{},{}"), "--crs 4326"),
        ("name,geom\n" + lines("{},SRID=4326;POINT({} {})"), "--delimiter ,"),
        ("name,WKT\n" + lines("{},POINT ({} {})"), "--crs 4326"),
    ],
)
def test_tables_of_points(text, options):
    Path("stops.csv").write_text(text)
    assert matrix("stops.csv", options) == COSTS


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "shp", "zip", "parquet", "xlsx"])
def test_layers_and_sheets(suffix):
    shapes = [shapely.Point(ANN), shapely.Point(BO)]
    if suffix == "gpkg":
        shapes = shapely.buffer(shapes, 1e-6)
    frame = geopandas.GeoDataFrame({"name": ["Ann", "Bo"]}, geometry=shapes, crs=4326).to_crs(3857)
    if suffix == "xlsx":
        frame.to_crs(4326).get_coordinates().set_axis(["lon", "lat"], axis=1).assign(
            name=frame["name"]
        ).to_excel("stops.xlsx", index=False)
    elif suffix == "parquet":
        frame.to_parquet("stops.parquet")
    else:
        frame.to_file("stops." + suffix.replace("zip", "shp"))
    with zipfile.ZipFile("stops.zip", "w") as archive:
        for path in {*Path().glob("stops.*")} - {Path("stops.zip")}:
            archive.write(path)
    assert matrix("stops." + suffix) == COSTS


def test_a_choice_of_layers():
    for layer in ("homes", "shops"):
        geopandas.GeoSeries([shapely.Point(ANN)], crs=4326).to_file("two.gpkg", layer=layer)
    assert "choose one with --layer" in run("tour utm.dgl --stops two.gpkg")[2]
    assert matrix("two.gpkg", "--layer shops") == {("1", "1"): 0}


def test_row_ids_are_not_taken_for_nodes():
    Path("stops.csv").write_text("id,lon,lat\n1,{},{}\n3,{},{}\n".format(*ANN, *BO))
    assert matrix("stops.csv")["1", "3"] == 1116
    assert matrix("stops.csv", "--node-id id")["1", "3"] == 2000
    Path("ids.csv").write_text("id\n1\n")
    Path("named.csv").write_text("name,lon,lat\n" + lines("{},{},{}"))
    assert run("matrix utm.dgl --from named.csv --to ids.csv -o m.parquet")[0] == 0
    table = pq.read_table("m.parquet").to_pydict()
    assert (table["source"], table["target"]) == (["Ann", "Bo"], [1, 1])


def test_the_two_tables_of_a_matrix_may_differ():
    Path("a.csv").write_text("who,E,N\nAnn,{},{}\n".format(*as_mercator(*ANN)))
    Path("b.csv").write_text("name,lon,lat\n" + lines("{},{},{}"))
    line = "matrix utm.dgl --from a.csv --to b.csv --x E --y N --crs 3857"
    rows = list(csv.reader(run(line)[1].splitlines()))[1:]
    assert [(b, round(float(cost))) for _, b, cost in rows] == [("Ann", 0), ("Bo", 1116)]
    assert "neither table has the column 'whom'" in run(line + " --name whom")[2]


def test_a_table_of_the_graphs_own_nodes_stays_those():
    graph = helsinki()
    stray = graph.node(graph.node_ids[dgl.components(graph) == 3][0])
    rows = ("{},{x},{y}\n".format(n.id, **n.attrs) for n in (stray, graph.node(3721859905)))
    Path("nodes.csv").write_text("id,lon,lat\n" + "".join(rows))
    assert run("matrix city.dgl --from nodes.csv --to nodes.csv")[1].count(",inf") == 2


@pytest.mark.parametrize("command", ["route", "tour", "steiner", "allocate", "bands --breaks 9"])
def test_every_command_takes_them(command):
    Path("stops.csv").write_text("name;E;N\n" + lines("{};{};{}"), "utf-16")
    line = f"{command} utm.dgl --stops stops.csv --x E --y N --crs 4326 --json"
    status, out, error = run(line)
    assert (status, error) == (0, "")
    if command != "steiner":
        result = json.loads(out)
        assert [stop["name"] for stop in result.get("stops") or result["centers"]] == ["Ann", "Bo"]


def test_results_carry_the_names():
    Path("stops.csv").write_text("name,lon,lat\n" + lines("={},{},{}"))
    assert "=Bo (25% of edge 3)" in run("tour utm.dgl --stops stops.csv")[1]
    assert "0,'=Ann,'=Bo," in run("tour utm.dgl --stops stops.csv --format csv")[1]
    assert "'=Ann,'=Bo,1116" in run("matrix utm.dgl --from stops.csv --to stops.csv")[1].replace(
        "1115.99", "1116"
    )
    assert "center_name" in run("allocate utm.dgl --stops stops.csv --limit 50 --format csv")[1]


def test_lonlat_arguments_on_a_projected_graph():
    line = "route utm.dgl {},{} 1".format(*ANN)
    for options, said in (("--crs EPSG:4326", ""), ("", "taken as lon/lat; --crs EPSG:4326")):
        status, out, error = run(f"{line} {options}")
        assert (status, round(float(out.split()[1]))) == (0, 134)
        assert said in error and bool(said) == bool(error)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lon,lat\n24.94,60.17\n60.171,24.945\n", r"stops.csv: line 3.* swapped\?"),
        ("lon,lat\n24.94,60.17\nnan,60.17\n", "line 3, column 'lon': the longitude 'nan' is not a"),
        ("lon,lat\n24.94,60.17\n24.9,n/a\n", "line 3, column 'lat': the latitude 'n/a' is not a"),
        ("name,lon,lat\na,24.94,60.17\nb,,60.17\n", "line 3, column 'lon': the longitude is empty"),
        ("lon,lat\n0,0\n", "line 2.* from the network; --max-offset allows it"),
        ("E,N\n385700,6672100\n", "columns of coordinates with --x and --y"),
        ("x,y\n385700,6672100\n", "not a longitude and a latitude; .* say --crs"),
        ("WKT\nPOINT EMPTY\n", "line 2 has no geometry"),
    ],
)
def test_bad_points(text, message):
    Path("stops.csv").write_text(text)
    for line in (
        "tour city.dgl --stops stops.csv",
        "matrix city.dgl --from stops.csv --to stops.csv",
    ):
        status, out, error = run(line)
        assert (status, out) == (1, "") and re.search(message, error)


def test_decimal_commas_with_three_digits():
    Path("stops.csv").write_text("name;lon;lat\na;24,945;60,171\nb;24,940;60,170\n")
    Path("clean.csv").write_text("name,lon,lat\na,24.945,60.171\nb,24.940,60.170\n")
    Path("points.csv").write_text("name;lon;lat\na;24.945;60.171\nb;24.940;60.170\n")
    found = [
        run(f"tour city.dgl --main --stops {name}.csv") for name in ("stops", "clean", "points")
    ]
    assert found[0] == found[1] == found[2] and found[0][::2] == (0, "")


def test_max_offset():
    assert run("route city.dgl 24.9,61.5 3721859905 --main --max-offset 200000")[::2] == (0, "")
    status, _, error = run("route city.dgl 24.94,60.17 3721859905 --max-offset 2")
    assert status == 1 and "is 6 m from the network, beyond --max-offset" in error


def test_bands_within_a_limit():
    assert run("bands utm.dgl 1 --breaks 100,900 --limit 300")[1].split() == (
        ["100", "up", "to", "100", "200", "up", "to", "300"]
    )
