"""The explorer's tree as clients get it."""

from typing import NotRequired, TypedDict

LATE = "late"
"""The key of a log's late activities. Below it, the keys are the names of transitions."""
MAP_PART = "part "
"""Begins the key of a step or an activity of the map. The rest is its key in the picture."""


class ExplorerNode(TypedDict):
    kind: str
    """The kind chooses the node's icon."""
    label: str
    detail: str
    tooltip: NotRequired[str]
    count: NotRequired[int]
    key: NotRequired[str]
    """A node with children has a key, which is added to its parent's path to ask for them."""
    open: NotRequired[bool]
    """Whether its children show without a click."""
    case: NotRequired[str]
    """The name of the case that it stands for."""


class ExplorerPage(TypedDict):
    nodes: list[ExplorerNode]
    total: int
    """The number of nodes on all pages."""
