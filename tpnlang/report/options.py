"""What a check is asked for."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from tpnlang.model.alignment import DEFAULT_BUDGET, METRICS, AlignOptions, Metric


@dataclass(frozen=True)
class CheckOptions:
    """Raises ValueError, in plain words, for a value that means nothing."""

    metric: Metric | None = None
    """Overrides every `using`."""
    default_metric: Metric = "delay"
    """Where there is no `using`."""
    edit_cost: Fraction | None = None
    budget: float = DEFAULT_BUDGET
    stamp_price: Fraction = Fraction(1)
    delay_price: Fraction = Fraction(1)

    def __post_init__(self) -> None:
        self.resolved(None)

    def resolved(self, using: Metric | None) -> AlignOptions:
        """The engines' options for a trace or log that asks for the metric `using`."""
        return self._by_using[using]

    @cached_property
    def _by_using(self) -> dict[Metric | None, AlignOptions]:
        rest = (self.edit_cost, self.budget, self.stamp_price, self.delay_price)
        return {
            using: AlignOptions(self.metric or using or self.default_metric, *rest)
            for using in (None, *METRICS)
        }
