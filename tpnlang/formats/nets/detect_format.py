"""Finds the encoding and the format of a net file, and hands it to that format's reader.

It refuses files that are mistaken for nets, saying what each is. It also warns where a net, read as it
stands, would give verdicts that its author did not mean.
"""

import json
import re

from tpnlang.formats.nets.codes import MAYBE_SILENT
from tpnlang.formats.nets.draft import NetDraft, reject, unsupported
from tpnlang.formats.nets.pnml import read_pnml
from tpnlang.formats.nets.romeo import mend_romeo, read_romeo
from tpnlang.formats.nets.xml_elements import on_one_line
from tpnlang.formats.xml import Element, declared_encoding, parse_xml
from tpnlang.source.advice import LOG_ARGUMENT, advice
from tpnlang.source.diagnostic import Diagnostic, Span
from tpnlang.source.phrases import listed
from tpnlang.source.text import Decoded, codec_name, decode, quote

_LABELS_IN_HINT = 50
_SILENT_LABEL = re.compile(
    r"\W*(invisible|inv|silent|hidden|dummy|skip|epsilon|ε|τ|none|null|init_loop"
    r"|tau([ _]?(split|join|start|end|skip|loop|from tree))?)([ _-]?(transition|step))?[\W\d_]*(complete)?",
    re.IGNORECASE,
)

_DECLARE = "Declare models", "state each timed response as a `deadline` in a .tpn net with no transitions"
_CONVERT = "export it as PNML or BPMN 2.0"
_AS_LOG = advice("to `tpn check` with `--log`", "after `log` in a .tpn file")
_XML_ROOTS = {
    "tpn-editor": ("ORIS's stochastic and timed nets (.xpn)", "write the net as .tpn text"),
    "ptml": ("process trees (.ptml)", "convert the tree to a Petri net in ProM or pm4py, and export PNML"),
    "epml": ("event-driven process chains (EPML)", _CONVERT),
    "Package": ("XPDL processes", _CONVERT),
    "specificationSet": ("YAWL specifications", _CONVERT),
    "workspaceElements": ("coloured nets of CPN Tools", "unfold it to a place/transition net in PNML"),
    "dcrgraph": ("DCR graphs", _DECLARE[1]),
    "nta": ("UPPAAL's timed automata", "write the model as a net in .tpn text"),
    "mxfile": ("draw.io drawings", "draw the process in a BPMN 2.0 editor, such as bpmn.io"),
    "svg": ("SVG pictures", _CONVERT),
}
_OTHER_DEFINITIONS = {"/DMN/": "DMN decisions", "/CMMN/": "CMMN case plans", "/wsdl": "WSDL services"}
_TEXT_FORMATS = (
    (r"(load|source|sync|merge|ren)[ \t]+\S", "TINA's .tpn scripts", "flatten it to .net with TINA's ndrio"),
    (r"[pt][ \t]+-?[0-9.]+[ \t]+-?[0-9.]+[ \t]", "TINA's .ndr drawings", "save the net as .net or PNML"),
    (r"initially[ \t]*\{", "Roméo's .cts programs", "save the net as Roméo XML"),
    (r"activity[ \t]+\w|[A-Z][\w -]{4,30}\[[^\]\n]{1,200}\][ \t]*\|", *_DECLARE),
)


def _point_out_silent_labels(draft: NetDraft) -> None:
    suspects = [
        t for t in draft.transitions.values() if t.label and (t.nameless or _SILENT_LABEL.fullmatch(t.label))
    ]
    if not suspects:
        return
    labels = list(dict.fromkeys(t.label for t in suspects if t.label))
    message = f"{listed(labels)} may be meant as silent, but the file does not say so"
    spelt = ", ".join(json.dumps(label, ensure_ascii=False) for label in labels[:_LABELS_IN_HINT])
    hint = f"if no event stands for a label, import this file, extend the net, and write `hide {spelt}`"
    draft.diagnostics.append(Diagnostic(MAYBE_SILENT, suspects[0].span, message, hints=(hint,)))


def _weaken_for_lost_guards(draft: NetDraft) -> None:
    """Switches to weak semantics if a transition with an upper bound lost its guard.

    Without its guard the transition is enabled more often, and a strong upper bound then stops time.
    """
    urgent = (t for t in draft.transitions.values() if t.lost_guard and t.interval.upper is not None)
    if draft.semantics == "strong" and (first := next(urgent, None)):
        draft.semantics = "weak"
        draft.guess(
            first.span,
            f"the net is read with weak semantics: under strong semantics {quote(first.name)}, "
            "which lost its guard, may forbid runs that the original allows",
        )


def _refuse_other_xml(root: Element) -> None:
    if root.tag in _XML_ROOTS:
        unsupported(root.span, *_XML_ROOTS[root.tag])
    if root.tag == "model" and root.first("assignment"):
        unsupported(root.span, *_DECLARE)
    if root.tag == "log":
        if any(map(root.first, ("events", "objects", "object-types"))):
            hint = "flatten it to one object type as XES or CSV, and give that " + _AS_LOG
            reject(root.span, "this is an object-centric event log (OCEL), not a net", hint)
        reject(root.span, "this is an XES event log, not a net", "give it " + _AS_LOG)
    if root.tag == "WorkflowLog":
        reject(
            root.span,
            "this is an MXML event log, not a net",
            "convert it to XES, and give that with " + LOG_ARGUMENT,
        )
    if root.tag == "definitions" and not root.first("process"):
        for sign, what in _OTHER_DEFINITIONS.items():
            if any(sign in value for value in root.attributes.values()):
                unsupported(root.span, what, "give the BPMN file of the process")


def _refuse_other_text(text: str, file: str) -> None:
    """Refuses text of other known formats, before a file that is not XML is read as TINA's."""
    # A later line of a TINA declaration may begin with any name.
    is_tina = re.search(r"(?m)^(tr|pl)\s", text)
    for pattern, what, hint in _TEXT_FORMATS[:1] if is_tina else _TEXT_FORMATS:
        if match := re.search(f"(?m)^(?:{pattern})", text):
            unsupported(Span.at(file, text.count("\n", 0, match.start()) + 1), what, hint)
    start, name = Span.at(file), file.lower().removesuffix(".gz")
    if name.endswith(".decl"):
        unsupported(start, *_DECLARE)
    if re.search(r"(?m)^net[ \t]+[^\s{][^{\n]*\{[ \t]*(#|$)", text):
        reject(start, "this is .tpn text, but the file's name says otherwise", "let its name end in .tpn")
    if text.strip() and name.endswith(("ml", "bpmn", "bpmn2")) and not is_tina:
        reject(start, "this file is not XML: it does not begin with `<`")


def decode_net(data: bytes, file: str) -> Decoded:
    """Decodes a net file. Valid UTF-8 outranks the XML declaration, which editors do not update."""
    declared = declared_encoding(data)
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return decode(data, file, _legacy_codec(declared))
    return decode(data, file)


def read_drafts(text: str, file: str, default_name: str) -> list[NetDraft]:
    draft = NetDraft(on_one_line(default_name) or "net")
    if re.match(r"\s*<", text):
        root = parse_xml(mend_romeo(text.replace("\u00a0", " ")), file)
        _refuse_other_xml(root)
        if root.tag == "definitions":
            from tpnlang.formats.nets.bpmn.read import read_bpmn

            return read_bpmn(root, draft.name)
        _read_xml(root, draft)
    else:
        from tpnlang.formats.nets.tina import read_tina

        _refuse_other_text(text, file)
        read_tina(text, file, draft)
    if not draft.transitions:
        reject(Span.at(file), "this file holds no net: it has no transitions")
    _weaken_for_lost_guards(draft)
    _point_out_silent_labels(draft)
    return [draft]


def _legacy_codec(declared: str | None) -> str | None:
    try:
        name = codec_name(declared or "utf-8")
    except LookupError:
        return None
    return None if name.startswith(("utf", "ascii")) else name


def _read_xml(root: Element, draft: NetDraft) -> None:
    if root.tag == "romeo":
        root = root.first("TPN") or root
    if root.tag == "pnml":
        read_pnml(root, draft)
    elif root.tag == "TPN":
        read_romeo(root, draft)
    else:
        found = quote(f"<{root.tag}>")
        reject(root.span, f"expected PNML, BPMN or Roméo XML, found the root element {found}")
