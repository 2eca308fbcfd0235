"""Reads another tool's net, whatever its format. The content decides which, not the file's name."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import NamedTuple

from tpnlang.model.net import Net
from tpnlang.source.diagnostic import Diagnostic
from tpnlang.source.span import Span

_EXTENSIONS = (".net", ".pnml", ".apnml", ".xml", ".ndr", ".tapn", ".xpn", ".cts")
"""The last four are taken only to be refused by name."""


class ForeignNet(NamedTuple):
    net: Net
    text: str
    spans: Mapping[str, Span]
    """By transition name."""
    diagnostics: tuple[Diagnostic, ...]


def is_foreign(file: str) -> bool:
    return file.lower().removesuffix(".gz").endswith(_EXTENSIONS)


def read_net(data: bytes, file: str) -> ForeignNet:
    """Raises InputError."""
    # Every check asks `is_foreign`; only those that meet a foreign net pay for the readers.
    from tpnlang.formats.nets.detect import decode_net, read_draft

    decoded = decode_net(data, file)
    stem = PurePath(re.sub(r"(?i)\.gz$", "", file)).stem
    draft = read_draft(decoded.text, file, stem)
    net, warnings = draft.build()
    spans = {name: transition.span for name, transition in draft.transitions.items()}
    return ForeignNet(net, decoded.text, spans, decoded.notes + warnings)
