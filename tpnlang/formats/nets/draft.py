"""A net as a reader collects it, with the checks and warnings that all formats share."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NoReturn, TypeVar

from tpnlang.formats.nets.arcs import ArcKind, sorted_arcs
from tpnlang.formats.nets.codes import BAD_NET_FILE, GUESSED, LEFT_OUT, UNSUPPORTED_NET
from tpnlang.formats.nets.priorities import priority_cycle
from tpnlang.model.net import Clock, Interval, Net, Semantics, Transition
from tpnlang.source.diagnostic import Diagnostic, InputError, Span
from tpnlang.source.limits import DIGITS
from tpnlang.source.phrases import listed
from tpnlang.source.text import quote

_Key = TypeVar("_Key")

_DECIMAL = re.compile(r"\+?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")


def reject(span: Span, message: str, *hints: str) -> NoReturn:
    raise InputError(Diagnostic(BAD_NET_FILE, span, message, hints=hints))


def unsupported(span: Span, what: str, *hints: str) -> NoReturn:
    raise InputError(Diagnostic(UNSUPPORTED_NET, span, f"{what} are not supported", hints=hints))


def decimal(text: str, span: Span, what: str) -> Fraction:
    text = text.strip()
    too_long = f"{what} has more than {DIGITS} digits, which is the limit"
    if sum(map(str.isdigit, text[: 2 * DIGITS])) > DIGITS:
        reject(span, too_long)
    if not _DECIMAL.fullmatch(text):
        reject(span, f"{what} must be a number such as 2 or 0.5, not {quote(text)}")
    value = Fraction(text)
    if max(value.numerator, value.denominator) >= 10**DIGITS:
        reject(span, too_long)
    return value


def whole_number(text: str, span: Span, what: str) -> int:
    value = decimal(text, span, what)
    if value.denominator != 1:
        reject(span, f"{what} must be a whole number, not {quote(text.strip())}")
    return value.numerator


def unique_names(wanted: Mapping[_Key, str]) -> dict[_Key, str]:
    """Gives each key its wanted name, with a number added where an earlier key has it."""
    reserved = set(wanted.values())
    last_number: dict[str, int] = {}
    names = {}
    for key, name in wanted.items():
        number = last_number.get(name, 0) + 1
        while number > 1 and f"{name}_{number}" in reserved:
            number += 1
        last_number[name] = number
        names[key] = name if number == 1 else f"{name}_{number}"
    return names


@dataclass
class TransitionDraft:
    name: str
    label: str | None
    span: Span
    interval: Interval = field(default_factory=Interval)
    inputs: dict[str, int] = field(default_factory=dict)
    outputs: dict[str, int] = field(default_factory=dict)
    reads: dict[str, int] = field(default_factory=dict)
    inhibitors: dict[str, int] = field(default_factory=dict)
    lost_guard: bool = False
    nameless: bool = False
    """Whether it is labelled by its id, in a file that names other transitions."""

    def add_arc(self, kind: ArcKind, place: str, weight: int, span: Span) -> None:
        """Adds an arc. Weights add up, but of repeated read or inhibitor arcs the strictest holds."""
        if kind == "read":
            self.reads[place] = max(weight, self.reads.get(place, 0))
        elif kind == "inhibitor":
            if weight == 0:
                reject(span, f"an inhibitor arc of weight 0 would disable {quote(self.name)} for ever")
            self.inhibitors[place] = min(weight, self.inhibitors.get(place, weight))
        else:
            arcs = self.inputs if kind == "input" else self.outputs
            arcs[place] = arcs.get(place, 0) + weight

    def restrict(self, interval: Interval, span: Span) -> None:
        """Intersects its interval with another."""
        both = (self.interval, interval)
        lower, lower_open = max((each.lower, each.lower_open) for each in both)
        uppers = [(each.upper, not each.upper_open) for each in both if each.upper is not None]
        if not uppers:
            self.interval = Interval(lower, None, lower_open)
            return
        upper, upper_closed = min(uppers)
        if upper < lower or (upper == lower and (lower_open or not upper_closed)):
            cause = "" if self.interval == Interval() else ", once intersected with its earlier one"
            reject(span, f"the interval of {quote(self.name)} is empty{cause}")
        self.interval = Interval(lower, upper, lower_open, not upper_closed)

    def build(self, scale: Fraction) -> Transition:
        lower, upper, lower_open, upper_open = self.interval
        interval = Interval(lower / scale, None if upper is None else upper / scale, lower_open, upper_open)
        groups = (self.inputs, self.outputs, self.reads, self.inhibitors)
        return Transition(self.name, self.label, interval, *(sorted_arcs(arcs.items()) for arcs in groups))


@dataclass
class NetDraft:
    name: str
    span: Span | None = None
    """Where the net stands in its file, or None if it is the whole file."""
    places: dict[str, Span] = field(default_factory=dict)
    transitions: dict[str, TransitionDraft] = field(default_factory=dict)
    initial: dict[str, int] = field(default_factory=dict)
    final: dict[str, int] | None = None
    priorities: dict[tuple[str, str], Span] = field(default_factory=dict)
    semantics: Semantics = "strong"
    clock: Clock = "elapsed"
    unit: Fraction | None = None
    resolution: Fraction | None = None
    scale: Fraction = Fraction(1)
    """What the file's bounds were multiplied by when it was written."""
    diagnostics: list[Diagnostic] = field(default_factory=list)
    _first_omission: dict[str, Span] = field(default_factory=dict)
    _omissions: Counter[str] = field(default_factory=Counter)

    def leave_out(self, what: str, span: Span) -> None:
        """Warns once for each kind of thing, named in the plural, at its first occurrence."""
        self._first_omission.setdefault(what, span)
        self._omissions[what] += 1

    def guess(self, span: Span, message: str) -> None:
        self.diagnostics.append(Diagnostic(GUESSED, span, message))

    def build(self) -> tuple[Net, tuple[Diagnostic, ...]]:
        if cycle := priority_cycle(self.priorities):
            reject(*cycle)
        net = Net(
            self.name,
            tuple(transition.build(self.scale) for transition in self.transitions.values()),
            sorted_arcs(self.initial.items()),
            None if self.final is None else sorted_arcs(self.final.items()),
            tuple(self.priorities),
            self.semantics,
            self.clock,
            self.unit,
            self.resolution,
        )
        used = set(net.places)
        isolated = [place for place in self.places if place not in used]
        warnings = [
            Diagnostic(LEFT_OUT, span, f"{what} are left out ({self._omissions[what]} in this file)")
            for what, span in self._first_omission.items()
        ]
        if isolated:
            message = f"isolated places, with no arc and no token, are left out: {listed(isolated)}"
            warnings.append(Diagnostic(LEFT_OUT, self.places[isolated[0]], message))
        return net, tuple(sorted(warnings + self.diagnostics, key=lambda warning: warning.span))
