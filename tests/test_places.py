import copy
import pickle

import pytest

import dgl
from dgl import Place, network

from support import tree_of


def test_a_changed_place_stays_on_both_edges():
    street, place = tree_of("a-b:100"), Place(1, 0.1, opposite=2)
    copies = place._replace(fraction=0.1), Place._make(place), copy.copy(place)
    for same in (*copies, pickle.loads(pickle.dumps(place)), eval(repr(place))):
        assert dgl.shortest_distance(street, same, "a") == pytest.approx(10)
    assert repr(place) == "Place(edge_id=1, fraction=0.1, opposite=2)"
    assert repr(place._replace(opposite=None)) == "Place(edge_id=1, fraction=0.1)"
    assert place._replace(fraction=0.5).opposite == 2 and place._replace(edge_id=2).opposite is None
    assert place._replace(edge_id=2, opposite=1).opposite == 1


def test_it_keeps_what_snapping_found_only_while_that_holds():
    road = dgl.FlatGraph.from_arrays([1], [2], node_attrs={"x": [0, 1000], "y": [0, 0]})
    place = network.snap(road, 500, 4)
    same, moved = place._replace(fraction=0.5), place._replace(fraction=0.1)
    assert (same.x, same.y, same.offset, same.on_main) == (500, 0, 4, True)
    assert (moved.x, moved.y, moved.offset, moved.on_main) == (None, None, None, True)


@pytest.mark.parametrize("change", [{"fraction": 2}, {"opposite": "b"}, {"edge": 1}])
def test_a_bad_change(change):
    with pytest.raises(dgl.InputError):
        Place(1, 0.5)._replace(**change)
