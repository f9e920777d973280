"""What a kind of evidence provides, and how a study's evidence joins its priors and likelihood."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from assess.components.observation import Observation, Site
from assess.labels import Label
from assess.study.evidence import EvidenceKeys
from assess.study.priors import Prior
from assess.study.schema import Study


@dataclass(frozen=True)
class StockYears:
    """A stock by year, as PyMC variables or as arrays of draws. Years are the last axis.

    `biomass` is at the start of each year, and `catch` is all that was recorded. `parameters` has the model's
    scalars and the evidence's own by name, each ready to meet an axis of years.
    """

    biomass: Any
    catch: Any
    unreported: Any
    parameters: Mapping[str, Any]


class Evidence(EvidenceKeys):
    """A kind of evidence. Its fields are its keys in the study, and any `Prior` among them is a parameter."""

    @abstractmethod
    def observation(self, table: Mapping[str, Any], stock: StockYears, xp: Any) -> Observation:
        """The likelihood of the table's columns, given the stock in the table's years.

        `xp` is `pytensor.tensor` while the model is built, and `numpy` for its draws.
        """

    def priors(self) -> dict[str, Prior]:
        """The priors on its own parameters, by their keys."""
        return {key: value for key, value in self if isinstance(value, Prior)}


def _of(study: Study) -> Iterator[tuple[str, Evidence]]:
    return ((name, kind) for name, kind in study.evidence.items() if isinstance(kind, Evidence))


def evidence_priors(study: Study) -> dict[str, Prior]:
    """The priors of the evidence's own parameters, by labels such as `bias[tags]`."""
    return {
        Label(key, "evidence", name): prior
        for name, evidence in _of(study)
        for key, prior in evidence.priors().items()
    }


def evidence_observations(
    study: Study, data: xr.Dataset, stock: StockYears, xp: Any = np, lift: Callable[[Any], Any] = np.asarray
) -> Iterator[tuple[Site, Observation]]:
    """Each piece of evidence that these data have, with its likelihood. `lift` makes tensors of arrays."""
    for name, evidence in _of(study):
        table = pd.DataFrame(data[f"evidence_{name}"].to_pandas()).dropna()
        if table.empty:  # a peel may leave none
            continue
        at = lift(table.index.to_numpy() - int(data["year"][0]))
        mine = {key: stock.parameters[Label(key, "evidence", name)] for key in evidence.priors()}
        biomass, catch, unreported = (x[..., at] for x in (stock.biomass, stock.catch, stock.unreported))
        columns = {str(column): lift(values.to_numpy()) for column, values in table.items()}
        observation = evidence.observation(
            columns, StockYears(biomass, catch, unreported, {**stock.parameters, **mine}), xp
        )
        yield Site(f"evidence({name})", f"{name}_obs", [name] * len(table), list(table.index)), observation
