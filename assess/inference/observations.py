"""The groups of a fit that describe its observations, and when in the year each index is seen."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from assess.components.correlated import Correlated
from assess.components.observation import INDEX, Observation, Site, index_values
from assess.errors import InputError, suggest
from assess.inference.draws import SAMPLE_DIMS
from assess.notes import Note
from assess.stock.operating import Array
from assess.study.age import AgeKeys
from assess.study.production import ProductionKeys

Groups = dict[str, xr.Dataset]
LOGGED = "logged"  # an attribute of observed data: 0 if the values are not logarithms


def fitted_names(name: str) -> tuple[str, str]:
    """The posterior's variables for an observation's expected values and their SDs."""
    return ("fitted", "fitted_sd") if name == INDEX.name else (f"fitted({name})", f"fitted_sd({name})")


def record(groups: Groups, site: Site, observation: Observation, rng: np.random.Generator) -> None:
    """Add an observation's data, log likelihood and predictive draws to a fit that has its posterior."""
    shape = (*(groups["posterior"].sizes[dim] for dim in SAMPLE_DIMS), len(observation.observed))
    _add(groups, "observed_data", site, observation.observed, {LOGGED: int(observation.logged)})
    _add(groups, "log_likelihood", site, observation.left_out().reshape(shape))
    _add(groups, "posterior_predictive", site, observation.draw(rng).reshape(shape))
    if site.series and site.name != INDEX.name:  # a model puts its indices' fits in the posterior itself
        for name, values in zip(fitted_names(site.name), (observation.mean, observation.sd), strict=True):
            groups["posterior"][name] = (*SAMPLE_DIMS, site.dim), np.broadcast_to(values, shape)


def _add(groups: Groups, group: str, site: Site, values: Array, attributes: Mapping | None = None) -> None:
    dims = (*SAMPLE_DIMS, site.dim)[-values.ndim :]
    coords: dict[str, object] = {dim: np.arange(size) for dim, size in zip(dims, values.shape, strict=True)}
    if site.series:
        coords[f"{site.dim}_series"] = site.dim, np.array(site.series, dtype=object)
        coords[f"{site.dim}_year"] = site.dim, np.array(site.years)
    coords |= {name: (site.dim, labels) for name, labels in site.coords.items()}
    variable = xr.DataArray(values, coords, dims, attrs=attributes)
    groups[group] = groups.get(group, xr.Dataset()).assign({site.name: variable})


def record_indices(
    groups: Groups,
    site: Site,
    log_index: Array,
    rng: np.random.Generator,
    correlated: Correlated | None = None,
) -> None:
    """Record the indices from the posterior's `fitted`, `fitted_sd` and any `nu`, and the prior's too."""

    def observation(draws: xr.Dataset) -> Observation:
        nu = draws["nu"].to_numpy()[..., None] if "nu" in draws else None
        return index_values(
            log_index, draws["fitted"].to_numpy(), draws["fitted_sd"].to_numpy(), nu, correlated
        )

    record(groups, site, observation(groups["posterior"]), rng)
    if "fitted" in groups.get("prior", ()):
        _add(groups, "prior_predictive", site, observation(groups["prior"]).draw(rng))


def index_timing(keys: ProductionKeys | AgeKeys, data: xr.Dataset) -> Array:
    """The share of the year gone by when each series is seen, by the `keys` of [model] or the table."""
    if "index_time" in data and "index_timing" not in keys.model_fields_set:
        return data["index_time"].to_numpy()
    written, series = keys.index_timing, map(str, data["series"].to_numpy())
    return np.array([written.get(name, 0.0) if isinstance(written, Mapping) else written for name in series])


def check_timing(written: float | Mapping[str, float], series: Sequence[str], source: str) -> None:
    """Raise InputError if `model.index_timing` names an index that the study does not have."""
    problems = [
        Note(
            "sampling.no_such_index",
            key=f"model.index_timing.{name}",
            source=source,
            hint=suggest(name, series),
        )
        for name in (written if isinstance(written, Mapping) else ())
        if name not in series
    ]
    if problems:
        raise InputError(*problems)
