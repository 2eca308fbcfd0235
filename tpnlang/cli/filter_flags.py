"""The flags that keep only some cases of each log."""

import re
from argparse import Action, ArgumentParser, ArgumentTypeError, Namespace
from dataclasses import replace
from datetime import date
from functools import partial
from typing import cast

from tpnlang.diagnostics import codes
from tpnlang.diagnostics.messages.log_names import with_attributes
from tpnlang.model.condition import Comparison
from tpnlang.report.case_filter import CaseFilter
from tpnlang.report.results import LogResult, Report
from tpnlang.source.codes import refusal
from tpnlang.syntax.names import read_name

_TEST = re.compile(
    r'\s*("(?:[^"\\]|\\.)*"|[^"\s].*?)\s*([!<>]=|[<>=])\s*("(?:[^"\\]|\\.)*"|\S.*?)\s*', re.DOTALL
)


class _Once(Action):
    """Refuses a second use, which would silently replace the first."""

    def __call__(
        self, parser: ArgumentParser, args: Namespace, value: object, flag: str | None = None
    ) -> None:
        if getattr(args, self.dest):
            parser.error(f"{flag} can be given only once")
        setattr(args, self.dest, value)


def add_filter_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("filter", "Every output is then about these cases of each log alone.")
    add = partial(group.add_argument, action=_Once)
    add(
        "--where",
        type=_test,
        metavar="TEST",
        help="cases with a value, as in 'team = Billing' or 'sum > 100'",
    )
    add("--having", default="", metavar="ACTIVITY", help="cases that have this activity")
    add("--since", type=_day, metavar="DAY", help="cases that begin on this day or later")
    add("--until", type=_day, metavar="DAY", help="cases that begin on this day or earlier")


def _test(text: str) -> CaseFilter:
    if not (parts := _TEST.fullmatch(text)):
        raise ArgumentTypeError("write an attribute, one of = != < <= > >=, and a value")
    try:
        name, value = (read_name(part) if part[0] == '"' == part[-1] else part for part in parts.group(1, 3))
        wanted = CaseFilter(attribute=name, comparison=cast(Comparison, parts[2]), value=value)
        _ = wanted.condition
    except ValueError as error:
        raise ArgumentTypeError(str(error)) from None
    return wanted


def _day(text: str) -> str:
    try:
        return str(date.fromisoformat(text))
    except ValueError:
        raise ArgumentTypeError("write a date such as 2026-03-01") from None


def filtered(report: Report, args: Namespace) -> Report:
    """Applies the flags to each log. Raises InputError if they leave nothing to report on."""
    wanted = replace(
        args.where or CaseFilter(), activity=args.having, since=args.since or "", until=args.until or ""
    )
    if not wanted.words or (report.errors and not report.logs):
        return report
    logs = tuple(_narrowed(log, wanted) for log in report.logs)
    if not any(log.tally.cases for log in logs):
        file = logs[0].source.file if logs else next(iter(report.texts), "")
        raise refusal(codes.BAD_CALL, file, f"no log has a case {wanted.words}")
    return replace(report, logs=logs)


def _narrowed(result: LogResult, wanted: CaseFilter) -> LogResult:
    from tpnlang.report.narrow_log import narrowed

    name = wanted.attribute
    column = with_attributes(result.source, result.alignment.log, [name]).latest(name) if name else None
    return narrowed(result, wanted, column)
