"""The kinds of thing that weaken a verdict on a log, and how each is counted."""

from tpnlang.model.caveat import Caveat
from tpnlang.source.advice import flag_or_line
from tpnlang.source.phrases import counted

_WORDS = {
    "untimed_events": ("event", "with no time"),
    "unfinished_steps": ("step", "started and not completed"),
    "missing_starts": ("step", "with no start time"),
    "uncounted_starts": (
        "start time",
        "not counted (" + flag_or_line("lifecycle all") + " makes each an event)",
    ),
    "backward_steps": ("step", "ending before the start"),
    "missing_stages": ("event", "with no lifecycle value"),
    "placeholder_dates": ("placeholder date", "read as real"),
    "coarse_stamps": ("stamp", "less precise than the rest"),
    "odd_stamps": ("stamp", "spelt unlike the rest"),
    "unzoned_stamps": ("stamp", "with a guessed offset"),
    "doubtful_numbers": ("time", "that may be misread"),
    "reversed_cases": (
        "case",
        "newest first, with ties or blank stamps (" + flag_or_line("order newest_first") + " reads them so)",
    ),
    "midnight_due_times": ("due date", "read as the start of the day (`end_of_day` allows all of it)"),
    "rounded_times": ("time", "rounded"),
    "skipped_rows": ("bad row", "skipped"),
    "caseless_events": ("event", "of no case"),
    "repeated_events": ("event", "repeated from another file"),
    "ignored_events": ("event", "ignored"),
    "unknown_activities": ("event", "of an activity that the net lacks"),
    "rounded_cases": ("case name", "rounded by a spreadsheet"),
    "doubtful_cases": ("case name", "in doubt"),
    "timeless_cases": ("case", "with all events at one time"),
    "split_cases": ("case", "that may go on in another log"),
    "bare_dates": ("stamp", "with no time of day, against limits finer than a day"),
    "repeated_cases": ("trace", "named like an earlier one"),
    "unread_sheets": ("sheet", "that could not be read"),
    "guessed_columns": ("column", "guessed"),
    "guessed_encodings": ("file", "read in a guessed encoding"),
}


def caveat(kind: str, count: int) -> Caveat:
    noun, rest = _WORDS[kind]
    return Caveat(kind, count, f"{counted(count, noun)} " + rest)
