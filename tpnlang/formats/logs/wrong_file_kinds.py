"""Recognises files that are mistaken for event logs, and says what each is and what to do instead."""

import re

from tpnlang.source.advice import LOG_ARGUMENT, advice

_NOT = "this is not an event log with one case for each event, but"
OCEL = (
    f"{_NOT} an object-centric log (OCEL)",
    'flatten it on one object type, as pm4py does with `ocel_flattening(ocel, "order")`, and save it as CSV',
)
_EXPORT = "export the log as XES or CSV"
_MODEL = advice("give it in place of the model, and a log after `--log`", "bring it in with `import`")
_ITS_LOG = "give the log of its cases after " + LOG_ARGUMENT
XML_ROOTS = {
    "pnml": ("a PNML net", _MODEL),
    "TPN": ("a Roméo net", _MODEL),
    "definitions": ("a BPMN model", _ITS_LOG),
    "ptml": ("a process tree (PTML)", _ITS_LOG),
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
        _ITS_LOG,
    ),
)


def wrong_kind_message(opening: str) -> tuple[str, ...] | None:
    """Returns a message and its hint if the start of a file shows that it is no event log."""
    for pattern, kind, hint in _OPENINGS:
        if re.match(pattern, opening, re.DOTALL):
            return (f"this is not an event log but {kind}", hint) if kind and hint else OCEL
    return None
