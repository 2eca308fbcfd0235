"""Completion: the grammar says what kind of word fits, and the net says which."""

from collections.abc import Iterator
from typing import NamedTuple

from lsprotocol import types
from lsprotocol.types import CompletionItemKind as Kind

from tpnlang.server.analysis import Analysis
from tpnlang.server.features.completion.next_events import activities, times
from tpnlang.server.features.completion.offers import Offer, Site, fixed_words, paths
from tpnlang.server.lines import Cursor
from tpnlang.server.session import Session
from tpnlang.source.span import Span
from tpnlang.syntax.grammar import Lexeme, expected_after, parse_shape, scan
from tpnlang.syntax.lines import parse_line
from tpnlang.syntax.names import quote_name
from tpnlang.syntax.tree import Context, Role

OPTIONS = types.CompletionOptions(trigger_characters=['"', "@"])
_CONTEXTS: tuple[Context, ...] = ("net", "trace", "log")


class _Word(NamedTuple):
    """What the completion replaces."""

    column: int
    end_column: int
    quoted: bool


async def complete(session: Session, params: types.CompletionParams) -> types.CompletionList | None:
    if (analysis := session.analysis(params.text_document.uri)) is None:
        return None
    cursor = analysis.lines.cursor(params.position)
    line = analysis.lines.text(cursor.line)
    if (word := _word_at(scan(line), cursor.column)) is None:
        return None
    site = _site(session, analysis, cursor, word)
    offers, settled = await _offers(site)
    replaced = analysis.lines.range(Span(site.file, cursor.line, word.column, cursor.line, word.end_column))
    space = " " * line[: word.column - 1].endswith("@")
    beside = session.client.can("text_document.completion.completion_item.label_details_support")
    items = [
        types.CompletionItem(
            offer.label,
            kind=offer.kind,
            detail=offer.detail or None,
            label_details=types.CompletionItemLabelDetails(description=offer.detail)
            if beside and offer.kind == Kind.Event
            else None,
            sort_text=f"{rank:06}",
            filter_text=f'"{offer.label}"' if word.quoted else offer.label,
            text_edit=types.TextEdit(replaced, space + (offer.text or offer.label)),
        )
        for rank, offer in enumerate(offers)
    ]
    return types.CompletionList(items=items, is_incomplete=not settled)


def _word_at(lexemes: list[Lexeme], column: int) -> _Word | None:
    """None inside a comment."""
    for kind, text, start in lexemes:
        if start < column and kind == "COMMENT":
            return None
        if start < column <= start + len(text) and (text[0].isalnum() or text[0] in '_"'):
            # A string that is never closed runs to the end of the line.
            return _Word(start, column if kind == "INVALID" else start + len(text), text[0] == '"')
    return _Word(column, column, quoted=False)


def _site(session: Session, analysis: Analysis, cursor: Cursor, word: _Word) -> Site:
    above = [block for block in analysis.tree.blocks if block.span.line < cursor.line]
    block = (
        above[-1] if above and (above[-1].body.unclosed or above[-1].span.end_line >= cursor.line) else None
    )
    context: Context = next((kind for kind in _CONTEXTS if block and block.kind == kind), "top")
    line = analysis.lines.text(cursor.line)
    phrases, _ = parse_line(line[: word.column - 1], context)
    tokens = phrases[-1].tokens if phrases and phrases[-1].tokens[-1].kind not in "{}" else ()
    if phrases:
        context = phrases[-1].context if tokens else phrases[-1].following
    rest = line[word.end_column - 1 :].partition("#")[0].strip()
    return Site(
        session.pool, analysis, analysis.block_at(cursor.line) or block, cursor.line, context, tokens, rest
    )


async def _offers(site: Site) -> tuple[list[Offer], bool]:
    """The best first, and whether asking again would give the same."""
    kinds = tuple(token.kind for token in site.before)
    expected = expected_after(site.context, kinds)

    def role_of(kind: str) -> Role:
        return parse_shape(site.context, (*kinds, kind)).roles[-1] if kind in expected else "unknown"

    role = role_of("STRING")
    if role == "activity":
        return await activities(site)
    if role_of("STAMP") == "time":
        return await times(site)
    keywords = [
        Offer(kind, Kind.Keyword)
        for kind in sorted(expected)
        if kind.islower() and role_of(kind) == "keyword"
    ]
    return [
        *_names(site, role),
        *fixed_words(site, role),
        *(paths(site) if role == "path" else ()),
        *keywords,
    ], True


def _names(site: Site, role: Role) -> Iterator[Offer]:
    """From the tree, since the net that is being typed does not compile."""
    statements = site.block.statements if site.block else ()
    elsewhere = [
        token for statement in statements if statement.line != site.line for token in statement.tokens
    ]
    if role == "net_reference":
        own = (block.header.find("net_name") for block in site.analysis.tree.blocks)
        names, kind = [*(name.name for name in own if name), *site.analysis.program.nets], Kind.Class
    elif role == "place":
        names, kind = (
            [token.name for token in (*elsewhere, *site.before) if token.role == role],
            Kind.Variable,
        )
    elif role == "transition_reference":
        names, kind = [token.name for token in elsewhere if token.role == "transition_name"], Kind.Method
    else:
        return
    yield from (Offer(name, kind, text=quote_name(name)) for name in dict.fromkeys(names))
