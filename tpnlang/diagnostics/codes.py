"""The codes of what aligning a trace or a log, or calling `tpn`, can report."""

from tpnlang.source.diagnostic import Code

LATE_EVENT = Code(
    "late-event",
    "warning",
    "The event stops a deadline's clock too late, or passed its own upper bound, or under strong semantics "
    "that of another enabled transition. A deadline blames its stop, by the whole amount. The delay metric "
    "flags only the event whose own wait was wrong, not the later ones that it delayed.",
    "Restamp the event if the stamp is wrong, shift it with all it causes if it really was delayed, or "
    "widen the interval if the model is too strict. If only a transition's own bound should count, give "
    "the net `semantics weak`.",
)
EARLY_EVENT = Code(
    "early-event",
    "warning",
    "The event stops a deadline's clock too early, or came before its lower bound, or before the event that "
    "enables it.",
    "Restamp the event, shift it with all it causes, or reduce the lower bound.",
)
MOVED_EVENT = Code(
    "moved-event",
    "warning",
    "The event is neither late nor early, but the smallest correction of its case moves it, to make room for "
    "a deadline or for another event's window. The move counts in the time cost.",
    "Mend the deadline or the event that the message names, or align the whole trace.",
)
MISSING_EVENT = Code(
    "missing-event",
    "warning",
    "The closest run of the net has an event that the trace lacks (a model move). It counts as one edit.",
    "Insert the event, with `@ ?` if nobody knows when it happened. Write `partial trace` for a case that "
    "is still running, or make the transition `silent` if it leaves no record.",
)
UNEXPECTED_EVENT = Code(
    "unexpected-event",
    "warning",
    "The closest run of the net lacks this event (a log move): no transition has its label, none can fire "
    "at this point, or correcting its time costs more than leaving it out. It counts as one edit.",
    "Correct the label, move or remove the event, or give the net a transition for it.",
)
UNMET_DEADLINE = Code(
    "unmet-deadline",
    "warning",
    "This event started a deadline's clock, and the case finished with no event that stops it.",
    "Add the event. Write `partial trace`, or use `--unfinished running`, for a case that is still running; "
    "write `optional deadline` if the stop need not come.",
)
OVERDUE_EVENT = Code(
    "overdue-event",
    "warning",
    "At `now`, a running case has passed the upper bound of a deadline, or can no longer finish without a "
    "late step. It does not conform, and has no time cost for this.",
    "Add the event if it has happened, or widen the interval.",
)
EVENT_CODES = (
    LATE_EVENT,
    EARLY_EVENT,
    MOVED_EVENT,
    MISSING_EVENT,
    UNEXPECTED_EVENT,
    UNMET_DEADLINE,
    OVERDUE_EVENT,
)

UNKNOWN_ATTRIBUTE = Code(
    "unknown-attribute",
    "error",
    "A `when` or `--by` names an attribute that the log lacks, or that no trace sets.",
    "Use one of the names that the message lists.",
)
UNSEEN_LABEL = Code(
    "unseen-label",
    "warning",
    "A deadline names an activity that the log never has, so that activity never starts or stops its clock. "
    "Or the log also has it in other capitals, as another activity.",
    "Correct the spelling, or map the log's activity to it with `--rename`.",
)
UNSEEN_VALUE = Code(
    "unseen-value",
    "warning",
    "A `when` names a value that the attribute never has in the log, or compares a number with text.",
    "Correct the value. Capitals matter.",
)
FOREIGN_LOG = Code(
    "foreign-log",
    "warning",
    "The log has none of the labels of the net's transitions.",
    "Check that the log belongs to this net, and that `--activity` names the right column.",
)
NOTHING_CHECKED = Code(
    "nothing-checked",
    "error",
    "No case of the log could have deviated: it has no events or, for a net of deadlines alone, no times or "
    "no activity that starts a deadline. A `when` that no case meets is only a caveat.",
    "Follow the message, which names the likely cause.",
)
UNFINISHED_CASES = Code(
    "unfinished-cases",
    "note",
    "Several cases of a log lack only their ending. They count as deviating, but may still be running.",
    "If they are, use `--unfinished running`, or in a net with no `final` name the activities that end a "
    "case with `--finished-by`. If not, use `--unfinished deviating`. A `log` block takes both options.",
)
IDLE_NOW = Code(
    "idle-now",
    "warning",
    "A log has a `now`, which has no effect because all of its cases count as finished.",
    "Add `--unfinished running`, or `unfinished running` in the `log` block.",
)
BAD_NOW = Code(
    "bad-now",
    "error",
    "`now` is a date and the log's times are numbers, or the other way round.",
    "Write it as the log writes its times.",
)
EVENTS_AFTER_NOW = Code(
    "events-after-now",
    "warning",
    "A trace or a log has events later than its `now`. They still count.",
    "Give a later `now`. A log without one uses its latest stamp.",
)

NOT_OPTIMAL = Code(
    "not-optimal",
    "note",
    "The search stopped at its budget or its limit on states, or had to keep a deadline with `end_of_day` or "
    "a clock of its own. The alignment is valid, but a cheaper one may exist; the note gives lower bounds on "
    "its edits and its cost.",
    "Allow more time with `--budget`. Put a `clock` that all deadlines share on the net.",
)
FIXED_ORDER = Code(
    "fixed-order",
    "note",
    "The run puts two tokens in a place, or meets a read arc, an inhibitor arc or a priority, so it has no "
    "unique causal process. It was aligned with its firing order held fixed.",
    "Nothing is wrong. To let concurrent events change order, model the process as a safe net with plain "
    "arcs.",
)
RESULTS_LEFT_OUT = Code(
    "results-left-out",
    "note",
    "A SARIF report stops at 25,000 results, since GitHub refuses a longer one.",
    "The CSV and JSON reports list every deviation.",
)
UNREACHABLE_FINAL = Code(
    "no-run",
    "error",
    "No firing sequence leads from the initial to the final marking, whatever the times, so there is "
    "nothing to align with.",
    "Look for a token that is never produced or never taken, or correct `final`.",
)
TIMING_CONFLICT = Code(
    "no-timed-run",
    "error",
    "Some firing sequences reach the final marking, but the intervals leave none of them a valid timing. "
    "The diagnostic names and marks the transitions in conflict.",
    "Widen one of those intervals, or give the net `semantics weak` if a bound should bind only its own "
    "transition.",
)
CONFLICTING_INTERVALS = Code(
    "conflicting-intervals",
    "warning",
    "The same as `no-timed-run`, found by `tpn check` in a net that has no trace or log in its file. It can "
    "be a mere note where another warning explains it.",
    TIMING_CONFLICT.fix,
)
BUDGET_EXHAUSTED = Code(
    "budget-exhausted",
    "error",
    "The budget ran out before any valid run was found.",
    "Allow more time with `--budget`. In an unbounded net, make sure that the final marking can be reached.",
)
SEARCH_LIMIT = Code(
    "search-limit",
    "error",
    "The search outgrew its limit on states before any valid run was found.",
    "Look for a transition that produces tokens without bound, and make sure that the final marking can be "
    "reached.",
)
UNFIXABLE = Code(
    "unfixable-trace",
    "error",
    "`tpn fix` rewrote a trace in memory and checked it again, and it still did not conform. The trace is "
    "left as it was.",
    "Allow more time with `--budget`, or correct the trace by hand.",
)
INTERNAL_ERROR = Code(
    "internal-error",
    "error",
    "A bug in tpnlang, such as an answer that failed its replay against the firing rule. No result is given "
    "for the trace.",
    "Report it, with the file. Another metric may work meanwhile. `TPN_DEBUG=1` shows the traceback of a "
    "crash.",
)
BAD_CALL = Code(
    "bad-call",
    "error",
    "The arguments do not fit the files: a net or trace that is not there, several where one is needed, a "
    "folder without .tpn files, or an output that would overwrite an input.",
    "Follow the message; `tpn COMMAND --help` lists the flags.",
)
LOG_NEEDS_UNIT = Code(
    "log-needs-unit",
    "error",
    "The log has dates, but the net's bounds are bare numbers and it has no `unit`.",
    "Add a line such as `unit hours` to the net. Convert a foreign net first, with `tpn compile --to tpn`.",
)
LOG_NEEDS_DATES = Code(
    "log-needs-dates",
    "error",
    "A deadline has a clock of its own or `end_of_day`, but the log's times are plain numbers.",
    "If the numbers stand for dates, say how with `dates`. Otherwise remove the deadline's option.",
)
OUT_OF_MEMORY = Code(
    "out-of-memory",
    "error",
    "The system refused more memory.",
    "Split the input, lower `--budget` or `--jobs`, or raise the limit on memory.",
)
WORKER_DIED = Code(
    "worker-died",
    "error",
    "A worker process ended without an answer, most often because the system ran out of memory.",
    "Use fewer `--jobs`, or a smaller budget.",
)
CLUSTER_FAILED = Code(
    "cluster-failed",
    "error",
    "The Dask cluster that `--scheduler` names does not answer, has no workers, or runs another tpnlang.",
    "Check the address, and that every worker has this version of tpnlang; or leave out `--scheduler`.",
)
