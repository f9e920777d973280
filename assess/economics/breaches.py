"""An agreement, the ways in which a player could break it, and what each would earn."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from assess.economics.fishery import Fishery
from assess.stock.fishing import Plan
from assess.stock.operating import Array, taken

Course = Sequence[Plan]  # a plan for each year from the first; the last lasts for ever
Choices = NDArray[np.intp]

KEPT = 0  # the position of the agreed course among a player's options
VALUES = 60_000  # trials × draws × ages that are played at once; more would not fit a processor's cache
# What stands in a plan that sets no such limit, when it is played beside one that does.
UNSET = dict.fromkeys(("catch", "rate", "effort", "declared"), np.inf) | {
    "multiple": 0.0,
    "size_limit": np.nan,
}


@dataclass(frozen=True)
class Agreement:
    """Each player's `options`, of which the first is what it has agreed to, and their `names`.

    `answer` is each player's course once the agreement is at an end. `weights` are the discount factors of
    the years that the agreement covers, and `closing` is false if it is meant to last for ever.
    """

    fishery: Fishery
    options: Sequence[Sequence[Course]]
    names: Sequence[Sequence[str]]
    answer: Sequence[Course]
    weights: Array
    closing: bool = True

    @classmethod
    def of(
        cls, fishery: Fishery, named: Sequence[Mapping[str, Course]], answer: Sequence[Course], weights: Array
    ) -> Self:
        """The agreement in which each player has these options, by name, with the agreed one first."""
        return cls(
            fishery, [list(choices.values()) for choices in named], list(map(list, named)), answer, weights
        )

    def affordable(self, trials: int, years: int, budget: int) -> NDArray[np.intp]:
        """As many draws as can play these trials within a budget of steps, which cost more with ages."""
        size = trials * years * (1 + len(self.fishery.model.ages) // 3)
        return self.fishery.spread(max(budget // size, 16))

    def batches(self, trials: Choices, draws: int) -> list[Choices]:
        """The trials in groups that are small enough to play at once."""
        size = len(trials) * draws * (len(self.fishery.model.ages) or 4)
        return np.array_split(trials, min(len(trials), 1 + size // VALUES))

    def play(self, choices: Choices, draws: NDArray[np.intp]) -> Iterator[tuple[Array, Array]]:
        """Each year's profit and catch, as (players, trials, draws), when the players choose so.

        `choices` is (trials, years, players). Each is a position among that player's options, or −1 for its
        answer.
        """
        rows = np.tile(draws, len(choices))
        fishery, courses = (
            self.fishery.take(rows),
            [[*choices, end] for choices, end in zip(self.options, self.answer, strict=True)],
        )
        tiled: dict[int, Plan] = {}
        merged: dict[tuple[int, int, bytes], Plan] = {}  # most years repeat an earlier one's choices

        def plans(year: int) -> dict[str, Plan]:
            by_player = {}
            for at, (course, chosen) in enumerate(zip(courses, choices[:, year].T, strict=True)):
                if (key := (at, min(year, max(map(len, course))), chosen.tobytes())) not in merged:
                    used, places = np.unique(chosen, return_inverse=True)
                    meant = [course[option][min(year, len(course[option]) - 1)] for option in used]
                    tiled.update({id(plan): taken(plan, draws) for plan in meant if id(plan) not in tiled})
                    merged[key] = _merged([tiled[id(plan)] for plan in meant], places, len(draws))
                by_player[fishery.players[at]] = merged[key]
            return by_player

        shape = (len(fishery.players), len(choices), len(draws))
        for season in fishery.play(plans, choices.shape[1], closing=self.closing):
            yield season.profit.reshape(shape), season.catch.reshape(shape)


def _merged(plans: Sequence[Plan], chosen: Choices, draws: int) -> Plan:
    """One plan for all the trials, laid end to end, in which each follows its chosen one of `plans`."""
    merged = {}
    for key in (field.name for field in fields(Plan)):
        values = [getattr(plan, key) for plan in plans]
        if any(value is not None for value in values):
            each = [np.broadcast_to(UNSET[key] if value is None else value, draws) for value in values]
            merged[key] = np.array(each)[chosen].ravel()
    return Plan(**merged)
