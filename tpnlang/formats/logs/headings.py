"""Ranks how surely a column's name suggests a role, such as the case, the activity or the time."""

import re
import unicodedata
from functools import lru_cache

CASE, ACTIVITY, TIME, STAGE = "case:concept:name", "concept:name", "time:timestamp", "lifecycle:transition"
"""The standard names of these columns in pm4py and XES."""
NUMERIC_TIME = "numeric_time"
"""Our XES key for a time that is a number, since `time:timestamp` must be a date."""
START_TIME = "start_timestamp"
"""pm4py's name for the start of a step."""
STAGES_CHOSEN = "stages_chosen"
"""A case attribute of a repaired log: each row is one event, whatever its lifecycle value or start."""
EMPTY_CASE = "case:empty"
"""Marks the one row that our CSV has for a case with no events."""

_CASE = "case|trace|fall|vorgang|cas|dossier|caso|zaak|process ?instance"
_ACTIVITY = "activity|aktivita?e?t|activite|actividad|attivita|atividade|activiteit"
_TIME = "time ?stamp|date ?time|time|date|ts|zeitstempel|zeitpunkt|zeit|datum|horodatage|fecha|tijdstip"
_ID = "id|identifier|key|no|nr|num|number|nummer|code|name"
_END = "complete|completed|completion|end|ended|ende|finish|finished|stop|fin"
_START = "start|started|begin|beginn|debut|inicio"
_TIME_IN_A_UNIT = rf"({_TIME}|t) (in )?(ms|s|secs?|mins?|h|d|(millisecond|second|minute|hour|day)s)"

_PATTERNS = {
    "case": (
        "case concept name",
        rf"({_CASE}) ?({_ID})|({_ID}) (de |du )?({_CASE})",
        _CASE,
        rf"(.* )?({_CASE}) ?({_ID})( .*)?",
    ),
    "activity": (
        "concept name",
        rf"({_ACTIVITY})( ?(name|label))?",
        r"(event|task|action|operation|step)( ?(name|label))?|label|ereignis",
        rf"({_ACTIVITY}) ?({_ID}|type)|event ?type|transition",
        rf"(.* )?({_ACTIVITY})( .*)?",
    ),
    "time": (
        "time timestamp",
        rf"(actual )?({_END}) ?({_TIME}|at|on)?( utc)?|({_TIME}) (de )?({_END})",
        r"(event ?)?(time ?stamp|date ?time)|event ?time|zeitstempel|horodatage",
        rf"(event ?)?({_TIME})|t|when|at|uhrzeit|udate|utime|erdat|erzet|cpudt|cputm",
        r"(?!case |.*start)(.* )?time ?stamp( .*)?",
        _TIME_IN_A_UNIT,
    ),
    "time in a unit": (_TIME_IN_A_UNIT,),
    "hour": (r"hours?|hr|clock|time of day|heure|hora|ora|tijd",),
    "zone": (r"(time ?)?zone|tz|(utc|tz|zone) ?offset|zeitzone",),
    "start": (
        "start timestamp",
        rf"(actual )?({_START}) ?({_TIME}|at|on)?( utc)?|({_TIME}) (de )?({_START})",
    ),
    "lifecycle": ("lifecycle transition", r"(event )?life ?cycle( ?(id|state|status|stage|transition))?"),
    "likely case": (
        rf"(?!(event|row|user|resource|employee|agent|activity|task|org) ).+ ({_ID})(?<! name)",
        r"order|ticket|patient|incident|claim|application|request|invoice|session|instance",
        _ID,
    ),
    "person": (r"(.+ )?(customer|caller|client|contact|assignee|requester|reporter|owner|seller|buyer) .+",),
    "likely activity": (r"status|state|name|type|description", r".+ (status|state)"),
    "likely lifecycle": (r"(event |registration )?(type|status|state|transition)|phase|stage",),
}
"""The patterns of the headings that suggest each role, the surest first."""
_GUESSES = ("likely case", "likely activity", "person")


def heading_rank(heading: str, role: str) -> int | None:
    """Returns 0 for the surest name of the role, more for less sure ones, and None for any other name."""
    words = _words(heading)
    return next((n for n, pattern in enumerate(_PATTERNS[role]) if re.fullmatch(pattern, words)), None)


def suggests_a_role(heading: str) -> bool:
    """Whether the name suggests a role, other than by a guess at the case or the activity."""
    return any(heading_rank(heading, role) is not None for role in _PATTERNS if role not in _GUESSES)


@lru_cache(maxsize=1 << 15)
def _words(heading: str) -> str:
    """Splits a heading into plain ASCII words: `CaseID`, `case_id` and `Case-Id` all give `case id`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:100])
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[a-z0-9]+", plain.lower()))
