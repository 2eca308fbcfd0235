"""Holds what the writers of PNML and TINA share, and reads back the settings that they write.

A setting, such as the time unit, travels as words in a comment or an element that other tools skip.
"""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from tpnlang.formats.nets.codes import NOT_PORTABLE, UNWRITABLE_NAME
from tpnlang.formats.nets.draft import NetDraft, decimal, reject
from tpnlang.model.net import Net
from tpnlang.source.diagnostic import Diagnostic, InputError, Span
from tpnlang.source.text import quote

_UNWRITABLE = r"[\x00-\x08\x0a-\x1f\x7f-\x9f\ufffe\uffff]|\A\Z"

TOOL = "tpnlang"


class WrittenNet(NamedTuple):
    text: str
    warnings: tuple[Diagnostic, ...] = ()


def check_names(net: Net, span: Span, form: str) -> None:
    """Raises InputError if the format `form` cannot hold one of the net's names unchanged."""
    for name in (net.name, *net.places, *net.labels, *(transition.name for transition in net.transitions)):
        if re.search(_UNWRITABLE, name):
            message = f"the name {quote(name)} cannot be written as {form}"
            hint = "it is empty, or holds a line break or a control character"
            raise InputError(Diagnostic(UNWRITABLE_NAME, span, message, hints=(hint,)))


def portability_warnings(
    net: Net, span: Span, scale: int, carrier: str, features: Sequence[tuple[str, object]]
) -> tuple[Diagnostic, ...]:
    """Warns of what other tools will not see. `features` pairs each name with whether the net has it."""
    messages = []
    if scale != 1:
        messages.append(f"all bounds are multiplied by {scale} to make them whole; `tpn` divides them again")
    hidden = [words for words, present in (*features, ("weak semantics", net.semantics == "weak")) if present]
    if hidden:
        messages.append(f"kept in {carrier} that only `tpn` reads: {', '.join(hidden)}")
    return tuple(Diagnostic(NOT_PORTABLE, span, message) for message in messages)


def bound_scale(net: Net, can_write: Callable[[Fraction], bool]) -> int:
    """Returns 1 if the format can write every bound, or else the least factor that makes all whole."""
    bounds = [bound for t in net.transitions for bound in (t.interval.lower, t.interval.upper) if bound]
    return 1 if all(map(can_write, bounds)) else lcm(*(bound.denominator for bound in bounds))


def settings_of(net: Net, scale: int) -> dict[str, str]:
    """Spells the settings of a net that differ from the defaults."""
    values = {
        "unit_seconds": net.unit,
        "semantics": None if net.semantics == "strong" else net.semantics,
        "clock": None if net.clock == "elapsed" else net.clock,
        "resolution": net.resolution,
        "scale": None if scale == 1 else scale,
    }
    return {key: str(value) for key, value in values.items() if value is not None}


def apply_setting(draft: NetDraft, key: str, value: str, span: Span) -> None:
    match key, value:
        case "semantics", ("strong" | "weak") as semantics:
            draft.semantics = semantics
        case "clock", ("elapsed" | "wall") as clock:
            draft.clock = clock
        case "unit_seconds", _:
            draft.unit = _positive_ratio(key, value, span)
        case "resolution", _:
            draft.resolution = _positive_ratio(key, value, span)
        case "scale", _:
            draft.scale = _positive_ratio(key, value, span)
        case _:
            reject(span, f"{quote(f'{key} {value}')} is not a setting that {TOOL} writes")


def _positive_ratio(key: str, value: str, span: Span) -> Fraction:
    above, _, below = value.partition("/")
    numerator, denominator = (decimal(part, span, f"`{key}`") for part in (above, below or "1"))
    if not numerator or not denominator:
        reject(span, f"`{key}` must be more than 0")
    return numerator / denominator
