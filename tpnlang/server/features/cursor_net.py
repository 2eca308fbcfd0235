"""Which net the cursor is about, and where a trace that the server writes goes."""

from itertools import count
from pathlib import Path

from lsprotocol import types

from tpnlang.compiler.program import CompiledNet
from tpnlang.diagnostics.fixes.text_edits import SourceLines
from tpnlang.formats.nets.read import is_foreign
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.protocol.locations import file_of
from tpnlang.server.session import Session
from tpnlang.source.diagnostic import Fix, Span, TextEdit
from tpnlang.syntax.names import quote_string, read_name
from tpnlang.syntax.writer import net_text


async def state_to_show(session: Session, uri: str) -> DocumentState | None:
    """Returns a document's settled state, or reads it from disk for another tool's net that is not open."""
    state = await session.settled_state(uri)
    return session.state_on_disk(uri) if state is None and is_foreign(file_of(uri)) else state


def net_at(state: DocumentState, line: int, chosen: str = "") -> CompiledNet | None:
    """The chosen net, or that which the block at or last above this line is about, or else the first."""
    nets = state.program.nets
    if chosen in nets:
        return nets[chosen]
    # A file opens on its imports, but is about its own net, which comes first among `nets`.
    has_own = any(block.kind == "net" for block in state.tree.blocks)
    blocks = (block for block in state.tree.blocks if not (has_own and block.kind == "import"))
    for block in reversed([block for block in blocks if block.span.line <= line]):
        if name := block.header.find("net_name") or block.header.find("net_reference"):
            return nets.get(name.name)
    return next(iter(nets.values()), None)


def free_trace_name(state: DocumentState, wanted: str) -> str:
    names = (block.header.find("trace_name") for block in state.tree.blocks)
    taken = {name.name for name in names if name}
    return next(name for n in count(1) if (name := f"{wanted} ({n})" if n > 1 else wanted) not in taken)


def text_below(state: DocumentState, line: int, block: str) -> TextEdit:
    end = Span.at(state.document.file, line, len(state.lines.text(line)) + 1)
    return TextEdit(end, "\n\n" + block.rstrip("\n"))


async def insert_trace(session: Session, state: DocumentState, fix: Fix) -> types.WorkspaceEdit | None:
    """Applies the fix and moves the cursor to its trace. A client that applies no edits gets it back."""
    if (edit := state.locator.edit(fix.edits)) is None:
        session.client.warn("the text is not where it was expected, so no trace is inserted")
        return None
    unapplied = await session.client.apply(fix.title, edit)
    if unapplied is None:
        session.client.show(state.document.uri, line=fix.edits[0].span.line + 1)
    return unapplied


def as_standalone_file(state: DocumentState, net: CompiledNet, trace: str) -> str:
    """The trace's text as a file of its own, which imports its net if it can, and else ends with a copy."""
    file = net.name.file
    if net.editable and Path(file).is_absolute():
        is_renamed = read_name(SourceLines(state.program.texts[file]).within(net.name)) != net.net.name
        if not is_renamed:
            return f"{trace}\nimport {quote_string(file)}\n"
    return f"{trace}\n{net_text(net.net)}"
