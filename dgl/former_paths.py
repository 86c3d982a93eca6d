"""Module paths that a release used, and that programs and pickles may therefore still name."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec

# Each former module, and where the names that it defined are now. A name that has changed is
# written "former=present".
FORMER_MODULES = {
    "dgl.algorithms.batch": {"dgl.routing.matrices": "distance_matrix pair_distances"},
    "dgl.algorithms.index": {"dgl.routing.index.build": "build_index"},
    "dgl.algorithms.path": {"dgl.routing.paths.path": "Path Step Leg=Segment"},
    "dgl.algorithms.paths": {
        "dgl.routing.api": "distances shortest_distance shortest_path",
        "dgl.routing.search": "Search",
    },
    "dgl.algorithms.places": {"dgl.places": "Place"},
    "dgl.algorithms.terms": {
        "dgl.routing.clips": "Clip ClipStep",
        "dgl.routing.metric": "EdgeCosts",
        "dgl.routing.node_costs": "NodeCosts",
    },
    "dgl.flat.turning": {"dgl.flat.turns.records": "Turn"},
    "dgl.formats.arrow": {"dgl.formats.interop.frames": "from_table to_tables"},
    "dgl.formats.libraries": {
        "dgl.formats.interop.networkx_graphs": "from_networkx to_networkx",
        "dgl.formats.interop.scipy_arrays": "from_scipy to_scipy",
    },
    "dgl.network.output": {"dgl.results.output": "save"},
    "dgl.network.plotting": {"dgl.results.maps.plotting": "plot"},
    "dgl.network.snapping": {"dgl.spatial.snapping": "snap"},
}


def register_former_modules() -> None:
    """Make each former path importable, as a module that holds the present objects."""
    for path, homes in FORMER_MODULES.items():
        module = module_from_spec(ModuleSpec(path, loader=None))
        for home, names in homes.items():
            for name in names.split():
                former, _, present = name.partition("=")
                setattr(module, former, getattr(import_module(home), present or former))
        package, _, short_name = path.rpartition(".")
        sys.modules[path] = module
        setattr(import_module(package), short_name, module)
