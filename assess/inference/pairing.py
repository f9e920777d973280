"""Make a fit and its PyMC model a pair: the fit holds the model's free variables, data and log priors."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from assess.components.vectors import Vector
from assess.inference.draws import GRAPH_ONLY, SAMPLE_DIMS, quantities
from assess.inference.model import StockModel
from assess.labels import pymc_name, random_name


def _marked(variable: xr.DataArray) -> xr.DataArray:
    return variable.assign_attrs({GRAPH_ONLY: 1})


def _free(model: StockModel) -> tuple[list[Vector], list[str]]:
    """The vectors that are one random variable each, and the labels of all other free parameters."""
    whole = [vector for vector in model.vectors.values() if vector.is_one_variable(model.priors)]
    elements = {label for vector in whole for label in vector.labels}
    return whole, [label for label, prior in model.priors.items() if not (prior.fixed or label in elements)]


def under_labels(model: StockModel, posterior: xr.Dataset) -> xr.Dataset:
    """A sample of the graph, with its parameters under their names in summary.csv and not the graph's own."""
    names = {random_name(label): pymc_name(label) for label in _free(model)[1]}
    names |= {vector.variable: vector.name for vector in model.vectors.values()}
    names = {old: new for old, new in names.items() if old != new and old in posterior}
    return posterior.drop_vars(names.values(), errors="ignore").rename(names)


def with_free_variables(
    model: StockModel, posterior: xr.Dataset, latent: Iterable[xr.DataArray]
) -> xr.Dataset:
    """A completed posterior with the `latent` arrays, and each parameter under its name in the graph too.

    Without them PyMC would draw those variables afresh from their priors.
    """
    draws, (whole, scalars) = quantities(posterior), _free(model)
    added = {vector.variable: posterior[vector.name] for vector in whole}
    added |= {random_name(x): xr.DataArray(draws[x], dims=SAMPLE_DIMS) for x in scalars if x in draws}
    added |= {str(array.name): array for array in latent}
    return posterior.assign({name: _marked(array) for name, array in added.items() if name not in posterior})


def with_graph_data(model: StockModel) -> xr.Dataset:
    """The data as read, and the model's `pm.Data`, from which PyMC sees that nothing has changed since."""
    data = model.data.copy()
    for name, array in model.graph_data().items():
        if name not in data:
            # The data as read may use a dimension's name for other coordinates.
            dims = [dim if dim not in model.data.dims else f"graph_{dim}" for dim in array.dims]
            values = array.to_numpy()  # PyMC keeps whole numbers in 32 bits, and takes back no others
            data[name] = _marked(
                xr.DataArray(values.astype(np.int32) if values.dtype.kind == "i" else values, dims=dims)
            )
    return data


def log_prior(model: StockModel, posterior: xr.Dataset) -> xr.Dataset:
    """The log density of each of the study's priors at each draw, under the names of the model's variables.

    Process errors and other latent states are left out, as power-scaling by `arviz.psens` requires.
    """
    draws, (whole, scalars), by_variable = quantities(posterior), _free(model), {}
    with np.errstate(all="ignore"):
        for label in scalars:
            if (variable := posterior.get(random_name(label))) is not None:
                by_variable[random_name(label)] = variable.copy(
                    data=model.priors[label].log_density(variable.to_numpy())
                )
        for vector in whole:
            densities = {label: model.priors[label].log_density(draws[label]) for label in vector.labels}
            by_variable[vector.variable] = posterior[vector.name].copy(data=vector.stack(densities))
    return xr.Dataset({name: array.drop_attrs() for name, array in by_variable.items()})
