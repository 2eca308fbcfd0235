"""Makes the records and texts of a log's cases from templates, which is faster than one by one.

Cases share a situation if the code that words them takes the same branches for all (see
`model/batched_number.py`). That code runs once a situation and leaves blanks, which each case fills in.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from inspect import unwrap
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.case_alignments import Cases, LogView
from tpnlang.model.batched_number import PLACEHOLDER_MARK, BatchedNumber, Placeholder, SameBranchCases
from tpnlang.model.deadline import DeadlineVerdict
from tpnlang.model.log import NO_OFFSET, Mask
from tpnlang.model.time_text import spell_stamp
from tpnlang.report.case_records import AttributePairs, CheckedCase, Quoted
from tpnlang.report.log_index import LogIndex
from tpnlang.report.log_tally import value_codes
from tpnlang.report.stamp_columns import stamp_texts
from tpnlang.source.progress import with_progress

_FEWEST_TOGETHER = 3
_FEWEST_STAMPS_TOGETHER = 32
_MOST_TOGETHER = 4096
_TRIAL_TEMPLATES = 4
"""After this many, a group gets more templates only while they average `_FEWEST_TOGETHER` cases."""
_WORK_AT_A_TIME = 60_000
"""The work of one batch, counted in moves that are filled into a template."""
_WORK_ALONE = 16
"""The work of one move of a case that has no template."""
_ALONE = -1
_WHOLE_CASE = -1
_REMEMBERED_SPELLINGS = 100_000
RecordMaker = Callable[[CheckedCase], Any]


class Template(NamedTuple):
    """A record or a text with blanks, which serves all items of one situation."""

    made: Any
    blanks: Sequence[Placeholder]
    items: Cases
    entries: Cases
    """Where the items stand in the blanks' columns."""


def _templates(reader: "_ItemReader", make: RecordMaker) -> Iterator[Template]:
    """Yields templates for the items, but not for those whose situation too few others share."""
    for group in with_progress("finding similar cases", reader.groups, reader.groups):
        for start in range(0, len(group), _MOST_TOGETHER):
            left, credit = group[start : start + _MOST_TOGETHER], _TRIAL_TEMPLATES * _FEWEST_TOGETHER
            while len(left) >= _FEWEST_TOGETHER and credit > 0:
                situation = SameBranchCases(np.ones(len(left), bool))
                made = make(reader.checked_case(left, situation))
                entries = np.flatnonzero(situation.remaining)
                yield Template(made, situation.blanks, left[entries], entries)
                left, credit = left[~situation.remaining], credit + len(entries) - _FEWEST_TOGETHER


def _has_only_unexpected_events(index: LogIndex) -> Mask:
    result, moves = index.alignment, index.alignment.moves
    cases = np.searchsorted(moves.starts, np.flatnonzero(moves.transition < 0), "right") - 1
    found: Mask = (result.edits > 0) & (result.edits == np.bincount(cases, minlength=len(result.edits)))
    found[found] = result.exact_time_costs[0][found] == 0
    found[index.verdicts.case[index.verdicts.deviates]] = False
    return found & ~index.overdue


class _ItemReader:
    """Numbers the items of a log in order. An item is a case, or one unexpected event that stands for itself.

    Where nothing else deviates, the words for such an event do not depend on the rest of its case. So the
    events of many rare variants share a few templates.
    """

    def __init__(self, index: LogIndex, deviating: bool, by: Sequence[str], by_last: Sequence[str]) -> None:
        self._index, self._view = index, LogView(index.alignment, deviating, every_window=False)
        self._by_last = by_last
        self._values = {name: value_codes(index.log, name, name in by_last) for name in by}
        in_parts = _has_only_unexpected_events(index) & deviating
        whole = np.flatnonzero(~(in_parts | (index.conforming & deviating)))
        alike = self._view.unexpected_groups(np.flatnonzero(in_parts))
        events = np.concatenate([np.full(len(whole), _WHOLE_CASE), *(own for own, _ in alike)])
        cases = np.append(whole, np.searchsorted(index.log.starts, events[len(whole) :], "right") - 1)
        order = np.lexsort((events, cases))
        self._case, self._event = cases[order], events[order]
        edges = np.cumsum([len(whole), *(len(own) for own, _ in alike)])
        items, *excerpts, _ = np.split(np.argsort(order), edges)
        self._expected = np.empty(len(order), object)
        for own, (_, expected) in zip(excerpts, alike, strict=True):
            self._expected[own] = np.fromiter([expected], object)
        self.groups = [items[np.searchsorted(whole, own)] for own in self._view.groups(whole)] + excerpts
        self.sizes = np.where(
            self._event == _WHOLE_CASE, np.diff(index.alignment.moves.starts)[self._case], 0
        )
        """The moves of each item that is a case."""

    def checked_case(self, items: Cases, situation: SameBranchCases | None = None) -> CheckedCase:
        """Returns one item or, given a situation, a stand-in for several items of one group."""
        result, log, cases = self._index.alignment, self._index.log, self._case[items]

        def copied(spell: Callable[[int], Any], numbers: NDArray[Any]) -> Any:
            if situation is None:
                return spell(int(numbers[0]))
            return situation.leave(Placeholder(spell, (BatchedNumber(situation, numbers),), copied=True))

        def value(name: str, verdict: DeadlineVerdict | None) -> Any:
            event = None if verdict is None else verdict.stop if name in self._by_last else verdict.start
            column = self._values[name][event is not None]
            return copied(column.values.__getitem__, column.codes[cases if event is None else events[event]])

        def values(verdict: DeadlineVerdict | None) -> AttributePairs:
            return [(name, value(name, verdict)) for name in self._values]

        if self._event[items[0]] == _WHOLE_CASE:
            trace, alignment = self._index.cases(self._view, cases, situation)
            firsts = log.starts[cases]
        else:
            trace, alignment = self._view.excerpt(self._event[items], self._expected[items[0]], situation)
            firsts = self._event[items] + 1 - len(trace.events)
        events = np.arange(len(trace.events))[:, None] + firsts
        lines = log.line[events[:, 0]].tolist()
        if situation is not None:
            lines = [copied(int, row) for row in log.line[events]]
            trace = trace._replace(name=copied(log.cases.__getitem__, cases))
        places = list(zip(map(log.file_of, events[:, 0].tolist()), lines, strict=True)) or [(log.file, 1)]
        outcome = (alignment, result.failures.get(int(cases[0])), places, None, values)
        return CheckedCase(result.net, trace, result.options.metric, *outcome)


class CaseBatches:
    """The results of `make` for each case of a log or, if `deviating`, for each item that has deviations."""

    def __init__(
        self,
        index: LogIndex,
        make: RecordMaker,
        deviating: bool,
        by: Sequence[str] = (),
        by_last: Sequence[str] = (),
    ) -> None:
        self._reader, self._make = _ItemReader(index, deviating, by, by_last), make
        self._templates = list(_templates(self._reader, make))
        self._spellings: dict[Any, _Spellings] = {}
        self._which, self._entry = np.full((2, len(self._reader.sizes)), _ALONE)
        for number, template in enumerate(self._templates):
            self._which[template.items], self._entry[template.items] = number, template.entries
        work = (self._reader.sizes + 1) * np.where(self._which == _ALONE, _WORK_ALONE, 1)
        self.batches = _runs(np.arange(len(work)), np.cumsum(work) // _WORK_AT_A_TIME)
        """The items in order, in parts that take about equally long."""

    def records(self) -> Iterator[Any]:
        made = (self._made(batch, _Filler.records) for batch in self.batches)
        return chain.from_iterable(with_progress("going through the cases", self.batches, made))

    def text(self, batch: Cases, quoted: Quoted) -> str:
        """Joins the texts that `make` gives for a batch, in a format that writes strings as `quoted` does."""
        return "".join(self._made(batch, lambda filler, text: filler.text(text, quoted)))

    def _made(self, in_order: Cases, fill: Callable[["_Filler", Any], Iterable[Any]]) -> list[Any]:
        batch = in_order[np.argsort(self._which[in_order], kind="stable")]
        made: list[Any] = []
        for part in _runs(batch, self._which[batch]):
            if (number := self._which[part[0]]) == _ALONE:
                made += (self._make(self._reader.checked_case(item)) for item in part[:, None])
            else:
                template = self._templates[number]
                made += fill(_Filler(template.blanks, self._entry[part], self._spellings), template.made)
        return list(map(made.__getitem__, np.argsort(batch).tolist()))


def _runs(cases: Cases, keys: Cases) -> list[Cases]:
    """The stretches of cases with equal keys."""
    return np.split(cases, np.flatnonzero(np.diff(keys)) + 1) if len(cases) else []


class _Spellings(dict[tuple[int, ...], Any]):
    """The cached results of one blank's function, by the values of the arguments that vary by case."""

    def __init__(self, blank: Placeholder) -> None:
        self._blank = blank

    def __missing__(self, values: tuple[int, ...]) -> Any:
        if len(self) > _REMEMBERED_SPELLINGS:
            self.clear()
        spell, arguments, _ = self._blank
        left = iter(values)
        self[values] = spell(
            *[a.number(next(left)) if isinstance(a, BatchedNumber) else a for a in arguments]
        )
        return self[values]


class _Filler:
    """Fills in one template for several cases."""

    def __init__(
        self, blanks: Sequence[Placeholder], entries: Cases, spellings: dict[Any, _Spellings]
    ) -> None:
        self._blanks, self._entries, self._spellings = blanks, entries, spellings

    def _values(self, number: str) -> list[Any]:
        spell, arguments, copied = blank = self._blanks[int(number)]
        if spell is unwrap(spell_stamp) and len(self._entries) >= _FEWEST_STAMPS_TOGETHER:
            seconds, zone = arguments
            if isinstance(seconds, BatchedNumber):
                offsets = zone.values[self._entries] if isinstance(zone, BatchedNumber) else zone
                offsets = np.broadcast_to(NO_OFFSET if zone is None else offsets, len(self._entries))
                return stamp_texts(seconds.values[self._entries], offsets, seconds.scale or 1)
        columns = [a.values[self._entries].tolist() for a in arguments if isinstance(a, BatchedNumber)]
        if copied:
            return list(map(spell, *columns))
        key = (spell, *[(BatchedNumber, a.scale) if isinstance(a, BatchedNumber) else a for a in arguments])
        if key not in self._spellings:
            self._spellings[key] = _Spellings(blank)
        return list(map(self._spellings[key].__getitem__, zip(*columns, strict=True)))

    def records(self, record: Any) -> Iterable[Any]:
        if isinstance(record, str) and PLACEHOLDER_MARK in record:
            parts = record.split(PLACEHOLDER_MARK)
            columns = [
                self._values(part) if odd % 2 else self.records(part)
                for odd, part in enumerate(parts)
                if part
            ]
            return columns[0] if len(columns) == 1 else map("".join, zip(*columns, strict=True))
        if not isinstance(record, tuple | list) or not record:
            return repeat(record, len(self._entries))
        fields = zip(*map(self.records, record), strict=True)
        filled: Iterable[Any] = map(getattr(record, "_make", type(record)), fields)
        if not (additions := getattr(record, "__dict__", None)):
            return filled
        pairs = zip(filled, self.records(list(additions.items())), strict=True)
        return (each._replace(**dict(added)) for each, added in pairs)

    def text(self, text: str, quoted: Quoted) -> Iterable[str]:
        """Fills in a text. Each blank was written as a string, so one for a number loses its quotes."""
        first, *parts = text.split(PLACEHOLDER_MARK)
        between, columns, known = [first], list[Iterable[str]](), dict[str, list[Any]]()
        for number, after in zip(parts[::2], parts[1::2], strict=True):
            values = known[number] = known.get(number) or self._values(number)
            is_text = isinstance(values[0], str)
            if is_text and not self._blanks[int(number)].copied:
                columns.append(values)
            elif between[-1].endswith('"') and after.startswith('"'):
                between[-1], after = between[-1][:-1], after[1:]
                columns.append(map(quoted if is_text else str, values))
            else:
                columns.append(_inside_quotes(values, quoted) if is_text else map(str, values))
            between.append(after)
        fixed = [repeat(each, len(self._entries)) for each in between]
        return map("".join, zip(*chain(*zip(fixed, columns, strict=False)), fixed[-1], strict=True))


def _inside_quotes(texts: list[str], quoted: Quoted) -> Iterable[str]:
    """Escapes texts for the middle of a string. A leading `x` keeps a format from guarding their start."""
    together = "x" + "".join(texts)
    return texts if quoted(together)[1:-1] == together else [quoted(f"x{text}")[2:-1] for text in texts]
