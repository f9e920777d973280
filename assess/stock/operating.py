"""The operating model: all that projections, economics and games see of a fitted stock.

Every array has the draws on its first axis, and draw i is the same possible stock everywhere.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from assess.stock.future import Noise

Array = NDArray[np.float64]
State = Any  # all that a model needs to go on from the start of a year; only that model looks inside it
Role = Literal["managed", "other", "unreported"]

# What the fleets of each role are called when the study does not name them.
DEFAULT_FLEETS: dict[Role, str] = {"managed": "licensed", "other": "other", "unreported": "illegal"}


@dataclass(frozen=True)
class Fleet:
    """A fleet's role, and its catch and fishing rate in the last year of the assessment, as (draws,).

    `share` is its usual part of the catch of the fleets with its role, for use when that year had no catch.
    `stated_effort` is its standard effort, if the study says so apart from the fit.
    The rest describe unreported catch, as it was fitted: its `multiple` of the reported catch, which is NaN
    if it was fitted as a weight; its yearly catch at its `peak`; and the factors, as (draws, years), by which
    the coming years' catches `scatter` about their trend.
    """

    role: Role
    catch: Array
    rate: Array
    share: Array | float = 1.0
    multiple: Array | float = np.nan
    peak: Array | float = 0.0
    scatter: Array | None = None
    stated_effort: Array | None = None

    @property
    def effort(self) -> Array:
        """Its standard effort in the last year, of which any plan for effort is a multiple."""
        return self.rate if self.stated_effort is None else self.stated_effort

    def take(self, draws: NDArray[np.intp]) -> Self:
        """The same fleet on the chosen draws, which may repeat."""
        return taken(self, draws)


def taken(record: Any, draws: NDArray[np.intp]) -> Any:
    """A copy of a dataclass in which each array holds only the chosen draws."""
    arrays = {key: x for key, x in vars(record).items() if isinstance(x, np.ndarray) and x.ndim}
    return replace(record, **{key: x[draws] for key, x in arrays.items()})


@dataclass(frozen=True)
class Fishing:
    """What one fleet sets out to do in a year: take `catch`, or else fish at `rate`.

    The rate is catch over biomass in a production model, and F in an age-structured one.
    `size_limit` takes the place of the fleet's own limit, except where it is NaN, and the rest of its
    selectivity stays. A model with no sizes raises InputError on it. A fleet that reaches `max_rate` stops
    short of its `catch`.
    """

    catch: Array | float | None = None
    rate: Array | float = 0.0
    size_limit: Array | float | None = None
    max_rate: Array | float = np.inf


@dataclass(frozen=True)
class Harvest:
    """Each fleet's catch in weight and its fishing rate in one year, as (draws,) by fleet name.

    A catch that the stock could not supply is cut short. `effort` is standard effort: the rate that a fleet's
    effort would have caused in the last catch year. Where it is not given, it equals the rate. `discards` are
    the part of a fleet's catch that it throws back.
    """

    catch: dict[str, Array]
    rate: dict[str, Array]
    total_rate: Array  # on the scale of FMSY
    catch_at_age: dict[str, Array] = field(default_factory=dict)  # landed weight, (draws, ages)
    effort: dict[str, Array] = field(default_factory=dict)
    discards: dict[str, Array] = field(default_factory=dict)

    def landings(self, fleet: str) -> Array:
        """The part of a fleet's catch that it can sell."""
        return self.catch[fleet] - self.discards[fleet] if fleet in self.discards else self.catch[fleet]


@dataclass(frozen=True)
class ReferencePoints:
    """Unfished biomass, the maximum sustainable yield, and the biomass and rate that give it, as (draws,).

    Biomass is spawning biomass in an age-structured model. All are zero in a draw whose stock cannot persist.
    """

    unfished: Array
    MSY: Array
    BMSY: Array
    FMSY: Array


def relative_biomass(biomass: Array, reference: Array) -> Array:
    """Biomass divided by a reference point such as BMSY, draw by draw.

    A stock that cannot persist has a reference point of zero. It gets a ratio of zero, so it counts as under
    any limit.
    """
    return np.where(reference > 0, biomass, 0 * biomass) / np.where(reference > 0, reference, 1.0)


def relative_rate(rate: Array, reference: Array) -> Array:
    """A fishing rate divided by a reference point such as FMSY, draw by draw.

    For a stock that cannot persist the ratio is infinite, unless there is no fishing.
    """
    with np.errstate(divide="ignore"):
        return rate / np.where(rate == 0, 1.0, reference)


class OperatingModel(ABC):
    """Posterior draws of a stock at the start of `year`, and how it responds to fishing."""

    year: int
    fleets: Mapping[str, Fleet]
    reference: ReferencePoints
    parameters: Mapping[str, Array]  # what a further study could learn, by its name in summary.csv
    max_rate: Array | float  # searches for a rate go no higher
    ages: tuple[int, ...] = ()
    reported_roles: tuple[Role, ...] = ("managed",)  # whose catch an unreported multiple multiplies

    @property
    def draws(self) -> int:
        """The number of posterior draws, each of which is one possible stock."""
        return len(self.reference.unfished)

    @property
    def samples(self) -> list[int]:
        """The number of draws from each separate posterior, in the order in which they are laid."""
        return [self.draws]

    def fleets_in(self, role: Role) -> dict[str, Fleet]:
        """The fleets that have this role, by name."""
        return {name: fleet for name, fleet in self.fleets.items() if fleet.role == role}

    @abstractmethod
    def start(self) -> State:
        """The state at the start of `year`."""

    @abstractmethod
    def biomass(self, state: State) -> Array:
        """The biomass that reference points measure, as it looks at the start of a year, as (draws,)."""

    def biomass_between(self, before: State, after: State) -> Array:
        """The biomass that a year turned out to have, from the states before and after it, as (draws,).

        It differs from `biomass(before)` only if some of the year's fishing comes before spawning.
        """
        return self.biomass(before)

    def catchability(self, biomass: Array, ahead: float) -> Array | float:
        """The rate that a unit of effort causes, over what it caused in the last catch year.

        That is at this biomass, and `ahead` years after that year. An infinite `ahead` is the long run.
        """
        return 1.0

    def with_fleets(self, fleets: Mapping[str, Fleet]) -> Self:
        """The same model, with another account of its fleets' last year."""
        restated = copy(self)
        restated.fleets = fleets
        return restated

    def joined_by(self, name: str, like: str) -> Self:
        """The same model with a new fleet, which has the gear of `like` and reports no catch."""
        none = np.zeros(self.draws)
        return self.with_fleets({**self.fleets, name: Fleet("unreported", none, none)})

    def creeping(self, years: int) -> Self:
        """The same model, with any creep in catchability going on for this many years."""
        return self

    def steady_catchability(self, effort: Array, rate: Array) -> Array | float:
        """The same ratio in the steady state under this standard `effort`, beside others' fixed `rate`."""
        return 1.0

    def reported(self, catches: Mapping[str, Array]) -> Array:
        """The part of these fleets' catches, or of their rates, that counts as reported, as (draws,)."""
        counted = (x for name, x in catches.items() if self.fleets[name].role in self.reported_roles)
        return sum(counted, np.zeros(self.draws))

    @abstractmethod
    def step(self, state: State, fishing: Mapping[str, Fishing], noise: Noise) -> tuple[State, Harvest]:
        """Advance one year, and return the new state and the year's harvest.

        `state` is left unchanged. Fleets that are not in `fishing` stay in port. The model takes its
        errors from `noise`.
        """

    @abstractmethod
    def equilibrium(self, fishing: Mapping[str, Fishing]) -> tuple[Array, Harvest]:
        """Biomass and yearly harvest after fishing for ever at these rates.

        It is the long run that the reference points describe, so it has no process error unless they do.
        """

    @abstractmethod
    def settled(self, fishing: Mapping[str, Fishing]) -> Self:
        """The same model, but starting in the long run, in the steady state of these rates."""

    @abstractmethod
    def less_productive(self, factor: float) -> Self:
        """The same model with its recruits, or surplus production, times `factor`. Reference points stay."""

    @abstractmethod
    def take(self, draws: NDArray[np.intp]) -> Self:
        """The same model on the chosen draws, which may repeat."""


def shares_of(amounts: ArrayLike, usual: ArrayLike = 1.0) -> Array:
    """Each fleet's share of the total, from catches or rates shaped (fleets, draws).

    In a draw where no fleet fished, the shares are those of `usual`, or equal if that is zero too.
    """
    some = np.where(np.sum(amounts, axis=0) > 0, amounts, usual)
    some = np.where(some.sum(axis=0) > 0, some, 1.0)
    return some / some.sum(axis=0)


def catch_shares(fleets: Mapping[str, Fleet]) -> dict[str, Array]:
    """Each fleet's share of these fleets' catch, as (draws,): the last year's, or else its usual one."""
    usual = [fleet.share + 0 * fleet.catch for fleet in fleets.values()]
    return dict(zip(fleets, shares_of([fleet.catch for fleet in fleets.values()], usual), strict=True))
