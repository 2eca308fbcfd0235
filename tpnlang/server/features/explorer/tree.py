"""The nodes of the explorer's tree under one log, and their words.

A node is known by its path from the log: ["late", "ship"] leads to the cases in which `ship` is late.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import takewhile
from typing import TypeVar

import numpy as np

from tpnlang.diagnostics.phrases import display_name
from tpnlang.model.deadline import VERDICTS, Deadline, deviates
from tpnlang.model.log import Mask
from tpnlang.model.log_alignment import Ticks
from tpnlang.render.pictures.captions import deadline_bounds_text, folded_repeats, typical_duration
from tpnlang.render.verdict_text import alignment_verdict, amount, mixed_amount, share
from tpnlang.report.log_index import Occurrences
from tpnlang.report.process_map import case_durations, median_of
from tpnlang.report.results import LogResult
from tpnlang.report.why.results import Hotspot, LongWait
from tpnlang.server.features.explorer.nodes import LATE, MAP_PART, ExplorerNode, ExplorerPage
from tpnlang.server.features.explorer.shown_logs import Explanation, mapped
from tpnlang.source.advice import worded_for
from tpnlang.source.phrases import counted

_Item = TypeVar("_Item")
_PART_KEY = re.compile(rf"{MAP_PART}(\d+(?:-\d+)?)")


def case_verdict(log: LogResult, case: int, brief: bool = False) -> str:
    """Words a case's verdict as that of a trace, or with `brief` in one word, which is much quicker."""
    if case in log.alignment.failures:
        return "not aligned"
    if brief or (log.conforming[case] and not log.log_index.running[case]):
        return "conforms" if log.conforming[case] else "deviates"
    return alignment_verdict(log.tally.net, *log.case(case))


class ExplorerTree:
    def __init__(self, log: LogResult, page: slice) -> None:
        self._log, self._page, self._index = log, page, log.log_index

    def sections(self, picked: Sequence[str]) -> ExplorerPage:
        """Returns the log's own children. A picked key that names a part of the map gets one too."""
        return self._all_of([*self._totals(), *filter(None, map(self._part, picked)), *self._groups()])

    @staticmethod
    def needs_why(path: Sequence[str]) -> bool:
        return path[0] == "why" or (path[0] == "deadlines" and len(path) > 1 and path[-1] not in VERDICTS)

    def below(self, path: Sequence[str], why: Explanation = None) -> ExplorerPage:
        """Returns the children of the node at this path, or none if the path no longer exists."""
        log, index = self._log, self._index
        deadlines = [deadline.name for deadline in log.tally.net.deadlines]
        transitions = [transition.name for transition in log.alignment.net.transitions]
        match path:
            case ["deadlines"]:
                return self._paged(range(len(deadlines)), self._deadline)
            case ["deadlines", name] if name in deadlines:
                number = deadlines.index(name)
                findings = _findings(why, number) if log.tally.deadlines[number].missed else ()
                return self._all_of([*findings, *self._verdicts(number)])
            case ["deadlines", name, word] if name in deadlines and word in VERDICTS:
                number, verdict = deadlines.index(name), VERDICTS[VERDICTS.index(word)]
                return self._by_size(
                    index.with_verdict(number, verdict), verdict, index.net.deadlines[number]
                )
            case ["deadlines", name, key] if name in deadlines:
                if found := _by_key(why, number := deadlines.index(name)).get(key):
                    return self._by_size(index.misses(number, found.missed_cases))
            case ["why"]:
                return self._all_of(_findings(why, -1))
            case ["why", key] if found := _by_key(why, -1).get(key):
                return self._worst_first(index.mask_of(found.missed_cases))
            case [key] if part := self._part_key(key):
                return self._worst_first(mapped(log)[0].cases_of(part))
            case ["late"]:
                return self._all_of(self._late_steps())
            case ["late", name] if name in transitions:
                return self._by_size(index.late_at(transitions.index(name)), "late")
            case ["missing" | "unexpected" as kind]:
                return self._paged(self._edits(kind), lambda edit: self._edit(kind, *edit))
            case ["missing" | "unexpected" as kind, label]:
                return self._worst_first(self._edited(kind, label))
            case ["overdue"]:
                return self._by_size(index.overdue_by, "overdue")
            case ["variants"]:
                variants = index.variants()
                return self._paged(variants, lambda variant: self._variant(*variant, usual=variants[0][0]))
            case ["variants", number] if number.isdecimal():
                return self._worst_first(index.variant == int(number))
            case ["deviating"]:
                return self._worst_first(~log.conforming)
            case ["all"]:
                return self._worst_first(index.all_cases)
        return ExplorerPage(nodes=[], total=0)

    def _totals(self) -> Iterator[ExplorerNode]:
        tally = self._log.tally
        conforming, cases = tally.conforming, tally.cases
        yield ExplorerNode(
            kind="conforms" if 0 < conforming == cases and not tally.checked_nothing else "deviates",
            label="Nothing was checked" if tally.checked_nothing else _conforming(conforming, cases),
            detail="",
        )
        for text in (worded_for("editor", caveat.text) for caveat in tally.caveats):
            yield ExplorerNode(kind="caveat", label=text[0].upper() + text[1:], detail="")

    def _groups(self) -> Iterator[ExplorerNode]:
        tally = self._log.tally
        conforming, cases = tally.conforming, tally.cases
        if deadlines := len(tally.net.deadlines):
            yield _group("deadlines", "Deadlines", "deadlines", deadlines, is_open=True)
        if 0 < conforming < cases and (deadlines != 1 or not tally.net.accepts_any_activity):
            yield ExplorerNode(kind="why", label="Where deviations gather", detail="", key="why")
        # In a net of deadlines alone, these would only repeat the verdicts.
        if not tally.net.accepts_any_activity:
            if late := len(self._late_steps()):
                yield _group("late", "Late activities", LATE, late, is_open=True)
            for kind in ("missing", "unexpected"):
                if edits := len(self._edits(kind)):
                    yield _group(kind, f"{kind.title()} activities", kind, edits)
        if tally.running:
            detail = f"{tally.overdue:,} of {tally.running:,} running"
            yield _group("overdue", "Overdue cases", "overdue", tally.overdue, detail)
        yield _group("variants", "Variants", "variants", tally.variants)
        for key, count in (("deviating", cases - conforming), ("all", cases)):
            yield _group("cases", f"{key.title()} cases", key, count)

    def _part_key(self, key: str) -> str | None:
        """The key in the map's picture that a node's key holds, if the log has such a part."""
        if not (part := _PART_KEY.fullmatch(key)):
            return None
        return part[1] if max(map(int, part[1].split("-"))) < len(mapped(self._log)[0].names) else None

    def _part(self, key: str) -> ExplorerNode | None:
        if (part := self._part_key(key)) is None:
            return None
        steps, _ = mapped(self._log)
        cases = int(steps.cases_of(part).sum())
        return _group("picked", steps.title_of(part), key, cases, counted(cases, "case"))

    def _deadline(self, number: int) -> ExplorerNode:
        net, totals = self._log.tally.net, self._log.tally.deadlines[number]
        name, met, decided = totals.deadline.name, totals.met, totals.decided
        detail = f"{share(met, decided)} met ({met:,} of {decided:,})" if decided else "no verdict yet"
        kind = "deviates" if totals.missed else "conforms"
        node = _group(kind, name, name, totals.started, detail, is_open=totals.missed > 0)
        node["tooltip"] = f"{name} {deadline_bounds_text(net, totals.deadline)}: {detail}"
        return node

    def _verdicts(self, number: int) -> Iterator[ExplorerNode]:
        deadline = self._log.tally.net.deadlines[number]
        for verdict in sorted(VERDICTS, key=lambda verdict: not deviates(deadline, verdict)):
            if len((starts := self._index.with_verdict(number, verdict)).cases):
                kind = (
                    "deviates" if deviates(deadline, verdict) else "conforms" if verdict == "met" else "cases"
                )
                yield _group(kind, verdict.title(), verdict, starts.case_count, _how_often(starts))

    def _edits(self, kind: str) -> list[tuple[str, int]]:
        """Each activity that is missing, or unexpected, with how often it is, the commonest first."""
        times = Counter({each.label: getattr(each, kind) for each in self._log.tally.activities})
        return (+times).most_common()

    def _edited(self, kind: str, label: str) -> Mask:
        return self._index.missing(label) if kind == "missing" else self._index.unexpected(label)

    def _edit(self, kind: str, label: str, times: int) -> ExplorerNode:
        cases = int(self._edited(kind, label).sum())
        return _group("deviates", label, label, cases, _times_in(times, cases))

    def _late_steps(self) -> list[ExplorerNode]:
        transitions, nodes = self._log.alignment.net.transitions, []
        labels = Counter(transition.label for transition in transitions)
        for number, transition in enumerate(transitions):
            if len((late := self._index.late_at(number)).cases):
                label = display_name(transition) + (
                    f" ({transition.name})" if labels[transition.label] > 1 else ""
                )
                nodes.append(_group("deviates", label, transition.name, late.case_count, _how_often(late)))
        return sorted(nodes, key=lambda node: -node["count"])

    def _variant(self, case: int, size: int, conforming: int, usual: int) -> ExplorerNode:
        """A side bar shows only the start of a line, so what a variant shares with the usual one is cut."""
        index, (ticks, known) = self._index, self._durations
        steps, number = self._steps(case), index.variant[case]
        alike = takewhile(lambda pair: pair[0] == pair[1], zip(steps, self._steps(usual), strict=False))
        cut = 0 if case == usual else len(list(alike)) - 1
        shown = f"… {' → '.join(steps[cut:])}" if cut > 0 else " → ".join(steps)
        figures = [share(size, len(index.log.cases))]
        median = median_of(ticks[known & (index.variant == number)], index.log.tick(index.net))
        if median is not None:
            figures.append(typical_duration(index.net, median, index.log.calendar))
        kind = "conforms" if conforming == size else "deviates"
        node = _group(kind, " · ".join(figures), str(number), size, shown)
        facts = ", typically taking ".join([f"{counted(size, 'case')} ({figures[0]})", *figures[1:]])
        node["tooltip"] = "\n".join([facts, _conforming(conforming, size), "", *steps])
        return node

    def _steps(self, case: int) -> list[str]:
        return [f"{name} {times}".rstrip() for name, times in folded_repeats(self._index.activities_of(case))]

    @cached_property
    def _durations(self) -> tuple[Ticks, Mask]:
        return case_durations(self._index.log, self._index.net)

    def _worst_first(self, chosen: Mask) -> ExplorerPage:
        return self._paged(self._index.worst_first(chosen), lambda case: self._case(int(case)))

    def _by_size(self, found: Occurrences, word: str = "", deadline: Deadline | None = None) -> ExplorerPage:
        cases, sizes, tick = found.largest_of_each_case()

        def node(row: int) -> ExplorerNode:
            if not (word and sizes[row]):
                return self._case(int(cases[row]))
            tally, duration = self._log.tally, int(sizes[row]) * tick
            size = amount(tally, duration, True, deadline) if deadline else mixed_amount(tally, duration)
            return self._case(int(cases[row]), f"{word} by {size}")

        return self._paged(range(len(cases)), node)

    def _case(self, case: int, detail: str = "") -> ExplorerNode:
        name = self._index.log.cases[case]
        kind = "conforms" if self._log.conforming[case] else "deviates"
        return ExplorerNode(kind=kind, label=name, detail=detail or case_verdict(self._log, case), case=name)

    def _all_of(self, nodes: Iterator[ExplorerNode] | list[ExplorerNode]) -> ExplorerPage:
        return ExplorerPage(nodes=(listed := list(nodes))[self._page.start :], total=len(listed))

    def _paged(
        self, items: "Sequence[_Item] | np.ndarray", node: Callable[[_Item], ExplorerNode]
    ) -> ExplorerPage:
        return ExplorerPage(nodes=[node(item) for item in items[self._page]], total=len(items))


def _by_key(why: Explanation, number: int) -> dict[str, Hotspot | LongWait]:
    """The findings on a deadline, or for -1 on conformance, by the keys of their nodes."""
    if not isinstance(why, tuple):
        return {}
    found: list[Hotspot | LongWait] = [*why[number].hotspots, *why[number].waits]
    return {f"{_kind(each)} {each.label}": each for each in found}


def _kind(finding: Hotspot | LongWait) -> str:
    return "why" if isinstance(finding, Hotspot) else "wait"


def _findings(why: Explanation, number: int) -> Iterator[ExplorerNode]:
    if not isinstance(why, tuple):
        label = "Looking where the misses gather…" if why is None else "Where the misses gather is not known"
        yield ExplorerNode(kind="waiting" if why is None else "broken", label=label, detail=why or "")
        return
    own = why[number]
    if not own.hotspots:
        tooltip = f"{own.heading}. {own.scope}".strip()
        label, _, reason = own.heading.partition(": ")
        yield ExplorerNode(kind="note", label=label, detail=reason, tooltip=tooltip)
    for key, each in _by_key(why, number).items():
        node = _group(_kind(each), each.label, key, len(each.missed_cases), each.figures)
        node["tooltip"] = (
            f"{each}\n\n{own.scope}" if isinstance(each, Hotspot) else f"Where the time goes: {each}"
        )
        yield node
    if own.trend and own.trend.direction != "steady":
        yield ExplorerNode(kind="trend", label=own.trend.label, detail=own.trend.figures)


def _group(
    kind: str, label: str, key: str, count: int, detail: str = "", is_open: bool = False
) -> ExplorerNode:
    """Makes a node with `count` children, which can be opened only if it has any."""
    node = ExplorerNode(kind=kind, label=label, detail=detail or f"{count:,}", count=count)
    if count:
        node["key"], node["open"] = key, is_open
    return node


def _how_often(found: Occurrences) -> str:
    return _times_in(len(found.cases), found.case_count)


def _times_in(times: int, cases: int) -> str:
    return (f"{times:,} times in " if times != cases else "") + counted(cases, "case")


def _conforming(conforming: int, cases: int) -> str:
    return f"{share(conforming, cases)} conform ({conforming:,} of {cases:,})" if cases else "No case"
