"""What callers may pass, and how it becomes nets, logs, traces and options."""

import os
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypedDict

from tpnlang.compiler.program import CompiledNet, Unfinished
from tpnlang.formats.logs.options import LogOptions
from tpnlang.model.alignment import Metric
from tpnlang.model.interval import exact
from tpnlang.model.net import Net
from tpnlang.model.time_scale import scale_of
from tpnlang.model.trace import Attribute, Event, Stamp, Stamps, Trace
from tpnlang.report.options import CheckOptions
from tpnlang.source.diagnostic import Span
from tpnlang.source.text import clean_name
from tpnlang.syntax.literals import read_now, read_stamp

if TYPE_CHECKING:
    from tpnlang.formats.logs.read import LoadedLog
    from tpnlang.model.log import WantedAttributes

File = str | os.PathLike[str]
NumberArgument = int | float | Decimal | Fraction
Moment = NumberArgument | date
"""A number in the net's unit, a date or a datetime."""


class Options(TypedDict, total=False):
    """The keywords that say how to align; they mean what the flags of `tpn check` do."""

    metric: Metric | None
    edit_cost: NumberArgument | None
    budget: float
    stamp_price: NumberArgument
    delay_price: NumberArgument


class CheckKeywords(Options, total=False):
    """The keywords of `Options`, and those for logs and totals."""

    unfinished: Unfinished | None
    finished_by: str | Iterable[str]
    now: Moment | str | None
    by: str | Iterable[str]
    by_last: str | Iterable[str]
    why: bool


def as_model(net: Net | CompiledNet) -> Net:
    if not isinstance(net, Net | CompiledNet):
        raise TypeError(f'a net is due, such as `program.nets["Order"]`, not a {type(net).__name__}')
    return net.net if isinstance(net, CompiledNet) else net


def as_compiled(net: Net | CompiledNet) -> CompiledNet:
    model = as_model(net)
    return net if isinstance(net, CompiledNet) else CompiledNet(model, Span.at(model.name), {}, True)


def loaded_log(
    log: File | Any, reading: LogOptions, net: Net | None, attributes: "WantedAttributes" = ()
) -> "LoadedLog":
    from tpnlang.formats.logs.paths import joint_log_name
    from tpnlang.formats.logs.read import read_log
    from tpnlang.formats.logs.tabular.frame_reader import read_frame

    files = [log] if isinstance(log, str | os.PathLike) else log
    if (
        isinstance(files, list | tuple)
        and files
        and all(isinstance(file, str | os.PathLike) for file in files)
    ):
        return read_log(joint_log_name(list(map(os.fspath, files))), reading, attributes, net)
    return read_frame(log, reading, attributes, net)


def _as_stamp(moment: Moment | None) -> Stamp | None:
    if not isinstance(moment, date):
        return None
    zone = moment.utcoffset() if isinstance(moment, datetime) else None
    local = moment.replace(tzinfo=None) if isinstance(moment, datetime) else moment
    return Stamp.of_reading(
        read_stamp(local.isoformat())[0], None if zone is None else int(zone.total_seconds())
    )


def check_options(options: Options) -> CheckOptions:
    # The engines' options make fractions of any kind of number.
    keywords: dict[str, Any] = dict(options)
    for keyword in ("by", "by_last", "finished_by"):
        names = keywords.get(keyword, ())
        keywords[keyword] = (names,) if isinstance(names, str) else tuple(dict.fromkeys(names))
    if (now := keywords.get("now")) is not None:
        keywords["now"] = read_now(now) if isinstance(now, str) else _as_stamp(now) or exact(now, "`now`")
    return CheckOptions(forced_metric=keywords.pop("metric", None), **keywords)


def make_trace(
    net: Net | CompiledNet,
    events: Iterable[tuple[str, Moment | None]],
    *,
    start: Moment | None = None,
    partial: bool = False,
    name: str = "trace",
    now: Moment | None = None,
    attributes: Mapping[str, object] | None = None,
) -> Trace:
    """Builds a trace from pairs of a label and a time, which is None if it is unknown.

    A `now` makes the trace partial. Raises ValueError for times that do not fit the net or each other.
    """
    model, pairs = as_model(net), list(map(_pair, events))
    moments = [moment for moment in (start, now, *(moment for _, moment in pairs)) if moment is not None]
    dated = any(isinstance(moment, date) for moment in moments)
    if dated and not all(isinstance(moment, date) for moment in moments):
        raise ValueError("a trace has dates or numbers, not both")
    if dated and not model.fits_calendar:
        raise ValueError(f"dates need the net `{model.name}` to have a `unit`")
    zoned = {stamp.offset is not None for stamp in map(_as_stamp, moments) if stamp}
    if len(zoned) > 1 and model.clock == "elapsed" and model.calendar is None:
        raise ValueError("either every stamp of a trace has a time zone, or none has")
    origin, offset = _time(model, 0 if start is None and not dated else start)
    lines = tuple(Event(clean_name(label), *_time(model, moment)) for label, moment in pairs)
    stamps = (
        Stamps(tuple(_as_stamp(moment) for _, moment in pairs), _as_stamp(start), _as_stamp(now))
        if dated
        else None
    )
    watched, now_offset = _time(model, now)
    if watched is not None and any(line.time is not None and line.time > watched for line in lines):
        raise ValueError("`now` is before an event of the trace")
    return Trace(
        name,
        lines,
        origin,
        dated,
        partial or now is not None,
        offset,
        now=watched,
        now_offset=now_offset,
        attributes=tuple(
            Attribute(key, str(value)) for key, value in (attributes or {}).items() if value is not None
        ),
        stamps=stamps and scale_of(model).kept(stamps),
    )


def _pair(event: tuple[str, Moment | None]) -> tuple[str, Moment | None]:
    if isinstance(event, str) or len(event) != 2 or not isinstance(event[0], str):
        raise ValueError(f"an event is a pair of a label and a time, not {event!r}")
    label, moment = event
    # pandas spells a gap as NaN or NaT, which equal nothing, or as NA, whose comparisons give NA.
    equal: object = moment == moment
    return label, None if equal is moment or not equal else moment


def _time(net: Net, moment: Moment | None) -> tuple[Fraction | None, int | None]:
    if stamp := _as_stamp(moment):
        return scale_of(net).time(stamp), stamp.offset
    try:
        # The number is read from its spelling, so that the float 0.1 is one tenth.
        return None if moment is None else Fraction(str(moment)), None
    except ValueError:
        raise ValueError(f"a time is a finite number, a date or a datetime, not {moment!r}") from None
