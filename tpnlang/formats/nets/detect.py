"""Finds the encoding and the format of a net file, and hands it to that format's reader."""

import re

from tpnlang.formats.nets.draft import NetDraft, reject, unsupported
from tpnlang.formats.nets.elements import on_one_line
from tpnlang.formats.nets.pnml import read_pnml
from tpnlang.formats.nets.romeo import mend_romeo, read_romeo
from tpnlang.formats.nets.tina import read_tina
from tpnlang.formats.xml import Element, declared_encoding, parse_xml
from tpnlang.source.span import Span
from tpnlang.source.text import Decoded, codec_name, decode, quote

_OTHER_TEXT_FORMATS = (
    (r"(load|source|sync|merge|ren)[ \t]+\S", "TINA's .tpn scripts", "flatten it to .net with TINA's ndrio"),
    (r"[pt][ \t]+-?[0-9.]+[ \t]+-?[0-9.]+[ \t]", "TINA's .ndr drawings", "save the net as .net or PNML"),
    (r"initially[ \t]*\{", "Roméo's .cts programs", "save the net as Roméo XML"),
)


def decode_net(data: bytes, file: str) -> Decoded:
    """Editors change the encoding but not the XML declaration, so valid UTF-8 outranks it."""
    declared = declared_encoding(data)
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return decode(data, file, _legacy_codec(declared))
    return decode(data, file)


def read_draft(text: str, file: str, default_name: str) -> NetDraft:
    draft = NetDraft(on_one_line(default_name) or "net")
    if re.match(r"\s*<", text):
        _read_xml(parse_xml(mend_romeo(text.replace("\u00a0", " ")), file), draft)
    else:
        _refuse_other_text(text, file)
        read_tina(text, file, draft)
    if not draft.transitions:
        reject(Span.at(file), "this file holds no net: it has no transitions")
    return draft


def _legacy_codec(declared: str | None) -> str | None:
    try:
        name = codec_name(declared or "utf-8")
    except LookupError:
        return None
    return None if name.startswith(("utf", "ascii")) else name


def _refuse_other_text(text: str, file: str) -> None:
    for pattern, what, hint in _OTHER_TEXT_FORMATS:
        if match := re.search("(?m)^" + pattern, text):
            unsupported(Span.at(file, text.count("\n", 0, match.start()) + 1), what, hint)
    if re.search(r"(?m)^net[ \t]+[^\s{][^{\n]*\{[ \t]*(#|$)", text):
        reject(
            Span.at(file), "this is .tpn text, but the file's name says otherwise", "let its name end in .tpn"
        )
    if text.strip() and file.lower().endswith(("xml", "pnml")) and not re.search(r"(?m)^(tr|pl)\s", text):
        reject(Span.at(file), "this file is not XML: it does not begin with `<`")


def _read_xml(root: Element, draft: NetDraft) -> None:
    if root.tag == "romeo":
        root = root.first("TPN") or root
    if root.tag == "pnml":
        read_pnml(root, draft)
    elif root.tag == "TPN":
        read_romeo(root, draft)
    elif root.tag == "tpn-editor":
        unsupported(root.span, "ORIS's stochastic and timed nets (.xpn)")
    elif root.tag == "log":
        reject(root.span, "this is an XES event log, not a net", "give it to `tpn check` with `--log`")
    else:
        reject(root.span, f"expected PNML or Roméo XML, found the root element {quote(f'<{root.tag}>')}")
