"""Words what a second check found in a repaired log."""

from collections.abc import Iterator

import numpy as np

from tpnlang.diagnostics.messages.events import OUT_OF_HOURS_HINT
from tpnlang.model.deadline import Verdict, deviates
from tpnlang.model.log import Indices
from tpnlang.report.log_index import LogIndex
from tpnlang.report.results import LogResult
from tpnlang.source.phrases import counted, listed
from tpnlang.source.text import quote

_CASES_NAMED = 3
_DEADLINE_REASONS: dict[Verdict, str] = {
    "unmet": "no event stops the deadline {}",
    "overdue": "the deadline {} is overdue",
    "late": "the deadline {} is still stopped late",
    "early": "the deadline {} is still stopped early",
}


def repair_summary(again: LogResult, file: str) -> Iterator[str]:
    """Yields lines that say how many cases of the written file still deviate, and why."""
    total, left = again.tally.cases, again.tally.cases - again.tally.conforming
    opening = f"wrote {file} and checked it again:"
    if not left:
        yield f"{opening} {total:,} of {counted(total, 'case')} {'conforms' if total == 1 else 'conform'}"
        return
    yield f"{opening} {left:,} of {counted(total, 'case')} still {'deviates' if left == 1 else 'deviate'}"
    for reason, cases in _reasons(again.log_index):
        if names := [again.alignment.log.cases[case] for case in np.unique(cases).tolist()]:
            yield f"  {counted(len(names), 'case')}: {reason} ({listed(names, limit=_CASES_NAMED)})"


def out_of_hours_note(first: LogResult) -> Iterator[str]:
    """Yields a line on the cases in which a deadline ran out while the net's clock stood still throughout."""
    index, log, table = first.log_index, first.alignment.log, first.verdicts
    if index.net.calendar is None:
        return
    ticks, cases = log.clock_ticks(index.net), set[int]()
    for number, deadline in enumerate(index.net.deadlines):
        if deadline.clock is not None:
            rows = index.verdict_rows(number, "late")
            cases.update(table.case[rows][ticks[table.start[rows]] == ticks[table.stop[rows]]].tolist())
    if names := [log.cases[case] for case in sorted(cases)]:
        yield f"  {counted(len(names), 'case')} ({listed(names, limit=_CASES_NAMED)}): {OUT_OF_HOURS_HINT}"


def _reasons(index: LogIndex) -> Iterator[tuple[str, Indices]]:
    """Yields each way to deviate, with its cases. A case may have several."""
    result = index.alignment
    explained = np.zeros(len(result.edits), bool)
    for number, deadline in enumerate(index.net.deadlines):
        for verdict, reason in _DEADLINE_REASONS.items():
            if deviates(deadline, verdict):
                cases = index.with_verdict(number, verdict).cases
                explained[cases] |= verdict in ("late", "early")
                yield reason.format(quote(deadline.name)), cases
    if (steps := result.due_steps) is not None:
        yield "a step is overdue", steps.case[steps.overdue]
    dropped = np.zeros_like(explained)
    dropped[result.moves.case[result.moves.transition < 0]] = True
    edited, skipped = (result.edits > 0) & ~explained, result.running & ~dropped
    yield "a step was skipped, and a running case gains no events", np.flatnonzero(edited & skipped)
    yield "an event is still missing or unexpected", np.flatnonzero(edited & ~skipped)
    yield "an event is still late or early", np.flatnonzero((result.time_cost > 0) & ~explained)
    yield "no alignment was found", np.array(list(result.failures), np.int64)
