"""What the simulator reports."""

from tpnlang.source.diagnostic import Code

NO_RUN_FOUND = Code(
    "no-run-found",
    "error",
    "`tpn simulate` tried 200 random runs, and none reached the final marking and kept every deadline.",
    "Run `tpn analyze`: it says whether the net can finish, and names any deadline that no run meets.",
)
