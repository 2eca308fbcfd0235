"""The options of a net as words, for the comments and elements that carry them through other formats."""

from collections.abc import Callable
from fractions import Fraction
from math import lcm

from tpnlang.formats.nets.draft import NetDraft, decimal, reject
from tpnlang.model.net import Net
from tpnlang.source.span import Span
from tpnlang.source.text import quote

TOOL = "tpnlang"


def bound_scale(net: Net, can_write: Callable[[Fraction], bool]) -> int:
    """1 if the format can write every bound; otherwise the least factor that makes them all whole."""
    bounds = [bound for t in net.transitions for bound in (t.interval.lower, t.interval.upper) if bound]
    return 1 if all(map(can_write, bounds)) else lcm(*(bound.denominator for bound in bounds))


def settings_of(net: Net, scale: int) -> dict[str, str]:
    """Only those that differ from the defaults."""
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
