"""What a clip is given."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from dgl.records import Edge, handle_of
from dgl.routing._clips import StepBase
from dgl.values import Cost, NodeId


@dataclass(init=False)
class ClipStep(StepBase):
    """What a clip is asked about. Setting `cost` changes the edge's price for this call.

    `distance` is the cost of the way so far, before this edge, and `previous_edge` is the last
    edge of that way, or None at its start.
    """

    __slots__ = ()  # the compiled base holds the fields

    source: NodeId
    target: NodeId
    edge: Edge
    previous_edge: Edge | None
    distance: Cost
    cost: Cost

    def __init__(
        self,
        source: NodeId,
        target: NodeId,
        edge: Edge,
        previous_edge: Edge | None,
        distance: Cost,
        cost: Cost,
    ) -> None:
        self.source, self.target, self.edge, self.previous_edge = (
            source,
            target,
            edge,
            previous_edge,
        )
        self.distance, self.cost = distance, cost

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, field.name) for field in fields(self))


Clip: TypeAlias = Callable[[ClipStep], object]


def remembering(clip: Clip) -> tuple[Clip, Clip]:
    """Two clips: one that notes this one's answers, and one that gives each of those once more.

    A search on an edited TREE begins in Python, and if it turns out to be long, begins again in a
    kernel. These keep it from asking the caller's clip anything twice.
    """
    answers: dict[Hashable, tuple[bool, Cost]] = {}

    def question(step: ClipStep) -> Hashable:
        before = None if step.previous_edge is None else handle_of(step.previous_edge)
        return handle_of(step.edge), step.source, before, step.distance

    def recording(step: ClipStep) -> bool:
        asked, is_skipped = question(step), bool(clip(step))
        answers[asked] = is_skipped, step.cost
        return is_skipped

    def replaying(step: ClipStep) -> object:
        answer = answers.pop(question(step), None) if answers else None
        if answer is None:
            return clip(step)
        is_skipped, step.cost = answer
        return is_skipped

    return recording, replaying
