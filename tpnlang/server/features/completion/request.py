"""Answers a completion request: the grammar says what kind of word fits, and the net says which.

Keywords, their snippets, and the fixed values of settings, log options and calendars are offered here.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import cache
from typing import Literal, NamedTuple, get_args, get_origin, get_type_hints

from lsprotocol import types
from lsprotocol.types import CompletionItemKind as Kind

from tpnlang.compiler.program import Unfinished
from tpnlang.formats.logs.options import DATE_WORDS, SEPARATOR_WORDS, LogOptions
from tpnlang.model.alignment import METRICS
from tpnlang.model.calendar import WEEKDAYS
from tpnlang.model.net import CLOCKS, Semantics
from tpnlang.model.public_holidays import find_holidays
from tpnlang.model.time_zones import city_zones
from tpnlang.server.documents.document_state import DocumentState
from tpnlang.server.features.completion.names import names
from tpnlang.server.features.completion.next_events import activities, times
from tpnlang.server.features.completion.offers import CompletionSite, Offer, paths
from tpnlang.server.features.phrases import KEYWORDS, LOG_OPTIONS
from tpnlang.server.protocol.locations import Cursor
from tpnlang.server.session import Session
from tpnlang.source.diagnostic import Span
from tpnlang.syntax.grammar import END, Lexeme, expected_after, parse_shape, scan
from tpnlang.syntax.line_parser import parse_line
from tpnlang.syntax.literals import UNIT_NAMES, UNIT_WORDS
from tpnlang.syntax.names import quote_name, quote_string
from tpnlang.syntax.tree import DEADLINE_OPTIONS, Block, Context, Role, written_deadlines

_NET = """\
net ${1:Name} {
\tunit ${2|hours,days,minutes,seconds|}<clock>
\tinitial ${3:new}
\tfinal ${4:done}

\ttransition ${5:work} [${6:0}, ${7:8}]: $3 -> $4$0
}"""
_NET_OF_DEADLINES = """\
net ${1:Name} {<clock>
\tdeadline ${2:answered} [0, ${3:4h}]: ${4:Open} -> ${5:Answer}$0
}"""
_CALENDAR = """\
calendar ${1:office} {
\tzone "${2:UTC}"
\topen ${3:mon-fri} ${4:09:00-17:00}$0
}"""
_DEADLINE = "deadline ${1:name} [0, ${2:4h}]: $3 -> $4"
_TODAY = "$CURRENT_YEAR-$CURRENT_MONTH-${CURRENT_DATE}T08:00Z"
_SNIPPETS = {
    "net": ("a time Petri net", _NET),
    "net of deadlines": ("promises between activities, in any order", _NET_OF_DEADLINES),
    "net that extends another": ("changes to a net", "net ${1:Name} extends <net> {\n\t$0\n}"),
    "calendar": ("opening hours", _CALENDAR),
    "deadline": ("a bound between two activities", _DEADLINE),
    "optional deadline": ("one whose stop need not come", f"optional {_DEADLINE}"),
    "deadline with a pause": ("one whose clock stands still", f"{_DEADLINE} {{\n\tpause $0\n}}"),
    "deadline by a due date": ("one that each case dates", "deadline ${1:name} by ${2:due}: $3 -> $4"),
    "interval": ("new bounds for a transition", "interval $1 [${2:0}, ${3:8}]"),
    "partial trace": ("a case that is still running", "partial trace ${1:name} of <net> {\n\t$0\n}"),
    "transition": (
        "a step with an interval",
        "transition ${1:name} [${2:0}, ${3:8}]: ${4:input} -> ${5:output}",
    ),
    "silent": ("a step that leaves no event", "silent ${1:name} [${2:0}, ${3:0}]: ${4:input} -> ${5:output}"),
    "trace": ("an observed case", "trace ${1:name} of <net> {\n\t$0\n}"),
    "trace with dates": (
        "an observed case",
        f"trace ${{1:name}} of <net> {{\n\tstart ${{3:{_TODAY}}}\n\t$0\n}}",
    ),
    "log": ("an event log", 'log "${1:cases.csv}" of <net>'),
    "import": ("the nets of another file", 'import "${1:other.tpn}"'),
}
"""The snippets by label, whose first word is the keyword. `<net>` becomes a net that the file can see,
and `<clock>` a line that names its calendar, if it has one."""
_CHOICES: dict[str, tuple[str, ...]] = {
    "unit": tuple(UNIT_WORDS),
    "semantics": get_args(Semantics),
    "clock": CLOCKS,
    "silent_steps": ("instant",),
    "unfinished": get_args(Unfinished),
    **{
        name: get_args(kind)
        for name, kind in get_type_hints(LogOptions).items()
        if get_origin(kind) is Literal
    },
}
"""By keyword, the only words that may follow it."""
_COMMON_VALUES = {
    "dates": DATE_WORDS,
    "separator": tuple(filter(str.isalpha, SEPARATOR_WORDS)),
    "placeholders": ("unknown", "keep"),
    "lifecycle": ("complete", "start", "all"),
    "now": ("now",),
}
_DAYS = ("mon-fri", "mon-sat", "mon-sun", "sat-sun", *(day[:3] for day in WEEKDAYS))
_HOURS = (("09:00-17:00", "office hours"), ("00:00-24:00", "the whole day"), ("22:00-06:00", "a night shift"))
OPTIONS = types.CompletionOptions(trigger_characters=['"', "@", " "])
_CONTEXTS: tuple[Context, ...] = ("net", "trace", "log", "calendar")
_CLOSED_ROLES: tuple[Role, ...] = ("unknown", "setting", "metric", "path", "net_reference")
"""The roles in which only an offered word is valid."""
_OPENERS = (
    "@",
    "=",
    "!=",
    "when",
    "and",
    "last",
    "by",
    "pause",
    "clock",
    "extends",
    "open",
    "zone",
    "holidays",
    "now",
)
_DESCRIBED_BESIDE = (Kind.Event, Kind.Value, Kind.EnumMember)


def _keyword_offers(site: CompletionSite, keyword: str) -> Iterator[Offer]:
    """The keyword's snippets in place of the bare word, unless the rest of the statement is there."""
    labels = [label for label in _SNIPPETS if label.split()[0] == keyword]
    if not labels or site.after or not site.takes_snippets:
        yield Offer(keyword, Kind.Keyword, KEYWORDS.get(keyword, ""))
        return
    clock = f"\n\tclock {_field(9, site.calendar_names)}" if site.calendar_names else ""
    blanks = {"<net>": _field(2, site.net_names or ["Name"]), "<clock>": clock}
    for label in labels:
        detail, text = _SNIPPETS[label]
        text = re.sub("<net>|<clock>", lambda blank: blanks[blank[0]], text)
        yield Offer(label, Kind.Snippet, detail, text)


def _field(number: int, choices: list[str]) -> str:
    """A snippet's field that holds one of these names."""
    names = list(map(quote_name, choices))
    if len(names) > 1:
        return f"${{{number}|" + ",".join(re.sub(r"[\\,|]", r"\\\g<0>", name) for name in names) + "|}"
    return f"${{{number}:" + re.sub(r"[\\$}]", r"\\\g<0>", names[0]) + "}"


def _fixed_words(site: CompletionSite, role: Role, typed: str) -> Iterator[Offer]:
    keyword = site.before[0].text if site.before else ""
    if role == "option_name":
        yield from (Offer(word, Kind.Property, meaning) for word, meaning in LOG_OPTIONS.items())
    elif role == "metric":
        yield from (Offer(word, Kind.EnumMember) for word in METRICS)
    elif role == "weekdays":
        yield from (Offer(days, Kind.EnumMember) for days in _DAYS)
        if len(site.before) == 1 and not typed:
            yield Offer(str(date.today()), Kind.Value, "a date with hours of its own")
    elif role == "hours" and not typed:
        yield from (Offer(hours, Kind.Value, meaning) for hours, meaning in _HOURS)
    elif role == "option_value" and keyword == "zone":
        yield from _zones()
    elif role == "option_value" and keyword == "holidays":
        with suppress(ImportError):
            yield from _holiday_codes(typed.strip('"'))
    elif role in ("setting", "option_value"):
        yield from (Offer(word, Kind.EnumMember) for word in (_CHOICES | _COMMON_VALUES).get(keyword, ()))


@cache
def _zones() -> list[Offer]:
    return [Offer(zone, Kind.EnumMember, text=quote_string(zone)) for zone in ("UTC", *city_zones())]


def _holiday_codes(typed: str) -> Iterator[Offer]:
    """The countries, or once one is typed with a dash, its subdivisions."""
    from holidays.registry import COUNTRIES

    country, dash, _ = typed.upper().partition("-")
    if dash and (found := find_holidays(country)) is not None:
        names = {code: name for name, code in reversed(found.subdivisions_aliases.items())}
        codes = [(f"{country}-{part}", names.get(part, "")) for part in found.subdivisions]
    else:
        codes = [(code, re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)) for name, code, *_ in COUNTRIES.values()]
    return (Offer(code, Kind.EnumMember, name, quote_string(code)) for code, name in codes)


class _Word(NamedTuple):
    """What the completion replaces."""

    column: int
    end_column: int
    quoted: bool


async def complete(session: Session, params: types.CompletionParams) -> types.CompletionList | None:
    if (state := session.state_of(params.text_document.uri)) is None:
        return None
    cursor = state.lines.cursor(params.position)
    line = state.lines.text(cursor.line)
    if (word := _word_at(scan(line), cursor.column)) is None:
        return None
    site = _site(session, state, cursor, word)
    if params.context and params.context.trigger_character == " " and not _awaits_a_word(site):
        return None
    span = Span(site.file, cursor.line, word.column, cursor.line, word.end_column)
    if (replaced := state.locator.range_to_edit(span)) is None:
        return None
    offers, settled = await _offers(site, line[word.column - 1 : word.end_column - 1])
    space = " " if line[: word.column - 1].endswith("@") else ""
    beside = session.client.can("text_document.completion.completion_item.label_details_support")
    items = [
        types.CompletionItem(
            offer.label,
            kind=offer.kind,
            detail=offer.detail or None,
            label_details=types.CompletionItemLabelDetails(description=offer.detail)
            if beside and offer.detail and offer.kind in _DESCRIBED_BESIDE
            else None,
            insert_text_format=types.InsertTextFormat.Snippet if offer.kind == Kind.Snippet else None,
            sort_text=f"{rank:06}",
            filter_text=f'"{offer.label}"' if word.quoted else offer.label,
            text_edit=types.TextEdit(replaced, space + (offer.text or offer.label)),
        )
        for rank, offer in enumerate(offers)
    ]
    return types.CompletionList(items=items, is_incomplete=not settled)


def _awaits_a_word(site: CompletionSite) -> bool:
    """A space opens the list only where the line cannot end, since Enter would take an offer."""
    if not site.before:
        return False
    first, last = site.before[0], site.before[-1]
    if last.kind == ":":
        return first.kind in ("deadline", "optional")
    return last.kind in _OPENERS and last.role in ("keyword", "punctuation", "comparison")


def _word_at(lexemes: list[Lexeme], column: int) -> _Word | None:
    """Finds the word that a completion at this column replaces, or None inside a comment."""
    for kind, text, start in lexemes:
        if start < column and kind == "COMMENT":
            return None
        if start < column <= start + len(text) and (text[0].isalnum() or text[0] in '_"'):
            # A string that is never closed runs to the end of the line.
            return _Word(start, column if kind == "INVALID" else start + len(text), text[0] == '"')
    return _Word(column, column, quoted=False)


def _site(session: Session, state: DocumentState, cursor: Cursor, word: _Word) -> CompletionSite:
    above = [block for block in state.tree.blocks if block.span.line < cursor.line]
    block = (
        above[-1] if above and (above[-1].body.unclosed or above[-1].span.end_line >= cursor.line) else None
    )
    context: Context = next((kind for kind in _CONTEXTS if block and block.kind == kind), "top")
    if block and context == "net" and _is_in_deadline(block, cursor.line):
        context = "deadline"
    line = state.lines.text(cursor.line)
    phrases, _ = parse_line(line[: word.column - 1], context)
    tokens = phrases[-1].tokens if phrases and phrases[-1].tokens[-1].kind not in "{}" else ()
    if phrases:
        context = phrases[-1].context if tokens else phrases[-1].following
    rest = line[word.end_column - 1 :].partition("#")[0].strip()
    snippets = session.client.can("text_document.completion.completion_item.snippet_support")
    block = state.block_at(cursor.line) or block
    return CompletionSite(session.pool, state, block, cursor.line, context, tokens, rest, snippets)


def _is_in_deadline(net: Block, line: int) -> bool:
    """Whether the block of a deadline is open where this line begins."""
    above = written_deadlines([statement for statement in net.statements if statement.line < line])
    if not above or not above[-1].header.opens_block or above[-1].close:
        return False
    # A statement of the net ends a block whose closing brace is missing.
    later = (s for s in net.statements if above[-1].header.line < s.line < line)
    return all(s.broken or s.kind in DEADLINE_OPTIONS for s in later)


async def _offers(site: CompletionSite, typed: str) -> tuple[list[Offer], bool]:
    """Returns the offers, the best first, and whether asking again would give the same."""
    kinds = tuple(token.kind for token in site.before)
    expected = expected_after(site.context, kinds)

    def role_of(kind: str) -> Role:
        return parse_shape(site.context, (*kinds, kind)).roles[-1] if kind in expected else "unknown"

    def is_keyword(kind: str) -> bool:
        # `last` could be an attribute's name too, until another name follows it.
        following = ("NAME",) if kind == "last" else ()
        return parse_shape(site.context, (*kinds, kind, *following)).roles[len(kinds)] == "keyword"

    role = role_of(next((kind for kind in ("HOURS", "DAYS") if kind in expected), "STRING"))
    if site.context == "trace" and not kinds:
        return await activities(site)
    if role_of("STAMP") == "time":
        # Any offer would match the start of some other time, and replace that on Enter.
        return ([] if typed else await times(site)), False
    keywords = [
        offer
        for kind in sorted(expected)
        if kind.islower() and is_keyword(kind) and role != "option_name"
        for offer in _keyword_offers(site, kind)
    ]
    known, settled = await names(site, role)
    offers = [*known, *_fixed_words(site, role, typed), *(paths(site) if role == "path" else ()), *keywords]
    keyword = site.before[0].text if site.before else ""
    if keyword == "unit":
        return _typed_first(offers, typed if typed in UNIT_NAMES else ""), False
    is_closed = role in _CLOSED_ROLES or (site.context == "log" and keyword in _CHOICES)
    if not offers or is_closed or END not in expected_after(site.context, (*kinds, "STRING")):
        return offers, settled
    if any(
        each.is_wanted and each.label.casefold().startswith(typed.strip('"').casefold()) for each in known
    ):
        return sorted(offers, key=lambda each: each.label != typed.strip('"')), False
    return _typed_first(offers, typed), False


def _typed_first(offers: list[Offer], typed: str) -> list[Offer]:
    """Puts the typed word first, so that Enter keeps a new name that is the start of an older one."""
    if not typed.strip('"'):
        return offers
    own = next((offer for offer in offers if (offer.text or offer.label) == typed), None)
    return [
        own or Offer(typed.strip('"'), Kind.Text, "as typed", typed),
        *(o for o in offers if o is not own),
    ]
