"""The layout of a hover, in which users' text stays text."""

import re
from collections.abc import Iterable

_LONGEST_LIST = 12


def code(text: str) -> str:
    """A Markdown code span that nothing inside it can end."""
    visible = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text) or '""'
    fence = "`" * (max(map(len, re.findall("`+", visible)), default=0) + 1)
    return f"{fence} {visible} {fence}" if len(fence) > 1 else f"`{visible}`"


def plain(sentence: str) -> str:
    """Escapes a report's sentence, so that no user's name in it can make a link or a tag."""
    return re.sub(r"[\\\[<]", r"\\\g<0>", " ".join(sentence.splitlines()))


def joined(items: Iterable[str]) -> str:
    words = list(items)
    hidden = len(words) - _LONGEST_LIST
    return ", ".join(words[:_LONGEST_LIST]) + (f" and {hidden:,} more" if hidden > 0 else "")


def section(heading: str, facts: Iterable[str]) -> str:
    return "\n".join((heading, "", *(f"- {fact}" for fact in facts))).rstrip()
