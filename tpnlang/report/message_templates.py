"""Makes the records and texts of a log's cases from templates, which is faster than one by one.

Cases share a situation if the code that words them takes the same branches for all (see
`model/batched_number.py`). That code runs once a situation and leaves blanks, which each case fills in.
A batched number has no date, so where a deadline depends on dates, the code runs for each case.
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
from tpnlang.model.log import NO_OFFSET
from tpnlang.model.time_text import spell_stamp
from tpnlang.report.case_records import AttributePairs, CheckedCase, Quoted
from tpnlang.report.log_index import LogIndex
from tpnlang.report.log_tally import value_codes
from tpnlang.report.stamp_columns import stamp_texts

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
_REMEMBERED_SPELLINGS = 100_000
RecordMaker = Callable[[CheckedCase], Any]


class Template(NamedTuple):
    """A record or a text with blanks, which serves all cases of one situation."""

    made: Any
    blanks: Sequence[Placeholder]
    cases: Cases
    entries: Cases
    """Where the cases stand in the blanks' columns."""


def _templates(view: "_CheckedCaseReader", cases: Cases, make: RecordMaker) -> Iterator[Template]:
    """Yields templates for the cases, but not for those whose situation too few others share."""
    if any(deadline.depends_on_dates for deadline in view.log_index.net.deadlines):
        return
    for group in view.moves.groups(cases):
        for start in range(0, len(group), _MOST_TOGETHER):
            left, credit = group[start : start + _MOST_TOGETHER], _TRIAL_TEMPLATES * _FEWEST_TOGETHER
            while len(left) >= _FEWEST_TOGETHER and credit > 0:
                situation = SameBranchCases(np.ones(len(left), bool))
                made = make(view.checked_case(left, situation))
                entries = np.flatnonzero(situation.remaining)
                yield Template(made, situation.blanks, left[entries], entries)
                left, credit = left[~situation.remaining], credit + len(entries) - _FEWEST_TOGETHER


class _CheckedCaseReader:
    def __init__(self, index: LogIndex, explained: bool, by: Sequence[str], by_last: Sequence[str]) -> None:
        self.log_index, self.moves = index, LogView(index.alignment, explained, every_window=False)
        self._by_last = by_last
        self._values = {name: value_codes(index.alignment.log, name, name in by_last) for name in by}

    def checked_case(self, cases: Cases, situation: SameBranchCases | None = None) -> CheckedCase:
        """Returns one case or, given a situation, a stand-in for several cases of one group."""
        result, log, first = self.moves.result, self.moves.result.log, int(cases[0])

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

        trace, alignment = self.log_index.cases(self.moves, cases, situation)
        events = np.arange(len(trace.events))[:, None] + log.starts[cases]
        lines = log.line[events[:, 0]].tolist()
        if situation is not None:
            lines = [copied(int, row) for row in log.line[events]]
            trace = trace._replace(name=copied(log.cases.__getitem__, cases))
        places = list(zip(map(log.file_of, events[:, 0].tolist()), lines, strict=True)) or [(log.file, 1)]
        outcome = (alignment, result.failures.get(first), places, None, values)
        return CheckedCase(result.net, trace, result.options.metric, *outcome)


class CaseBatches:
    """The results of `make` for each case of a log, or for each deviating one with its moves explained."""

    def __init__(
        self,
        index: LogIndex,
        make: RecordMaker,
        deviating: bool,
        by: Sequence[str] = (),
        by_last: Sequence[str] = (),
    ) -> None:
        result = index.alignment
        self._view, self._make = _CheckedCaseReader(index, deviating, by, by_last), make
        cases = np.flatnonzero(~index.conforming) if deviating else np.arange(len(result.log.cases))
        self._templates = list(_templates(self._view, cases, make))
        self._spellings: dict[Any, _Spellings] = {}
        self._which, self._entry = np.full((2, len(result.log.cases)), _ALONE)
        for number, template in enumerate(self._templates):
            self._which[template.cases], self._entry[template.cases] = number, template.entries
        work = (np.diff(result.moves.starts) + 1) * np.where(self._which == _ALONE, _WORK_ALONE, 1)
        self.batches = _runs(cases, np.cumsum(work[cases]) // _WORK_AT_A_TIME)
        """The cases in order, in parts that take about equally long."""

    def records(self) -> Iterator[Any]:
        return chain.from_iterable(self._made(batch, _Filler.records) for batch in self.batches)

    def text(self, batch: Cases, quoted: Quoted) -> str:
        """Joins the texts that `make` gives for a batch, in a format that writes strings as `quoted` does."""
        return "".join(self._made(batch, lambda filler, text: filler.text(text, quoted)))

    def _made(self, in_order: Cases, fill: Callable[["_Filler", Any], Iterable[Any]]) -> list[Any]:
        batch = in_order[np.argsort(self._which[in_order], kind="stable")]
        made: list[Any] = []
        for part in _runs(batch, self._which[batch]):
            if (number := self._which[part[0]]) == _ALONE:
                made += (self._make(self._view.checked_case(case)) for case in part[:, None])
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
