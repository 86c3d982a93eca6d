"""The fuzzer's seeds, and every input on which it once found a fault."""

import pytest

from fuzz_targets import TARGETS, seeds, survive
from support import FILES


@pytest.mark.parametrize("name", TARGETS)
def test_the_seeds_are_mostly_sound(name, recwarn):
    TARGETS[name](seeds(name)[0])
    for seed in seeds(name):
        survive(name, seed)


@pytest.mark.parametrize("path", sorted(FILES.glob("fuzz/*/*")), ids=lambda path: path.name)
def test_a_finding(path):
    survive(path.parent.name, path.read_bytes())
