"""Says, for each deadline of a log and for its conformance, which cases miss and where their time goes."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from tpnlang.model.deadline import VERDICTS
from tpnlang.model.log import CASE_PREFIX, NO_OFFSET, EventLog, Indices, Mask
from tpnlang.model.net import Net
from tpnlang.model.time_scale_arrays import instants
from tpnlang.report.log_index import LogIndex
from tpnlang.report.log_tally import value_codes
from tpnlang.report.why.fisher import FALSE_ALARMS
from tpnlang.report.why.groupings import SAME, Grouping, groupings_of, large_enough, start_groupings
from tpnlang.report.why.hotspots import find_hotspots
from tpnlang.report.why.names import names_outcome, names_progress
from tpnlang.report.why.outcomes import Outcomes
from tpnlang.report.why.results import FEWEST_CASES, Why
from tpnlang.report.why.trend import trend_of
from tpnlang.report.why.waits import long_waits
from tpnlang.source.diagnostic import InputError

_HARDLY_EVER = 0.1
_NEARLY_ALL = 0.9
_NO_ATTRIBUTES = {"concept:name", "case:concept:name", "time:timestamp", "lifecycle:transition"}


def attributes_to_try(log: EventLog) -> list[str]:
    """The names of all attributes but those that hold the case, the activity and the time."""
    return [name for name in log.attribute_names if name not in {*_NO_ATTRIBUTES, *log.role_columns}]


def explain_log(index: LogIndex) -> tuple[Why, ...]:
    """Explains each deadline in turn, and then conformance. It reads the attributes that the log lacks."""
    log, table = index.log, index.verdicts
    if log.reread and not all(map(log.holds, attributes_to_try(log))):
        # The result may outlive its file. What could not be read is then said to be left out.
        with suppress(InputError):
            log = log.reread("values")
    late = table.verdict == VERDICTS.index("late")
    decided = table.deviates | (table.verdict == VERDICTS.index("met"))
    is_open = (table.verdict == VERDICTS.index("open")) & table.has_due
    columns_of_rows = (table.case, table.start, table.stop, table.deviates, late)
    of_deadlines = [
        Outcomes(deadline, *columns_of_rows, table.start[is_open & own & deadline.must_stop]).at(
            decided & own
        )
        for number, deadline in enumerate(index.net.deadlines)
        for own in [table.deadline == number]
    ]
    aligned = np.ones(len(log.cases), bool)
    aligned[list(index.alignment.failures)] = False
    return explain(index.net, log, of_deadlines, index.conforming, aligned)


def explain(
    net: Net, log: EventLog, of_deadlines: Sequence[Outcomes], conforming: Mask, aligned: Mask
) -> tuple[Why, ...]:
    """Conformance is left out where it would only repeat the one deadline of the net."""
    is_filled = np.diff(log.starts) > 0
    first, last = (np.where(is_filled, each, -1) for each in (log.starts[:-1], log.starts[1:] - 1))
    open_starts = np.concatenate([first[:0], *(each.open_starts for each in of_deadlines)])
    whole = Outcomes(
        None, np.arange(len(aligned)), first, last, ~conforming, np.zeros_like(aligned), open_starts
    )
    whole = whole.at(aligned)
    missed = [each.cases(each.missed) for each in (*of_deadlines, whole)]
    repeats = len(of_deadlines) == 1 and np.array_equal(missed[0], missed[1])
    subjects = [*of_deadlines] if repeats else [*of_deadlines, whole]
    searched = {
        each: (list[Grouping](), dict[str, str](), list[str]()) for each in subjects if _can_differ(each)
    }
    tested = {each.attribute.removeprefix(CASE_PREFIX) for own in net.deadlines for each in own.conditions}
    for name in attributes_to_try(log) if searched else ():
        values, bare = _Values(log, name) if log.holds(name) else None, name.removeprefix(CASE_PREFIX)
        shown = name if bare in log.attribute_names else bare
        for each, (groupings, left_out, blanks) in searched.items():
            if each is whole and bare in tested:
                left_out[shown] = "deciding which deadlines apply"
                continue
            found = values.groupings(shown, each) if values else "empty or no longer readable"
            usable = [] if isinstance(found, str) else list(_usable(found, each))
            groupings += usable
            if not usable:
                left_out[shown] = found if isinstance(found, str) else "having too few cases to compare"
            elif values and (blank := list(_usable([values.blanks(shown, each)], each))):
                if values.may_try_blanks(each):
                    groupings += blank
                else:
                    blanks.append(shown)
    for each, (groupings, *_) in searched.items():
        dated = np.append(log.timed & log.calendar, False)[each.start]
        if dated.any():
            groupings += _usable(list(start_groupings(_local_seconds(net, log, each.start), dated)), each)
    tests = sum(len(groupings) for groupings, *_ in searched.values())
    leaking = set[str]()

    def why(outcomes: Outcomes) -> Why:
        groupings, left_out, blanks = searched.get(outcomes, ([], {}, []))
        # What records the outcome of a deadline also records whether the case conforms.
        known = [each.attribute for each in groupings if outcomes is whole and each.attribute in leaking]
        others = [each for each in groupings if each.attribute not in known]
        hotspots, leaks = find_hotspots(outcomes, others, FALSE_ALARMS / max(tests, 1))
        leaking.update(leaks := list(dict.fromkeys([*known, *leaks])))
        return Why(
            outcomes.deadline,
            len(outcomes.case),
            int(outcomes.missed.sum()),
            tuple(hotspots),
            tuple(long_waits(net, log, outcomes, FALSE_ALARMS / len(subjects))),
            trend_of(log, outcomes),
            tuple(dict.fromkeys(each.attribute for each in groupings if each.attribute not in leaks)),
            (*((name, "recording the outcome") for name in leaks), *left_out.items()),
            tuple(blanks),
        )

    return tuple(map(why, subjects))


class _Values:
    """An attribute's values as `--by` counts them: the latest at a start, or else the case's first."""

    def __init__(self, log: EventLog, name: str) -> None:
        self._of_cases, self._of_events = value_codes(log, name)
        self._log, self._name, self._has_value = log, name, self._of_cases.filled

    @cached_property
    def _is_known(self) -> Mask:
        """Whether each event's case has had a value by then."""
        own = self._log.attributes.get(self._name)
        if own is None or self._name.removeprefix(CASE_PREFIX) in self._log.case_attributes:
            return self._log.latest(self._name).filled
        # This says the same as `latest`, and sooner.
        seen, starts = np.append(0, own.filled.cumsum()), self._log.starts
        is_known: Mask = seen[1:] > np.repeat(seen[starts[:-1]], np.diff(starts))
        return is_known

    def groupings(self, name: str, outcomes: Outcomes) -> list[Grouping] | str:
        """Groups the rows by the value at the start, and where that changes by the last before the stop."""
        if outcomes.deadline is not None and self._share_known(outcomes, outcomes.stop) < _HARDLY_EVER:
            return "recorded after the stop"
        is_whole = outcomes.deadline is None
        first = self._of_cases.at(outcomes.case) if is_whole else self._of_events.at(outcomes.start)
        found = groupings_of(name, first, outcomes.case)
        ends = np.where(outcomes.stop < 0, self._log.starts[outcomes.case + 1], outcomes.stop)
        before = np.where(outcomes.start < 0, -1, np.maximum(ends - 1, outcomes.start))
        last = self._of_events.at(before)
        changed = (last.codes != first.codes) & (before >= 0)
        if np.count_nonzero(changed) < FEWEST_CASES:
            return found
        later = "" if names_progress(name) else groupings_of(name, last, outcomes.case)
        # A number that changes is mostly a running count or sum, which grows with the time taken.
        if isinstance(later, str) or later[-1].kind == "range":
            return "the same at every start" if found == SAME else found
        # Slow cases have more time to change. With one new value only, that cannot be allowed for.
        has_choice = np.count_nonzero(np.bincount(last.codes[changed]) >= FEWEST_CASES) > 1
        among = ~(changed & self._is_set_late(outcomes, before)) & (changed if has_choice else True)
        own = replace(later[0], kind="last", also_among=among, is_doubtful=not has_choice)
        return [own] if isinstance(found, str) else [*found, own]

    def blanks(self, name: str, outcomes: Outcomes) -> Grouping:
        """The one group of the rows whose case never has a value."""
        bins = (~self._has_value[outcomes.case]).astype(np.int64)
        # A value that comes after the start may be lacking only because the clock never stopped.
        among = None if self._share_known(outcomes, outcomes.start) >= _NEARLY_ALL else outcomes.stop >= 0
        return Grouping(name, "value", bins, np.array([[1, 2]]), lambda *_: "", among)

    def may_try_blanks(self, outcomes: Outcomes) -> bool:
        """Whether having no value can be told from not having come far enough to get one."""
        if names_outcome(self._name):
            return False
        if self._share_known(outcomes, outcomes.start) >= _NEARLY_ALL:
            return True
        stopped = np.count_nonzero(outcomes.stop[~self._has_value[outcomes.case]] >= 0)
        is_timely = (
            outcomes.deadline is not None and self._share_known(outcomes, outcomes.stop) >= _NEARLY_ALL
        )
        return is_timely and bool(stopped >= FEWEST_CASES)

    def _share_known(self, outcomes: Outcomes, events: Indices) -> float:
        """Of the rows that ever have a value, the share that have it by these events."""
        events = events[(events >= 0) & self._has_value[outcomes.case]]
        return float(self._is_known[events].mean()) if len(events) else 1

    def _is_set_late(self, outcomes: Outcomes, events: Indices) -> Mask:
        """Whether the value at these events came at an age by which nearly all met clocks had stopped."""
        codes, time = self._of_events.codes, self._log.time
        set_at = np.maximum.accumulate(np.where(np.diff(codes, prepend=-1), np.arange(len(codes)), 0))
        taken = np.sort((time[outcomes.stop] - time[outcomes.start])[~outcomes.missed])
        is_late: Mask = time[set_at[events]] - time[outcomes.start] > taken[int(_NEARLY_ALL * len(taken))]
        return is_late


def _can_differ(outcomes: Outcomes) -> bool:
    return len(outcomes.case) >= 2 * FEWEST_CASES and 0 < outcomes.missed.sum() < len(outcomes.case)


def _usable(groupings: Sequence[Grouping], outcomes: Outcomes) -> Iterator[Grouping]:
    kept = (large_enough(grouping, outcomes.weight) for grouping in groupings)
    return (grouping for grouping in kept if len(grouping.runs))


def _local_seconds(net: Net, log: EventLog, events: Indices) -> Indices:
    """What the clock showed at these events: in the zone of the net's calendar, or else as stamped."""
    if net.calendar is None:
        return log.local_seconds[events]
    seconds = (log.time[events] // log.resolution).astype(np.int64)
    reading, bare = seconds, np.full(len(events), NO_OFFSET)
    # `instants` takes the zone's offset off a reading. The second round mends a guess near a change of it.
    for _ in range(2):
        reading = seconds + reading - instants(net, reading, bare, 1)
    return np.where(log.offset[events] == NO_OFFSET, seconds, reading)
