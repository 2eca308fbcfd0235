"""What a check is asked for."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import get_args

from tpnlang.compiler.program import CompiledLog, Unfinished
from tpnlang.model.alignment import METRICS, AlignOptions, Metric
from tpnlang.syntax.literals import Now


@dataclass(frozen=True)
class CheckOptions(AlignOptions):
    """The options of a check. `metric` holds where there is no `using`. A bad value raises ValueError."""

    forced_metric: Metric | None = None
    """A metric that overrides every `using`."""
    unfinished: Unfinished | None = None
    """How unfinished cases count. Like `now`, it overrides the setting of every log block."""
    now: Now | None = None
    by: tuple[str, ...] = ()
    """The attributes by whose values the totals are broken down."""
    finished_by: tuple[str, ...] = ()
    """The activities that make a case finished. They replace a log block's, and imply `running`."""
    by_last: tuple[str, ...] = ()
    """Like `by`, but a verdict counts under the value at its stop, and a case under its last value."""
    why: bool = False
    """Whether to read all of a log's attributes at once, and have the report say where the misses gather."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.unfinished not in (None, *get_args(Unfinished)):
            raise ValueError(f"`unfinished` is deviating or running, not {self.unfinished!r}")
        if both := set(self.by) & set(self.by_last):
            raise ValueError(f"totals go by the first or by the last value of `{min(both)}`, not by both")
        self.resolved(None)

    @property
    def grouped_by(self) -> tuple[str, ...]:
        return self.by + self.by_last

    def applied_to(self, log: CompiledLog) -> CompiledLog:
        now = log.now if self.now is None else self.now
        unfinished = self.unfinished or ("running" if self.finished_by else log.unfinished)
        return log._replace(unfinished=unfinished, now=now, finished_by=self.finished_by or log.finished_by)

    def resolved(self, using: Metric | None) -> AlignOptions:
        """The engines' options for a trace or log that asks for the metric `using`."""
        return self._by_using[using]

    @cached_property
    def _by_using(self) -> dict[Metric | None, AlignOptions]:
        shared = AlignOptions(**{field.name: getattr(self, field.name) for field in fields(AlignOptions)})
        return {
            using: replace(shared, metric=self.forced_metric or using or self.metric)
            for using in (None, *METRICS)
        }
