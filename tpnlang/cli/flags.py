"""The flags that say how to align, and argparse types that refuse nan and negative numbers in plain words."""

import re
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from fractions import Fraction

from tpnlang.model.alignment import DEFAULT_BUDGET, METRICS
from tpnlang.report.options import CheckOptions
from tpnlang.source.limits import DIGITS

_DECIMAL = re.compile(r"\+?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)


def non_negative(text: str) -> Fraction:
    if len(text) > DIGITS or not _DECIMAL.fullmatch(text):
        raise ArgumentTypeError(f"expected a decimal number, 0 or more, not {text!r}")
    return Fraction(text)


def positive(text: str) -> Fraction:
    if len(text) > DIGITS or not _DECIMAL.fullmatch(text) or not Fraction(text):
        raise ArgumentTypeError(f"expected a decimal number above 0, not {text!r}")
    return Fraction(text)


def share(text: str) -> Fraction:
    if (value := non_negative(text)) > 1:
        raise ArgumentTypeError(f"expected a number from 0 to 1, not {text!r}")
    return value


def positive_share(text: str) -> Fraction:
    positive(text)
    return share(text)


def seconds(text: str) -> float:
    return float(text if text == "inf" else non_negative(text))


def count(text: str) -> int:
    if len(text) > DIGITS or not (text.isascii() and text.isdigit()) or not int(text):
        raise ArgumentTypeError(f"expected a whole number, 1 or more, not {text!r}")
    return int(text)


def add_alignment_flags(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("alignment")
    group.add_argument("--metric", choices=METRICS, help="overrides every `using`")
    group.add_argument(
        "--default-metric", choices=METRICS, default="delay", help="where there is no `using` (default delay)"
    )
    group.add_argument(
        "--edit-cost",
        type=non_negative,
        metavar="X",
        help="weigh an edit of the labels as X units of time; without it, the fewest edits come first",
    )
    group.add_argument(
        "--budget",
        type=seconds,
        default=DEFAULT_BUDGET,
        metavar="SECONDS",
        help=f"the search time for each trace, or inf (default {DEFAULT_BUDGET:g})",
    )
    for kind in ("stamp", "delay"):
        group.add_argument(
            f"--{kind}-price",
            type=positive,
            default=Fraction(1),
            metavar="X",
            help=f"under mixed, the cost of a {kind} move of one unit (default 1)",
        )


def check_options(args: Namespace) -> CheckOptions:
    return CheckOptions(
        metric=args.default_metric,
        forced_metric=args.metric,
        edit_cost=args.edit_cost,
        budget=args.budget,
        stamp_price=args.stamp_price,
        delay_price=args.delay_price,
    )
