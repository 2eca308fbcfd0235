"""The nodes of the explorer's tree under one log, and their words.

A node is known by its path from the log: ["late", "ship"] leads to the cases in which `ship` is late.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

from tpnlang.diagnostics.phrases import display_name
from tpnlang.model.deadline import VERDICTS, Deadline, deviates
from tpnlang.model.log import Mask
from tpnlang.render.pictures.captions import deadline_bounds_text
from tpnlang.render.verdict_text import alignment_verdict, amount, mixed_amount, share
from tpnlang.report.log_index import Occurrences
from tpnlang.report.results import LogResult
from tpnlang.server.documents.problems import in_editor_terms
from tpnlang.server.features.explorer.nodes import LATE, ExplorerNode, ExplorerPage
from tpnlang.source.phrases import counted

_Item = TypeVar("_Item")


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

    def below(self, path: Sequence[str]) -> ExplorerPage:
        """Returns the children of the node at this path, or none if the path no longer exists."""
        log, index = self._log, self._index
        deadlines = [deadline.name for deadline in log.tally.net.deadlines]
        transitions = [transition.name for transition in log.alignment.net.transitions]
        match path:
            case []:
                return self._all_of(self._sections())
            case ["deadlines"]:
                return self._paged(range(len(deadlines)), self._deadline)
            case ["deadlines", name] if name in deadlines:
                return self._all_of(self._verdicts(deadlines.index(name)))
            case ["deadlines", name, word] if name in deadlines and word in VERDICTS:
                number, verdict = deadlines.index(name), VERDICTS[VERDICTS.index(word)]
                return self._by_size(
                    index.with_verdict(number, verdict), verdict, index.net.deadlines[number]
                )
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
                return self._paged(index.variants(), lambda variant: self._variant(*variant))
            case ["variants", number] if number.isdecimal():
                return self._worst_first(index.variant == int(number))
            case ["deviating"]:
                return self._worst_first(~log.conforming)
            case ["all"]:
                return self._worst_first(index.all_cases)
        return ExplorerPage(nodes=[], total=0)

    def _sections(self) -> Iterator[ExplorerNode]:
        tally = self._log.tally
        conforming, cases = tally.conforming, tally.cases
        yield ExplorerNode(
            kind="conforms" if conforming == cases and not tally.checked_nothing else "deviates",
            label="Nothing was checked" if tally.checked_nothing else _conforming(conforming, cases),
            detail="",
        )
        for text in (in_editor_terms(caveat.text) for caveat in tally.caveats):
            yield ExplorerNode(kind="caveat", label=text[0].upper() + text[1:], detail="")
        if deadlines := len(tally.net.deadlines):
            yield _group("deadlines", "Deadlines", "deadlines", deadlines, is_open=True)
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

    def _variant(self, case: int, size: int, conforming: int) -> ExplorerNode:
        activities = self._index.activities_of(case)
        label, steps = counted(size, "case"), " → ".join(map(self._short_names.__getitem__, activities))
        kind = "conforms" if conforming == size else "deviates"
        node = _group(kind, label, str(self._index.variant[case]), size, steps)
        node["tooltip"] = "\n".join([_conforming(conforming, size), "", *activities])
        return node

    @cached_property
    def _short_names(self) -> dict[str, str]:
        """Each activity's initials, where unique, since a side bar shows only the start of a variant."""
        activities = self._index.log.activities
        initials = {name: "".join(word[0] for word in name.split()) for name in activities if " " in name}
        uses = Counter([*initials.values(), *activities])
        return {name: name for name in activities} | {
            name: short for name, short in initials.items() if uses[short] == 1
        }

    def _worst_first(self, chosen: Mask) -> ExplorerPage:
        return self._paged(self._index.worst_first(chosen), lambda case: self._case(int(case)))

    def _by_size(self, found: Occurrences, word: str, deadline: Deadline | None = None) -> ExplorerPage:
        cases, sizes, tick = found.largest_of_each_case()

        def node(row: int) -> ExplorerNode:
            tally, duration = self._log.tally, int(sizes[row]) * tick
            size = amount(tally, duration, True, deadline) if deadline else mixed_amount(tally, duration)
            return self._case(int(cases[row]), f"{word} by {size}" if sizes[row] else "")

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
