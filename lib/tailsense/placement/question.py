"""A placement problem: the table, the budget and the limits that every design must keep."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tailsense import risk
from tailsense.arrays import Flags, Floats
from tailsense.impacts.table import Impacts
from tailsense.placement.core import Core
from tailsense.placement.refutation import refute
from tailsense.placement.sums import Cap, Sum, expectation
from tailsense.solving import SAME, Deadline, Incumbent
from tailsense.threshold import Verdict, branch_on_var


@dataclass(frozen=True, eq=False)
class Question:
    impacts: Impacts
    budget: int
    level: float
    deadline: Deadline
    limits: Mapping[str, float] = field(default_factory=dict)
    """The most that a design's `mean`, `var`, `cvar` or `worst` may be."""
    possible_var: Floats | None = None
    """If known, the only values that the VaR of a design worth having can take."""

    @cached_property
    def values(self) -> Floats:
        """The impacts that an event can have, in order. VaR and the worst case are among them."""
        impacts, possible = self.impacts, self.impacts.weights > 0
        event = impacts.event
        below = possible[event] & (impacts.impact < impacts.undetected[event])
        return np.unique(np.concatenate([impacts.impact[below], impacts.undetected[possible]]))

    def var_values(self, most: float) -> Floats:
        values = self.values if self.possible_var is None else self.possible_var
        return values[values <= min(most, self.limits.get("var", math.inf))]

    def score(self, objective: Mapping[str, float], outcome: Floats) -> float:
        """A weighted sum of risk measures of the events' impacts; infinite if they break a limit."""

        def measure(name: str) -> float:
            return risk.measure(name, outcome, self.impacts.weights, self.level)

        if any(measure(name) > most for name, most in self._tolerant_limits.items()):
            return math.inf
        return sum(weight * measure(name) for name, weight in objective.items())

    def incumbent(self, objective: Mapping[str, float], *starts: Flags | None) -> Incumbent[Flags]:
        """The best of the starts and the empty design."""
        best: Incumbent[Flags] = Incumbent(lambda design: self.score(objective, self.impacts._under(design)))
        for start in (*starts, np.zeros(len(self.impacts.locations), dtype=bool)):
            best.offer(start)
        return best

    @cached_property
    def mean(self) -> Sum:
        """The mean of any design within the limits. Cutting off what none can suffer makes it sparser."""
        return expectation(self.impacts, lambda impact: np.minimum(impact, self.limits.get("worst", math.inf)))

    def exceedance(self, measure: str, threshold: float) -> Cap:
        """The condition that `var` or `worst` is at most the threshold, as a cover of the events."""
        if measure == "var":
            chance = expectation(self.impacts, lambda impact: (impact > threshold).astype(float))
            return Cap(chance, 1 - self.level + risk.ROUNDING)
        return Cap(
            expectation(self._counting, lambda impact: (impact > threshold).astype(float)),
            0.5 * self._counting.weights.max(),
        )

    def tail(self, low: float, high: float, impact: Floats) -> Floats:
        """A rising function whose mean is at most the CVaR of any design with its VaR in [low, high].

        CVaR = v + E[(X - v)+] / (1 - level) at v = VaR. Leaving out impacts up to `high` lowers that, and so does
        lowering v to `low`, because at most 1 - level of the probability lies above `high`.
        """
        return np.asarray(low + (impact - low) * (impact > high) / (1 - self.level))

    def refute(
        self, goal: Sum, cutoff: Callable[[], float], best: Incumbent[Flags], *, exact: bool, firm: bool = False,
        hint: Any = None,
    ) -> Verdict:  # fmt: skip
        """Try to show that no design within the limits has a goal of `cutoff()` or less."""
        locations = len(self.impacts.locations)

        def within(caps: list[Cap], exact: bool, hint: Any) -> Verdict:
            core = Core(goal, cutoff, [*self._caps, *caps], self.budget, locations, best, self.deadline)
            return refute(core, exact=exact, firm=firm, hint=hint)

        if "cvar" not in self.limits or not exact:
            return within([], exact, hint)
        most = self._tolerant_limits["cvar"]

        def relax(low: float, high: float, /, *, exact: bool, hint: Any) -> Verdict:
            return within([Cap(expectation(self.impacts, lambda x: self.tail(low, high, x)), most)], exact, hint)

        bound = branch_on_var(self.var_values(most), relax, cutoff, self.deadline)
        return Verdict(bound, refuted=bound > cutoff() or bound == math.inf)

    @cached_property
    def _tolerant_limits(self) -> dict[str, float]:
        """A mean or a CVaR that ties with its limit keeps it. The other two are table entries, and exact."""
        return {name: most + SAME * abs(most) * (name in ("mean", "cvar")) for name, most in self.limits.items()}

    @cached_property
    def _counting(self) -> Impacts:
        """The worst case takes no account of how likely an event is, only of whether it can happen."""
        return self.impacts.with_weights(self.impacts.weights > 0)

    @cached_property
    def _caps(self) -> list[Cap]:
        return [
            Cap(self.mean, most) if name == "mean" else self.exceedance(name, most)
            for name, most in self._tolerant_limits.items()
            if name != "cvar"
        ]
