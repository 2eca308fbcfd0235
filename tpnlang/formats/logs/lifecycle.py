"""Which stages of an activity count as its event."""

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.codes import LIFECYCLE_FILTERED, UNKNOWN_LIFECYCLE
from tpnlang.formats.logs.findings import CHOICES_LISTED, Findings
from tpnlang.formats.logs.options import both_ways
from tpnlang.formats.logs.table import Names
from tpnlang.source.text import quote
from tpnlang.source.words import counted, listed

START, COMPLETE = "start", "complete"
_STARTS = frozenset((START, "started", "begin"))
_COMPLETIONS = frozenset((COMPLETE, "completed", "end", "ended", "finish", "finished"))
_OTHER_STANDARD_STAGES = frozenset(
    "schedule assign reassign suspend resume withdraw autoskip manualskip ate_abort pi_abort".split()  # noqa: SIM905
)


def has_starts_and_completions(values: set[str]) -> bool:
    return bool(values & _STARTS and values & _COMPLETIONS)


def kept_stages(stage: Names, activity: Names, in_label: bool, findings: Findings) -> NDArray[np.bool_]:
    """The rows to keep. `in_label` says that the stage is part of each activity's name."""
    stage = stage.renamed([value.casefold() for value in stage.values])
    present = set(stage.values)
    wanted = findings.options.lifecycle_values
    if wanted and wanted != ("all",):
        wanted = tuple(value for asked in wanted for value in _as_spelt(asked, present))
        _check_present(wanted, present, findings)
        findings.choices["lifecycle"] = ", ".join(wanted)
        return stage.among((*wanted, "") if COMPLETE in findings.options.lifecycle_values else wanted)
    dropped = set() if wanted or in_label else _dropped_by_default(present)
    keep = ~stage.among(dropped)
    if dropped:
        findings.choices["lifecycle"] = ", ".join(sorted(present - dropped - {""}))
        _tell_dropped(sorted(dropped), keep, activity, findings)
    elif len(present - {""}) > 1:
        findings.choices["lifecycle"] = "all"
    return keep


def _as_spelt(asked: str, present: set[str]) -> list[str]:
    """`complete` finds `completed` in a log that has only that."""
    synonyms = {START: _STARTS, COMPLETE: _COMPLETIONS}.get(asked, frozenset())
    return sorted(synonyms & present) if asked not in present and synonyms & present else [asked]


def _dropped_by_default(present: set[str]) -> set[str]:
    """The stages that lead up to a completion; nothing where the values are business statuses."""
    stages = present & (_STARTS | _OTHER_STANDARD_STAGES)
    standard = COMPLETE in present and present <= stages | {COMPLETE, "unknown", ""}
    return stages if standard or has_starts_and_completions(present) else set()


def _check_present(wanted: tuple[str, ...], present: set[str], findings: Findings) -> None:
    # XES has it that an event with no lifecycle value is a completion.
    known = {value or COMPLETE for value in present}
    for value in wanted:
        if value not in known:
            values = listed(sorted(known), limit=CHOICES_LISTED)
            message = f"no event has the lifecycle value {quote(value)}; the log has {values}"
            hint = f"to name their column as well, write {both_ways('lifecycle', 'COLUMN=VALUES')}"
            raise findings.refusal(UNKNOWN_LIFECYCLE, message, hint)


def _tell_dropped(dropped: list[str], keep: NDArray[np.bool_], activity: Names, findings: Findings) -> None:
    message = f"left out {counted(int((~keep).sum()), 'event')} with the lifecycle value {listed(dropped)}"
    vanished = [activity.values[code] for code in np.setdiff1d(activity.codes, activity.codes[keep]).tolist()]
    if vanished:
        message += f", and with them every event of {listed(vanished)}"
    findings.report(LIFECYCLE_FILTERED, message, f"to keep every event, use {both_ways('lifecycle', 'all')}")
