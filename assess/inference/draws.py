"""Between a posterior's variables and the labelled quantities of summary.csv."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from assess.labels import Label
from assess.stock.operating import Array

LABEL_DIMS = (
    "series",
    "period",
    "fleet",
    "change",
    "q_ages",
    "sigma_ages",
    "catch_ages",
    "F_ages",
    "survey",
    "knot",
)
SAMPLE_DIMS = ("chain", "draw")
# An attribute of saved variables that only the PyMC model needs. Tables and checks pass over them.
GRAPH_ONLY = "graph_only"
APPROXIMATE = "approximate"  # an attribute of the sampler's statistics, if nothing was sampled
STOPPED = "stopped_at_time_limit"  # an attribute of the sampler's statistics


def reported(group: xr.Dataset) -> xr.Dataset:
    """A group of a fit, without the variables that only the PyMC model needs."""
    kept = group.drop_vars([name for name, variable in group.items() if GRAPH_ONLY in variable.attrs])
    used = {dim for variable in kept.values() for dim in variable.dims}
    dropped = {dim for variable in group.values() for dim in variable.dims} - used
    return kept.drop_dims(dropped & set(kept.dims))


def quantities(posterior: xr.Dataset) -> dict[str, Array]:
    """Each scalar quantity as (chain, draw), by its label in summary.csv."""
    found: dict[str, Array] = {}
    for name, variable in posterior.data_vars.items():
        extra = [str(dim) for dim in variable.dims if dim not in SAMPLE_DIMS]
        if GRAPH_ONLY in variable.attrs:
            continue
        if not extra:
            found[str(name)] = variable.to_numpy()
        elif len(extra) == 1 and extra[0] in LABEL_DIMS:
            columns = np.moveaxis(variable.to_numpy(), -1, 0)
            for at, values in zip(variable[extra[0]].to_numpy(), columns, strict=True):
                if not np.isnan(values).all():
                    found[Label(str(name), extra[0], str(at))] = values
    return found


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
