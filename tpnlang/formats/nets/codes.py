"""Problems in reading and writing other tools' nets."""

from tpnlang.source.diagnostic import Code

BAD_NET_FILE = Code(
    "bad-net-file",
    "error",
    "A TINA, PNML, Roméo or BPMN file breaks the rules of its format: say, an arc to a node that does not "
    "exist, an empty interval, or a weight that is not a whole number.",
    "Mend the file at the place shown, or export it again.",
)
UNSUPPORTED_NET = Code(
    "unsupported-net",
    "error",
    "The file holds something that a time Petri net cannot express (stopwatches, reset arcs, timed arcs, "
    "colours, parameters, BPMN's compensation), or is in a format that is not read.",
    "Remove the named feature in the tool that made the file, and export it as PNML, BPMN or TINA .net.",
)
LEFT_OUT = Code(
    "left-out",
    "warning",
    "Part of a foreign net, such as a data guard or a delay distribution, has no counterpart here. "
    "The net is read without it, and so may allow more runs than the original.",
    "Check that the results do not depend on it. After `tpn compile FILE --to tpn` the warning is gone.",
)
GUESSED = Code(
    "guessed",
    "warning",
    "A foreign net does not state something that alignment needs, such as its initial or final marking or a "
    "task's name, so it was inferred.",
    "Check the guess. To change it, convert the net with `tpn compile FILE --to tpn` and edit the result.",
)
MAYBE_SILENT = Code(
    "maybe-silent",
    "warning",
    "A transition of a foreign net has a label such as `tau` or `INVISIBLE`, or no name, "
    "but is not marked as silent. Every case that passes it will miss an event.",
    "Import the file, and write `hide LABEL` in a net that extends it.",
)
NOT_MODELLED = Code(
    "not-modelled",
    "note",
    "A BPMN diagram has conditions, data, lanes, message flows or engine settings. They are left out, "
    "so each choice is free and each message may come at any time.",
    "Nothing, unless a verdict should depend on them.",
)
UNTIMED_TIMER = Code(
    "untimed-timer",
    "warning",
    "A BPMN timer has no fixed duration: only a name, a date, an expression, a cycle, or months. "
    "It may fire at any time, and bounds nothing.",
    "Give it an ISO 8601 duration such as `P7D`, or set intervals in a net that extends this one.",
)
UNJOINED_BRANCHES = Code(
    "unjoined-branches",
    "warning",
    "Parallel branches of a BPMN diagram merge at an exclusive gateway or a task, "
    "so all that follows runs once for each branch.",
    "Join them with a parallel or inclusive gateway, unless the repetition is meant.",
)
NOT_PORTABLE = Code(
    "not-portable",
    "warning",
    "The written format has no standard way to say this, so other tools will not see it. Deadlines and "
    "calendars are left out; anything else, `tpn` reads back.",
    "Keep the .tpn file as the source, and bear the difference in mind in the other tool.",
)
UNWRITABLE_NAME = Code(
    "unwritable-name",
    "error",
    "A name or label is empty, or holds a line break or a control character, which PNML and TINA forbid.",
    "Rename it, or write the net as .tpn or JSON.",
)
