"""Which cases of a log are wanted. `narrow_log` applies the filter."""

from dataclasses import dataclass
from datetime import date

from tpnlang.model.condition import Comparison, Condition, number_in


@dataclass(frozen=True)
class CaseFilter:
    """A case must meet each part that is not empty."""

    activity: str = ""
    attribute: str = ""
    comparison: Comparison = "="
    value: str = ""
    since: str = ""
    """`since` and `until` are ISO dates that bound the day of the case's first stamp, inclusive."""
    until: str = ""

    @property
    def condition(self) -> Condition:
        """The test of the attribute. Raises ValueError if it orders something other than a number."""
        number = None if self.comparison in ("=", "!=") else number_in(self.value)
        return Condition(self.attribute, self.comparison, (self.value if number is None else str(number),))

    @property
    def days(self) -> tuple[date | None, date | None]:
        """The first and the last day. Raises ValueError for one that is no date."""
        first, last = (date.fromisoformat(day) if day else None for day in (self.since, self.until))
        return first, last

    @property
    def words(self) -> str:
        """Words the filter, such as `with team = Billing, begun from 2026-03-01`; empty if it keeps all."""
        bounds = [f"{word} {day}" for word, day in (("from", self.since), ("until", self.until)) if day]
        parts = (
            self.activity and f"with {self.activity}",
            self.attribute and f"with {self.attribute} {self.comparison} {self.value}",
            " ".join(["begun", *bounds]) if bounds else "",
        )
        return ", ".join(filter(None, parts))
