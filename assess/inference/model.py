"""What a family of stock models gives the rest of the package.

A fit is an `xarray.DataTree` in ArviZ's layout. Summaries, checks and reports find things by name:

- `posterior`: a scalar, or a vector over one of `labels.LABEL_DIMS`, is a row of summary.csv, as `r` or
  `q[cpue]`. A vector over `year` is in trajectory.csv, less any `_t` that keeps it apart from a scalar:
  `B` or `SSB`, `B_BMSY_t`, `F_FMSY_t`, `unreported_t`. Years without a value hold NaN.
  `fitted` and `fitted_sd` give each index observation's expected log and its standard deviation.
- `observed_data`, `posterior_predictive`, `prior_predictive`, `log_likelihood`: `log_index` over `obs`,
  whose coordinates `obs_series` and `obs_year` say which observation it is.
- `prior`: the summary's quantities, drawn from the priors.
- `constant_data`: the data as read, from which the model can be built again. `catch` is over
  (`year`, `fleet`), and `other_catch` over `year`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr

from assess.operating import OperatingModel
from assess.study.priors import Prior
from assess.study.schema import Study

if TYPE_CHECKING:
    import pymc as pm

    from assess.inference.profile import Likelihood


@dataclass(frozen=True)
class SamplerSettings:
    """How hard one attempt at sampling works. `attempt` counts from zero."""

    chains: int
    draws: int
    tune: int
    target_accept: float
    mass_matrix: Literal["diagonal", "low-rank"] = "low-rank"
    attempt: int = 0


class StockModel(ABC):
    """A study's data and priors, checked and ready to fit. Building one samples nothing and is quick."""

    priors: dict[str, Prior]  # in force, by their names in summary.csv
    target_accept = 0.9  # unless the study sets one

    def __init__(self, study: Study, data: xr.Dataset) -> None:
        self.study, self.data = study, data
        self.assumptions: list[str] = []  # shown by `assess check` and in the report
        self.caveats: list[str] = []  # plain sentences that a manager must read beside the results

    @staticmethod
    @abstractmethod
    def read(study: Study) -> xr.Dataset:
        """The study's data. Its attributes are those of `readers.provenance`."""

    @abstractmethod
    def pymc_model(self) -> "pm.Model":
        """An ordinary PyMC model, which `pm.sample` can run."""

    def draw(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        """One attempt at the posterior, and its sampler statistics, which include `diverging`."""
        from assess.inference.nuts import sample_pymc

        return sample_pymc(self._pymc, sampler, seed)

    @cached_property
    def _pymc(self) -> "pm.Model":
        return self.pymc_model()

    @abstractmethod
    def complete(self, posterior: xr.Dataset, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        """The groups of a fit, other than `sample_stats` and `constant_data`, with derived quantities."""

    def operating_model(self, posterior: xr.Dataset) -> OperatingModel | None:
        """From a completed posterior, chain after chain. None where there are no dynamics to project."""
        return None

    def likelihood(self, posterior: xr.Dataset) -> "Likelihood | None":
        """The same model with no priors, for maximum likelihood. The posterior only supplies starts."""
        return None

    def findings(self, posterior: xr.Dataset) -> list[str]:
        """The caveats that only a completed posterior shows. `draw` may leave one as its `caveat`."""
        return [posterior.attrs["caveat"]] if "caveat" in posterior.attrs else []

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
