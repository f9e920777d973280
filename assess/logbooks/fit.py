"""Draws of a regression's coefficients: by sampling its PyMC model, or from a normal about its mode."""

import warnings

import numpy as np
import xarray as xr

from assess.inference.draws import SAMPLE_DIMS
from assess.inference.settings import SamplerSettings
from assess.logbooks.part import Mode, Part

CHAINS, DRAWS, TUNE = 4, 600, 100


def sampled(part: Part, mode: Mode, seed: int, attempt: int) -> tuple[xr.Dataset, int]:
    """The posterior, and its count of divergences. Each further `attempt` takes more and smaller steps."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        from assess.inference.preconditioned import Preconditioned, root_at
        from assess.inference.target import GraphTarget
        from assess.logbooks import graph

    target = GraphTarget(graph.coordinates(graph.define(part, reusable=True), part, mode))
    root = root_at(lambda point: -target.at(point)[1], target.centre, 0.5)
    settings = SamplerSettings(
        CHAINS, DRAWS * 2**attempt, TUNE * 2**attempt, 1 - 0.25 / 4**attempt, "diagonal"
    )
    about = Preconditioned(target, slice(None), target.centre, root)
    points, statistics = about.sample(settings, seed)
    return target.posterior(points), int(statistics["diverging"].sum())


def approximated(part: Part, mode: Mode, seed: int) -> xr.Dataset:
    """Draws in the same form, with the SDs and the dispersion held at their mode."""
    root = np.linalg.cholesky(np.linalg.inv(mode.curvature + np.diag(part.precisions(mode.sds))))
    normals = np.random.default_rng(seed).standard_normal((CHAINS // 2, DRAWS, len(root)))
    ones = xr.DataArray(np.ones((CHAINS, DRAWS)), dims=SAMPLE_DIMS)
    effects = mode.coefficients + np.concatenate([normals, -normals]) @ root.T
    found = {"effects": ((*SAMPLE_DIMS, "effect"), effects), "sd": ones * xr.DataArray(mode.sds, dims="term")}
    found |= {"dispersion": ones * mode.dispersion} if part.family != "binomial" else {}
    return xr.Dataset(found | ({"power": ones * mode.power} if part.family == "tweedie" else {}))
