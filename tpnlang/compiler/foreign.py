"""Another tool's net as a compiled net."""

import re
from functools import lru_cache
from typing import NamedTuple

from tpnlang.compiler.lints import lint
from tpnlang.compiler.nets import interned
from tpnlang.compiler.program import CompiledNet, TransitionSource
from tpnlang.formats.logs.options import is_log_name
from tpnlang.formats.nets.read import read_net
from tpnlang.source.codes import refusal
from tpnlang.source.diagnostic import Diagnostic
from tpnlang.source.span import Span


class Foreign(NamedTuple):
    net: CompiledNet
    text: str
    diagnostics: tuple[Diagnostic, ...]


@lru_cache(maxsize=8)
def compile_foreign(data: bytes, file: str) -> Foreign:
    """Raises InputError."""
    net, text, spans, diagnostics = read_net(data, file)
    sources = {name: TransitionSource(span, span, None) for name, span in spans.items()}
    compiled = CompiledNet(interned(net), Span.at(file), sources, editable=False)
    return Foreign(compiled, text, (*diagnostics, *lint(compiled, ())))


def refuse_other_formats(text: str, file: str) -> None:
    """A file that is not in this language at all deserves one clear error, not one a line."""
    from tpnlang.formats.nets.codes import BAD_NET_FILE, UNSUPPORTED_NET
    from tpnlang.formats.nets.tina import is_tina_script
    from tpnlang.formats.xml import refuse_web_page

    refuse_web_page(text, file)
    if is_log_name(file):
        hint = 'name a log with `--log FILE`, or with a line such as `log "cases.csv" of Order`'
        raise refusal(BAD_NET_FILE, file, "this is an event log, not a model", hint)
    if re.match(r"\s*<[?!\w]", text):
        hint = "PNML and Roméo nets are read from files whose names end in .pnml or .xml"
        raise refusal(BAD_NET_FILE, file, "this is XML, not .tpn text", hint)
    if is_tina_script(text):
        message = "this is written for TINA, and TINA's .tpn scripts are not supported"
        raise refusal(UNSUPPORTED_NET, file, message, "have TINA save the net as a .net file, and use that")
