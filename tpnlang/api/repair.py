"""Repairs a checked log, and checks the written file with the same net, options and `now`."""

from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from tpnlang.align.repaired_log import repaired_log
from tpnlang.check import check_loaded_log
from tpnlang.diagnostics.messages.log_names import needed_attributes
from tpnlang.formats.logs.codes import UNWRITABLE_LOG
from tpnlang.formats.logs.options import LogOptions
from tpnlang.formats.logs.read import LoadedLog, read_log
from tpnlang.formats.logs.write import log_format, written_case_rows
from tpnlang.model.alignment import AlignOptions
from tpnlang.model.log import AttributeColumn, EventLog
from tpnlang.model.log_alignment import LogAlignment
from tpnlang.model.net import Net
from tpnlang.report.options import CheckOptions
from tpnlang.report.results import LogResult
from tpnlang.source.codes import refusal
from tpnlang.source.phrases import counted
from tpnlang.source.progress import report_progress

if TYPE_CHECKING:
    from tpnlang.align.log import SpareWorkers

_SECONDS_TO_ALIGN_AGAIN = 1.0
"""The budget for a case. A longer search mostly looks for other labels, which would not be taken."""


def repair(result: LogResult, file: str) -> EventLog:
    """Returns the repaired log that is to be written to `file`. Raises InputError."""
    source, watch = result.source, result.log_index.watch

    def align_again(net: Net, log: EventLog) -> LogAlignment:
        changed = result._replace(source=source._replace(net=source.net._replace(net=net)))
        # With no price on edits, a time is corrected wherever that is possible.
        budget = min(result.alignment.options.budget, _SECONDS_TO_ALIGN_AGAIN)
        options = replace(_options(result), edit_cost=None, budget=budget)
        return _check_alike(changed, LoadedLog(log, result.choices, ()), options).alignment

    try:
        return replace(
            repaired_log(result.alignment, watch and watch.time, align_again, watch and watch.stamp),
            file=file,
        )
    except OverflowError as error:
        raise refusal(UNWRITABLE_LOG, file, str(error)) from None


def check_written(result: LogResult, repaired: EventLog, workers: "SpareWorkers | None" = None) -> LogResult:
    """Reads and checks the repaired log of `result` from its file. Raises InputError."""
    net = result.source.net.net
    names = needed_attributes(net, ())
    file, reading = repaired.file, _reading(result)
    if shape := written_case_rows(repaired, log_format(file)):
        reading = replace(reading, case=shape.case[0], events=list(shape.labels.values()), order="time")
    loaded = read_log(file, reading, names, net)
    # An attribute of which no value remains leaves no trace in XES.
    blank = AttributeColumn(np.zeros(len(loaded.log.activity), np.int32), [""])
    absent = {name: blank for name in names if not loaded.log.holds(name)}
    log = replace(loaded.log, attributes={**loaded.log.attributes, **absent})
    written = result._replace(source=result.source._replace(file=file, more_files=()))
    return _check_alike(written, loaded._replace(log=log), _options(result), workers)


def left_out_in_reading(result: LogResult) -> list[str]:
    """Words how much of the source never became events, and so is not in its repaired log."""
    log, choices = result.alignment.log, dict(result.choices)
    # Where a row's start is an event, a step with no end still gives one.
    kinds = (
        "skipped_rows",
        "ignored_events",
        *(() if log.other_stages or "start" in choices else ["unfinished_steps"]),
    )
    staged = f"{counted(log.other_stages, 'row')} of other stages than {choices.get('lifecycle')}"
    return [
        *([staged] if log.other_stages else []),
        *(each.text for each in log.caveats if each.kind in kinds),
    ]


def _check_alike(
    result: LogResult, loaded: LoadedLog, options: CheckOptions, workers: "SpareWorkers | None" = None
) -> LogResult:
    source = result.source
    if watch := result.log_index.watch:
        source = source._replace(now=watch.stamp or watch.time)
    progress = partial(report_progress, "aligning the repaired log")
    return check_loaded_log(
        source, loaded, options, _reading(result), progress=progress, spare_workers=workers
    )


def _options(result: LogResult) -> CheckOptions:
    used = result.alignment.options
    return CheckOptions(**{field.name: getattr(used, field.name) for field in fields(AlignOptions)})


def _reading(result: LogResult) -> LogOptions:
    """Returns the options that take a written log as it stands, since its source's were applied already."""
    return LogOptions(
        dates=None if result.alignment.log.calendar else "decimal_point",
        order="recorded",
        ties="any" if result.alignment.unordered_ties else "recorded",
        placeholders="keep",
    )
