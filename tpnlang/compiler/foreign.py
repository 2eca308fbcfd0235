"""Another tool's net as a compiled net."""

from functools import lru_cache
from typing import NamedTuple

from tpnlang.compiler.lints import lint
from tpnlang.compiler.nets import interned
from tpnlang.compiler.program import CompiledNet, TransitionSource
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


def refuse_tina_script(text: str, file: str) -> None:
    """TINA has a file type .tpn of its own, which deserves one clear error, not one a line."""
    from tpnlang.formats.nets.codes import UNSUPPORTED_NET
    from tpnlang.formats.nets.tina import is_tina_script

    if is_tina_script(text):
        message = "this is written for TINA, and TINA's .tpn scripts are not supported"
        raise refusal(UNSUPPORTED_NET, file, message, "have TINA save the net as a .net file, and use that")
