"""Recognises files that are mistaken for event logs, and says what each is and what to do instead."""

import re

_NOT = "this is not an event log with one case for each event, but"
OCEL = (
    f"{_NOT} an object-centric log (OCEL)",
    'flatten it on one object type, as pm4py does with `ocel_flattening(ocel, "order")`, and save it as CSV',
)
_EXPORT = "export the log as XES or CSV"
_MODEL = "give it in place of the model, and a log after `--log`"
XML_ROOTS = {
    "pnml": ("a PNML net", _MODEL),
    "TPN": ("a Roméo net", _MODEL),
    "definitions": ("a BPMN model", "give the log of its cases after `--log`"),
    "ptml": ("a process tree (PTML)", "give the log of its cases after `--log`"),
    "WorkflowLog": ("an MXML log", "open it in ProM or Disco, and export it as XES"),
    "Workbook": ("an Excel 2003 XML spreadsheet", "save it as .xlsx or CSV"),
}
OCEL_TAGS = frozenset(("object-types", "event-types", "objects", "events"))
_OPENINGS = (
    (r"version https://git-lfs", "a Git LFS pointer", "fetch the file itself with `git lfs pull`"),
    (r"/annex/objects/", "a git-annex pointer", "fetch the file itself with `git annex get`"),
    (r'\{.*"(ocel:|objectTypes"|eventTypes")|SQLite format 3\0.*event_map_type', None, None),
    (r"SQLite format 3\0", "an SQLite database", "export its table of events as CSV"),
    (r"\{|\[\s*\{", "JSON", _EXPORT),
    (r"ARROW1\0", "an Arrow or Feather file", "save it as Parquet or CSV"),
    (
        r"activity \S[^\n,;\t]*\n(activity|bind) ",
        "a Declare model",
        "give the log of its cases after `--log`",
    ),
)


def wrong_kind_message(opening: str) -> tuple[str, ...] | None:
    """Returns a message and its hint if the start of a file shows that it is no event log."""
    for pattern, kind, hint in _OPENINGS:
        if re.match(pattern, opening, re.DOTALL):
            return (f"this is not an event log but {kind}", hint) if kind and hint else OCEL
    return None
