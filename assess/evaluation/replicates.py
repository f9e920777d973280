"""The stocks on which procedures are tried: whole posterior draws, each with a random future of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from assess.economics.accounts import Accounts, as_stated, draw_accounts
from assess.monitoring import IndexModel, Records
from assess.operating import Array, OperatingModel
from assess.projection.ensemble import picks
from assess.study.schema import Study


@dataclass(frozen=True)
class Fitted:
    """One fit as an evaluation sees it, with the study that gives its prices and its unreported catch."""

    study: Study
    model: OperatingModel
    records: Records
    indices: Mapping[str, IndexModel]


@dataclass(frozen=True)
class Replicates:
    """The replicates that come from one fit. They are those at `places` among `total`."""

    study: Study
    model: OperatingModel
    records: Records
    indices: Mapping[str, IndexModel]
    accounts: Accounts | None
    shocks: Array  # (years, replicates)
    entropy: tuple[int, ...]
    places: slice
    total: int

    def stream(self, purpose: str) -> np.random.Generator:
        """Random numbers for one purpose. Each run of the loop gets the same ones."""
        return np.random.default_rng([*self.entropy, *purpose.encode(errors="replace")])

    def normal(self, purpose: str) -> Array:
        """Standard normal numbers for one purpose, as (years, replicates). More years only add rows."""
        return self.stream(purpose).standard_normal((len(self.shocks), self.total))[:, self.places]


def draw_replicates(
    fits: Sequence[Fitted],
    weights: Sequence[float],
    count: int,
    years: int,
    seed: int,
    *,
    tuning: bool = False,
) -> list[Replicates]:
    """So many replicates, shared among the fits by weight and spread evenly through each one's draws.

    A draw meets the same shocks as in the study's projections. For `tuning` the draws lie between those, and
    every random number is another.
    """
    pooled = picks([fit.model.draws for fit in fits], weights)
    ends = np.cumsum([0, *map(len, pooled)])
    entropy = (seed, *b"tuning") if tuning else (seed,)
    chosen = ((np.arange(count) + 0.5 * tuning) * ends[-1] / count).astype(np.intp)
    rng = np.random.default_rng([*entropy, *b"future"])
    shocks = np.array([rng.standard_normal(ends[-1])[chosen] for _ in range(years)])
    again = np.diff(chosen, prepend=-1) == 0  # a draw that serves twice needs another future
    shocks[:, again] = np.random.default_rng([*entropy, *b"again"]).standard_normal((years, again.sum()))
    found = []
    for at, fit in enumerate(fits):
        places = slice(*np.searchsorted(chosen, ends[at : at + 2]))
        if not len(draws := pooled[at][chosen[places] - ends[at]]):
            continue
        accounts = draw_accounts(fit.study, fit.model, seed)
        model = as_stated(fit.model, accounts) if accounts else fit.model
        indices = {name: index.take(draws) for name, index in fit.indices.items()}
        own = model.take(draws), fit.records, indices, accounts and accounts.take(draws)
        found.append(Replicates(fit.study, *own, shocks[:, places], entropy, places, count))
    return found
