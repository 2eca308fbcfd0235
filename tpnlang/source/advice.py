"""Words that tell the reader what to do, which differ between the terminal, the editor and a report."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

Audience = Literal["editor", "report"]
"""The readers who have no command line."""


class LogChange(NamedTuple):
    """A change to a `log` block. The value is spelt as for the flag. An empty one removes the option."""

    keyword: str
    value: str = ""
    instead_of: str = ""
    """In a list of activities, the one name to replace with the name in `value`, or to take out."""


class Advice(str):
    """The terminal's wording, which also knows the others, and the changes that would follow the advice.

    Join it to other text with `+`. An f-string keeps only the terminal's wording.
    """

    wordings: dict[Audience, str]
    changes: tuple[LogChange, ...]

    def __add__(self, other: str) -> "Advice":
        return _joined(self, other)

    def __radd__(self, other: str) -> "Advice":
        return _joined(other, self)


def advice(terminal: str, editor: str = "", report: str = "", changes: Iterable[LogChange] = ()) -> Advice:
    """Makes advice. A wording that is left out is the one before it."""
    made = Advice(terminal)
    made.wordings = {"editor": editor or terminal, "report": report or editor or terminal}
    made.changes = tuple(changes)
    return made


def flag_or_line(line: str, changes: Iterable[LogChange] = ()) -> Advice:
    """Spells a line of a log block, such as `lifecycle all`, which in the terminal is a flag."""
    keyword, space, value = line.partition(" ")
    flag = f"`--{keyword.replace('_', '-')}{space}{value}`"
    return advice(flag, f"`{line}` in the log block", changes=changes)


def worded_for(audience: Audience, text: str) -> str:
    """Returns any message, hint or caveat as this audience should read it."""
    return text.wordings[audience] if isinstance(text, Advice) else text


def changes_in(*texts: str) -> list[LogChange]:
    return [change for text in texts if isinstance(text, Advice) for change in text.changes]


def _joined(*parts: str) -> Advice:
    editor = "".join(worded_for("editor", part) for part in parts)
    report = "".join(worded_for("report", part) for part in parts)
    return advice("".join(parts), editor, report, changes_in(*parts))


BUDGET = advice("`--budget`", "the setting `tpn.budget`", "a larger search budget")
LOG_ARGUMENT = advice("`--log`", "`log` in a .tpn file")
