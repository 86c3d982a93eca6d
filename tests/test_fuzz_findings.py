"""The fuzzer's seeds, and every input on which it once found a fault."""

import pytest

import dgl

from fuzz_targets import TARGETS, seeds, survive
from support import FILES, from_bytes, to_bytes


@pytest.mark.parametrize("name", TARGETS)
def test_the_seeds(name, recwarn):
    """The first must be read without an error, or the target would test nothing."""
    TARGETS[name](seeds(name)[0])
    for seed in seeds(name):
        survive(name, seed)


@pytest.mark.parametrize("path", sorted(FILES.glob("fuzz/*/*")), ids=lambda path: path.name)
def test_a_finding(path):
    survive(path.parent.name, path.read_bytes())


def test_opaque_values_that_spell_another_header_are_warned_of():
    decoder = dgl.Decoder("dglib")
    decoder.feed((FILES / "fuzz" / "dglib" / "c8a1a491").read_bytes())
    graph = decoder.finish()
    with pytest.warns(dgl.LossWarning, match="word_size="):
        data = to_bytes(graph, "dglib")
    assert from_bytes(data, word_size=8, chunked=False).opaque == graph.opaque
