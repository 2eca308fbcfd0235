"""Offers the names that fit, from the logs and from the tree, since the net being typed does not compile.

A worker reads a log's words once, and goes on after the request that asked for them has ended.
"""

import asyncio
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from lsprotocol.types import CompletionItemKind as Kind

from tpnlang.check import log_key
from tpnlang.compiler.logs import compile_log
from tpnlang.compiler.program import CompiledLog, CompiledNet
from tpnlang.model.net import Net
from tpnlang.report.options import CheckOptions
from tpnlang.server.documents.scopes import Member
from tpnlang.server.features.completion.offers import CompletionSite, Offer
from tpnlang.server.workers import jobs
from tpnlang.server.workers.pool import WorkerFailed
from tpnlang.source.diagnostic import Span
from tpnlang.source.phrases import counted
from tpnlang.syntax.names import quote_name
from tpnlang.syntax.tree import Role

_PATIENCE = 2.0
_MOST_WORDS = 500
_NO_NET = CompiledNet(Net("", ()), Span.at(""), {}, False)
"""Reading a log needs no net, and the one that is being typed does not compile."""
_COLUMN_OPTIONS = ("case", "activity", "time", "start", "events")


class _Vocabulary(NamedTuple):
    activities: tuple[tuple[str, int], ...] = ()
    """Each activity with its number of events, the commonest first. `values` has the same form."""
    attributes: tuple[str, ...] = ()
    values: tuple[tuple[str, int], ...] = ()
    complete: bool = True
    """False while a log is still being read."""


async def vocabulary(
    site: CompletionSite, attribute: str | None = None, as_recorded: bool = False
) -> _Vocabulary:
    """Gathers the words in the net's logs, with the values of `attribute`.

    With `as_recorded`, the log block's `rename` and `ignore` are not applied.
    """
    readings = [_reading(site, source, attribute) for source in _logs(site, as_recorded)]
    done, waiting = await asyncio.wait(readings, timeout=_PATIENCE) if readings else ((), ())
    activities, values, attributes = Counter[str](), Counter[str](), dict[str, None]()
    for words in filter(None, (reading.result() for reading in readings if reading in done)):
        activities.update(words.activities)
        values.update(words.values)
        attributes |= dict.fromkeys(words.attributes)
    commonest = (tuple(counts.most_common(_MOST_WORDS)) for counts in (activities, values))
    return _Vocabulary(next(commonest), tuple(attributes), next(commonest), not waiting)


def _logs(site: CompletionSite, as_recorded: bool) -> Iterator[CompiledLog]:
    about = site.scopes.blocks_about(site.scope, "log") if site.scope else ()
    for block in [site.block] if site.context == "log" and site.block else about:
        if not block.body.header.broken and (log := compile_log(site.without_line(block), _NO_NET)[0]):
            kept = {word: value for word, value in log.options.items() if word not in ("rename", "ignore")}
            yield log._replace(options=kept) if as_recorded else log


def _reading(
    site: CompletionSite, source: CompiledLog, attribute: str | None
) -> "asyncio.Task[jobs.LogWords | None]":
    async def read() -> jobs.LogWords | None:
        with suppress(WorkerFailed):
            return await site.pool.run(partial(jobs.read_words, source, attribute))
        return None

    known, key = site.state.memory.words, (log_key(source, CheckOptions()), attribute)
    reading = known.get(key) or asyncio.create_task(read())
    known.put(key, reading)
    return reading


async def names(site: CompletionSite, role: Role) -> tuple[list[Offer], bool]:
    """Returns the names that fit the role, and whether the logs were read in time."""
    keyword = site.before[0].text if site.before else ""
    attribute = next((token.name for token in site.before[::-1] if token.role == "attribute_name"), None)
    if role == "attribute_value":
        words = await vocabulary(site, attribute)
        offers = [*_counted(words.values, Kind.Value), *_named(_values(site, attribute), Kind.Value)]
        offers = [o._replace(text="") if o.label.isascii() and o.label.isdigit() else o for o in offers]
    elif role == "attribute_name":
        words = await vocabulary(site)
        offers = [*_named(attributes(site), Kind.Property), *_columns(words.attributes)]
    elif role == "activity" and site.context in ("net", "deadline"):
        words = await vocabulary(site)
        offers = list(_activities(site, words))
    elif role == "option_value" and site.context == "log" and keyword in ("rename", "ignore", "finished_by"):
        words = await vocabulary(site, as_recorded=True)
        offers = list(_counted(words.activities, Kind.Event))
    elif role == "option_value" and site.context == "log" and keyword in _COLUMN_OPTIONS:
        words = await vocabulary(site)
        offers = list(_columns(words.attributes))
    else:
        words, offers = _Vocabulary(), list(_declared(site, role, keyword))
    first: dict[str, Offer] = {}
    for offer in offers:
        first.setdefault(offer.label, offer)
    return list(first.values()), words.complete


def attributes(site: CompletionSite) -> Iterator[str]:
    """Yields the attributes that the net's deadlines read, then those that its traces set."""
    return _in_role(site, "attribute_name")


def written_activities(site: CompletionSite) -> Iterator[str]:
    """Yields the activities that the net's deadlines and traces name."""
    return _in_role(site, "activity")


def _declared(site: CompletionSite, role: Role, keyword: str) -> Iterator[Offer]:
    if role == "net_reference":
        own = [token.name for token in site.before if token.role == "net_name"]
        yield from _named((name for name in site.net_names if name not in own), Kind.Class)
    elif role == "place":
        typed = (token.name for token in site.before if token.role == role)
        inherited = _members(site, "place", own=False)
        yield from _named((*_in_role(site, role), *typed, *inherited), Kind.Variable)
    elif role == "transition_reference":
        if keyword != "priority":
            yield from _named(_labels(site), Kind.Event)
        lineage = site.scope.lineage if site.scope else ()
        yield from _named((name for scope in lineage for name in scope.transitions), Kind.Method)
    elif role == "activity":
        yield from _named(_members(site, "activity"), Kind.Event)
    elif role == "setting" and keyword == "clock":
        yield from _named(site.calendar_names, Kind.Struct)


def _activities(site: CompletionSite, words: _Vocabulary) -> Iterator[Offer]:
    """Offers activities for a deadline. In a net with transitions, only their labels can be used."""
    logged = {offer.label: offer._replace(is_wanted=True) for offer in _counted(words.activities, Kind.Event)}
    if labels := _labels(site):
        yield from (logged.get(offer.label, offer) for offer in _named(labels, Kind.Event))
    else:
        yield from logged.values()
        yield from _named(written_activities(site), Kind.Event)


def _labels(site: CompletionSite) -> list[str]:
    lineage = reversed(site.scope.lineage) if site.scope else ()
    return [label for scope in lineage for label in scope.transitions.values() if label is not None]


def _members(site: CompletionSite, kind: Member, own: bool = True) -> Iterator[str]:
    for scope in site.scope.lineage[0 if own else 1 :] if site.scope else ():
        yield from (name for each, name in scope.members if each == kind)


def _in_role(site: CompletionSite, role: Role) -> Iterator[str]:
    return (token.name for statement in site.statements for token in statement.all(role))


def _values(site: CompletionSite, attribute: str | None) -> Iterator[str]:
    for statement in site.statements:
        name = None
        for token in statement.tokens:
            if token.role == "attribute_name":
                name = token.name
            elif token.role == "attribute_value" and name == attribute:
                yield token.name


def _named(words: Iterable[str], kind: Kind) -> Iterator[Offer]:
    return (Offer(word, kind, text=quote_name(word)) for word in dict.fromkeys(words))


def _counted(counts: Iterable[tuple[str, int]], kind: Kind) -> Iterator[Offer]:
    return (Offer(word, kind, f"{counted(n, 'event')} in the log", quote_name(word)) for word, n in counts)


def _columns(columns: Iterable[str]) -> Iterator[Offer]:
    return (offer._replace(detail="in the log") for offer in _named(columns, Kind.Property))
