"""Several fitted models as one, each giving its weight's share of the draws."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from assess.stock.future import Noise
from assess.stock.operating import (
    Array,
    Fishing,
    Fleet,
    Harvest,
    OperatingModel,
    ReferencePoints,
    Role,
    State,
)


def picks(sizes: Sequence[int], weights: Sequence[float]) -> list[NDArray[np.intp]]:
    """The positions of the draws that each member gives to an ensemble, in numbers that follow the weights.

    `sizes` are the members' numbers of draws. The picks are evenly spaced, and add up to the largest size.
    """
    counts = np.diff(np.round(max(sizes) * np.cumsum([0, *weights]) / sum(weights))).astype(int)
    return [np.arange(count) * size // max(count, 1) for size, count in zip(sizes, counts, strict=True)]


class Ensemble(OperatingModel):
    """Several operating models as one, whose draws are its members' draws laid end to end.

    The members must start in the same year. A fleet that a member lacks catches nothing in that member's
    draws.
    """

    def __init__(self, members: Sequence[OperatingModel]) -> None:
        self.members = members
        self.ends = np.cumsum([0, *(member.draws for member in members)])
        self.year, self.max_rate = members[0].year, self._pooled(lambda _, member: member.max_rate)
        self.ages = members[0].ages if len({member.ages for member in members}) == 1 else ()
        self.reference = ReferencePoints(
            *(
                np.concatenate([getattr(m.reference, f.name) for m in members])
                for f in fields(ReferencePoints)
            )
        )
        roles = {name: fleet.role for member in members for name, fleet in member.fleets.items()}
        self.fleets = {name: self._fleet(name, role) for name, role in roles.items()}
        self.parameters = self._join([member.parameters for member in members])

    @property
    def samples(self) -> list[int]:
        """The number of draws that each member gives."""
        return [size for member in self.members for size in member.samples]

    def _fleet(self, name: str, role: Role) -> Fleet:
        parts = [m.fleets.get(name) or Fleet(role, *np.zeros((3, m.draws))) for m in self.members]
        joined = {
            key: np.concatenate([getattr(part, key) + 0 * part.catch for part in parts])
            for key in ("catch", "rate", "share", "multiple", "peak")
        }
        joined["stated_effort"] = np.concatenate([part.effort for part in parts])
        if years := max((part.scatter.shape[1] for part in parts if part.scatter is not None), default=0):
            joined["scatter"] = np.concatenate(
                [
                    np.ones((len(part.catch), years)) if part.scatter is None else part.scatter
                    for part in parts
                ]
            )
        return Fleet(role, **joined)

    def _own(self, value: Any, place: int) -> Any:
        return value[self.ends[place] : self.ends[place + 1]] if np.ndim(value) else value

    def _fishing(self, fishing: Mapping[str, Fishing], place: int) -> dict[str, Fishing]:
        return {
            name: Fishing(**{key: self._own(value, place) for key, value in vars(plan).items()})
            for name, plan in fishing.items()
            if name in self.members[place].fleets
        }

    def _pooled(self, ask: Callable[[int, OperatingModel], Array | float]) -> Array:
        return np.concatenate(
            [ask(at, member) + np.zeros(member.draws) for at, member in enumerate(self.members)]
        )

    def _join(self, parts: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
        shapes = {name: values.shape[1:] for part in parts for name, values in part.items()}
        return {
            name: np.concatenate(
                [
                    part.get(name, np.zeros((m.draws, *shape)))
                    for m, part in zip(self.members, parts, strict=True)
                ]
            )
            for name, shape in shapes.items()
        }

    def _each(
        self, fishing: Mapping[str, Fishing], act: Callable[[int, dict[str, Fishing]], tuple[State, Harvest]]
    ) -> tuple[list[State], Harvest]:
        outcomes = [act(place, self._fishing(fishing, place)) for place in range(len(self.members))]
        harvests = [harvest for _, harvest in outcomes]
        return [state for state, _ in outcomes], Harvest(
            self._join([harvest.catch for harvest in harvests]),
            self._join([harvest.rate for harvest in harvests]),
            np.concatenate([harvest.total_rate for harvest in harvests]),
            self._join([harvest.catch_at_age for harvest in harvests]) if self.ages else {},
            discards=self._join([harvest.discards for harvest in harvests]),
        )

    def start(self) -> list[State]:
        """Each member's state at the start of the first projected year."""
        return [member.start() for member in self.members]

    def biomass(self, state: list[State]) -> Array:
        """The biomass at the start of a year, as (draws,), each member measuring its own."""
        return np.concatenate(
            [member.biomass(part) for member, part in zip(self.members, state, strict=True)]
        )

    def biomass_between(self, before: list[State], after: list[State]) -> Array:
        """The biomass that the year turned out to have, given its fishing, as (draws,)."""
        each = zip(self.members, before, after, strict=True)
        return np.concatenate([member.biomass_between(*states) for member, *states in each])

    def catchability(self, biomass: Array, ahead: float) -> Array:
        """Relative catchability, as (draws,), each member with its own creep and hyperstability."""
        return self._pooled(lambda at, member: member.catchability(self._own(biomass, at), ahead))

    def steady_catchability(self, effort: Array, rate: Array) -> Array:
        """Relative catchability in each member's steady state, as (draws,)."""
        return self._pooled(lambda at, m: m.steady_catchability(self._own(effort, at), self._own(rate, at)))

    def with_fleets(self, fleets: Mapping[str, Fleet]) -> Self:
        """The ensemble with each member given its part of these fleets, of those that it has."""
        parts = zip(self.members, (np.arange(*ends) for ends in pairwise(self.ends)), strict=True)
        return type(self)(
            [m.with_fleets({name: fleets[name].take(rows) for name in m.fleets}) for m, rows in parts]
        )

    def joined_by(self, name: str, like: str) -> Self:
        """The ensemble with the new fleet in each member that has the fleet `like`."""
        return type(self)([m.joined_by(name, like) if like in m.fleets else m for m in self.members])

    def creeping(self, years: int) -> Self:
        """The ensemble with every member's creep going on for this many years."""
        return type(self)([member.creeping(years) for member in self.members])

    def reported(self, catches: Mapping[str, Array]) -> Array:
        """The reported part of these catches, as (draws,), as each member counts it."""
        return self._pooled(
            lambda at, m: m.reported({n: self._own(x, at) for n, x in catches.items() if n in m.fleets})
        )

    def step(
        self, state: list[State], fishing: Mapping[str, Fishing], noise: Noise
    ) -> tuple[list[State], Harvest]:
        """Advance each member one year on its own draws, and return their states and the pooled harvest."""
        streams = [noise.part(slice(*ends)) for ends in pairwise(self.ends)]
        return self._each(
            fishing, lambda place, plans: self.members[place].step(state[place], plans, streams[place])
        )

    def equilibrium(self, fishing: Mapping[str, Fishing]) -> tuple[Array, Harvest]:
        """The steady biomass, as (draws,), and yearly harvest of every member at these fishing rates."""
        biomass, harvest = self._each(fishing, lambda place, plans: self.members[place].equilibrium(plans))
        return np.concatenate(biomass), harvest

    def settled(self, fishing: Mapping[str, Fishing]) -> Self:
        """The ensemble with every member in its steady state at these fishing rates."""
        return type(self)([m.settled(self._fishing(fishing, at)) for at, m in enumerate(self.members)])

    def less_productive(self, factor: float) -> Self:
        """The ensemble with every member's recruitment or production times `factor`."""
        return type(self)([member.less_productive(factor) for member in self.members])

    def take(self, draws: NDArray[np.intp]) -> Self:
        """The ensemble of the chosen draws, in the order given. They may repeat."""
        owners = np.searchsorted(self.ends, draws, side="right") - 1
        runs = np.split(np.arange(len(draws)), np.flatnonzero(np.diff(owners)) + 1)
        return type(self)([self.members[owners[r[0]]].take(draws[r] - self.ends[owners[r[0]]]) for r in runs])
