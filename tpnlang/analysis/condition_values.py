"""Attribute values under which a deadline's conditions hold, for example runs and simulated ones."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import count, pairwise

from tpnlang.model.condition import Condition, number_in


def values_that_hold(conditions: Sequence[Condition]) -> dict[str, str] | None:
    """One value for each attribute, under which all the conditions hold; None if there are no such values."""
    values = {}
    for attribute in dict.fromkeys(each.attribute for each in conditions):
        tests = [each for each in conditions if each.attribute == attribute]
        value = next((v for v in _candidates(tests) if all(test.holds(v) for test in tests)), None)
        if value is None:
            return None
        values[attribute] = value
    return values


def first_and_last_values(conditions: Sequence[Condition]) -> tuple[dict[str, str], dict[str, str]] | None:
    """A case's values at first, and those that must change by its end, for all the conditions to hold."""
    if (constant := values_that_hold(conditions)) is not None:
        return constant, {}
    first, last = (values_that_hold([c for c in conditions if c.last == flag]) for flag in (False, True))
    return None if first is None or last is None else (last | first, last)


def _candidates(tests: Iterable[Condition]) -> Iterator[str]:
    """A value from each class of values that the tests cannot tell apart."""
    named = [value for test in tests for value in test.values if value]
    yield from named
    yield next(value for n in count(1) if (value := f"other{n}") not in named)
    numbers = sorted({number for value in named if (number := number_in(value)) is not None})
    yield from (f"{number + step:f}" for number in numbers for step in (1, -1))
    yield from (f"{(low + high) / 2:f}" for low, high in pairwise(numbers))
