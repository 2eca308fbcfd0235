"""Decides which cases of a log are finished, and which are still running.

A case is finished, whatever it skipped, if it has a label of `finished_by`, or if no visible step of the net
can follow its last event. Any other is running if the net has no final marking, or if it needs fewer edits as
a prefix than as a whole run. Where it needs equally many, it may have finished in silence. It then counts as
running only if it could also go on, and a deadline's clock in it is not yet due.

Cost. Two edit counts for each variant, and one more for each label in the few variants that are in doubt.
"""

from collections.abc import Callable, Collection
from fractions import Fraction

import numpy as np

from tpnlang.align.batch.prepare import PreparedLog
from tpnlang.align.budget import Budget, OutOfTime
from tpnlang.align.labels.automaton import edit_table
from tpnlang.align.numbered_trace import UNKNOWN, Variant
from tpnlang.align.search import VariantSearch
from tpnlang.analysis.limits import Limits, WorkMeter
from tpnlang.analysis.timed.marking_table import MarkingTable
from tpnlang.model.log import EventLog, Mask
from tpnlang.model.log_verdicts import verdict_table
from tpnlang.model.numbered_net import SILENT, NumberedNet
from tpnlang.model.trace import Stamp

_MOST_MARKINGS = 5000


def find_running(
    structure: NumberedNet,
    log: EventLog,
    prepared: PreparedLog,
    finished_by: Collection[str],
    now: Fraction | None,
    budget: Callable[[], Budget],
    now_stamp: Stamp | None = None,
) -> Mask:
    """Marks the running cases. One whose search is cut short counts as finished."""
    examples, closing = prepared.one_case_per_cohort(), _closing_labels(structure)

    def fewest_edits(variant: Variant) -> int | None:
        check = budget().check
        try:
            if table := edit_table(structure, variant, check):
                return table.edits
            search = VariantSearch(structure, variant, check)
            return None if search.first_run(check) is None else search.fewest_edits
        except OutOfTime:
            return None

    def lacks_its_ending(variant: Variant) -> bool:
        edits = fewest_edits(variant)
        return bool(edits) and fewest_edits(variant._replace(partial=True)) in range(edits or 0)

    def could_go_on(variant: Variant) -> bool:
        edits, labels = fewest_edits(variant), structure.label_number.values()
        longer = (Variant((*variant.labels, label), (*variant.tied, False), partial=True) for label in labels)
        return edits is not None and any(fewest_edits(each) in range(edits + 1) for each in longer)

    variants = [examples.variant(number) for number in range(len(examples.cases))]
    closed = np.array([not closing.isdisjoint(_last_labels(each)) for each in variants], bool)
    unended = [
        not is_closed and (structure.final is None or lacks_its_ending(variant))
        for variant, is_closed in zip(variants, closed, strict=True)
    ]
    finished = closed[prepared.cohort]
    finished[log.case_of[np.isin(log.activities, list(finished_by))[log.activity]]] = True
    for label in log.ignored.keys() & set(finished_by):
        finished[log.ignored[label]] = True
    running: Mask = np.array(unended, bool)[prepared.cohort] & ~finished
    if now is not None and structure.net.deadlines and structure.final is not None:
        table = verdict_table(structure.net, log, ~finished, now, prepared.unordered_ties, now_stamp)
        bounded = np.array([each.can_be_late for each in structure.net.deadlines])[table.deadline]
        not_due = (table.stop < 0) & table.known & bounded & (table.time_left >= 0)
        in_doubt = np.unique(table.case[not_due & ~running[table.case]])
        going_on = [
            number for number in set(prepared.cohort[in_doubt].tolist()) if could_go_on(variants[number])
        ]
        running[in_doubt[np.isin(prepared.cohort[in_doubt], going_on)]] = True
    return running


def _last_labels(variant: Variant) -> set[int]:
    """The label of the last event that the net knows, and those of the events that it ties with."""
    labels: set[int] = set()
    for label, is_tie in zip(reversed(variant.labels), reversed(variant.tied), strict=True):
        if label != UNKNOWN:
            labels.add(label)
        if labels and not is_tie:
            break
    return labels


def _closing_labels(structure: NumberedNet) -> set[int]:
    """The labels after which no run, whatever its times, has another visible step."""
    table, label = MarkingTable(structure, WorkMeter(Limits())), structure.label
    firings = []
    for marking, enabled in enumerate(table.enabled):
        if len(table.enabled) > _MOST_MARKINGS:
            return _closing_labels_by_arcs(structure)
        firings += [(marking, transition, table.fire(marking, transition)[0]) for transition in enabled]
    going_on = table.distances({marking for marking, transition, _ in firings if label[transition] != SILENT})
    followed = {label[transition] for _, transition, after in firings if after in going_on}
    return {label[transition] for _, transition, _ in firings} - followed - {SILENT}


def _closing_labels_by_arcs(structure: NumberedNet) -> set[int]:
    """The labels that lead to the whole final marking by silent steps alone, and to no visible step.

    This is for nets with too many markings to list. It assumes that such a step leaves no other token.
    """

    def closes(transition: int) -> bool:
        places = [place for place, _ in structure.outputs[transition]]
        for place in places:
            for taker in structure.consumers[place]:
                if structure.label[taker] != SILENT:
                    return False
                if all(needed in places for needed, _ in structure.inputs[taker]):
                    places += [filled for filled, _ in structure.outputs[taker] if filled not in places]
        return structure.final is not None and all(place in places for place in structure.final)

    followed = {label for transition, label in enumerate(structure.label) if not closes(transition)}
    return set(structure.label) - followed - {SILENT}
