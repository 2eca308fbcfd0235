"""Counts and lists, as messages spell them."""

from collections.abc import Sequence

from tpnlang.source.text import quote


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def series(words: Sequence[str], conjunction: str = "and") -> str:
    """Joins words as in "a, b and c"."""
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def listed(names: Sequence[str], conjunction: str = "and", limit: int = 6) -> str:
    """Users' names, quoted. Those past the limit are only counted."""
    words = [quote(name) for name in names[:limit]]
    if len(names) > limit:
        words.append(f"{len(names) - limit:,} more")
    return series(words, conjunction)
