"""Between flat names such as `q[cpue]` and a posterior's labelled variables."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from assess.operating import Array

LABEL_DIMS = ("series", "period", "fleet", "depletion_year")
SAMPLE_DIMS = ("chain", "draw")


def quantities(posterior: xr.Dataset) -> dict[str, Array]:
    """Each scalar quantity as (chain, draw), by its name in summary.csv."""
    found = {}
    for name, variable in posterior.data_vars.items():
        extra = [dim for dim in variable.dims if dim not in SAMPLE_DIMS]
        if not extra:
            found[str(name)] = variable.to_numpy()
        elif len(extra) == 1 and extra[0] in LABEL_DIMS:
            for label, values in zip(
                variable[extra[0]].to_numpy(), np.moveaxis(variable.to_numpy(), -1, 0), strict=True
            ):
                if not np.isnan(values).all():
                    found[f"{name}[{label}]"] = values
    return found


def pymc_name(name: str) -> str:
    """PyMC forbids a slash in a name, so one that looks the same stands in."""
    return name.replace("/", "∕")


def flat(variable: xr.DataArray | xr.DataTree) -> Array:
    """Chain after chain, so that draws are the first axis."""
    return variable.to_numpy().reshape(-1, *variable.shape[2:])


def gather(
    values: Mapping[str, Array], dims: Mapping[str, str], coords: Mapping[str, list[str]]
) -> xr.Dataset:
    """The reverse of `quantities`. `dims` gives each stem's dimension; a label with no value holds NaN."""
    shape = next(iter(values.values())).shape
    gathered = xr.Dataset(coords={"chain": np.arange(shape[0]), "draw": np.arange(shape[1])})
    for stem in dict.fromkeys(name.partition("[")[0] for name in values):
        if stem in values:
            gathered[stem] = SAMPLE_DIMS, values[stem]
        else:
            labels = coords[dims[stem]]
            columns = [values.get(f"{stem}[{label}]", np.full(shape, np.nan)) for label in labels]
            gathered.coords[dims[stem]] = labels
            gathered[stem] = (*SAMPLE_DIMS, dims[stem]), np.stack(columns, axis=-1)
    return gathered
