"""What the user can set. Every client starts with the defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from tpnlang.model.alignment import DEFAULT_BUDGET, METRICS, Metric
from tpnlang.report.options import CheckOptions


@dataclass(frozen=True)
class Settings:
    metric: Metric = "delay"
    align_on: Literal["pause", "save"] = "pause"
    budget: float = DEFAULT_BUDGET

    @cached_property
    def options(self) -> CheckOptions:
        return CheckOptions(metric=self.metric, budget=self.budget)

    def updated(self, sent: object) -> "Settings":
        """Takes the settings bare or under `tpn`. Raises ValueError, in plain words."""
        if isinstance(sent, Mapping):
            sent = sent.get("tpn", sent)
        if not isinstance(sent, Mapping):
            return self
        metric, budget = sent.get("metric", self.metric), sent.get("budget", self.budget)
        align_on = sent.get("alignOn", self.align_on)
        if metric not in METRICS:
            raise ValueError(f"tpn.metric is stamp, delay or mixed, not {metric!r}")
        if align_on not in ("pause", "save"):
            raise ValueError(f"tpn.alignOn is pause or save, not {align_on!r}")
        if type(budget) not in (int, float) or not budget >= 0:
            raise ValueError(f"tpn.budget is a number of seconds, not {budget!r}")
        return replace(self, metric=metric, align_on=align_on, budget=budget)
