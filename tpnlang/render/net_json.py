"""A net or a causal process as JSON, with durations in the net's unit, and a causal process as a net."""

import json
from collections import defaultdict, deque
from dataclasses import asdict, dataclass, replace

from tpnlang.formats.nets.arcs import natural_order, sorted_arcs
from tpnlang.formats.nets.draft import unique_names
from tpnlang.model.alignment import Alignment
from tpnlang.model.calendar import WEEKDAYS, Calendar
from tpnlang.model.deadline import Deadline
from tpnlang.model.net import Interval, Net, Transition
from tpnlang.render.json_report import VERSION, JsonObject, case_object
from tpnlang.report.case_records import Case, optional_number


@dataclass
class ProcessCondition:
    """Tokens that one move put into a place and one move took. None is the origin, or the end of the run."""

    place: str
    tokens: int
    producer: int | None
    consumer: int | None = None


def _conditions_of(net: Net, alignment: Alignment) -> list[ProcessCondition]:
    """Follows each token of a run. Where a place holds several, the oldest are taken first."""
    conditions = [ProcessCondition(place, tokens, None) for place, tokens in net.initial]
    waiting: defaultdict[str, deque[ProcessCondition]] = defaultdict(deque)
    for condition in conditions:
        waiting[condition.place].append(condition)
    for index, move in enumerate(alignment.moves):
        if move.transition is None:
            continue
        for place, needed in move.transition.inputs:
            while needed:
                oldest = waiting[place].popleft()
                if oldest.tokens > needed:
                    conditions.append(replace(oldest, tokens=oldest.tokens - needed))
                    waiting[place].appendleft(conditions[-1])
                    oldest.tokens = needed
                oldest.consumer = index
                needed -= oldest.tokens
        for place, tokens in move.transition.outputs:
            conditions.append(ProcessCondition(place, tokens, index))
            waiting[place].append(conditions[-1])
    return conditions


def occurrence_net(net: Net, name: str, alignment: Alignment) -> Net:
    """One transition for each firing and one place for each condition, with no choice and no cycle."""
    fired = {index: move.transition for index, move in enumerate(alignment.moves) if move.transition}
    conditions = _conditions_of(net, alignment)
    conditions += _order_without_tokens(alignment, conditions)
    places = unique_names(dict(enumerate(condition.place for condition in conditions)))
    taken: defaultdict[int | None, list[tuple[str, int]]] = defaultdict(list)
    given: defaultdict[int | None, list[tuple[str, int]]] = defaultdict(list)
    for place, condition in zip(places.values(), conditions, strict=True):
        taken[condition.consumer].append((place, condition.tokens))
        given[condition.producer].append((place, condition.tokens))
    names = unique_names({index: transition.name for index, transition in fired.items()})
    transitions = tuple(
        Transition(names[index], t.label, t.interval, tuple(taken[index]), tuple(given[index]))
        for index, t in fired.items()
    )
    initial, final = tuple(given[None]), tuple(taken[None])
    return replace(net, name=name, transitions=transitions, initial=initial, final=final, priorities=())


def _order_without_tokens(alignment: Alignment, conditions: list[ProcessCondition]) -> list[ProcessCondition]:
    """Adds conditions for firings that wait through a read or inhibitor arc, or take no token at all."""
    linked = {(condition.producer, condition.consumer) for condition in conditions}
    return [
        ProcessCondition("start" if cause is None else "order", 1, cause, index)
        for index, move in enumerate(alignment.moves)
        if move.transition
        for cause in move.predecessors or (() if move.transition.inputs else (None,))
        if (cause, index) not in linked
    ]


def net_json(net: Net) -> str:
    return _document(
        {
            "name": net.name,
            "unit_seconds": optional_number(net.unit),
            "semantics": net.semantics,
            "clock": net.clock,
            "resolution": optional_number(net.resolution),
            "places": sorted(net.places, key=natural_order),
            "initial": dict(sorted_arcs(net.initial)),
            "final": None if net.final is None else dict(sorted_arcs(net.final)),
            "transitions": [_transition(transition) for transition in net.transitions],
            "priorities": [{"higher": higher, "lower": lower} for higher, lower in sorted(net.priorities)],
            "deadlines": [_deadline(net, deadline) for deadline in net.deadlines],
            "calendar": net.calendar and _calendar(net.calendar),
        }
    )


def process_json(net: Net, case: Case, alignment: Alignment) -> str:
    """The trace's entry of the JSON report, with the causes of each event and the tokens between them."""
    events = [
        {"id": index, **step._asdict(), "predecessors": move.predecessors, "enabled_by": move.enabled_by}
        for index, (step, move) in enumerate(zip(case.events, alignment.moves, strict=True))
    ]
    conditions = [asdict(condition) for condition in _conditions_of(net, alignment)]
    return _document({**case_object(case), "events": events, "conditions": conditions})


def _transition(transition: Transition) -> JsonObject:
    groups = ("inputs", "outputs", "reads", "inhibitors")
    return {
        "name": transition.name,
        "label": transition.label,
        "interval": _interval(transition.interval),
        **{group: dict(sorted_arcs(getattr(transition, group))) for group in groups},
    }


def _interval(interval: Interval) -> JsonObject:
    return {
        **interval._asdict(),
        "lower": optional_number(interval.lower),
        "upper": optional_number(interval.upper),
    }


def _deadline(net: Net, deadline: Deadline) -> JsonObject:
    """Writes a deadline, with its interval in its own `unit_seconds`. A null `clock` is the net's."""
    fields = {name: value for name, value in asdict(deadline).items() if name != "unit"}
    return fields | {
        "interval": _interval(deadline.interval),
        "clock": _calendar(deadline.clock) if isinstance(deadline.clock, Calendar) else deadline.clock,
        "unit_seconds": optional_number(net.clock_of(deadline).unit),
    }


def _calendar(calendar: Calendar) -> JsonObject:
    """Writes a calendar, whose shifts open and close in minutes since midnight."""
    shifts = [{**shift._asdict(), "weekday": WEEKDAYS[shift.weekday]} for shift in calendar.shifts]
    dated = [{**shift._asdict(), "day": str(shift.day)} for shift in calendar.dated_shifts]
    closed = [str(day) for day in calendar.closed]
    return {**asdict(calendar), "shifts": shifts, "closed": closed, "dated_shifts": dated}


def _document(content: JsonObject) -> str:
    return json.dumps({"version": VERSION, **content}, indent=2) + "\n"
