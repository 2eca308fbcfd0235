"""The codes of what the analysis finds in a net. It also uses the compiler's `dead-transition`."""

from tpnlang.source.diagnostic import Code

DEADLOCK = Code(
    "deadlock",
    "warning",
    "A valid timed run ends in a marking that enables nothing and is not the final one.",
    "Follow the run that is shown. Often a join waits for a branch that a choice or a timeout has skipped.",
)
TOKENS_LEFT = Code(
    "tokens-left",
    "warning",
    "A valid timed run fills the final places, but leaves other tokens that it cannot get rid of.",
    "Let the transition that ends this path take the other tokens too, or add a silent step that does.",
)
CANNOT_FINISH = Code(
    "cannot-finish",
    "warning",
    "A valid timed run leads to a state from which the net can fire for ever, but never finish.",
    "Give the loop a way out. Check that the loop's upper bounds leave time to reach that way's lower bound.",
)
UNBOUNDED_PLACE = Code(
    "unbounded-place",
    "warning",
    "Part of a valid timed run can be repeated for ever, and adds tokens to the place each time.",
    "Let the tokens be taken as fast as they come, or limit the place with an arc such as `!5*queue`.",
)
IMPOSSIBLE_DEADLINE = Code(
    "impossible-deadline",
    "warning",
    "Runs of the net start the deadline's clock, but none stops it inside its interval.",
    "Widen the deadline, or change the intervals between its start and its stop.",
)
ANALYSIS_INCOMPLETE = Code(
    "analysis-incomplete",
    "note",
    "The analysis ran out of time or memory, or the net is unbounded. What it does report is proven.",
    "Allow more time with `--budget`, bound the net, or analyse a part of it.",
)
