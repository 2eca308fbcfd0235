"""What measuring a net's precision finds."""

from tpnlang.source.diagnostic import Code

NO_CASES = Code(
    "no-cases",
    "error",
    "Precision compares a net with its cases, and the net has none, or none that could be aligned.",
    "Add traces or a log, and mend the errors that kept them from being aligned.",
)
LOOSE_BOUND = Code(
    "loose-bound",
    "note",
    "An upper bound is missing, or is at least twice the round value that would admit every time seen.",
    "Tighten it, unless it states a promise or a rule that is meant to have this much room.",
)
UNUSED_STEP = Code(
    "unused-step",
    "note",
    "No event of any case stands for this transition or, if it is silent, no aligned run fires it.",
    "Remove it, unless it is a rare path that the cases happen to lack.",
)
