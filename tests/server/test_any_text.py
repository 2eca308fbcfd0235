"""The server survives any text, with the cursor anywhere."""

from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from tests.server.editor import Refused
from tests.server.texts import LATE

SEED = f"""{LATE}import "no.tpn" as X
partial trace t of Order using stamp {{ start 2026-03-02 }}
log "no.csv" of Order {{
  case a
}}
"""
PIECES = [
    *'{}[]()"@#?!*:,>\\\n\r\t\0 ',
    "->",
    "\u2028",
    "\ufeff",
    "📦",
    "\ud83d",
    "é",
    '""',
    "1e999",
    "2026-13-45",
]
PIECES += [
    "net",
    "trace",
    "of",
    "log",
    "import",
    "transition",
    "silent",
    "priority",
    "unit",
    "start",
    "Order",
    "ship",
]
EDITS = st.tuples(
    st.integers(0, len(SEED)), st.integers(0, 30), st.lists(st.sampled_from(PIECES), max_size=4)
)


@st.composite
def texts_and_cursors(draw):
    """A good text, damaged; the cursor is in the damage, and somewhere that may not exist."""
    text = SEED
    for start, length, pieces in draw(st.lists(EDITS, min_size=1, max_size=3)):
        before = text[:start] + "".join(pieces)
        text = before + text[start + length :]
    near = (before.count("\n"), len(before.rpartition("\n")[2]))
    return text, [near, draw(st.tuples(st.integers(0, 30), st.integers(0, 60)))]


def ask_everything(buffer, cursors):
    for feature in ("documentSymbol", "foldingRange", "semanticTokens/full", "codeLens"):
        buffer.ask(feature)
    buffer.ask("formatting", options={"tabSize": 2, "insertSpaces": True})
    for line, character in cursors:
        position = {"line": line, "character": character}
        for feature in ("hover", "completion", "definition", "documentHighlight"):
            buffer.ask(feature, position=position)
        buffer.ask("references", position=position, context={"includeDeclaration": True})
        range_ = {"start": {"line": 0, "character": 0}, "end": position}
        buffer.ask("inlayHint", range=range_)
        buffer.ask("codeAction", range=range_, context={"diagnostics": []})
        buffer.editor.request("tpn/preview", uri=buffer.uri, line=line)
        try:
            buffer.ask("rename", position=position, newName="x")
        except Refused as refusal:
            assert "has errors" in str(refusal) or "taken" in str(refusal)


@settings(max_examples=40, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(texts_and_cursors())
@example(("", [(0, 0), (9, 9)]))
def test_no_request_fails_and_no_bug_is_reported(editor, path, case):
    text, cursors = case
    buffer = editor.open(path, text)
    try:
        assert not {found["code"] for found in buffer.diagnostics()} & {"internal-error", "worker-died"}
        ask_everything(buffer, cursors)
    finally:
        buffer.close().diagnostics()


def test_requests_about_a_document_that_is_not_open_get_nothing(editor, path):
    buffer = editor.open(path, LATE).close()
    assert buffer.ask("hover", "ship") is None
    ask_everything(buffer.type("").save(), [(0, 0)])
