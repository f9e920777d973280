"""The one loop that steps a stock through the years, for projections, games, evaluations and advice."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assess import deadline
from assess.stock.fishing import Plan, Plans, catching, fish, spending
from assess.stock.future import CALM, Future, Noise
from assess.stock.operating import Array, Harvest, OperatingModel, State

# The managed catch of each of the first years, in so far as it is already decided. None keeps the effort.
Decided = Sequence[Array | float | None]


@dataclass(frozen=True)
class Opening:
    """The start of a year, as whoever plans its fishing sees it.

    `elapsed` counts the years before it. If its managed catch is `decided`, their plans for the managed
    fleets are set aside.
    """

    model: OperatingModel
    elapsed: int
    state: State
    decided: bool = False
    noise: Noise = CALM

    @property
    def year(self) -> int:
        """The calendar year."""
        return self.model.year + self.elapsed

    @cached_property
    def biomass(self) -> Array:
        """The biomass as the year starts, as (draws,)."""
        return self.model.biomass(self.state)

    def trial(self, plans: Plans, *, foreseeing: bool = False) -> Harvest:
        """What these plans would catch in this year with no process error, or `foreseeing` its errors."""
        return fish(self.model, self.state, self.elapsed + 1, plans, self.noise if foreseeing else CALM)[1]


@dataclass(frozen=True)
class Year:
    """One year of every draw: how it opened, the plans that were followed, and the state that it left."""

    opening: Opening
    plans: Plans
    harvest: Harvest
    after: State

    @property
    def biomass(self) -> Array:
        """The biomass that the year is judged by: that at its start, or at spawning in a model with ages."""
        return self.opening.model.biomass_between(self.opening.state, self.after)

    @property
    def biomass_left(self) -> Array:
        """The biomass at the end of the year, which is the start of the next."""
        return self.opening.model.biomass(self.after)


Control = Callable[[Opening], Plans]
# From a year as it would turn out, other plans to try in it, or None to let it stand.
Revision = Callable[[Year], Plans | None]


def simulate(
    model: OperatingModel,
    control: Control,
    years: int,
    future: Future,
    decided: Decided = (),
    *,
    revise: Revision | None = None,
    in_year: Callable[[int], OperatingModel] | None = None,
) -> Iterator[Year]:
    """Step the stock through so many years from `model.year`, and yield each in turn.

    `control` gives the fleets' plans as each year opens, and a fleet with no plan stays in port. `revise`
    lets fleets think again once they see how a year would go. `in_year` gives the model of each calendar
    year, where conditions change.
    """
    state = model.start()
    for elapsed in range(years):
        deadline.check()
        current = in_year(model.year + elapsed) if in_year else model
        opening = Opening(current, elapsed, state, elapsed < len(decided), future.year(elapsed))
        fixed = _as_decided(model, decided[elapsed]) if opening.decided else {}
        chosen: Plans | None = control(opening)
        while chosen is not None:
            plans = {**chosen, **fixed}
            state, harvest = fish(current, opening.state, elapsed + 1, plans, opening.noise)
            year = Year(opening, plans, harvest, state)
            chosen = revise(year) if revise else None
        yield year


def _as_decided(model: OperatingModel, catch: Array | float | None) -> dict[str, Plan]:
    return spending(model, 1.0) if catch is None else catching(model, np.asarray(catch))


def opening_after(model: OperatingModel, control: Control, future: Future, decided: Decided) -> Opening:
    """The start of the first year whose catch is still to be chosen."""
    state = model.start()
    for year in simulate(model, control, len(decided), future, decided):
        state = year.after
    return Opening(model, len(decided), state)
