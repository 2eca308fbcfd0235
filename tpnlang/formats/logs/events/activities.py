"""Decides the activity label of each row, and which lifecycle stages of an activity count as events."""

import re
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.codes import (
    HALF_FILLED_ROW,
    IGNORED_EVENTS,
    LIFECYCLE_FILTERED,
    UNKNOWN_ACTIVITY,
    UNKNOWN_LIFECYCLE,
    UNUSED_MAPPING,
)
from tpnlang.formats.logs.headings import STAGES_CHOSEN
from tpnlang.formats.logs.options import join_names, offering, option_usage, split_names
from tpnlang.formats.logs.raw_log import (
    LIFECYCLE,
    ColumnRoles,
    NameColumn,
    RawLog,
    combine_columns,
    is_no_time,
    trim_name,
)
from tpnlang.formats.logs.reading_context import CHOICES_LISTED, ReadingContext
from tpnlang.model.log import CASE_PREFIX, AttributeColumn
from tpnlang.source.advice import LogChange, advice
from tpnlang.source.phrases import counted, listed
from tpnlang.source.text import quote

_Lines = NDArray[np.int64]

START, COMPLETE = "start", "complete"
_STARTS = frozenset((START, "started", "begin"))
_COMPLETIONS = frozenset((COMPLETE, "completed", "end", "ended", "finish", "finished"))
_OTHER_STANDARD_STAGES = frozenset(
    "schedule assign reassign suspend resume withdraw autoskip manualskip ate_abort pi_abort".split()  # noqa: SIM905
)
_ABORTS = frozenset(("withdraw", "ate_abort", "pi_abort"))
_BPAF_STAGES = (
    ("closed.completed", COMPLETE),
    ("closed.cancelled", "ate_abort"),
    ("open.running.suspended", "suspend"),
    ("open.running", START),
    ("open.notrunning", "schedule"),
)
"""The standard stage that each family of BPAF states stands for."""


def joined_labels(parts: Sequence[NameColumn]) -> NameColumn:
    """Joins several activity columns into one label with +, as ProM does."""
    return combine_columns(parts, lambda each: "+".join(filter(None, each))) if len(parts) > 1 else parts[0]


def rename_and_ignore(
    activity: NameColumn, line: _Lines, findings: ReadingContext
) -> tuple[NameColumn, NDArray[np.bool_]]:
    """Applies `rename` and `ignore`, and returns the new labels and a mask of the rows to ignore.

    All renamings apply at once. `ignore` takes old or new names.
    """
    options, old = findings.options, activity
    new_names: dict[str, str] = {}
    for written, new in options.renamings:
        new_names |= dict.fromkeys(_option_names(written, old.values, "rename", findings), new)
    if new_names:
        activity = old.renamed([new_names.get(name, name) for name in old.values])
        findings.choices["renamed"] = counted(int(old.among(new_names).sum()), "event")
    known = list(dict.fromkeys([*old.values, *activity.values]))
    names = [
        name for written in options.ignored for name in _option_names(written, known, "ignore", findings)
    ]
    ignored = old.among(names) | activity.among(names)
    if count := int(ignored.sum()):
        message = f"ignored {counted(count, 'event')} of {listed(activity.at(ignored).compacted().values)}"
        message = offering(message, "ignore", [""])
        findings.report(IGNORED_EVENTS, message, line=line[ignored][0], counts=("ignored_events", count))
    return activity, ignored


def _option_names(written: str, present: list[str], keyword: str, findings: ReadingContext) -> list[str]:
    """Splits an option's list of names. A name that the log has needs no quotes, even with a comma."""
    names = [trim_name(written)] if trim_name(written) in present else split_names(written)
    if absent := [name for name in names if name not in present]:
        hint = f"the log has {listed(sorted(filter(None, present)), limit=CHOICES_LISTED)}"
        alike = {_letters(name): name for name in present}
        changes = [LogChange(keyword, alike.get(_letters(name), ""), instead_of=name) for name in absent]
        message = advice(f"`{keyword}` names {listed(absent)}, which no event has", changes=changes)
        findings.report(UNUSED_MAPPING, message, hint)
    return names


def warn_of_unknown(activity: NameColumn, roles: ColumnRoles, line: _Lines, findings: ReadingContext) -> None:
    labels = set(findings.net.labels if findings.net else ())
    unknown = [name for name in activity.values if name not in labels] if labels else []
    if not unknown:
        return
    rows = np.flatnonzero(activity.among(unknown))
    findings.report(
        UNKNOWN_ACTIVITY,
        f"the net lacks {listed(unknown)}: {len(rows):,} of {counted(len(line), 'event')}",
        _unknown_activity_hint(unknown, labels.difference(activity.values), roles),
        line=line[rows].min(),
        counts=("unknown_activities", len(rows)),
    )


def _unknown_activity_hint(unknown: list[str], unused: Collection[str], roles: ColumnRoles) -> str:
    staged = {label.rpartition("+")[0] for label in unused}
    if roles.lifecycle and len(roles.activity) == 1 and not staged.isdisjoint(unknown):
        option = option_usage("activity", f"{roles.activity[0]}+{LIFECYCLE}")
        return "the net's labels end in a stage; add it with " + option
    alike = {_letters(label): label for label in sorted(unused)}
    ignoring = [LogChange("ignore", join_names(unknown))]
    for name in unknown:
        if label := alike.get(_letters(name)):
            sides = (join_names([side]) if re.search('[,="]', side) else side for side in (name, label))
            renaming = LogChange("rename", f"{join_names([name])}={join_names([label])}")
            usage = advice(
                f"`--rename '{'='.join(sides)}'`", "`rename` in the log block", changes=[renaming, *ignoring]
            )
            return f"if {quote(name)} is the net's {quote(label)}, use " + usage
    return advice(
        "map them with `--rename OLD=NEW`, or leave them out with `--ignore NAME`",
        "in the log block, map them with `rename OLD -> NEW`, or leave them out with `ignore NAME`",
        changes=ignoring,
    )


def _letters(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold().removesuffix("+complete"))


def has_starts_and_completions(values: set[str]) -> bool:
    return bool(values & _STARTS and values & _COMPLETIONS)


def has_chosen_stages(table: RawLog) -> bool:
    """Whether this is a rewritten log in which each row is one event, whatever its stage or its start."""
    return CASE_PREFIX + STAGES_CHOSEN in table.attribute_names


def lifecycle_mask(
    table: RawLog, activity: NameColumn, rows: NDArray[np.int64], findings: ReadingContext
) -> NDArray[np.bool_]:
    """Returns a mask over `rows` of those whose lifecycle stage counts as an event."""
    wanted = findings.options.lifecycle_values
    names = ["" if is_no_time(value) else value.casefold() for value in table.stage.values]
    stage = table.stage.renamed([name if name in wanted else _standard(name) for name in names]).at(rows)
    present = set(stage.values)
    if wanted and wanted != ("all",):
        wanted = tuple(value for asked in wanted for value in _as_spelt(asked, present))
        _check_present(wanted, present, findings)
        findings.choices["lifecycle"] = ", ".join(wanted)
        keep = stage.among((*wanted, "") if COMPLETE in findings.options.lifecycle_values else wanted)
    else:
        in_label = table.roles.lifecycle in table.roles.activity
        settled = wanted or in_label or has_chosen_stages(table)
        dropped = set() if settled else _dropped_by_default(present)
        # The stage may stand both in the labels and in a column of its own.
        if any(name.casefold().rpartition("+")[2] in dropped for name in activity.values if "+" in name):
            dropped = set()
        keep = ~stage.among(dropped)
        if dropped:
            findings.choices["lifecycle"] = ", ".join(sorted(present - dropped - {""}))
            _report_dropped(sorted(dropped), keep, activity.at(rows), findings)
        elif len(present - {""}) > 1:
            findings.choices["lifecycle"] = "all"
    if present & _STARTS and not table.roles.two_events and (stage.among(_STARTS) & ~keep).any():
        _warn_of_incomplete_steps(table, stage, rows, keep, findings)
    return keep


def stages_chosen_attribute(
    table: RawLog, cases: int, findings: ReadingContext
) -> dict[str, AttributeColumn]:
    """Returns the case attribute, if one is needed, that makes a rewritten log read as the same events."""
    roles = table.roles
    by_default = (
        findings.options.lifecycle_values in ((), (COMPLETE,)) and roles.lifecycle not in roles.activity
    )
    if findings.wanted != "all" or (by_default and not roles.two_events):
        return {}
    return {STAGES_CHOSEN: AttributeColumn(np.zeros(cases, np.int32), ["true"])}


def _standard(stage: str) -> str:
    return next((standard for family, standard in _BPAF_STAGES if stage.startswith(family)), stage)


def _warn_of_incomplete_steps(
    table: RawLog,
    stage: NameColumn,
    rows: NDArray[np.int64],
    keep: NDArray[np.bool_],
    findings: ReadingContext,
) -> None:
    """Warns of dropped starts that no end follows, and of events with no stage, which may be starts."""
    activity, line = table.activity[0].at(rows), table.line[rows]
    starts, ends = stage.among(_STARTS), stage.among({*_COMPLETIONS, *_ABORTS, ""})
    _, step = np.unique(
        table.case.codes[rows].astype(np.int64) * len(activity.values) + activity.codes, return_inverse=True
    )
    surplus = np.bincount(step, starts.astype(np.int8) - ends).clip(0)
    if count := int(surplus.sum()):
        first = np.flatnonzero(starts & (surplus[step] > 0))[0]
        row = np.flatnonzero(starts & (step == step[first]))[-1]
        name = quote(activity.of(row))
        message = (
            f"{name} starts here and never completes, so it is no event; {counted(count, 'such step')} in all"
        )
        message = offering(message, "lifecycle", ["all"])
        findings.report(HALF_FILLED_ROW, message, line=line[row], counts=("unfinished_steps", count))
    if len(blank := np.flatnonzero(stage.among([""]) & keep)):
        message = f"{counted(len(blank), 'event')} with no lifecycle value, as here, counted as complete"
        findings.report(HALF_FILLED_ROW, message, line=line[blank[0]], counts=("missing_stages", len(blank)))


def _as_spelt(asked: str, present: set[str]) -> list[str]:
    """Returns the log's own spellings of a stage, so that `complete` also finds `completed`."""
    synonyms = {START: _STARTS, COMPLETE: _COMPLETIONS}.get(asked, frozenset())
    return sorted(synonyms & present) if asked not in present and synonyms & present else [asked]


def _dropped_by_default(present: set[str]) -> set[str]:
    """Returns the stages that lead up to a completion, or none if the values are business statuses."""
    stages = present & (_STARTS | _OTHER_STANDARD_STAGES)
    standard = COMPLETE in present and present <= stages | {COMPLETE, "unknown", ""}
    return stages if standard or has_starts_and_completions(present) else set()


def _check_present(wanted: tuple[str, ...], present: set[str], findings: ReadingContext) -> None:
    # XES has it that an event with no lifecycle value is a completion.
    known = {value or COMPLETE for value in present}
    for value in wanted:
        if value not in known:
            values = listed(sorted(known), limit=CHOICES_LISTED)
            message = f"no event has the lifecycle value {quote(value)}; the log has {values}"
            hint = "to name their column as well, write " + option_usage(
                "lifecycle", "COLUMN=VALUES", [*sorted(known), "all"]
            )
            raise findings.refusal(UNKNOWN_LIFECYCLE, message, hint)


def _report_dropped(
    dropped: list[str], keep: NDArray[np.bool_], activity: NameColumn, findings: ReadingContext
) -> None:
    message = f"left out {counted(int((~keep).sum()), 'event')} with the lifecycle value {listed(dropped)}"
    before, after = (
        np.bincount(codes, minlength=len(activity.values)) for codes in (activity.codes, activity.codes[keep])
    )
    vanished = sorted(activity.values[code] for code in np.flatnonzero((before > 0) & (after == 0)).tolist())
    if vanished:
        message += f", and with them every event of {listed(vanished)}"
    findings.report(
        LIFECYCLE_FILTERED, message, "to keep every event, use " + option_usage("lifecycle", "all")
    )
