"""Draws of a regression's coefficients: by sampling its PyMC model, or from a normal about its mode."""

import warnings

import numpy as np
import xarray as xr

from assess.inference.draws import APPROXIMATE, SAMPLE_DIMS
from assess.inference.settings import SamplerSettings
from assess.logbooks.part import Mode, Part

FIRST_TRY = SamplerSettings(chains=4, draws=600, tune=100, target_accept=0.75, mass_matrix="diagonal")


def sampled(part: Part, mode: Mode, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
    """The posterior, and the sampler's statistics."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        from assess.inference.laplace import Marginal
        from assess.inference.target import GraphTarget
        from assess.logbooks import graph

    target = GraphTarget(graph.coordinates(graph.define(part, reusable=True), part, mode))
    points, statistics = Marginal(target).about(target.centre, 0.5).sample(sampler, seed)
    return target.posterior(points), statistics


def approximated(
    part: Part, mode: Mode, sampler: SamplerSettings, seed: int
) -> tuple[xr.Dataset, xr.Dataset]:
    """Draws in the same form, with the SDs and the dispersion held at their mode."""
    root = np.linalg.cholesky(np.linalg.inv(mode.curvature + np.diag(part.precisions(mode.sds))))
    normals = np.random.default_rng(seed).standard_normal((sampler.chains // 2, sampler.draws, len(root)))
    ones = xr.DataArray(np.ones((sampler.chains, sampler.draws)), dims=SAMPLE_DIMS)
    effects = mode.coefficients + np.concatenate([normals, -normals]) @ root.T
    draws = {"effects": ((*SAMPLE_DIMS, "effect"), effects), "sd": ones * xr.DataArray(mode.sds, dims="term")}
    draws |= {"dispersion": ones * mode.dispersion} if part.family != "binomial" else {}
    draws |= {"power": ones * mode.power} if part.family == "tweedie" else {}
    return xr.Dataset(draws), xr.Dataset({"diverging": ones == 0}, attrs={APPROXIMATE: 1})
