"""Between a posterior's variables and the labelled quantities of summary.csv."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import xarray as xr

from assess.labels import Label
from assess.stock.operating import Array

# The dimensions of paths and of data. A vector over any other is a set of parameters.
SEQUENCES = ("year", "catch_year", "time", "step", "age", "older_age", "index_axis")
SAMPLE_DIMS = ("chain", "draw")
# An attribute of saved variables that only the PyMC model needs. Tables and checks pass over them.
GRAPH_ONLY = "graph_only"
ADDED = "added_by_user"  # an attribute of variables that a user put into the PyMC model
APPROXIMATE = "approximate"  # an attribute of the sampler's statistics, if nothing was sampled
STOPPED = "stopped_at_time_limit"  # an attribute of the sampler's statistics


def reported(group: xr.Dataset) -> xr.Dataset:
    """A group of a fit, without the variables that only the PyMC model needs."""
    kept = group.drop_vars([name for name, variable in group.items() if GRAPH_ONLY in variable.attrs])
    used = {dim for variable in kept.values() for dim in variable.dims}
    dropped = {dim for variable in group.values() for dim in variable.dims} - used
    return kept.drop_dims(dropped & set(kept.dims))


def is_summarised(variable: xr.DataArray) -> bool:
    """Whether each of a variable's elements is a row of summary.csv. One over years is a trajectory."""
    extra = [str(dim) for dim in variable.dims if dim not in SAMPLE_DIMS]
    if ADDED in variable.attrs:
        return extra != ["year"]
    is_sequence = any(dim in SEQUENCES or dim.endswith("obs") for dim in extra)
    return GRAPH_ONLY not in variable.attrs and len(extra) <= 1 and not is_sequence


def quantities(posterior: xr.Dataset) -> dict[str, Array]:
    """Each scalar quantity as (chain, draw), by its label in summary.csv."""
    by_label: dict[str, Array] = {}
    for name, variable in posterior.data_vars.items():
        if not is_summarised(variable):
            continue
        extra, draws = [str(dim) for dim in variable.dims if dim not in SAMPLE_DIMS], variable.to_numpy()
        if not extra:
            by_label[str(name)] = draws
            continue
        places = product(*(map(str, variable[dim].to_numpy()) for dim in extra))
        for at, values in zip(places, np.moveaxis(draws.reshape(*draws.shape[:2], -1), -1, 0), strict=True):
            if not np.isnan(values).all():
                by_label[Label(str(name), ", ".join(extra), ", ".join(at))] = values
    return by_label


def flat(variable: xr.DataArray | xr.DataTree) -> Array:
    """Chain after chain, so that draws are the first axis."""
    return variable.to_numpy().reshape(-1, *variable.shape[2:])


def gather(values: Mapping[str, Array], coords: Mapping[str, Sequence[str]] | None = None) -> xr.Dataset:
    """The reverse of `quantities`. A coordinate with no value holds NaN.

    A dimension that is not in `coords` has the coordinates of the labels, in the order in which they come.
    """
    shape, labels = next(iter(values.values())).shape, [key for key in values if isinstance(key, Label)]
    gathered = xr.Dataset(coords={"chain": np.arange(shape[0]), "draw": np.arange(shape[1])})
    for key, draws in values.items():
        if not isinstance(key, Label):
            gathered[key] = SAMPLE_DIMS, draws
        elif key.name not in gathered:
            order = list(
                (coords or {}).get(key.dim) or dict.fromkeys(x.at for x in labels if x.dim == key.dim)
            )
            columns = [values.get(Label(key.name, key.dim, at), np.full(shape, np.nan)) for at in order]
            gathered.coords[key.dim] = order
            gathered[key.name] = (*SAMPLE_DIMS, key.dim), np.stack(columns, axis=-1)
    return gathered
