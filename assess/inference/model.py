"""What a family of stock models gives the rest of the package.

A fit is an `xarray.DataTree` in ArviZ's layout. Summaries, checks and reports find things by name:

- `posterior`: a scalar, or a vector over any dimension but `draws.SEQUENCES`, is in summary.csv, as `r` or
  `q[cpue]`. A vector over `year` is in trajectory.csv, less any `_t` that keeps it apart from a scalar:
  `B` or `SSB`, `B_BMSY_t`, `F_FMSY_t`, `unreported_t`. Years without a value hold NaN.
  `fitted` and `fitted_sd` give each index observation's expected log and its standard deviation.
- `observed_data`, `posterior_predictive`, `prior_predictive`, `log_likelihood`: what `observations.record`
  adds. `log_index` is over `obs`, whose coordinates `obs_series` and `obs_year` say which value it is.
- `prior`: the summary's quantities, drawn from the priors.
- `constant_data`: the data as read, from which the model can be built again. `catch` is over
  (`year`, `fleet`), and `other_catch` over `year`.

`pairing.py` adds `log_prior`, and the variables and data that only the PyMC model needs.
"""

import json
import warnings
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
import xarray as xr

from assess.components.vectors import Vector
from assess.errors import InputError
from assess.inference.settings import SamplerSettings
from assess.notes import Level, Note
from assess.readers import provenance
from assess.readers.evidence import with_evidence
from assess.stock.monitoring import IndexModel, Records
from assess.stock.operating import Array, OperatingModel, State
from assess.study.fleets import own_columns
from assess.study.priors import Prior
from assess.study.schema import Study

if TYPE_CHECKING:
    import pymc as pm

    from assess.components.coordinates import Coordinates
    from assess.components.graph import Graph
    from assess.inference.profile import Likelihood
    from assess.inference.target import GraphTarget


class StockModel(ABC):
    """A study's data and priors, checked and ready to fit. Building one samples nothing and is quick."""

    priors: dict[str, Prior]  # in force, by their names in summary.csv
    latent: tuple[str, ...] = ()  # the model's free variables that have no prior in the study, such as states
    takes_evidence = False  # whether its likelihood has the study's [evidence]
    target_accept, tune = 0.9, 800  # unless the study sets them

    def __init__(self, study: Study, data: xr.Dataset) -> None:
        self.study, self.data = study, data
        if study.evidence and not (self.takes_evidence and data.sizes.get("year")):
            raise InputError(Note("sampling.evidence_not_taken", key="evidence", source=study.source))
        if not all(f"evidence_{name}" in data for name in study.evidence):  # a saved result has it already
            self.data = with_evidence(study, data)
        self.vectors: dict[str, Vector] = {}  # the parameters that have a value for each index, by name
        self.assumptions: list[Note] = []  # shown by `assess check` and in the report
        self.caveats = provenance.caveats(data)  # plain sentences that a manager must read beside the results
        if study.unreported and data.sizes.get("year"):
            name, period = next(iter(study.unreported.items()))
            if period.first > (first := int(data["year"][0])) and period.prior.value:
                self.assumptions.append(
                    Note(
                        "sampling.level_holds_before",
                        key=f"unreported.{name}",
                        first=period.first,
                        first_catch=first,
                    )
                )

    @staticmethod
    @abstractmethod
    def read(study: Study) -> xr.Dataset:
        """The study's data. Its attributes are those of `readers.provenance`."""

    def next_year(self) -> int | None:
        """Where projections start, if the data say."""
        if "catch" not in self.data or "year" not in self.data["catch"].dims:
            return None
        years = self.data["catch"].dropna("year", how="all")["year"]
        return int(years[-1]) + 1 if len(years) else None

    def advice_year(self) -> int | None:
        """The year that the advice is for, if it may be later than the first with no decided catch."""
        return None

    def graph_data(self) -> xr.Dataset:
        """The arrays that become the model's `pm.Data`. Their dimensions become its coordinates."""
        return xr.Dataset()

    @abstractmethod
    def define(self, graph: "Graph") -> "Coordinates | None":
        """Write the model into `graph`, whose PyMC model is the current one.

        Where the graph is `reusable`, it may return better coordinates for the sampler than PyMC's own.
        """

    def pymc_model(self) -> "pm.Model":
        """An ordinary PyMC model, which `pm.sample` can run."""
        return self.defined(reusable=False)[0].model

    def defined(self, *, reusable: bool) -> "tuple[Graph, Coordinates | None]":
        """A new graph with this model written into it, and any coordinates that `define` gave."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
            from assess.components.graph import Graph

        graph = Graph(self.graph_data(), reusable=reusable)
        with graph.model:
            return graph, self.define(graph)

    def target(self) -> "GraphTarget":
        """The model compiled for the sampler. Only the first use of a structure compiles anything."""
        graph, coordinates = self.defined(reusable=True)

        from assess.components.coordinates import Coordinates
        from assess.inference.target import GraphTarget

        return GraphTarget(coordinates or Coordinates(graph))

    def draw(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        """One attempt at the posterior of the model's variables, and the statistics, with `diverging`."""
        return self.target().sample(sampler, seed)

    def complete(self, posterior: xr.Dataset, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        """The groups of a fit that describe its draws, with derived quantities added to the posterior."""
        return {"posterior": posterior}

    def implied(self, rng: np.random.Generator) -> xr.Dataset | None:
        """Draws of what the priors imply before any fit, laid out as a posterior is, if that can be said."""
        return None

    def recover(self, posterior: xr.Dataset) -> list[xr.DataArray]:
        """The `latent` variables of a completed posterior that was saved without them, as far as it tells."""
        return []

    def operating_model(self, posterior: xr.Dataset) -> OperatingModel | None:
        """From a completed posterior, chain after chain. None where there are no dynamics to project."""
        return None

    def records(self) -> Records:
        """The catches and indices that a management procedure would have to go on."""
        return Records.of(self.data)

    def fleet_catches(self) -> pd.DataFrame:
        """The catch of each managed fleet that has a record of its own, by year. NaN is unknown."""
        if "catch" not in self.data or "fleet" not in self.data["catch"].dims:
            return pd.DataFrame()
        table = self.data["catch"].transpose("year", "fleet").to_pandas()
        by_fleet = own_columns(self.study, list(map(str, table.columns)))
        by_fleet |= {name: [] for name, fleet in self.study.fleets.items() if fleet.share == 0}
        return pd.DataFrame({name: table[x].sum(axis=1, skipna=False) for name, x in by_fleet.items()})

    def index_models(self, posterior: xr.Dataset) -> dict[str, IndexModel]:
        """What each index of `records` would read, for the draws and states of `operating_model`."""
        return {}

    def past_states(self, posterior: xr.Dataset) -> dict[int, State]:
        """The operating model's state at the start of each past year, where that is simple to give."""
        return {}

    def measurable(self, posterior: xr.Dataset) -> dict[str, Array]:
        """Draws of the quantities that a further study could measure and the model could then take in.

        They are named "biomass", "r" and "initial_depletion", as `evaluation.narrowing` knows them.
        """
        return {}

    def likelihood(self, posterior: xr.Dataset) -> "Likelihood | None":
        """The same model with no priors, for maximum likelihood. The posterior only supplies starts."""
        return None

    def findings(self, posterior: xr.Dataset) -> list[Note]:
        """The caveats that only a completed posterior shows. `draw` may save one as its `caveat`."""
        if (saved := posterior.attrs.get("caveat")) is None:
            return []
        try:
            return [Note.restored(json.loads(saved))]
        except ValueError:  # earlier releases saved the sentence alone
            return [Note.verbatim(saved, Level.CAVEAT)]

    def tables(self, posterior: xr.Dataset) -> dict[str, pd.DataFrame]:
        """Further tables for the result folder, by file name less `.csv`."""
        return {}

    def refit(self, *, last_year: int | None = None, without: str | None = None) -> Self | None:
        """This model, with the same priors, on data up to `last_year` or without one index.

        None where that cannot be done.
        """
        return None

    def forecast(self, peeled: xr.Dataset, last_year: int) -> dict[str, float] | None:
        """Each series' median log index in the year after `last_year`, from the posterior of that refit."""
        return None
