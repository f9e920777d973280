"""Several fitted models as one, each giving its weight's share of the draws."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from assess.operating import Array, Fishing, Fleet, Harvest, OperatingModel, ReferencePoints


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
        self.year, self.max_rate = members[0].year, min(member.max_rate for member in members)
        self.ages = members[0].ages if len({member.ages for member in members}) == 1 else ()
        self.reference = ReferencePoints(
            *(
                np.concatenate([getattr(m.reference, f.name) for m in members])
                for f in fields(ReferencePoints)
            )
        )
        roles = {name: fleet.role for member in members for name, fleet in member.fleets.items()}
        catch = self._join([{name: fleet.catch for name, fleet in m.fleets.items()} for m in members])
        rate = self._join([{name: fleet.rate for name, fleet in m.fleets.items()} for m in members])
        share = self._join([{name: f.share + 0 * f.catch for name, f in m.fleets.items()} for m in members])
        self.fleets = {
            name: Fleet(role, catch[name], rate[name], share[name]) for name, role in roles.items()
        }
        self.parameters = self._join([member.parameters for member in members])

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
        self, fishing: Mapping[str, Fishing], act: Callable[[int, dict[str, Fishing]], tuple[Any, Harvest]]
    ) -> tuple[list[Any], Harvest]:
        def own(value: Any, place: int) -> Any:
            return value[self.ends[place] : self.ends[place + 1]] if np.ndim(value) else value

        found = [
            act(
                place,
                {
                    name: Fishing(**{key: own(value, place) for key, value in vars(plan).items()})
                    for name, plan in fishing.items()
                    if name in member.fleets
                },
            )
            for place, member in enumerate(self.members)
        ]
        harvests = [harvest for _, harvest in found]
        return [state for state, _ in found], Harvest(
            self._join([harvest.catch for harvest in harvests]),
            self._join([harvest.rate for harvest in harvests]),
            np.concatenate([harvest.total_rate for harvest in harvests]),
            self._join([harvest.catch_at_age for harvest in harvests]) if self.ages else {},
        )

    def start(self) -> list[Any]:
        """Each member's state at the start of the first projected year."""
        return [member.start() for member in self.members]

    def biomass(self, state: list[Any]) -> Array:
        """The biomass at the start of a year, as (draws,), each member measuring its own."""
        return np.concatenate([member.biomass(own) for member, own in zip(self.members, state, strict=True)])

    def biomass_between(self, before: list[Any], after: list[Any]) -> Array:
        """The biomass that the year turned out to have, given its fishing, as (draws,)."""
        each = zip(self.members, before, after, strict=True)
        return np.concatenate([member.biomass_between(*states) for member, *states in each])

    def step(
        self, state: list[Any], fishing: Mapping[str, Fishing], shock: Array
    ) -> tuple[list[Any], Harvest]:
        """Advance each member one year on its own draws, and return their states and the pooled harvest."""
        shocks = np.split(shock, self.ends[1:-1])
        return self._each(
            fishing, lambda place, plans: self.members[place].step(state[place], plans, shocks[place])
        )

    def equilibrium(self, fishing: Mapping[str, Fishing]) -> tuple[Array, Harvest]:
        """The steady biomass, as (draws,), and yearly harvest of every member at these fishing rates."""
        biomass, harvest = self._each(fishing, lambda place, plans: self.members[place].equilibrium(plans))
        return np.concatenate(biomass), harvest

    def take(self, draws: NDArray[np.intp]) -> Self:
        """The ensemble of the chosen draws, in the order given. They may repeat."""
        owners = np.searchsorted(self.ends, draws, side="right") - 1
        runs = np.split(np.arange(len(draws)), np.flatnonzero(np.diff(owners)) + 1)
        return type(self)([self.members[owners[r[0]]].take(draws[r] - self.ends[owners[r[0]]]) for r in runs])
