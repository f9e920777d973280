"""The outcomes of a game, draw by draw, in one form for every type of game."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assess.economics.fishery import Totals
from assess.stock.operating import Array


@dataclass(frozen=True)
class Outcomes:
    """Each outcome's `payoff` and yearly `catch` as (outcomes, players, draws), and the `biomass` it leaves.

    `draws` are the positions, among the fishery's, of those that were played. `equilibrium` says of each
    outcome whether no player expects to gain by leaving it alone.
    """

    names: list[str]
    payoff: Array
    catch: Array
    biomass: Array
    draws: NDArray[np.intp]
    equilibrium: list[bool]
    cooperation: str
    noncooperation: str

    @classmethod
    def of(
        cls, totals: Mapping[str, Totals], equilibrium: list[bool], cooperation: str, noncooperation: str
    ) -> "Outcomes":
        """From the totals of each outcome by name, when every draw was played."""
        payoff, catch, biomass = (
            np.array([getattr(total, key) for total in totals.values()])
            for key in ("profit", "catch", "biomass")
        )
        draws = np.arange(biomass.shape[1])
        return cls(list(totals), payoff, catch, biomass, draws, equilibrium, cooperation, noncooperation)
