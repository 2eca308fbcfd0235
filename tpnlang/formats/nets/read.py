"""Reads another tool's nets, whatever their format. The content decides which, not the file's name."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import NamedTuple

from tpnlang.model.net import Net
from tpnlang.source.diagnostic import Diagnostic, Span

_EXTENSIONS = (".net", ".pnml", ".apnml", ".xml", ".bpmn", ".bpmn2")
_REFUSED_BY_NAME = (".ndr", ".tapn", ".xpn", ".cts", ".ptml", ".decl", ".epml", ".xpdl", ".yawl", ".cpn")


class ForeignNet(NamedTuple):
    name: str
    span: Span
    net: Net | None
    """The net, or None for a BPMN process that is refused."""
    spans: Mapping[str, Span]
    """Where each transition stands in the file, by its name."""
    errors: tuple[Diagnostic, ...]
    """Why it is refused. They are among the file's diagnostics too."""


class ForeignFile(NamedTuple):
    nets: tuple[ForeignNet, ...]
    """The file's one net, or for BPMN one for each process."""
    text: str
    diagnostics: tuple[Diagnostic, ...]


def is_foreign(file: str) -> bool:
    return file.lower().removesuffix(".gz").endswith(_EXTENSIONS + _REFUSED_BY_NAME)


def read_nets(data: bytes, file: str) -> ForeignFile:
    """Reads the nets in a file's bytes, and raises InputError if the file cannot be used."""
    # Every check asks `is_foreign`; only those that meet a foreign net pay for the readers.
    from tpnlang.formats.nets.detect_format import decode_net, read_drafts

    decoded = decode_net(data, file)
    stem = PurePath(re.sub(r"(?i)\.gz$", "", file)).stem
    nets, diagnostics = [], decoded.notes
    for draft in read_drafts(decoded.text, file, stem):
        net, found = draft.build()
        spans = {name: transition.span for name, transition in draft.transitions.items()}
        errors = tuple(diagnostic for diagnostic in found if diagnostic.severity == "error")
        nets.append(ForeignNet(net.name, draft.span or Span.at(file), None if errors else net, spans, errors))
        diagnostics += found
    return ForeignFile(tuple(nets), decoded.text, diagnostics)
