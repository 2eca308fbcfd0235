"""Problems with an event log."""

from tpnlang.source.diagnostic import Code

NOT_A_LOG = Code(
    "not-a-log",
    "error",
    "The file is empty, holds no cases, or is no event log: a saved web page, say, or an OCEL file.",
    "Check the path. From a web site, download the raw file and not the page that shows it.",
)
UNKNOWN_COLUMN = Code(
    "unknown-column",
    "error",
    "An option names a column or XES key that the log lacks, or the right column cannot be told.",
    "Name it with the `case`, `activity`, `time` or `events` option. The message lists what the log has.",
)
GUESSED_COLUMN = Code(
    "guessed-column",
    "warning",
    "The columns' names do not settle which holds the case, the activity or the time, "
    "so the likeliest was taken. Or the time column's name has a unit, which is not applied.",
    "Confirm or correct the choice with the `case`, `activity`, `time` or `events` option.",
)
AMBIGUOUS_TIMES = Code(
    "ambiguous-times",
    "error",
    "The times can be read in two ways, as 01/02/2026 and 1,250 can, and nothing in the log decides.",
    "Say which is meant with the `dates` option.",
)
BAD_ROW = Code(
    "bad-row",
    "error",
    "A row or XES event has no case, no activity, an unreadable time or the wrong number of cells.",
    "Mend it, or leave such rows out with `--bad-rows skip` (`bad_rows skip` in a log block).",
)
SKIPPED_ROW = Code(
    "skipped-row",
    "warning",
    "A bad row was left out, as `bad_rows skip` asks. Its case may now seem to miss an event.",
    "Mend the row.",
)
UNKNOWN_LIFECYCLE = Code(
    "unknown-lifecycle",
    "error",
    "The `lifecycle` option asks for a value that no event has.",
    "Choose among the values that the message lists, or `all`.",
)
LIFECYCLE_FILTERED = Code(
    "lifecycle-filtered",
    "note",
    "The log records several stages of each activity, and only the completions were kept.",
    "Keep other stages with the `lifecycle` option, or every event with `lifecycle all`.",
)
EVENTS_SORTED = Code(
    "events-sorted",
    "note",
    "Some events stand in the file after a later one of their case, and were sorted by time.",
    "If the file's order is right and the stamps are wrong, use `order recorded`. If the file has the latest "
    "events first, use `order newest_first`.",
)
UNTIMED_LOG = Code(
    "untimed-log",
    "warning",
    "No event has a time, so only the order of the activities is checked.",
    "Name the column or key with the `time` option, or confirm with `time none`.",
)
DOUBTFUL_TIMES = Code(
    "doubtful-times",
    "warning",
    "Some stamps lack the zone that others have, fall in a change of daylight saving, "
    "or are numbers that may be dates or thousands.",
    "Give the `zone` or `dates` option, or write the offsets into the log.",
)
ROUNDED_TIMES = Code(
    "rounded-times",
    "warning",
    "The times have more digits than fit in 64 bits, so the finest were dropped.",
    "Nothing, unless those digits matter. Then count time from a nearer origin.",
)
ROUNDED_CASES = Code(
    "rounded-cases",
    "warning",
    "A case is named like 1.23457E+11. A spreadsheet writes long numbers so, and several may become one.",
    "Export the log again, with the case column as text.",
)
DOUBTFUL_CASES = Code(
    "doubtful-cases",
    "warning",
    "A case is named like NULL, or both 7 and 7.0 are cases. Each name was taken as it stands.",
    "Export the case column as text, and remove the rows that belong to no case.",
)
TIMELESS_CASES = Code(
    "timeless-cases",
    "warning",
    "No time passes within any case, so nothing can be late. The time may be the case's, or the export's.",
    "Name the column of the events' own times with the `time` option.",
)
BARE_DATES = Code(
    "bare-dates",
    "warning",
    "The log has dates with no time of day, and the net has bounds that are not whole days.",
    "Export the times of day too, or state the bounds in days.",
)
REPEATED_CASE = Code(
    "repeated-case",
    "warning",
    "Several XES traces, or rows of a table with a row for each case, have one name. "
    "They stay separate cases, and the later ones are numbered.",
    "Give each its own name, or name another attribute or column with the `case` option.",
)
UNTIMED_EVENTS = Code(
    "untimed-events",
    "warning",
    "Some events have no time. They are taken to be on time, so no bound on them is checked.",
    "Fill in the stamps, or read the verdict as one on the other events.",
)
HALF_FILLED_ROW = Code(
    "half-filled-row",
    "warning",
    "A step lacks its start or its end, ends before it starts, or has no lifecycle value among others.",
    "Fill in the row. A step that is still running is rightly left out.",
)
UNCOUNTED_STARTS = Code(
    "uncounted-starts",
    "warning",
    "The log has a start time for each step, but only the ends count as events.",
    "Make the starts events too with `lifecycle all`, or confirm with `lifecycle complete`.",
)
PLACEHOLDER_DATES = Code(
    "placeholder-dates",
    "warning",
    "Some stamps, such as 1900-01-01 or 9999-12-31, probably stand for no date.",
    "Read them as unknown with `placeholders unknown`, or confirm them with `placeholders keep`.",
)
UNEVEN_STAMPS = Code(
    "uneven-stamps",
    "warning",
    "Some stamps are less precise than the rest, or spelt otherwise, and may be misread for it.",
    "Write all stamps alike. Empty a cell whose time of day is not known.",
)
UNKNOWN_ACTIVITY = Code(
    "unknown-activity",
    "warning",
    "The log has activities that no transition of the net is labelled with.",
    "Add them to the net, map them with `rename`, or leave them out with `ignore`.",
)
IGNORED_EVENTS = Code(
    "ignored-events",
    "warning",
    "Events were left out, as `ignore` asks. The verdict says nothing about them.",
    "Nothing, if that is meant.",
)
UNUSED_MAPPING = Code(
    "unused-mapping",
    "warning",
    "`rename` or `ignore` names an activity that no event has.",
    "Spell it as the log does. The message lists the log's activities.",
)
CHOSEN_CLASSIFIER = Code(
    "chosen-classifier",
    "note",
    "No `concept:name` of the XES log is a label of the net, so the classifier that fits was used.",
    "Name another classifier, or keys, with the `activity` option.",
)
CASELESS_EVENTS = Code(
    "caseless-events",
    "warning",
    "Some XES events stand outside the traces and name no case, so they were left out.",
    "Name the attribute that holds their case with the `case` option.",
)
SPLIT_CASES = Code(
    "split-cases",
    "warning",
    "Two logs that were checked apart have different events for a case of one name.",
    "If they are one log, name both after a single `--log`, or by a pattern such as `2026-*.csv`.",
)
REPEATED_EVENTS = Code(
    "repeated-events",
    "warning",
    "Two files of one log hold an event with the same case, activity and time.",
    "Export periods that do not overlap.",
)
SEVERAL_LOGS = Code(
    "several-logs",
    "error",
    "A workbook or zip archive holds several logs, or not the one that was named.",
    "Choose among those listed with the `sheet` or `member` option. A pattern joins several.",
)
CHANGED_LOG = Code(
    "changed-log",
    "error",
    "The log changed between its check and the reading of its attributes.",
    "Check it again.",
)
UNWRITABLE_LOG = Code(
    "unwritable-log",
    "error",
    "The file's extension is not a log format, the file is the log's source, "
    "or the format cannot hold a name, a year or an event of this log.",
    "Write to a .xes or .csv file, with or without .gz. CSV holds any name.",
)
