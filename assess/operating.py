"""The operating model: all that projections, economics and games see of a fitted stock.

Every array has the draws on its first axis, and draw i is the same possible stock everywhere.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Role = Literal["managed", "other", "unreported"]

# What the fleets of each role are called when the study does not name them.
DEFAULT_FLEETS: dict[Role, str] = {"managed": "licensed", "other": "other", "unreported": "illegal"}


@dataclass(frozen=True)
class Fleet:
    """A fleet's role, and its catch and fishing rate in the last year of the assessment.

    `share` is its usual part of its role's catch, for when that year had none.
    """

    role: Role
    catch: Array
    rate: Array
    share: Array | float = 1.0

    def take(self, draws: NDArray[np.intp]) -> "Fleet":
        share = np.broadcast_to(self.share, self.catch.shape)
        return Fleet(self.role, self.catch[draws], self.rate[draws], share[draws])


@dataclass(frozen=True)
class Fishing:
    """What one fleet sets out to do in a year: take `catch`, or else fish at `rate`.

    The rate is catch over biomass in a production model, and F in an age-structured one.
    `size_limit` takes the place of the fleet's own limit, and the rest of its selectivity stays. A model
    with no sizes raises InputError on it. A fleet that reaches `max_rate` stops short of its `catch`.
    """

    catch: Array | float | None = None
    rate: Array | float = 0.0
    size_limit: float | None = None
    max_rate: Array | float = np.inf


@dataclass(frozen=True)
class Harvest:
    """What each fleet took in a year. A catch that the stock could not supply is cut short."""

    catch: dict[str, Array]
    rate: dict[str, Array]
    total_rate: Array  # on the scale of FMSY
    catch_at_age: dict[str, Array] = field(default_factory=dict)  # weight, (draws, ages)


@dataclass(frozen=True)
class ReferencePoints:
    """Biomass is spawning biomass in an age-structured model. All are zero where it cannot persist."""

    unfished: Array
    MSY: Array
    BMSY: Array
    FMSY: Array


def relative_biomass(biomass: Array, reference: Array) -> Array:
    """A stock that cannot persist has no reference point, and counts as under any."""
    return np.where(reference > 0, biomass, 0 * biomass) / np.where(reference > 0, reference, 1.0)


def relative_rate(rate: Array, reference: Array) -> Array:
    """Any fishing of a stock that cannot persist is too much."""
    with np.errstate(divide="ignore"):
        return rate / np.where(rate == 0, 1.0, reference)


class OperatingModel(ABC):
    """Posterior draws of a stock at the start of `year`, and how it responds to fishing."""

    year: int
    fleets: Mapping[str, Fleet]
    reference: ReferencePoints
    parameters: Mapping[str, Array]  # what a further study could learn, by its name in summary.csv
    max_rate: float  # no fleet can fish harder
    ages: tuple[int, ...] = ()

    @property
    def draws(self) -> int:
        return len(self.reference.unfished)

    @abstractmethod
    def start(self) -> Any:
        """The state at the start of `year`. Only the model itself looks inside a state."""

    @abstractmethod
    def biomass(self, state: Any) -> Array:
        """The biomass that reference points measure, as it looks at the start of a year."""

    def biomass_between(self, before: Any, after: Any) -> Array:
        """What that turned out to be, given the year's fishing. They differ if fishing precedes spawning."""
        return self.biomass(before)

    @abstractmethod
    def step(self, state: Any, fishing: Mapping[str, Fishing], shock: Array) -> tuple[Any, Harvest]:
        """One year, leaving `state` unchanged. Fleets not in `fishing` stay in port.

        `shock` is one standard normal number for each draw; the model scales it to its process error.
        """

    @abstractmethod
    def equilibrium(self, fishing: Mapping[str, Fishing]) -> tuple[Array, Harvest]:
        """Biomass and yearly harvest after fishing for ever at these rates, with no process error."""

    @abstractmethod
    def take(self, draws: NDArray[np.intp]) -> Self:
        """The same model on the chosen draws, which may repeat."""


def shares_of(amounts: ArrayLike, usual: ArrayLike = 1.0) -> Array:
    """Each fleet's share, from (fleets, draws) of catches or rates. Where none fished, `usual` stands in."""
    some = np.where(np.sum(amounts, axis=0) > 0, amounts, usual)
    some = np.where(some.sum(axis=0) > 0, some, 1.0)
    return some / some.sum(axis=0)


def catch_shares(fleets: Mapping[str, Fleet]) -> dict[str, Array]:
    """How these fleets divide a catch: as in the last year, or else as they usually do."""
    usual = [fleet.share + 0 * fleet.catch for fleet in fleets.values()]
    return dict(zip(fleets, shares_of([fleet.catch for fleet in fleets.values()], usual), strict=True))
