"""Make a fit and its PyMC model a pair: the fit holds the model's free variables, data and log priors."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from assess.inference.draws import GRAPH_ONLY, SAMPLE_DIMS, quantities
from assess.inference.model import StockModel
from assess.labels import Label, pymc_name


def _marked(variable: xr.DataArray) -> xr.DataArray:
    return variable.assign_attrs({GRAPH_ONLY: 1})


def _in_vectors(model: StockModel) -> dict[str, str]:
    """For each label that is an element of one random variable, that variable's name."""
    whole = [vector for vector in model.vectors.values() if vector.is_one_variable(model.priors)]
    return {label: vector.name for vector in whole for label in vector.labels}


def with_free_variables(
    model: StockModel, posterior: xr.Dataset, latent: Iterable[xr.DataArray]
) -> xr.Dataset:
    """A completed posterior with the `latent` arrays, and each labelled scalar that is a variable of its own.

    Without them PyMC would draw those variables afresh from their priors.
    """
    draws, elements = quantities(posterior), _in_vectors(model)
    scalars = {
        pymc_name(label): xr.DataArray(draws[label], dims=SAMPLE_DIMS)
        for label, prior in model.priors.items()
        if isinstance(label, Label) and label in draws and label not in elements and not prior.fixed
    }
    added = scalars | {str(array.name): array for array in latent}
    return posterior.assign({name: _marked(array) for name, array in added.items() if name not in posterior})


def with_graph_data(model: StockModel) -> xr.Dataset:
    """The data as read, and the model's `pm.Data`, from which PyMC sees that nothing has changed since."""
    data = model.data.copy()
    for name, array in model.graph_data().items():
        if name not in data:
            # The data as read may use a dimension's name for other coordinates.
            dims = [dim if dim not in model.data.dims else f"graph_{dim}" for dim in array.dims]
            data[name] = _marked(xr.DataArray(array.to_numpy(), dims=dims))
    return data


def log_prior(model: StockModel, posterior: xr.Dataset) -> xr.Dataset:
    """The log density of each of the study's priors at each draw, under the names of the model's variables.

    Process errors and other latent states are left out, as power-scaling by `arviz.psens` requires.
    """
    draws, elements, found = quantities(posterior), _in_vectors(model), {}
    with np.errstate(all="ignore"):
        for label, prior in model.priors.items():
            if prior.fixed:
                continue
            if label in elements:
                vector = model.vectors[elements[label]]
                if vector.name not in found:
                    densities = {own: model.priors[own].log_density(draws[own]) for own in vector.labels}
                    found[vector.name] = posterior[vector.name].copy(data=vector.stack(densities))
            elif pymc_name(label) in posterior:
                variable = posterior[pymc_name(label)]
                found[pymc_name(label)] = variable.copy(data=prior.log_density(variable.to_numpy()))
    return xr.Dataset({name: array.drop_attrs() for name, array in found.items()})
