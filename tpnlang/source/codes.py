"""Problems with a file as such, whatever it holds."""

from tpnlang.source.diagnostic import Code, Diagnostic, InputError, Span

UNREADABLE_FILE = Code(
    "unreadable-file",
    "error",
    "The file is missing, is a folder or a device, may not be read, or is a damaged gzip archive.",
    "Check the path and its permissions. A path inside a .tpn file is relative to that file.",
)
UNWRITABLE_FILE = Code(
    "unwritable-file",
    "error",
    "The result could not be saved. A file that was already there is unchanged.",
    "Check that the folder exists, may be written to and has room.",
)
FILE_TOO_LARGE = Code(
    "file-too-large",
    "error",
    "The file, its unpacked content or one of its lines is past a limit that lies well above real use.",
    "Split the file. Unpack a genuine gzip file that is refused for how tightly it is packed.",
)
NOT_TEXT = Code(
    "not-text",
    "error",
    "The file is binary: a spreadsheet, an archive or a picture, say.",
    "Export it as text from the program that made it.",
)
BAD_ENCODING = Code(
    "bad-encoding",
    "error",
    "Some bytes are not valid in the file's encoding, or new text cannot be spelt in it.",
    "Save the file as UTF-8. For a log, the `encoding` option names another encoding.",
)
GUESSED_ENCODING = Code(
    "guessed-encoding",
    "warning",
    "The file is not Unicode and does not name its code page, so the likeliest one was taken.",
    "Check that the quoted word reads right. Save the file as UTF-8 or, for a log, give `encoding`.",
)
UNREAD_SHEET = Code(
    "unread-sheet",
    "warning",
    "A sheet of the workbook is too large or damaged, so the log was chosen among the other sheets.",
    "Confirm the choice with the `sheet` option, or save the right sheet as CSV.",
)
MISSING_LIBRARY = Code(
    "missing-library",
    "error",
    "The work needs a Python library that is not installed, so it was not done.",
    "Install the library with pip. In VS Code, run the command TPN: Download Libraries.",
)


def refusal(code: Code, file: str, message: str, *hints: str, line: int = 1) -> InputError:
    """The error for a whole file, or for one of its lines."""
    return InputError(Diagnostic(code, Span.at(file, line), message, hints=hints))
