"""The largest constant catch that meets an aim with a stated chance."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from assess.projection.outcome import ROUNDING, Horizon, Outcome, project
from assess.projection.policies import Manager, Policy
from assess.projection.target import Target
from assess.stock.fishing import Plan, Plans, catching
from assess.stock.loop import Opening
from assess.stock.operating import Array, OperatingModel, relative_biomass, relative_rate
from assess.stock.unmanaged import Scenario
from assess.study.projection import Projection

EVERY_YEAR, LAST_YEAR = slice(None), slice(-1, None)


@dataclass(frozen=True)
class Aim:
    """To keep the stock above its low mark, or in the green Kobe quadrant, but for this `risk` a year."""

    state: Literal["limit", "green"]
    risk: float


@dataclass(frozen=True)
class ConstantCatches:
    """A stock under any constant managed catch, which starts after the decided years."""

    model: OperatingModel
    settings: Projection
    scenario: Scenario
    horizon: Horizon
    target: Target
    _tried: dict[tuple[Aim, float], Array] = field(default_factory=dict, init=False)

    @property
    def waited(self) -> int:
        """The years that go by before the constant catch starts."""
        return len(self.horizon.decided)

    @property
    def year(self) -> int:
        """The first year of the constant catch."""
        return self.model.year + self.waited

    @property
    def low_mark(self) -> Array:
        """The biomass under which each draw counts as low, by the study's `risk_of`."""
        reference = self.model.reference
        marks = {"BMSY": reference.BMSY, "target": self.target.biomass}
        return marks.get(self.settings.risk_of, self.settings.limit * reference.unfished)

    @property
    def scale(self) -> float:
        """A catch of about the size that this stock could bear."""
        reference = self.model.reference
        return float(np.median(reference.MSY)) or float(np.median(reference.unfished))

    def starting_in(self, year: int | None) -> Self:
        """The same with effort unchanged until `year`, if the catch would otherwise start before then."""
        if year is None or year <= self.year:
            return self
        decided = [*self.horizon.decided, *[None] * (year - self.year)]
        years = max(self.horizon.years, len(decided) + 2)
        return replace(self, horizon=Horizon(years, self.horizon.future, decided))

    def without_decided_catch(self) -> Self:
        """The same if nothing were caught in the years whose catch is decided."""
        closed = [None if catch is None else 0.0 for catch in self.horizon.decided]
        return replace(self, horizon=replace(self.horizon, decided=closed))

    def manager(self, catch: float) -> Manager:
        """The manager who sets this catch."""
        return Manager(self.model, Policy("", "catch", catch), self.scenario, self.target)

    def outcome(self, catch: float) -> Outcome:
        """The whole projection under this catch, with any interim years."""
        return project(self.model, self.manager(catch), self.horizon)

    def closed_to_all(self) -> Outcome:
        """The projection if, after the interim years, other and unreported fishing stopped too."""
        manager = self.manager(0.0)

        def closed(opening: Opening) -> Plans:
            return manager(opening) if opening.decided else dict.fromkeys(self.model.fleets, Plan(0.0))

        return project(self.model, closed, self.horizon)

    def margins(self, aim: Aim, outcome: Outcome) -> Array:
        """How far each draw is from failing, as (years after the catch starts, draws). Negative ones fail."""
        reference, later = self.model.reference, slice(self.waited + 1, None)
        if aim.state == "limit":
            return relative_biomass(outcome.biomass[later], self.low_mark) - 1
        stocked = relative_biomass(outcome.biomass[later], reference.BMSY) - 1
        restrained = 1 - relative_rate(outcome.rate[later], reference.FMSY)
        return np.minimum(stocked, restrained).clip(min=-1) + ROUNDING

    def largest(self, aim: Aim, years: slice) -> float:
        """The largest catch that meets the aim in each of these years; NaN if even none does not."""

        def margin(catch: float) -> float:
            if (aim, catch) not in self._tried:
                margins = self.margins(aim, self.outcome(catch))
                self._tried[aim, catch] = np.quantile(margins, aim.risk, axis=1, method="lower")
            return float(self._tried[aim, catch][years].min())

        return _last_safe(margin, self.scale)


def _last_safe(margin: Callable[[float], float], scale: float) -> float:
    from scipy.optimize import brentq

    if not margin(0.0) >= 0:  # nor is a missing biomass safe
        return np.nan
    unsafe = next((scale * 2**power for power in range(12) if margin(scale * 2**power) < 0), None)
    if unsafe is None:
        return np.inf
    tolerance = 2e-4 * scale
    catch = brentq(margin, 0.0, unsafe, xtol=tolerance)
    return catch if margin(catch) >= 0 else max(catch - 2 * tolerance, 0.0)


def safe_catches(catches: ConstantCatches) -> Iterator[dict[str, object]]:
    """The rows of safe_catch.csv for one scenario of unreported catch."""
    settings, most = catches.settings, _catch_at_MSY(catches)
    stated = {"risk_of": settings.risk_of, "risk": settings.risk}
    for name, years in {"every year": EVERY_YEAR, "the last year": LAST_YEAR}.items():
        catch = catches.largest(Aim("limit", settings.risk), years)
        chance = (catch > most).mean() if np.isfinite(catch) else np.nan
        ceiling = {"p_over_MSY": chance, "catch_at_MSY": float(np.median(most))}
        yield stated | {"holds_in": name, "catch": catch} | ceiling


def _catch_at_MSY(catches: ConstantCatches) -> Array:
    """The managed catch that makes up MSY, with what the other fleets take beside it at first."""
    model = catches.model
    plans = catches.manager(1.0).unmanaged | catching(model, 1.0)
    sought = {n: model.fleets[n].catch if plan.catch is None else plan.catch for n, plan in plans.items()}
    multiple = sum(plan.multiple for plan in plans.values() if plan.multiple is not None)
    beside = sum(sought.values()) - 1 + multiple * (model.reported(sought) - 1)
    return np.maximum(model.reference.MSY - beside, 0.0) / (1 + multiple)
