"""Reads TINA's .net format."""

import re
from fractions import Fraction

from tpnlang.formats.nets.arcs import ArcKind
from tpnlang.formats.nets.draft import (
    NetDraft,
    TransitionDraft,
    reject,
    unsupported,
    whole_number,
)
from tpnlang.formats.nets.settings import apply_setting
from tpnlang.formats.nets.tina_tokens import OWN_COMMENT, Declaration, Token, declarations
from tpnlang.model.net import Interval
from tpnlang.source.limits import PRIORITY_PAIRS
from tpnlang.source.text import quote

_SUFFIXES = "KMGTPE"
_ARC_KINDS: dict[str | None, ArcKind] = {"?": "read", "?-": "inhibitor"}
_SCRIPT_LINE = r"(?m)^[ \t]*((load|source|sync|merge|ren|chain|ring|tr|pl)[ \t]+[^@\s]|(new|dup)[ \t]*$)"
_OWN_LINE = r"(?m)^[ \t]*(net[ \t][^{\n]*\{[ \t]*(#|$)|(trace|partial|import|log|transition|silent)[ \t])"


def is_tina_script(text: str) -> bool:
    """Whether a .tpn file is one of TINA's scripts, which share the extension."""
    return re.search(_OWN_LINE, text) is None and re.search(_SCRIPT_LINE, text) is not None


def read_tina(text: str, file: str, draft: NetDraft) -> None:
    reader = _Reader(draft)
    handlers = {
        "net": reader.net,
        "tr": reader.transition,
        "pl": reader.place,
        "pr": reader.priority,
        "lb": reader.legacy_label,
        "nt": reader.note,
        OWN_COMMENT: reader.own_comment,
    }
    for declaration in declarations(text, file):
        handlers[declaration.keyword.text](declaration)
        declaration.end()
    reader.finish()


class _Reader:
    def __init__(self, draft: NetDraft) -> None:
        self.draft = draft
        self.labels: dict[str, tuple[Token, str]] = {}
        """From `lb`, which may come before the file says whether the node is a place or a transition."""
        self.silent: list[Token] = []
        self.final: list[tuple[Token, int]] | None = None
        self.declared: set[str] = set()

    def net(self, line: Declaration) -> None:
        self.draft.name = line.name("the net's name").text or self.draft.name

    def transition(self, line: Declaration) -> None:
        name = line.name("a transition's name")
        transition = self._transition(name)
        if name.text not in self.declared:
            self.declared.add(name.text)
            transition.span = name.span
        if line.accept(":"):
            transition.label = line.name("a label").text or name.text
            self.labels.pop(name.text, None)
        if bracket := line.accept("[", "]"):
            start = line.last.span
            transition.restrict(_interval(line, bracket), start.to(line.last.span))
        for place, kind, weight in _arcs(line, "input", "output"):
            transition.add_arc(kind, self._place(place), weight, place.span)

    def place(self, line: Declaration) -> None:
        place = self._place(line.name("a place's name"))
        if line.accept(":"):
            self.draft.leave_out("labels of places", line.name("a label").span)
        if line.accept("("):
            self.draft.initial[place] = self.draft.initial.get(place, 0) + _count(line, "a number of tokens")
            line.sign(")")
        for transition, kind, weight in _arcs(line, "output", "input"):
            self._transition(transition).add_arc(kind, place, weight, transition.span)

    def priority(self, line: Declaration) -> None:
        left = [self._transition(name).name for name in line.names("a transition's name")]
        sign = line.sign(">", "<")
        right = [self._transition(name).name for name in line.names("a transition's name")]
        higher, lower = (left, right) if sign == ">" else (right, left)
        span = line.keyword.span.to(line.last.span)
        if len(self.draft.priorities) + len(left) * len(right) > PRIORITY_PAIRS:
            reject(span, f"priorities rank more than {PRIORITY_PAIRS:,} pairs, which is the limit")
        self.draft.priorities.update(((high, low), span) for high in higher for low in lower)

    def legacy_label(self, line: Declaration) -> None:
        node = line.name("a node's name")
        self.labels[node.text] = (node, line.name("a label").text)

    def note(self, line: Declaration) -> None:
        line.name("a note's name")
        line.name("0 or 1")
        line.name("the note's text")
        self.draft.leave_out("notes", line.keyword.span)

    def own_comment(self, line: Declaration) -> None:
        key = line.name("a setting")
        if key.text == "silent":
            self.silent += line.names("a transition's name")
        elif key.text == "final":
            self.final = []
            while line.at_name():
                self.final.append((line.name("a place"), _count(line, "a weight") if line.accept("*") else 1))
        else:
            value = line.name("a value").text
            if line.accept("/"):
                value += "/" + line.name("a number").text
            apply_setting(self.draft, key.text, value, key.span)

    def finish(self) -> None:
        transitions = self.draft.transitions
        for node, label in self.labels.values():
            if node.text in transitions:
                transitions[node.text].label = label or node.text
            else:
                self.draft.leave_out("labels of places", node.span)
        for name in self.silent:
            if name.text not in transitions:
                reject(name.span, f"the silent transition {quote(name.text)} is not in the net")
            transitions[name.text].label = None
        if self.final is not None:
            self.draft.final = {self._place(place): tokens for place, tokens in self.final}

    def _transition(self, name: Token) -> TransitionDraft:
        if name.text not in self.draft.transitions:
            self.draft.transitions[name.text] = TransitionDraft(_named(name), name.text, name.span)
        return self.draft.transitions[name.text]

    def _place(self, name: Token) -> str:
        self.draft.places.setdefault(_named(name), name.span)
        return name.text


def _named(name: Token) -> str:
    if not name.text:
        reject(name.span, "a name cannot be empty")
    return name.text


def _interval(line: Declaration, bracket: str) -> Interval:
    lower = _bound(line)
    line.sign(",")
    upper = _bound(line)
    if lower is None:
        reject(line.last.span, "only the upper bound can be `w`")
    closing = line.sign("]", "[")
    return Interval(lower, upper, bracket == "]", closing == "[" and upper is not None)


def _bound(line: Declaration) -> Fraction | None:
    token = line.name("a bound")
    if token.text == "w":
        return None
    if line.accept("."):
        reject(token.span, "TINA's bounds are whole numbers", "a .tpn file can have decimal bounds")
    return Fraction(whole_number(token.text, token.span, "a bound"))


def _count(line: Declaration, what: str) -> int:
    token = line.name(what)
    digits = token.text
    if digits[:-1].isdigit() and digits[-1] in _SUFFIXES:
        digits = digits[:-1] + "000" * (_SUFFIXES.index(digits[-1]) + 1)
    return whole_number(digits, token.span, what)


def _arcs(line: Declaration, before: ArcKind, after: ArcKind) -> list[tuple[Token, ArcKind, int]]:
    """Both sides of the arrow, whose plain arcs are of the given kinds."""
    if line.at_end():
        return []
    arcs = []
    while line.at_name():
        arcs.append(_arc(line, before))
    line.sign("->")
    while line.at_name():
        arcs.append(_arc(line, after))
    return arcs


def _arc(line: Declaration, plain: ArcKind) -> tuple[Token, ArcKind, int]:
    node = line.name("a name")
    sign = line.accept("*", "**", "?", "?-", "!", "!-")
    span = node.span.to(line.last.span)
    if sign == "**":
        unsupported(span, "reset arcs")
    if sign in ("!", "!-"):
        unsupported(span, "stopwatch arcs")
    kind = _ARC_KINDS.get(sign, plain)
    if plain == "output" and kind != plain:
        reject(span, f"{kind} arcs go from a place to a transition, not into a place")
    return node, kind, _count(line, "a weight") if sign else 1
