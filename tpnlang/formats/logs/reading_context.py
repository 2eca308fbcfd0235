"""Collects what a reader reports besides the log itself: its choices, warnings, caveats and bad rows."""

from collections import Counter
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.caveats import caveat
from tpnlang.formats.logs.codes import BAD_ROW, SKIPPED_ROW
from tpnlang.formats.logs.options import LogOptions, offering, option_usage, split_names
from tpnlang.model.log import Caveat, EventLog, WantedAttributes
from tpnlang.model.net import Net
from tpnlang.source.diagnostic import Code, Diagnostic, InputError, Span
from tpnlang.source.phrases import counted

CHOICES_LISTED = 30
"""How many columns, keys or values a message offers."""
PART_BITS = 40
"""In a log of several parts, a line number carries its part, counted from 1, above this many bits."""
_ROWS_NAMED = 20
_ROWS_BEFORE_GIVING_UP = 1000


class LoadedLog(NamedTuple):
    log: EventLog
    choices: tuple[tuple[str, str], ...]
    """How the log was read, such as ("case", "Case ID")."""
    diagnostics: tuple[Diagnostic, ...]

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """What weakens a verdict on this log, counted. Each has a warning among the diagnostics."""
        return self.log.caveats


class ReadingContext:
    """Gathers the choices, warnings and bad rows of one reading, and knows what was asked of it."""

    def __init__(
        self, file: str, options: LogOptions, wanted: WantedAttributes = (), net: Net | None = None
    ) -> None:
        self.files = [file]
        """The names of the log's parts so far. A line number that carries no part belongs to the last."""
        self.options = options
        self.wanted = wanted
        self.net = net
        self.labels = frozenset(net.named_labels if net else ())
        self.choices: dict[str, str] = {}
        self.diagnostics: list[Diagnostic] = []
        self._counts: Counter[str] = Counter()
        self._first_bad_rows: list[tuple[int, str, tuple[str, ...]]] = []
        self._bad_row_count = 0

    @property
    def file(self) -> str:
        return self.files[-1]

    @cached_property
    def recorded_labels(self) -> frozenset[str]:
        """The net's labels, and the names that `rename` turns into them."""
        renamed = (old for old, new in self.options.renamings if new in self.labels)
        return self.labels.union(*([old, *split_names(old)] for old in renamed))

    @property
    def named_attributes(self) -> list[str]:
        """The attributes that are read whatever their role."""
        if self.wanted == "values":
            return [name for each in (self.net.deadlines if self.net else ()) for name in each.attributes]
        return [] if self.wanted == "all" else list(self.wanted)

    def in_part(self, part: int, line: int) -> int:
        return ((part + 1) << PART_BITS) + line

    def for_trial(self) -> "ReadingContext":
        """Returns a separate collector, for a trial reading whose findings are thrown away."""
        return ReadingContext(self.file, replace(self.options, bad_rows="skip"))

    def checkpoint(self) -> Callable[[], None]:
        """Returns a function that discards everything found after this call."""
        saved = {name: copy(value) for name, value in vars(self).items()}
        return lambda: vars(self).update(saved)

    def report(
        self, code: Code, message: str, *hints: str, line: int = 1, counts: tuple[str, int] | None = None
    ) -> None:
        """Adds a diagnostic. `counts` gives the kind and count of a caveat, if it weakens a verdict."""
        self.diagnostics.append(Diagnostic(code, self._span(line), message, hints=hints))
        if counts:
            self.count(*counts)

    def count(self, kind: str, number: int) -> None:
        self._counts[kind] += int(number)

    def refusal(self, code: Code, message: str, *hints: str, line: int = 1) -> InputError:
        return InputError(Diagnostic(code, self._span(line), message, hints=hints))

    def _span(self, line: int) -> Span:
        part, line = divmod(int(line), 1 << PART_BITS)
        return Span.at(self.files[part - 1], line)

    def bad_row(self, line: int, reason: str) -> None:
        self._record_bad_rows([(self.in_part(len(self.files) - 1, line), reason, ())], 1)
        if self._bad_row_count > _ROWS_BEFORE_GIVING_UP and self.options.bad_rows == "stop":
            raise self._bad_row_error(f"over {_ROWS_BEFORE_GIVING_UP:,}")

    def bad_rows(
        self, bad: NDArray[np.bool_], lines: NDArray[np.int64], reason: Callable[[int], str], *hints: str
    ) -> None:
        rows = np.flatnonzero(bad)
        base = self.in_part(0, 0) if len(self.files) == 1 else 0
        first = [(base + int(lines[row]), reason(row), hints) for row in rows[:_ROWS_NAMED].tolist()]
        self._record_bad_rows(first, len(rows))

    def settle_bad_rows(self) -> None:
        """Stops at the file's first bad row or, where the user asks to skip them, warns."""
        if self._bad_row_count and self.options.bad_rows == "stop":
            raise self._bad_row_error(f"{self._bad_row_count:,}")
        for line, reason, hints in self._first_bad_rows:
            self.report(SKIPPED_ROW, offering(f"skipped: {reason}", "bad_rows", [""]), *hints, line=line)
        if unnamed := self._bad_row_count - len(self._first_bad_rows):
            message = f"skipped {counted(unnamed, 'more bad row')} after this one"
            self.report(SKIPPED_ROW, message, line=self._first_bad_rows[-1][0])
        if self._bad_row_count:
            self.count("skipped_rows", self._bad_row_count)
            self.choices["bad rows"] = f"{self._bad_row_count:,} skipped"

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        return tuple(caveat(kind, count) for kind, count in self._counts.items() if count)

    def _record_bad_rows(self, rows: list[tuple[int, str, tuple[str, ...]]], count: int) -> None:
        self._first_bad_rows = sorted(self._first_bad_rows + rows)[:_ROWS_NAMED]
        self._bad_row_count += count

    def _bad_row_error(self, total: str) -> InputError:
        line, reason, hints = self._first_bad_rows[0]
        what = "it" if self._bad_row_count == 1 else f"all {total} bad rows"
        skip = f"to leave {what} out, use " + option_usage("bad_rows", "skip")
        return self.refusal(BAD_ROW, reason, *hints, skip, line=line)
