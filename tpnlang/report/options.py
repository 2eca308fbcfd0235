"""What a check is asked for."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

from tpnlang.model.alignment import METRICS, AlignOptions, Metric


@dataclass(frozen=True)
class CheckOptions(AlignOptions):
    """`metric` holds where there is no `using`. Raises ValueError for a value that means nothing."""

    forced_metric: Metric | None = None
    """Overrides every `using`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.resolved(None)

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
