"""What can be wrong with the text of a .tpn file."""

from tpnlang.source.diagnostic import Code

SYNTAX_ERROR = Code(
    "syntax-error",
    "error",
    "A statement does not follow the grammar, or a brace is missing. The rest of the file is still checked.",
    "Write the statement as the message says, one statement a line.",
)
TOO_MANY_ERRORS = Code(
    "too-many-errors",
    "error",
    "A file has so many errors that the rest are not listed. It may not be a .tpn file at all.",
    "Mend the errors that are listed, and check again. An event log is given with `--log`.",
)
