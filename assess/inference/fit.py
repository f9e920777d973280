"""Fit a stock model: sample it, lengthen its chains for precision, and complete its draws."""

from collections.abc import Callable, Collection
from dataclasses import replace
from math import ceil

import numpy as np
import xarray as xr

from assess import deadline
from assess.inference import pairing
from assess.inference.convergence import MAX_DIVERGENT_SHARE, summary
from assess.inference.draws import ADDED, STOPPED
from assess.inference.model import StockModel
from assess.inference.retries import Fit, most_draws, until_converged
from assess.inference.settings import SamplerSettings

MOST_LENGTH = 10  # times the study's draws, to which chains may grow for precision
SPARE = 1.15  # times the draws that seem enough, since the error is itself an estimate


def sample(
    model: StockModel,
    seed: int | None = None,
    retries: int | None = None,
    imprecision: Callable[[xr.Dataset], float] | None = None,
) -> Fit:
    """Fit a model with its study's sampler settings. `seed` and `retries` replace the study's own.

    `imprecision` gives a posterior's Monte Carlo error over the most that is wanted. While that is above one,
    chains that have converged are made longer.
    """
    settings = model.study.sampler

    def attempt(sampler: SamplerSettings, stream: np.random.Generator) -> tuple[Fit, SamplerSettings]:
        posterior, statistics = model.draw(sampler, int(stream.integers(2**62)))
        fit = assemble(model, posterior, statistics, stream)
        while imprecision and (more := _draws_lacking(fit, sampler, settings.draws, imprecision)):
            # A few divergences may be many in a longer run, and a retry would then start from nothing.
            if fit.convergence.divergences > MAX_DIVERGENT_SHARE * sampler.chains * sampler.draws / 2:
                sampler = replace(sampler, target_accept=(1 + sampler.target_accept) / 2)
            added = model.draw(replace(sampler, draws=more), int(stream.integers(2**62)))
            if STOPPED in added[1].attrs:  # the fit in hand is sound, and its error is shown
                break
            posterior, statistics = map(_joined, (posterior, statistics), added)
            sampler = replace(sampler, draws=sampler.draws + more)
            fit = assemble(model, posterior, statistics, stream)
        return fit, sampler

    first = SamplerSettings(
        settings.chains,
        settings.draws,
        settings.tune or model.tune,
        settings.target_accept or model.target_accept,
        deadline=deadline.after(settings.time_limit),
    )
    seed, retries = settings.seed if seed is None else seed, settings.retries if retries is None else retries
    return until_converged(attempt, first, seed, retries, model.study.title)


def _draws_lacking(
    fit: Fit, sampler: SamplerSettings, asked: int, imprecision: Callable[[xr.Dataset], float]
) -> int:
    """The draws to add to each chain of a fit that has converged, in round hundreds."""
    if not fit.convergence.converged or sampler.overdue:
        return 0
    if not (excess := imprecision(fit.tree["posterior"].to_dataset())) > 1:
        return 0
    enough = 100 * ceil(SPARE * excess**2 * sampler.draws / 100)
    return max(min(enough, MOST_LENGTH * asked, most_draws(fit, sampler)) - sampler.draws, 0)


def _joined(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """Two runs as one, with each chain of the second following the same chain of the first."""
    both = xr.concat([first, second], "draw", data_vars="minimal", coords="minimal", compat="override")
    return both.assign_coords(draw=np.arange(both.sizes["draw"]))


def assemble(
    model: StockModel,
    posterior: xr.Dataset,
    statistics: xr.Dataset,
    rng: np.random.Generator,
    added: Collection[str] = (),
) -> Fit:
    """Derived quantities, predictive draws and a verdict, for draws from any sampler.

    `added` names the variables that a user put into the model, which are kept as they are.
    """
    groups = model.complete(pairing.under_labels(model, posterior.drop_vars(added)), rng)
    groups["sample_stats"] = statistics
    groups["posterior"] = groups["posterior"].assign(
        {name: posterior[name].assign_attrs({ADDED: 1}) for name in added if name not in groups["posterior"]}
    )
    latent = [posterior[name] for name in model.latent if name in posterior]
    groups["posterior"] = pairing.with_free_variables(model, groups["posterior"], latent)
    groups["posterior"].attrs |= posterior.attrs
    groups["constant_data"] = pairing.with_graph_data(model)
    if densities := pairing.log_prior(model, groups["posterior"]).assign(groups.pop("log_prior", {})):
        groups["log_prior"] = densities
    return Fit.judged(groups, summary(groups["posterior"]))
