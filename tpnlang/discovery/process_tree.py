"""Process trees, in a normal form that needs few silent steps."""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

Operator = Literal["choice", "sequence", "parallel", "loop"]


class ProcessTree(NamedTuple):
    """A node of a process tree. A loop has two children: its body, and the way back to the body's start."""

    kind: Operator | Literal["activity", "silent"]
    children: tuple["ProcessTree", ...] = ()
    activity: str = ""

    def activities(self) -> Iterator[str]:
        if self.kind == "activity":
            yield self.activity
        for child in self.children:
            yield from child.activities()

    @property
    def may_be_empty(self) -> bool:
        if self.kind == "loop":
            return self.children[0].may_be_empty
        empty = (child.may_be_empty for child in self.children)
        return self.kind != "activity" and (any if self.kind == "choice" else all)(empty)


SILENT = ProcessTree("silent")


def leaf(activity: str) -> ProcessTree:
    return ProcessTree("activity", activity=activity)


def combine(operator: Operator, children: Iterable[ProcessTree]) -> ProcessTree:
    """Joins trees by an operator, in normal form. Each child of a loop but the first leads back."""
    if operator == "loop":
        body, *ways_back = children
        return _loop(body, combine("choice", ways_back))
    flat = [part for child in children for part in (child.children if child.kind == operator else [child])]
    parts = [part for part in flat if part != SILENT]
    if operator == "choice" and SILENT in flat and not any(part.may_be_empty for part in parts):
        repeated = next((part for part in parts if _repeats(part)), None)
        if repeated and len(parts) == 1:
            return _loop(SILENT, repeated.children[0])
        parts.append(SILENT)
    return ProcessTree(operator, tuple(parts)) if len(parts) > 1 else next(iter(parts), SILENT)


def _repeats(tree: ProcessTree) -> bool:
    return tree.kind == "loop" and tree.children[1] == SILENT


def _loop(body: ProcessTree, back: ProcessTree) -> ProcessTree:
    if (body.may_be_empty and back.may_be_empty) or body == SILENT:
        rounds = combine("choice", [*_rounds(body), *_rounds(back)])
        return SILENT if rounds == SILENT else ProcessTree("loop", (SILENT, rounds))
    return ProcessTree("loop", (body, back))


def _rounds(tree: ProcessTree) -> list[ProcessTree]:
    """Trees that, repeated at will and in any order, give what this one does when repeated at will."""
    if tree.kind == "choice" or (
        tree.kind in ("sequence", "loop") and all(c.may_be_empty for c in tree.children)
    ):
        return [part for child in tree.children for part in _rounds(child)]
    if tree.kind == "loop" and SILENT in tree.children:
        return [part for child in tree.children for part in _rounds(child)]
    return [] if tree == SILENT else [tree]
