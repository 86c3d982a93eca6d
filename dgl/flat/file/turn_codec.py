"""Turns as sections of a file. All are required, so that no reader ignores a ban."""

from __future__ import annotations

from collections.abc import Iterator

from dgl.flat.file.container import PendingSection
from dgl.flat.file.sections import WORDS, SectionReader
from dgl.flat.turns.table import NO_WORDS, Sequences, Turns
from dgl.values import Array

_DOUBLES = (b"f8",)


def pending_sections(turns: Turns) -> Iterator[PendingSection]:
    arrays: dict[str, Array] = {}
    if len(turns.costs):
        arrays |= {"into": turns.into, "onto": turns.onto, "costs": turns.costs}
    if len(turns.sequences.costs):
        arrays |= {f"sequence_{name}": each for name, each in turns.sequences._asdict().items()}
    if len(turns.no_through):
        arrays["no_through"] = turns.no_through
    return (PendingSection("turn." + name, array) for name, array in arrays.items())


def decode(sections: SectionReader) -> Turns | None:
    def words(name: str) -> Array:
        count = sections.count(name)
        return sections.array(name, WORDS, count) if count else NO_WORDS

    into, first, no_through = map(words, ("turn.into", "turn.sequence_first", "turn.no_through"))
    if not (len(into) or len(first) or len(no_through)):
        return None
    sequences = Sequences.of(())
    onto, costs = NO_WORDS, sequences.costs
    if len(into):
        onto = sections.array("turn.onto", WORDS, len(into))
        costs = sections.array("turn.costs", _DOUBLES, len(into))
    if len(first):
        sequence_costs = sections.array("turn.sequence_costs", _DOUBLES, len(first) - 1)
        sequences = Sequences(first, words("turn.sequence_arcs"), sequence_costs)
    return Turns(into, onto, costs, sequences, no_through)
