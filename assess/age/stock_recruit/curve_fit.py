"""A stock-recruit curve fitted to pairs of SSB and recruits, with lognormal errors."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from assess.age.biology.recruitment import Curve, Recruitment
from assess.inference.model import SamplerSettings
from assess.inference.profile import Likelihood
from assess.inference.progress import announce, watching
from assess.operating import Array
from assess.study.priors import Prior

if TYPE_CHECKING:
    import pymc as pm

SIGMA_R = Prior.of("LogNormal", median=0.5, sigma=0.5)


def observe_pairs(
    recruitment: Recruitment, values: Mapping[str, Any], phi0: Any, ssb: Array, recruits: Array
) -> None:
    """Add the pairs, as the data `ssb` and `log_recruits`, to the current PyMC model."""
    import pymc as pm
    import pytensor.tensor as pt

    a, b = recruitment.parameters(values, phi0, pt)
    centre = recruitment.log_median(pm.Data("ssb", ssb, dims="year"), a, b, values["sigma_R"], pt)
    observed = pm.Data("log_recruits", np.log(recruits), dims="year")
    pm.Normal("log_index", centre, values["sigma_R"], observed=observed, dims="year")


def one_draw_each(
    model: "pm.Model", data: Mapping[str, Array], sampler: SamplerSettings, rng: np.random.Generator
) -> tuple[dict[str, Array], Array]:
    """For each row of `data`, the end of a chain of its own, and whether that draw diverged."""
    from assess.inference.nuts import compile_pymc, run_chains

    compiled = compile_pymc(model)
    # Three parameters need little warm-up. The draws after it leave the adaptation behind.
    short = replace(sampler, chains=1, draws=10, tune=max(sampler.tune // 8, 100), mass_matrix="diagonal")
    total = sampler.chains * sampler.draws
    found = {variable.name: np.empty(total) for variable in model.free_RVs}
    diverging = np.zeros(total, bool)
    for row in range(total):
        announce("Fitting a curve to each VPA", row, total)
        own = compiled.with_data(**{name: np.array(values[row]) for name, values in data.items()})
        with watching(None):
            draws, statistics = run_chains(
                own._make_model(np.zeros(own.n_dim)), short, int(rng.integers(2**62))
            )
        for name, values in found.items():
            values[row] = draws[name].ravel()[-1]
        diverging[row] = statistics["diverging"].values[0, -1]
    announce("Fitting a curve to each VPA", total, total)
    return found, diverging


def least_squares(
    curve: Curve, ssb: Array, recruits: Array, fixed: Mapping[str, float], phi0: float | None, note: str
) -> Likelihood | None:
    """Least squares on log recruits, over the logarithms of the curve's parameters and of sigma_R."""
    centres = (*curve.through(float(np.median(ssb)), float(np.exp(np.log(recruits).mean()))), 0.5)
    centre = dict(zip((*curve.names, "sigma_R"), centres, strict=True))
    free = [name for name in centre if name not in fixed]
    if not free:
        return None

    def evaluate(points: Array) -> tuple[Array, dict[str, Array]]:
        values = {name: np.full(len(points), value) for name, value in fixed.items()}
        values |= {name: centre[name] * np.exp(column) for name, column in zip(free, points.T, strict=True)}
        a, b, sigma = (values[name] for name in centre)
        squares = ((np.log(recruits) - curve.log_recruits(ssb, a[:, None], b[:, None])) ** 2).sum(axis=1)
        nll = squares / (2 * sigma**2) + len(ssb) * np.log(sigma * np.sqrt(2 * np.pi))
        found = {name: values[name] for name in free}
        return nll, found | ({} if phi0 is None else {"steepness": curve.steepness(a, b, phi0)})

    reach = np.full(len(free), 8.0)
    starts = np.random.default_rng(0).uniform(-2, 2, (50, len(free)))
    return Likelihood(evaluate, starts, (-reach, reach), (-2 * reach, 2 * reach), note)
