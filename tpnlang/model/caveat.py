"""What weakens a verdict."""

from typing import NamedTuple


class Caveat(NamedTuple):
    """A reason to trust a verdict less. Where it has a place in a file, a warning there gives the details."""

    kind: str
    """A key for programs, such as `untimed_events`."""
    count: int  # type: ignore[assignment]
    text: str
    """The words for people, with the count, such as "4 events with no time"."""
