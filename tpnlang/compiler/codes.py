"""What can be wrong with a well-formed .tpn file, and the mistakes that a valid net may hide."""

from tpnlang.source.diagnostic import Code

UNKNOWN_NAME = Code(
    "unknown-name",
    "error",
    "A net, calendar, transition, unit, metric, setting, log option, time zone or country is not known.",
    "Correct the spelling. A net or a calendar from another file needs an `import`.",
)
DUPLICATE = Code(
    "duplicate",
    "error",
    "A name or a setting is given twice. Nets, calendars and traces need names of their own, and so do the "
    "transitions and deadlines of one net.",
    "Rename or remove one. Transitions may share a label instead; an imported net is renamed with `as`.",
)
BAD_VALUE = Code(
    "bad-value",
    "error",
    "A value is out of range: a date that does not exist, a negative bound, a weight that is not a positive "
    "whole number, a number with too many digits, or a log option's value.",
    "Correct the value as the message says.",
)
EMPTY_INTERVAL = Code(
    "empty-interval",
    "error",
    "No time lies in the interval, so its transition could never fire, or its deadline never be met.",
    "Put the smaller bound first. An interval of one point has square brackets, as in `[2, 2]`.",
)
MISSING_UNIT = Code(
    "missing-unit",
    "error",
    "A net has bounds that are bare numbers and no `unit`, while it or its trace also uses durations or "
    "dates.",
    "Add a line such as `unit hours` to the net.",
)
MIXED_TIMES = Code(
    "mixed-times",
    "error",
    "A trace has both numeric times and dates, or stamps both with and without a time zone.",
    "Use one kind of time in a trace, and give the zone on every stamp or on none.",
)
NEEDS_DATES = Code(
    "needs-dates",
    "error",
    "A trace's times are numbers, but a deadline of its net has a clock of its own, `end_of_day`, or a due "
    "time that is a date.",
    "Write the times as dates.",
)
ASSUMED_ZONE = Code(
    "assumed-zone",
    "warning",
    "A date without a time of day stands among UTC stamps, and is read as midnight UTC. Or a due time has "
    "a zone, and the stamps, which have none, are read as UTC.",
    "Write the time and the zone in full.",
)
PRIORITY_CYCLE = Code(
    "priority-cycle",
    "error",
    "The priorities rank a transition above itself.",
    "Remove or turn round one priority of the cycle.",
)
BAD_IMPORT = Code(
    "bad-import",
    "error",
    "Files import each other in a circle, imports are nested too deep, or `as` renames a file that "
    "does not hold exactly one net.",
    "Move the nets that both files need into a third. Import a file of several nets without `as`.",
)
BAD_EXTENSION = Code(
    "bad-extension",
    "error",
    "Nets extend each other in a circle, or in too long a chain.",
    "Move what the nets share into one that extends none of them.",
)
NEVER_OPEN = Code(
    "never-open",
    "error",
    "A calendar has no weekly opening hours, so working time would come to a stop.",
    "Add a line such as `open mon-fri 09:00-17:00`.",
)
CONTRADICTORY_OPTIONS = Code(
    "contradictory-options",
    "error",
    "A label both pauses and resumes a deadline, a deadline with `by` has a `pause`, or one with "
    "`end_of_day` has no upper bound.",
    "Remove one of the two.",
)
UNUSED_CALENDAR = Code(
    "unused-calendar",
    "warning",
    "A file has nets and a calendar, but no `clock` names the calendar.",
    "Add `clock NAME` to a net. A calendar that only other files use can stand in a file with no net.",
)
REGIONAL_HOLIDAYS = Code(
    "regional-holidays",
    "warning",
    "A country leaves many of its holidays to its subdivisions, and its own code has only the shared ones.",
    'Name the subdivision, as in `holidays "GB-ENG"`.',
)
UNKNOWN_LABEL = Code(
    "unknown-label",
    "warning",
    "A deadline names a label that no transition of its net has.",
    "Correct the spelling. A deadline names labels, not the names of transitions.",
)
UNSET_ATTRIBUTE = Code(
    "unset-attribute",
    "warning",
    "A deadline's `when` reads an attribute that the trace has not set by the event that would start it, "
    "or its `by` one that is not set by the stop.",
    "Write `NAME = VALUE` above that event.",
)
HIDDEN_DEADLINE = Code(
    "hidden-deadline",
    "warning",
    "An upper bound counts from a silent step that may wait for ever, so no wait before it is ever late.",
    "Add `silent_steps instant`, give the silent step an upper bound, or write a `deadline` between two "
    "activities.",
)
INSTANT_RIVAL = Code(
    "instant-rival",
    "warning",
    "`silent_steps instant` makes a silent step fire at once, and an activity needs the same token. Under "
    "strong semantics, any wait for that activity is then late.",
    "Add `semantics weak`. Write `semantics strong` if this is meant.",
)
NEVER_FILLED = Code(
    "never-filled",
    "warning",
    "A place is needed, but it is not in `initial` and no transition puts a token in it.",
    "A place exists by being used, so look for a misspelling. Otherwise add it to `initial` or to an output.",
)
NEVER_EMPTIED = Code(
    "never-emptied",
    "warning",
    "A place gets a token that no transition takes, and is not in `final`: a run that fills it cannot end. "
    "It can be a mere note where another warning explains it.",
    "Look for a misspelling. Otherwise add the place to `final` or to an input.",
)
UNREACHABLE_TRANSITION = Code(
    "unreachable-transition",
    "warning",
    "No run ever enables the transition, whatever the times. It can be a mere note where another warning "
    "explains it.",
    "Check its inputs, and `initial`. A transition that joins the branches of a choice waits for ever.",
)
DEAD_TRANSITION = Code(
    "dead-transition",
    "warning",
    "No valid timed run fires the transition. Often a rival, which needs the same token, has to fire first.",
    "Raise the rival's upper bound, reduce the transition's lower bound, or declare `semantics weak`.",
)
