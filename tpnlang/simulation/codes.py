"""What the simulator reports."""

from tpnlang.source.diagnostic import Code

NO_RUN_FOUND = Code(
    "no-run-found",
    "error",
    "`tpn simulate` tried 200 random runs, and each got stuck or went on without reaching the final marking.",
    "Check an empty trace of the net: `tpn check` then says whether it has a valid run, and what is in the way.",
)
