"""Compiles a net block into a `Net`: its arcs, markings, priorities, transitions and settings.

A net that extends another is lowered from the statements of both, the base's first. So a `1d` in the base
becomes a working day if the extension names a calendar. A foreign base gives values instead.
"""

import operator
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import NamedTuple, get_args
from weakref import WeakKeyDictionary

from tpnlang.compiler.codes import BAD_VALUE, PRIORITY_CYCLE
from tpnlang.compiler.deadlines import DeadlineClock, moved_source, read_deadlines, unknown_labels
from tpnlang.compiler.lints import lint
from tpnlang.compiler.problems import Problems, duplicate
from tpnlang.compiler.program import CompiledNet, TransitionSource
from tpnlang.compiler.time_units import Units, declared_unit, implied_unit, positive_amount, read_interval
from tpnlang.formats.nets.priorities import priority_cycle
from tpnlang.model.calendar import Calendar
from tpnlang.model.net import Arcs, Clock, Interval, Net, Semantics, Transition
from tpnlang.model.time_text import duration_units
from tpnlang.source.diagnostic import Diagnostic, Remark, Span
from tpnlang.source.limits import PRIORITY_PAIRS
from tpnlang.source.text import quote
from tpnlang.syntax.literals import read_number
from tpnlang.syntax.tree import Block, Body, Statement, Token, moved_span

_COMBINE: dict[str, Callable[[int, int], int]] = {"": operator.add, "?": max, "!": min}
"""What two arcs with the same mark and the same place amount to."""

_INSTANT = Interval(Fraction(0), Fraction(0))
_SETTINGS = ("unit", "semantics", "clock", "resolution", "initial", "final", "silent_steps")
_SEMANTICS: tuple[Semantics, ...] = get_args(Semantics)
_NO_BASE = Net("", ())


def _read_transition(statement: Statement, problems: Problems) -> Transition:
    tokens = statement.tokens
    name = tokens[1].name
    label = None if statement.kind == "silent" else tokens[2].name if tokens[2].role == "label" else name
    arrow = [token.kind for token in tokens].index("->")
    before, after = _arcs(statement, tokens[:arrow], problems), _arcs(statement, tokens[arrow:], problems)
    return Transition(
        name,
        label,
        inputs=before.get("", ()),
        outputs=after.get("", ()),
        reads=before.get("?", ()),
        inhibitors=before.get("!", ()),
    )


def _read_marking(statement: Statement | None, problems: Problems) -> Arcs | None:
    return statement and _arcs(statement, statement.tokens, problems).get("", ())


def _arcs(statement: Statement, tokens: Sequence[Token], problems: Problems) -> dict[str, Arcs]:
    """The arcs among these tokens, by their mark: `?`, `!` or none."""
    arcs: dict[str, dict[str, int]] = {}
    mark, weight = "", 1
    for token in tokens:
        if token.role == "place":
            weights, place = arcs.setdefault(mark, {}), token.name
            weights[place] = _COMBINE[mark](weights[place], weight) if place in weights else weight
            mark, weight = "", 1
        elif token.role == "weight":
            weight = _weight(statement, token, problems)
        elif token.kind in _COMBINE:
            mark = token.kind
    return {mark: tuple(weights.items()) for mark, weights in arcs.items()}


def _weight(statement: Statement, token: Token, problems: Problems) -> int:
    weight = problems.read(read_number, statement, token)
    if weight is not None and (weight < 1 or weight.denominator != 1):
        problems.add(Diagnostic(BAD_VALUE, statement.span_of(token), "a weight is a whole number, 1 or more"))
    return int(weight or 1)


def _read_priorities(
    statements: Sequence[Statement],
    known: Collection[str],
    inherited: dict[tuple[str, str], Span],
    problems: Problems,
) -> tuple[tuple[str, str], ...]:
    pairs = dict(inherited)
    for statement in statements:
        if statement.kind != "priority":
            continue
        above: list[str] = []
        for rank in _ranks(statement, known, problems):
            if len(pairs) + len(above) * len(rank) > PRIORITY_PAIRS:
                message = f"this net ranks more than the limit of {PRIORITY_PAIRS:,} pairs of transitions"
                problems.add(Diagnostic(BAD_VALUE, statement.span, message))
                return ()
            pairs.update(dict.fromkeys(product(above, rank), statement.span))
            above = rank
    if cycle := priority_cycle(pairs):
        problems.add(Diagnostic(PRIORITY_CYCLE, *cycle))
    return tuple(pairs)


def _ranks(statement: Statement, known: Collection[str], problems: Problems) -> Iterator[list[str]]:
    rank: list[str] = []
    for token in statement.tokens:
        if token.kind == ">":
            yield rank
            rank = []
        elif token.role == "transition_reference" and token.name in known:
            rank.append(token.name)
        elif token.role == "transition_reference":
            hint = "a priority ranks transitions by their names, not their labels"
            problems.unknown("transition", token.name, known, statement.span_of(token), hint)
    yield rank


class _Transitions:
    """A net's inherited and declared transitions, and what `interval` and `hide` make of them."""

    def __init__(self, foreign: CompiledNet | None, factor: Fraction, problems: Problems) -> None:
        """`factor` takes the foreign net's bounds to the new unit."""
        self.by_name: dict[str, Transition] = {}
        self.sources: dict[str, TransitionSource] = dict(foreign.transitions) if foreign else {}
        self._problems = problems
        self._bounded: set[str] = set()
        """The transitions with bounds of their own. A written `[0, inf)` counts."""
        for transition in foreign.net.transitions if foreign else ():
            lower, upper, *ends = transition.interval
            interval = Interval(lower * factor, upper and upper * factor, *ends)
            self.by_name[transition.name] = transition._replace(interval=interval)
            if interval != Interval():
                self._bounded.add(transition.name)

    def extend(self, statements: Sequence[Statement], units: Units) -> None:
        """Adds one block. The intervals that stand in earlier ones are no longer this net's to edit."""
        self.sources = {name: source._replace(interval=None) for name, source in self.sources.items()}
        for statement in statements:
            if statement.kind in ("transition", "silent"):
                self._declare(statement, units)
        given: dict[str, Statement] = {}
        for statement in statements:
            if statement.kind == "interval":
                self._set_interval(statement, units, given)
        hiding = (statement for statement in statements if statement.kind == "hide")
        for name in [
            n for s in hiding for token in s.all("transition_reference") for n in self._named(s, token)
        ]:
            self.by_name[name] = self.by_name[name]._replace(label=None)

    def make_silent_steps_instant(self) -> None:
        for name, transition in self.by_name.items():
            if transition.label is None and name not in self._bounded:
                self.by_name[name] = transition._replace(interval=_INSTANT)

    def _declare(self, statement: Statement, units: Units) -> None:
        interval, span = read_interval(statement, units, self._problems)
        transition = _read_transition(statement, self._problems)._replace(interval=interval)
        name, source = (
            transition.name,
            TransitionSource(statement.span, statement.span_of(statement.tokens[1]), span),
        )
        if self.sources.setdefault(name, source) is not source:
            hint = 'two transitions may share a label, as in `transition pay_again "pay": ...`'
            message = f"this net has two transitions called {quote(name)}"
            self._problems.add(duplicate(message, source.name, self.sources[name].name, hint))
        self.by_name[name] = transition
        if span:
            self._bounded.add(name)

    def _set_interval(self, statement: Statement, units: Units, given: dict[str, Statement]) -> None:
        token = statement.tokens[1]
        if (first := given.setdefault(token.name, statement)) is not statement:
            self._problems.add(
                duplicate(f"{quote(token.name)} is given two intervals", statement.span, first.span)
            )
        interval, span = read_interval(statement, units, self._problems)
        for name in self._named(statement, token):
            # A line that gives a transition's name wins over one that gives its label.
            if given.get(name, statement) is statement:
                self.by_name[name] = self.by_name[name]._replace(interval=interval)
                self.sources[name] = self.sources[name]._replace(interval=span)
                self._bounded.add(name)

    def _named(self, statement: Statement, token: Token) -> list[str]:
        """The transition of this name, or else every one with this label."""
        word = token.name
        if word in self.by_name:
            return [word]
        names = [name for name, transition in self.by_name.items() if transition.label == word]
        if not names:
            known = [*filter(None, (transition.label for transition in self.by_name.values())), *self.by_name]
            self._problems.unknown("transition or label", word, known, statement.span_of(token))
        return names


class NetText(NamedTuple):
    """All that a net is made from."""

    blocks: tuple[Block, ...] = ()
    """The blocks of the nets that it extends, and last its own."""
    foreign: CompiledNet | None = None
    """The net in another tool's format that the first block extends, if any."""
    clock: Clock = "elapsed"
    calendar: Calendar | None = None
    deadline_clocks: tuple[Mapping[str, Calendar | Clock], ...] = ()
    """For each block, the clocks that its deadlines name. A name means what it does in that block's file."""


class _LoweredNet(NamedTuple):
    context: tuple[NetText, int]
    """All that the result depends on but the block itself, which the cache must not keep alive."""
    net: CompiledNet | None
    problems: Problems


_lowered: WeakKeyDictionary[Body, _LoweredNet] = WeakKeyDictionary()


def compile_net(text: NetText) -> tuple[CompiledNet | None, list[Diagnostic]]:
    """Compiles a net from blocks that have no syntax errors. The net is None if they have other errors."""
    *bases, (body, offset) = text.blocks
    # A net that stands alone is lowered at no offset, so that moving it in its file costs little.
    shift = 0 if bases or text.foreign else offset
    own = Block(body, offset - shift)
    context = (text._replace(blocks=tuple(bases)), own.offset)
    if body not in _lowered or _lowered[body].context != context:
        problems = Problems()
        _lowered[body] = _LoweredNet(context, _lower(text._replace(blocks=(*bases, own)), problems), problems)
    _, net, problems = _lowered[body]
    return net and _moved(net, shift), problems.moved(shift)


@lru_cache(maxsize=64)
def interned(net: Net) -> Net:
    """The first net equal to this one, so that whatever was worked out for it is found again."""
    return net


def _moved(net: CompiledNet, lines: int) -> CompiledNet:
    if not lines:
        return net
    sources = {
        name: TransitionSource(
            moved_span(whole, lines), moved_span(word, lines), interval and moved_span(interval, lines)
        )
        for name, (whole, word, interval) in net.transitions.items()
    }
    deadlines = tuple(moved_source(source, lines) for source in net.deadlines)
    return net._replace(name=moved_span(net.name, lines), transitions=sources, deadlines=deadlines)


def _lower(text: NetText, problems: Problems) -> CompiledNet | None:
    layers = [block.statements if block.offset else block.body.statements for block in text.blocks]
    statements = [statement for layer in layers for statement in layer]
    given = [problems.once(s for s in layer if s.kind in _SETTINGS) for layer in layers]
    settings = {word: statement for layer in given for word, statement in layer.items()}
    unit, layer_units = _units(text, given, statements, problems)
    base = text.foreign.net if text.foreign else _NO_BASE
    factor = base.unit / unit if base.unit and unit else Fraction(1)
    transitions = _Transitions(text.foreign, factor, problems)
    resolution = base.resolution and base.resolution * factor
    for layer, own, units in zip(layers, given, layer_units, strict=True):
        transitions.extend(layer, units)
        if "resolution" in own:
            resolution = positive_amount(own["resolution"], units, problems)
    if (steps := settings.get("silent_steps")) and problems.choose(
        "setting", ("instant",), steps, steps.tokens[1]
    ):
        transitions.make_silent_steps_instant()

    def clock_of(layer: int, statement: Statement | None) -> DeadlineClock:
        own = statement and text.deadline_clocks[layer][statement.tokens[1].name]
        if statement is None or own == (text.calendar or text.clock):
            return DeadlineClock(layer_units[layer])
        calendar, refusals = own if isinstance(own, Calendar) else None, Problems()
        own_unit, own_units = _units(text._replace(calendar=calendar), given, statements, refusals)
        if refusals.failed and not problems.failed:
            problems.add(_unit_without_length(statement, refusals.diagnostics[0].span))
            return DeadlineClock(layer_units[layer])
        return DeadlineClock(own_units[layer], own, None if own_unit == unit else own_unit)

    deadlines, deadline_sources = read_deadlines(layers, clock_of, problems)
    initial, final = (_read_marking(settings.get(word), problems) for word in ("initial", "final"))
    header = text.blocks[-1].header
    name = header.token("net_name")
    inherited = dict.fromkeys(base.priorities, header.span_of(name))
    priorities = _read_priorities(statements, transitions.sources, inherited, problems)
    stated = settings.get("semantics")
    semantics = stated and problems.choose("semantics", _SEMANTICS, stated, stated.tokens[1])
    if problems.failed:
        return None
    net = Net(
        name.name,
        tuple(transitions.by_name.values()),
        base.initial if initial is None else initial,
        base.final if final is None else final,
        priorities,
        semantics or base.semantics,
        text.clock,
        unit,
        resolution,
        deadlines,
        text.calendar,
    )
    compiled = CompiledNet(
        interned(net), header.span_of(name), transitions.sources, True, deadlines=deadline_sources
    )
    problems.diagnostics += lint(compiled._replace(editable=text.foreign is None), statements)
    problems.diagnostics += unknown_labels(compiled)
    return compiled


def _unit_without_length(clock: Statement, unit: Span) -> Diagnostic:
    name = clock.tokens[1]
    message = f"the open days of {quote(name.name)} differ in length, so this deadline cannot count in days"
    remark, hint = Remark(unit, "the net's unit"), "give the net `unit hours`, and write its days as in `2d`"
    return Diagnostic(BAD_VALUE, clock.span_of(name), message, "", (remark,), (hint,))


def _units(
    text: NetText,
    given: Sequence[Mapping[str, Statement]],
    statements: Sequence[Statement],
    problems: Problems,
) -> tuple[Fraction | None, list[Units]]:
    """The net's unit, and each block's. Bare numbers keep the unit they had, or get the first one given."""
    suffixes = duration_units(text.calendar)
    current = text.foreign.net.unit if text.foreign else None
    bare = []
    for settings in given:
        if "unit" in settings:
            current = declared_unit(settings["unit"], suffixes, problems)
        bare.append(current)
    if current is None:
        number = text.foreign.name if text.foreign and not text.foreign.net.fits_calendar else None
        return implied_unit(statements, number, problems), [
            Units(suffixes=suffixes, is_declared=False)
        ] * len(given)
    first = next(filter(None, bare))
    return current, [Units(current, unit or first, suffixes) for unit in bare]
