"""A net's unit of time, and the bounds and the resolution that are measured in it."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from tpnlang.compiler.codes import BAD_VALUE, EMPTY_INTERVAL, MISSING_UNIT
from tpnlang.compiler.problems import Problems
from tpnlang.model.net import Interval
from tpnlang.model.time_text import DURATION_UNITS
from tpnlang.source.diagnostic import Diagnostic, Fix, Remark, Span, TextEdit
from tpnlang.source.phrases import series
from tpnlang.syntax.literals import UNIT_NAMES, UNIT_WORDS, read_duration, read_number, unit_seconds
from tpnlang.syntax.tree import Statement, Token

UNIT_HINT = "add a line such as `unit hours` to the net"
_SECOND = Fraction(1)
_ANY_TIME = Interval()
_FINER_UNITS = {"microsecond": "0.001ms", "nanosecond": "0.000001ms"}
"""Units that look like a misspelt `milliseconds`, and must not be corrected to it."""


class Units(NamedTuple):
    """What the amounts of one net block mean."""

    net: Fraction = _SECOND
    """Seconds in the unit of the compiled net."""
    bare: Fraction = _SECOND
    """Seconds in a bare number. It differs in a base whose unit an extension replaces."""
    suffixes: Mapping[str, Fraction] = DURATION_UNITS
    is_declared: bool = True
    """Without a `unit`, a bare number cannot be compared with a duration."""


def implied_unit(statements: Sequence[Statement], bare: Span | None, problems: Problems) -> Fraction | None:
    """The unit of a net with no `unit`: the second if it has durations, and otherwise None.

    `bare` is where a foreign base has a bare number.
    """
    amounts = [(s, token) for s in statements for token in s.tokens if token.role == "amount"]
    duration = next((s.span_of(token) for s, token in amounts if token.kind == "DURATION"), None)
    if duration is None:
        return None
    numbers = ((s, token) for s, token in amounts if token.kind != "DURATION")
    if bare := next(
        (s.span_of(token) for s, token in numbers if _amount(s, token, Units(), Problems())), bare
    ):
        message = "this net has durations and bare numbers, but no `unit`"
        remark = Remark(bare, "a bare number, in an unknown unit")
        problems.add(Diagnostic(MISSING_UNIT, duration, message, "a duration", (remark,), (UNIT_HINT,)))
    return _SECOND


def declared_unit(statement: Statement, suffixes: Mapping[str, Fraction], problems: Problems) -> Fraction:
    """The seconds in the unit that a `unit` statement names; one second after an error."""
    return _declared_unit(statement, suffixes, problems) or _SECOND


def _declared_unit(
    statement: Statement, suffixes: Mapping[str, Fraction], problems: Problems
) -> Fraction | None:
    token = statement.tokens[1]
    if token.kind == "DURATION":
        return positive_amount(statement, Units(suffixes=suffixes), problems)
    if suffix := UNIT_NAMES.get(token.name.lower()):
        return problems.read(lambda _: unit_seconds(suffix, suffixes), statement, token)
    if size := _FINER_UNITS.get(token.name.lower().removesuffix("s")):
        span, message = statement.span_of(token), f"this unit is written as a duration: `unit {size}`"
        problems.add(
            Diagnostic(BAD_VALUE, span, message, fixes=(Fix(f"Write `{size}`", (TextEdit(span, size),)),))
        )
        return None
    hint = f"a unit is {series(list(UNIT_WORDS), 'or')}, or a duration such as `30d`"
    problems.unknown("unit", token.name, UNIT_WORDS, statement.span_of(token), hint)
    return None


def positive_amount(statement: Statement, units: Units, problems: Problems) -> Fraction | None:
    """The value of a `unit` or `resolution` statement."""
    token = statement.tokens[1]
    value = _amount(statement, token, units, problems)
    if value is not None and value <= 0:
        problems.add(Diagnostic(BAD_VALUE, statement.span_of(token), f"the {statement.kind} is more than 0"))
        return None
    return value


def _amount(statement: Statement, token: Token, units: Units, problems: Problems) -> Fraction | None:
    if token.kind != "DURATION":
        number = problems.read(read_number, statement, token)
        return number if units.bare is units.net else number and number * units.bare / units.net
    seconds = problems.read(lambda text: read_duration(text, units.suffixes), statement, token)
    return seconds and seconds / units.net


def read_interval(statement: Statement, units: Units, problems: Problems) -> tuple[Interval, Span | None]:
    """A statement's interval, and where it is written."""
    start = next((index for index, token in enumerate(statement.tokens) if token.kind in ("[", "(")), None)
    if start is None:
        return _ANY_TIME, None
    opening, first, _, second, closing = statement.tokens[start : start + 5]
    span = statement.span_of(opening, closing)
    lower = _amount(statement, first, units, problems)
    upper = None if second.kind == "inf" else _amount(statement, second, units, problems)
    if lower is None:
        return _ANY_TIME, span
    interval = Interval(lower, upper, opening.kind == "(", upper is not None and closing.kind == ")")
    is_mixed = bool(lower and upper) and (first.kind == "DURATION") != (second.kind == "DURATION")
    if lower.numerator < 0:
        problems.add(Diagnostic(BAD_VALUE, statement.span_of(first), "a bound cannot be negative"))
    elif is_mixed and not units.is_declared:
        pass  # `implied_unit` has reported it.
    elif upper is not None and upper < lower:
        edit = TextEdit(statement.span_of(first, second), f"{second.text}, {first.text}")
        message = f"this interval is empty: it ends at {second.text}, before it begins at {first.text}"
        problems.add(Diagnostic(EMPTY_INTERVAL, span, message, fixes=(Fix("Swap the bounds", (edit,)),)))
    elif (interval.lower_open or interval.upper_open) and upper == lower:
        fix = Fix("Close the interval", (TextEdit(span, f"[{first.text}, {second.text}]"),))
        message = "this interval is empty: a round bracket leaves out its only point"
        problems.add(Diagnostic(EMPTY_INTERVAL, span, message, fixes=(fix,)))
    else:
        return interval, span
    return _ANY_TIME, span
