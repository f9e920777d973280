"""The stocks on which procedures are tried: whole posterior draws, each with a random future of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from assess.economics.accounts import Accounts
from assess.stock.future import Future
from assess.stock.monitoring import IndexModel, Records
from assess.stock.operating import Array, OperatingModel
from assess.study.projection import Projection


@dataclass(frozen=True)
class Fitted:
    """One fit as an evaluation sees it, with its prices and its own keys of [projection]."""

    projection: Projection
    model: OperatingModel
    accounts: Accounts | None
    records: Records
    indices: Mapping[str, IndexModel]


@dataclass(frozen=True)
class Replicates:
    """The replicates that come from one fit. They are those at `places` among `total`."""

    projection: Projection
    model: OperatingModel
    records: Records
    indices: Mapping[str, IndexModel]
    accounts: Accounts | None
    years: int
    future: Future
    entropy: tuple[int, ...]
    places: slice
    total: int

    def stream(self, purpose: str) -> np.random.Generator:
        """Random numbers for one purpose. Each run of the loop gets the same ones."""
        return np.random.default_rng([*self.entropy, *purpose.encode(errors="replace")])

    def normal(self, purpose: str) -> Array:
        """Standard normal numbers for one purpose, as (years, replicates). More years only add rows."""
        return self.stream(purpose).standard_normal((self.years, self.total))[:, self.places]


def draw_replicates(
    fits: Sequence[Fitted],
    count: int,
    years: int,
    seed: int,
    *,
    tuning: bool = False,
) -> list[Replicates]:
    """So many replicates, spread evenly through the fits' draws, which are laid end to end.

    A draw meets the same future as in the study's projections. For `tuning` the draws lie between those, and
    every random number is another.
    """
    ends = np.cumsum([0, *(fit.model.draws for fit in fits)])
    entropy = (seed, *b"tuning") if tuning else (seed,)
    chosen = ((np.arange(count) + 0.5 * tuning) * ends[-1] / count).astype(np.intp)
    again = np.diff(chosen, prepend=-1) == 0  # a draw that serves twice needs another future
    future = Future.of(ends[-1], *entropy).take(chosen).afresh(again, *entropy, *b"again")
    replicates = []
    for at, fit in enumerate(fits):
        places = slice(*np.searchsorted(chosen, ends[at : at + 2]))
        if not len(draws := chosen[places] - ends[at]):
            continue
        indices = {name: index.take(draws) for name, index in fit.indices.items()}
        stock = fit.model.take(draws), fit.records, indices, fit.accounts and fit.accounts.take(draws)
        replicates.append(
            Replicates(fit.projection, *stock, years, future.take(places), entropy, places, count)
        )
    return replicates
