"""What the simulator reports."""

from tpnlang.source.diagnostic import Code

NO_RUN_FOUND = Code(
    "no-run-found",
    "error",
    "`tpn simulate` tried 200 random runs, and none of them reached the final marking.",
    "Check an empty trace of the net: `tpn check` says whether it has a valid run, or what is in the way.",
)
