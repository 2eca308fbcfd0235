"""The `when` of a deadline: a test on the value of an attribute."""

import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, get_args

Comparison = Literal["=", "!=", "<", "<=", ">", ">="]
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,6})?")
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other} '\u2019\xa0\u202f][0-9]{{3}})+)(?:[{mark}][0-9]+)?"
    )
    for mark, other in (".,", ",.")
}
"""How exports write a number, by its decimal mark. The other mark, a blank or `'` may group thousands."""
_DECIMALS_OR_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")

Doubt = Literal["unset", "capitals", "number"]
"""Why a condition may not mean what it seems to, for one value."""


def as_number(text: str) -> Decimal | None:
    return Decimal(text) if _NUMBER.fullmatch(text.strip()) else None


def _readings(value: str) -> dict[str, Decimal]:
    """The number that a value is, under each decimal mark that it can be read with."""
    return {
        mark: Decimal(re.sub(f"[^-0-9{mark}]", "", value).replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(value.strip())
    }


def number_in(value: str) -> Decimal | None:
    """An attribute's value as a number: 1250.75, 1250,75, 1,250.75 or 1.250,75, but not the unclear 1,250."""
    if (number := as_number(value)) is not None:
        return number
    numbers = set(_readings(value).values())
    return numbers.pop() if len(numbers) == 1 else None


def settle_marks(values: Iterable[str]) -> tuple[dict[str, str], set[str]]:
    """Reads values such as 1,250 and 1.250 by the decimal mark of the other values in their column.

    Returns their plain spellings and no value, or no spelling and those values if the others do not tell.
    """
    marked = [value for value in values if "." in value or "," in value]
    unclear = set(filter(_DECIMALS_OR_THOUSANDS.fullmatch, marked))
    marks = {mark for value in marked if value not in unclear for mark in _readings(value)} if unclear else ()
    if len(marks) != 1:
        return {}, unclear
    (mark,) = marks
    return {value: str(_readings(value)[mark]) for value in unclear}, set()


def same_value(one: str, other: str) -> bool:
    """Whether two values are equal, as texts, numbers or booleans: 2 is 2.0, True is true."""
    if one.lower() in ("true", "false"):
        return one.lower() == other.lower()
    return one == other or ((number := number_in(other)) is not None and number == number_in(one))


@dataclass(frozen=True)
class Condition:
    """`when ATTRIBUTE COMPARISON VALUES`."""

    attribute: str
    comparison: Comparison
    values: tuple[str, ...]
    """For `=` and `!=`, any number of alternatives; otherwise one number."""
    last: bool = False
    """Whether it tests the case's last value, and not the one at the event."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", tuple(map(str, as_tuple(self.values))))
        if self.comparison not in get_args(Comparison):
            raise ValueError(f"a comparison is =, !=, <, <=, > or >=, not {self.comparison!r}")
        if self.comparison in _ORDERS and (len(self.values) != 1 or as_number(self.values[0]) is None):
            raise ValueError(f"`{self.comparison}` compares with one number")

    def holds(self, value: str | None) -> bool:
        """Whether the value satisfies the condition. Where the attribute has no value, only `!=` holds."""
        if self.comparison in _ORDERS:
            number = number_in(value or "")
            return number is not None and _ORDERS[self.comparison](number, Decimal(self.values[0]))
        listed = any(same_value(value, wanted) for wanted in self.values) if value else False
        return listed == (self.comparison == "=")

    @property
    def is_numeric(self) -> bool:
        return any(as_number(value) is not None for value in self.values)

    def doubt(self, value: str | None, is_unclear: bool = False) -> Doubt | None:
        """Why `holds` may give an answer that was not meant. An unclear value is one like 1.250."""
        if not value:
            return None if self.holds(value) else "unset"
        if is_unclear and any(self.holds(str(n)) != self.holds(value) for n in _readings(value).values()):
            return "number"
        if self.comparison in _ORDERS:
            return "number" if number_in(value) is None else None
        is_alike = value.casefold() in map(str.casefold, self.values)
        return "capitals" if is_alike and not any(same_value(value, each) for each in self.values) else None


def as_tuple(given: tuple[str, ...] | str | float) -> tuple[str, ...]:
    """The values as a tuple. A single text or number is one value, and not a sequence of letters."""
    return (str(given),) if isinstance(given, str | int | float) else tuple(given)
