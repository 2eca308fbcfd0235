"""The `when` of a deadline: a test on the value of an attribute."""

import operator
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, get_args

Comparison = Literal["=", "!=", "<", "<=", ">", ">="]
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,6})?")


def as_number(text: str) -> Decimal | None:
    return Decimal(text) if _NUMBER.fullmatch(text.strip()) else None


def same_value(one: str, other: str) -> bool:
    """Whether two values are equal, as texts, numbers or booleans: 2 is 2.0, True is true."""
    if one.lower() in ("true", "false"):
        return one.lower() == other.lower()
    return one == other or ((number := as_number(one)) is not None and number == as_number(other))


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
            number = as_number(value or "")
            return number is not None and _ORDERS[self.comparison](number, Decimal(self.values[0]))
        listed = any(same_value(value, wanted) for wanted in self.values) if value else False
        return listed == (self.comparison == "=")


def as_tuple(given: tuple[str, ...] | str | float) -> tuple[str, ...]:
    """The values as a tuple. A single text or number is one value, and not a sequence of letters."""
    return (str(given),) if isinstance(given, str | int | float) else tuple(given)
