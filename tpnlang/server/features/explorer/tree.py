"""The nodes of the explorer's tree under one log, and their words.

A node is known by its path from the log: ["late", "ship"] leads to the cases in which `ship` is late.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

from tpnlang.diagnostics.phrases import display_name
from tpnlang.model.deadline import VERDICTS, Deadline, Verdict, deviates
from tpnlang.model.log import Mask
from tpnlang.render.pictures.captions import deadline_bounds_text
from tpnlang.render.verdict_text import alignment_verdict, amount, mixed_amount, share
from tpnlang.report.log_index import Occurrences
from tpnlang.report.results import LogResult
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
    def __init__(self, log: LogResult, chosen: Mask, page: slice) -> None:
        self._log, self._chosen, self._page, self._index = log, chosen, page, log.log_index

    def below(self, path: Sequence[str]) -> ExplorerPage:
        """Returns the children of the node at this path, or none if the path no longer exists."""
        log, index, chosen = self._log, self._index, self._chosen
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
            case ["overdue"]:
                return self._by_size(index.overdue_by, "overdue")
            case ["variants"]:
                return self._paged(index.variants(chosen), lambda variant: self._variant(*variant))
            case ["variants", number] if number.isdecimal():
                return self._worst_first(chosen & (index.variant == int(number)))
            case ["deviating"]:
                return self._worst_first(chosen & ~log.conforming)
            case ["all"]:
                return self._worst_first(chosen)
        return ExplorerPage(nodes=[], total=0)

    def _sections(self) -> Iterator[ExplorerNode]:
        log, index, chosen = self._log, self._index, self._chosen
        conforming, cases = int((chosen & log.conforming).sum()), int(chosen.sum())
        yield ExplorerNode(
            kind="conforms" if conforming == cases and not log.tally.checked_nothing else "deviates",
            label="Nothing was checked" if log.tally.checked_nothing else _conforming(conforming, cases),
            detail="",
        )
        for caveat in log.tally.caveats:
            yield ExplorerNode(kind="caveat", label=caveat.text[0].upper() + caveat.text[1:], detail="")
        if deadlines := len(log.tally.net.deadlines):
            yield ExplorerNode(kind="deadlines", label="Deadlines", detail=str(deadlines), key="deadlines")
        if log.tally.can_be_late:
            late = len(self._late_steps())
            yield _group("late", "Late activities", LATE, late, f"{late:,}")
        if log.tally.running:
            overdue = int((chosen & log.log_index.overdue).sum())
            running = int((chosen & log.log_index.running).sum())
            yield _group(
                "overdue", "Overdue cases", "overdue", overdue, f"{overdue:,} of {running:,} running"
            )
        variants = log.tally.variants if chosen.all() else len(index.variants(chosen))
        yield _group("variants", "Variants", "variants", variants, f"{variants:,}")
        for key, count in (("deviating", cases - conforming), ("all", cases)):
            yield _group("cases", f"{key.title()} cases", key, count, f"{count:,}")

    def _deadline(self, number: int) -> ExplorerNode:
        net = self._log.tally.net
        deadline = net.deadlines[number]
        counts = {verdict: len(self._starts(number, verdict).cases) for verdict in VERDICTS}
        missed = sum(count for verdict, count in counts.items() if deviates(deadline, verdict))
        met, decided = counts["met"], counts["met"] + missed
        detail = f"{share(met, decided)} met ({met:,} of {decided:,})" if decided else "no verdict yet"
        node = _group("deviates" if missed else "conforms", deadline.name, deadline.name, 0, detail)
        node["tooltip"] = f"{deadline.name} {deadline_bounds_text(net, deadline)}: {detail}"
        if any(counts.values()):
            node["key"] = deadline.name
        return node

    def _verdicts(self, number: int) -> Iterator[ExplorerNode]:
        deadline = self._log.tally.net.deadlines[number]
        for verdict in sorted(VERDICTS, key=lambda verdict: not deviates(deadline, verdict)):
            if len((starts := self._starts(number, verdict)).cases):
                kind = (
                    "deviates" if deviates(deadline, verdict) else "conforms" if verdict == "met" else "cases"
                )
                yield _group(kind, verdict.title(), verdict, starts.case_count, _how_often(starts))

    def _starts(self, deadline: int, verdict: Verdict) -> Occurrences:
        return self._index.with_verdict(deadline, verdict).within(self._chosen)

    def _late_steps(self) -> list[ExplorerNode]:
        transitions, nodes = self._log.alignment.net.transitions, []
        labels = Counter(transition.label for transition in transitions)
        for number, transition in enumerate(transitions):
            if len((late := self._index.late_at(number).within(self._chosen)).cases):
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
        cases, sizes, tick = found.within(self._chosen).largest_of_each_case()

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


def _group(kind: str, label: str, key: str, count: int, detail: str) -> ExplorerNode:
    """Makes a node with `count` children, which can be opened only if it has any."""
    node = ExplorerNode(kind=kind, label=label, detail=detail, count=count)
    if count:
        node["key"] = key
    return node


def _how_often(found: Occurrences) -> str:
    times, cases = len(found.cases), found.case_count
    return (f"{times:,} times in " if times != cases else "") + counted(cases, "case")


def _conforming(conforming: int, cases: int) -> str:
    return f"{share(conforming, cases)} conform ({conforming:,} of {cases:,})" if cases else "No case"
