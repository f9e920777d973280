"""Lognormal indices: their likelihood, and the groups of a fit that describe them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import gammaln

from assess.components.correlated import Correlated
from assess.errors import InputError, suggest
from assess.inference.draws import SAMPLE_DIMS
from assess.stock.operating import Array


def log_density(residual: Array, sd: Array, nu: Array | None = None) -> Array:
    """Of a log index about its fitted value: normal, or Student-t with `nu` degrees of freedom."""
    z = residual / sd
    if nu is None:
        return -0.5 * z**2 - np.log(sd) - 0.5 * np.log(2 * np.pi)
    constant = gammaln((nu + 1) / 2) - gammaln(nu / 2) - 0.5 * np.log(nu * np.pi)
    return constant - (nu + 1) / 2 * np.log1p(z**2 / nu) - np.log(sd)


def index_groups(
    log_index: Array,
    series: Sequence[str],
    years: Sequence[int],
    posterior: xr.Dataset,
    prior: xr.Dataset | None,
    rng: np.random.Generator,
    correlated: Correlated | None = None,
) -> dict[str, xr.Dataset]:
    """Observed data, log-likelihood and predictive draws, from `fitted`, `fitted_sd` and any `nu`."""
    coords = {
        "obs": np.arange(len(log_index)),
        "obs_series": ("obs", np.array(series, dtype=object)),
        "obs_year": ("obs", np.array(years)),
    }

    def parts(draws: xr.Dataset) -> tuple[Array, Array, Array | None]:
        nu = draws["nu"].to_numpy()[..., None] if "nu" in draws else None
        return draws["fitted"].to_numpy(), draws["fitted_sd"].to_numpy(), nu

    def group(values: Array, draws: xr.Dataset) -> xr.Dataset:
        sample = {dim: np.arange(draws.sizes[dim]) for dim in SAMPLE_DIMS}
        return xr.Dataset({"log_index": ((*SAMPLE_DIMS, "obs"), values)}, coords | sample)

    def predictive(draws: xr.Dataset) -> xr.Dataset:
        mean, sd, nu = parts(draws)
        if correlated:
            return group(mean + correlated.draw(sd, rng), draws)
        noise = rng.standard_normal(mean.shape) if nu is None else rng.standard_t(nu, mean.shape)
        return group(mean + sd * noise, draws)

    mean, sd, nu = parts(posterior)
    groups = {
        "observed_data": xr.Dataset({"log_index": ("obs", log_index)}, coords),
        "log_likelihood": group(
            correlated.left_out(log_index - mean, sd)
            if correlated
            else log_density(log_index - mean, sd, nu),
            posterior,
        ),
        "posterior_predictive": predictive(posterior),
    }
    if prior is not None and "fitted" in prior:
        groups["prior_predictive"] = predictive(prior)
    return groups


def index_timing(keys: Any, data: xr.Dataset) -> Array:
    """The share of the year gone by when each series is seen, by the `keys` of [model] or the table."""
    if "index_time" in data and "index_timing" not in keys.model_fields_set:
        return data["index_time"].to_numpy()
    written, series = keys.index_timing, map(str, data["series"].to_numpy())
    return np.array([written.get(name, 0.0) if isinstance(written, Mapping) else written for name in series])


def check_timing(written: float | Mapping[str, float], series: Sequence[str], source: str) -> None:
    """Raise InputError if `model.index_timing` names an index that the study does not have."""
    place = f"{source}: model.index_timing"
    if isinstance(written, Mapping) and (unknown := [name for name in written if name not in series]):
        raise InputError(
            *(f"{place}.{name}: there is no such index. {suggest(name, series)}" for name in unknown)
        )
