"""Reads and writes TINA's .net format. What it has no syntax for goes into comments that the reader knows."""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple, NoReturn

from tpnlang.formats.nets.arcs import ArcKind, sorted_arcs
from tpnlang.formats.nets.draft import NetDraft, TransitionDraft, reject, unsupported, whole_number
from tpnlang.formats.nets.writer_common import (
    TOOL,
    WrittenNet,
    apply_setting,
    bound_scale,
    check_names,
    portability_warnings,
    settings_of,
)
from tpnlang.model.net import Arcs, Interval, Net, Transition
from tpnlang.source.diagnostic import Span
from tpnlang.source.limits import FOREIGN_PARTS, PRIORITY_PAIRS
from tpnlang.source.text import clean_name, quote

KEYWORDS = ("net", "tr", "pl", "pr", "lb", "nt")
_OWN_COMMENT = f"# {TOOL}:"
"""Starts a comment that carries what TINA has no syntax for."""

# The repeat in `blank` is bounded, since `re` needs memory for each turn of a group.
_TOKEN = re.compile(
    rf"""
      (?P<keyword>{re.escape(_OWN_COMMENT)})
    | (?P<blank>(?:\s+|(?!{re.escape(_OWN_COMMENT)})\#[^\n]*){{1,1000}})
    | (?P<word>[\w'\u0300-\u036f]+)
    | (?P<braced>\{{.*?(?<!\\)\}})
    | (?P<sign>->|\*\*|\?-|!-|.)
    """,
    re.VERBOSE | re.DOTALL,
)

_SUFFIXES = "KMGTPE"
_ARC_KINDS: dict[str | None, ArcKind] = {"?": "read", "?-": "inhibitor"}
_SCRIPT_LINE = r"(?m)^[ \t]*((load|source|sync|merge|ren|chain|ring|tr|pl)[ \t]+[^@\s]|(new|dup)[ \t]*$)"
_OWN_LINE = r"(?m)^[ \t]*(net[ \t][^{\n]*\{[ \t]*(#|$)|(trace|partial|import|log|transition|silent)[ \t])"


class _TinaToken(NamedTuple):
    kind: str
    """One of keyword, word, braced and sign."""
    text: str
    span: Span

    @property
    def is_name(self) -> bool:
        return self.kind in ("word", "braced")


class _Declaration:
    """The tokens after a keyword, read from left to right."""

    def __init__(self, keyword: _TinaToken, tokens: list[_TinaToken]) -> None:
        self.keyword = keyword
        self.last = keyword
        self._tokens = tokens
        self._rest = tokens[::-1]

    def at_name(self) -> bool:
        return bool(self._rest) and self._rest[-1].is_name

    def at_end(self) -> bool:
        return not self._rest

    def accept(self, *signs: str) -> str | None:
        if not self._rest or self._rest[-1].kind != "sign" or self._rest[-1].text not in signs:
            return None
        self.last = self._rest.pop()
        return self.last.text

    def sign(self, *signs: str) -> str:
        found = self.accept(*signs)
        if found is None:
            reject(*self._complaint(" or ".join(map(quote, signs))))
        return found

    def name(self, what: str) -> _TinaToken:
        if not self.at_name():
            reject(*self._complaint(what))
        self.last = self._rest.pop()
        return self.last

    def names(self, what: str) -> list[_TinaToken]:
        found = [self.name(what)]
        while self.at_name():
            found.append(self.name(what))
        return found

    def end(self) -> None:
        if self._rest:
            # A misspelt keyword reads as one more name, and fails only later in its line.
            line = self._rest[-1].span.line
            for token in self._tokens:
                if (token.span.line, token.span.column) == (line, 1):
                    _refuse_opening(token)
            reject(*self._complaint("the end of the declaration"))

    def _complaint(self, expected: str) -> tuple[Span, str]:
        if self._rest:
            return self._rest[-1].span, f"expected {expected}, found {quote(self._rest[-1].text)}"
        return self.last.span, f"expected {expected} after {quote(self.last.text)}"


def _spell_name(name: str) -> str:
    if re.fullmatch(r"[A-Za-z0-9_']+", name) and name not in KEYWORDS:
        return name
    return "{" + re.sub(r"[{}\\]", r"\\\g<0>", name) + "}"


def _declarations(text: str, file: str) -> Iterator[_Declaration]:
    """Splits the text into declarations. Each runs to the next keyword, and may span lines."""
    current: list[_TinaToken] = []
    for count, token in enumerate(_tokens(text, file)):
        if count == FOREIGN_PARTS:
            reject(
                token.span, f"this file has more than {FOREIGN_PARTS:,} names and signs, which is the limit"
            )
        if _opens_declaration(token, current):
            if current:
                yield _Declaration(current[0], current[1:])
            current = [token._replace(kind="keyword")]
        elif not current:
            _refuse_opening(token)
        else:
            current.append(token)
    if current:
        yield _Declaration(current[0], current[1:])


def _refuse_opening(token: _TinaToken) -> NoReturn:
    reject(token.span, f"expected a TINA declaration ({', '.join(KEYWORDS)}), found {quote(token.text)}")


def _opens_declaration(token: _TinaToken, current: list[_TinaToken]) -> bool:
    if token.kind != "word" or token.text not in KEYWORDS:
        return token.kind == "keyword"
    if not current or current[-1].span.end_line < token.span.line:
        return True
    return current[-1].kind != "keyword" and current[-1][:2] != ("sign", ":")


def _tokens(text: str, file: str) -> Iterator[_TinaToken]:
    line, line_start = 1, 0
    # Once escaped backslashes are masked, a brace is escaped exactly if a backslash precedes it.
    for match in _TOKEN.finditer(text.replace("\\\\", "//")):
        kind, spelling = match.lastgroup or "", text[match.start() : match.end()]
        first_line, column = line, match.start() - line_start + 1
        if "\n" in spelling:
            line += spelling.count("\n")
            line_start = match.start() + spelling.rindex("\n") + 1
        if kind == "blank":
            continue
        span = Span(file, first_line, column, line, match.end() - line_start + 1)
        if spelling == "{":
            reject(span, "this `{` is never closed")
        if kind == "braced":
            spelling = re.sub(r"\\([{}\\])", r"\1", spelling[1:-1])
        yield _TinaToken(kind, spelling if spelling.isascii() else clean_name(spelling), span)


def is_tina_script(text: str) -> bool:
    """Whether a .tpn file is one of TINA's scripts, which share the extension."""
    return re.search(_OWN_LINE, text) is None and re.search(_SCRIPT_LINE, text) is not None


def read_tina(text: str, file: str, draft: NetDraft) -> None:
    reader = _TinaReader(draft)
    handlers = {
        "net": reader.net,
        "tr": reader.transition,
        "pl": reader.place,
        "pr": reader.priority,
        "lb": reader.legacy_label,
        "nt": reader.note,
        _OWN_COMMENT: reader.own_comment,
    }
    for declaration in _declarations(text, file):
        handlers[declaration.keyword.text](declaration)
        declaration.end()
    reader.finish()


class _TinaReader:
    def __init__(self, draft: NetDraft) -> None:
        self.draft = draft
        self.labels: dict[str, tuple[_TinaToken, str]] = {}
        """The labels given by `lb`, which may come before the file says whether a node is a transition."""
        self.silent: list[_TinaToken] = []
        self.final: list[tuple[_TinaToken, int]] | None = None
        self.declared: set[str] = set()

    def net(self, line: _Declaration) -> None:
        self.draft.name = line.name("the net's name").text or self.draft.name

    def transition(self, line: _Declaration) -> None:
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

    def place(self, line: _Declaration) -> None:
        place = self._place(line.name("a place's name"))
        if line.accept(":"):
            self.draft.leave_out("labels of places", line.name("a label").span)
        if line.accept("("):
            self.draft.initial[place] = self.draft.initial.get(place, 0) + _count(line, "a number of tokens")
            line.sign(")")
        for transition, kind, weight in _arcs(line, "output", "input"):
            self._transition(transition).add_arc(kind, place, weight, transition.span)

    def priority(self, line: _Declaration) -> None:
        left = [self._transition(name).name for name in line.names("a transition's name")]
        sign = line.sign(">", "<")
        right = [self._transition(name).name for name in line.names("a transition's name")]
        higher, lower = (left, right) if sign == ">" else (right, left)
        span = line.keyword.span.to(line.last.span)
        if len(self.draft.priorities) + len(left) * len(right) > PRIORITY_PAIRS:
            reject(span, f"priorities rank more than {PRIORITY_PAIRS:,} pairs, which is the limit")
        self.draft.priorities.update(((high, low), span) for high in higher for low in lower)

    def legacy_label(self, line: _Declaration) -> None:
        node = line.name("a node's name")
        self.labels[node.text] = (node, line.name("a label").text)

    def note(self, line: _Declaration) -> None:
        line.name("a note's name")
        line.name("0 or 1")
        line.name("the note's text")
        self.draft.leave_out("notes", line.keyword.span)

    def own_comment(self, line: _Declaration) -> None:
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

    def _transition(self, name: _TinaToken) -> TransitionDraft:
        if name.text not in self.draft.transitions:
            self.draft.transitions[name.text] = TransitionDraft(_named(name), name.text, name.span)
        return self.draft.transitions[name.text]

    def _place(self, name: _TinaToken) -> str:
        self.draft.places.setdefault(_named(name), name.span)
        return name.text


def _named(name: _TinaToken) -> str:
    if not name.text:
        reject(name.span, "a name cannot be empty")
    return name.text


def _interval(line: _Declaration, bracket: str) -> Interval:
    lower = _bound(line)
    line.sign(",")
    upper = _bound(line)
    if lower is None:
        reject(line.last.span, "only the upper bound can be `w`")
    closing = line.sign("]", "[")
    return Interval(lower, upper, bracket == "]", closing == "[" and upper is not None)


def _bound(line: _Declaration) -> Fraction | None:
    token = line.name("a bound")
    if token.text == "w":
        return None
    if line.accept("."):
        reject(token.span, "TINA's bounds are whole numbers", "a .tpn file can have decimal bounds")
    return Fraction(whole_number(token.text, token.span, "a bound"))


def _count(line: _Declaration, what: str) -> int:
    token = line.name(what)
    digits = token.text
    if digits[:-1].isdigit() and digits[-1] in _SUFFIXES:
        digits = digits[:-1] + "000" * (_SUFFIXES.index(digits[-1]) + 1)
    return whole_number(digits, token.span, what)


def _arcs(line: _Declaration, before: ArcKind, after: ArcKind) -> list[tuple[_TinaToken, ArcKind, int]]:
    """Reads the arcs on both sides of the arrow. Plain arcs get the kinds `before` and `after`."""
    if line.at_end():
        return []
    arcs = []
    while line.at_name():
        arcs.append(_arc(line, before))
    line.sign("->")
    while line.at_name():
        arcs.append(_arc(line, after))
    return arcs


def _arc(line: _Declaration, plain: ArcKind) -> tuple[_TinaToken, ArcKind, int]:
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


def write_tina(net: Net, span: Span) -> WrittenNet:
    """Spells a net for TINA. Warnings, and the InputError for an unwritable name, point at `span`."""
    check_names(net, span, "TINA")
    scale = bound_scale(net, lambda bound: bound.denominator == 1)
    silent = [_spell_name(transition.name) for transition in net.transitions if transition.label is None]
    carried = [f"{key} {value}" for key, value in settings_of(net, scale).items()]
    if silent:
        carried.append(" ".join(["silent", *silent]))
    if net.final is not None:
        carried.append(" ".join(["final", *_arcs_text(net.final, "*")]))
    lines = [
        f"net {_spell_name(net.name)}",
        *(f"{_OWN_COMMENT} {line}" for line in carried),
        *(_transition(transition, scale, label_all=bool(silent)) for transition in net.transitions),
        *(f"pl {_spell_name(place)} ({tokens})" for place, tokens in sorted_arcs(net.initial)),
        *(f"pr {_spell_name(higher)} > {_spell_name(lower)}" for higher, lower in net.priorities),
    ]
    features = (("silent steps", silent), ("the final marking", net.final is not None))
    return WrittenNet("\n".join(lines) + "\n", portability_warnings(net, span, scale, "comments", features))


def _transition(transition: Transition, scale: int, label_all: bool) -> str:
    """Spells a transition. With `label_all`, only the silent ones are left without a label."""
    words = ["tr", _spell_name(transition.name)]
    if transition.label is not None and (label_all or transition.label != transition.name):
        words += (":", _spell_name(transition.label))
    words.append(_interval_text(transition.interval, scale))
    words += (
        _arcs_text(transition.inputs, "*")
        + _arcs_text(transition.reads, "?")
        + _arcs_text(transition.inhibitors, "?-")
    )
    return " ".join([*words, "->", *_arcs_text(transition.outputs, "*")])


def _interval_text(interval: Interval, scale: int) -> str:
    left = f"{']' if interval.lower_open else '['}{interval.lower * scale}"
    if interval.upper is None:
        return f"{left},w["
    return f"{left},{interval.upper * scale}{'[' if interval.upper_open else ']'}"


def _arcs_text(arcs: Arcs, sign: str) -> list[str]:
    return [
        _spell_name(place) + ("" if (sign, weight) == ("*", 1) else f"{sign}{weight}")
        for place, weight in sorted_arcs(arcs)
    ]
