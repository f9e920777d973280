"""Sample a stock model, trying harder until it converges or the study's retries run out."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from math import ceil, inf

import numpy as np
import pandas as pd
import xarray as xr

from assess import limits
from assess.inference import pairing
from assess.inference.convergence import MAX_DIVERGENT_SHARE, MIN_ESS, Convergence, findings, judge, summary
from assess.inference.draws import STOPPED
from assess.inference.model import StockModel
from assess.inference.progress import tell
from assess.inference.settings import SamplerSettings

# A retry may take this many gradients for each draw that the study asks for: minutes, and not hours.
MOST_STEPS = 1500
MOST_LENGTH = 10  # times the study's draws, to which chains may grow for precision
SPARE = 1.15  # times the draws that seem enough, since the error is itself an estimate


@dataclass(frozen=True)
class Fit:
    """A posterior in ArviZ's layout, with its summary table and the verdict on its convergence."""

    tree: xr.DataTree
    summary: pd.DataFrame
    convergence: Convergence
    attempts: list[dict[str, object]]  # each one's settings, and what was wrong with it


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
    seed = settings.seed if seed is None else seed
    sampler = SamplerSettings(
        settings.chains,
        settings.draws,
        settings.tune or model.tune,
        settings.target_accept or model.target_accept,
        deadline=time.monotonic() + (settings.time_limit or inf),
    )
    attempts: list[dict[str, object]] = []
    last: Fit | None = None
    while True:
        stream = np.random.default_rng([seed, sampler.attempt])
        posterior, statistics = model.draw(sampler, int(stream.integers(2**62)))
        if last and STOPPED in statistics.attrs:  # a whole try is worth more than part of the next
            return _out_of_time(last)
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
        tried = {key: value for key, value in asdict(sampler).items() if key != "deadline"}
        attempts.append(tried | {"problems": list(fit.convergence.problems)})
        last = replace(fit, attempts=attempts)
        if fit.convergence.converged or sampler.attempt == (settings.retries if retries is None else retries):
            return last
        if sampler.overdue:
            return _out_of_time(last)
        sampler, tried_last = next_attempt(sampler, fit), sampler
        if _steps_needed(sampler, tried_last, statistics) > MOST_STEPS * settings.chains * max(
            settings.draws, 1000
        ):
            tell(f"{model.study.title}: not trying again, since that would take far too long.")
            return last
        tell(
            f"{model.study.title}: trying again with {sampler.draws:,} draws a chain and target_accept "
            f"{sampler.target_accept:.4g}. {findings(fit.convergence.problems)}"
        )


def _draws_lacking(
    fit: Fit, sampler: SamplerSettings, asked: int, imprecision: Callable[[xr.Dataset], float]
) -> int:
    """The draws to add to each chain of a fit that has converged, in round hundreds."""
    if not fit.convergence.converged or sampler.overdue:
        return 0
    if not (excess := imprecision(fit.tree["posterior"].to_dataset())) > 1:
        return 0
    enough = 100 * ceil(SPARE * excess**2 * sampler.draws / 100)
    return max(min(enough, MOST_LENGTH * asked, _most_draws(fit, sampler)) - sampler.draws, 0)


def _joined(first: xr.Dataset, second: xr.Dataset) -> xr.Dataset:
    """Two runs as one, with each chain of the second following the same chain of the first."""
    both = xr.concat([first, second], "draw", data_vars="minimal", coords="minimal", compat="override")
    return both.assign_coords(draw=np.arange(both.sizes["draw"]))


def _most_draws(fit: Fit, sampler: SamplerSettings) -> int:
    """The longest chains that keep within the limits on size."""
    values = sum(variable.size for variable in fit.tree["posterior"].data_vars.values())
    each = values / (sampler.chains * sampler.draws)
    return int(min(limits.DRAWS, 5 * limits.DRAW_VALUES / each)) // sampler.chains


def _steps_needed(wanted: SamplerSettings, last: SamplerSettings, statistics: xr.Dataset) -> float:
    """Roughly how many gradients a try will take. Steps shrink about as the root of the share rejected."""
    each = float(statistics["n_steps"].mean()) if "n_steps" in statistics else 0.0
    finer = ((1 - last.target_accept) / (1 - wanted.target_accept)) ** 0.5
    return wanted.chains * (wanted.draws + wanted.tune) * each * finer


def _out_of_time(fit: Fit) -> Fit:
    fit.tree["sample_stats"].attrs[STOPPED] = 1
    posterior, statistics = (fit.tree[group].to_dataset() for group in ("posterior", "sample_stats"))
    return replace(fit, convergence=judge(posterior, statistics, fit.summary))


def assemble(
    model: StockModel, posterior: xr.Dataset, statistics: xr.Dataset, rng: np.random.Generator
) -> Fit:
    """Derived quantities, predictive draws and a verdict, for draws from any sampler."""
    groups = model.complete(pairing.under_labels(model, posterior), rng) | {"sample_stats": statistics}
    latent = [posterior[name] for name in model.latent if name in posterior]
    groups["posterior"] = pairing.with_free_variables(model, groups["posterior"], latent)
    groups["posterior"].attrs |= posterior.attrs
    groups["constant_data"] = pairing.with_graph_data(model)
    if densities := pairing.log_prior(model, groups["posterior"]).assign(groups.pop("log_prior", {})):
        groups["log_prior"] = densities
    table = summary(groups["posterior"])
    return Fit(xr.DataTree.from_dict(groups), table, judge(groups["posterior"], statistics, table), [])


def next_attempt(sampler: SamplerSettings, last: Fit) -> SamplerSettings:
    """Smaller steps after divergences, and longer chains after poor mixing."""
    total, state = sampler.chains * sampler.draws, last.convergence
    diverged = state.divergences > MAX_DIVERGENT_SHARE * total
    growth = 3 if min(state.ess_bulk, state.ess_tail) < MIN_ESS / 2 else 2
    if diverged and len(state.problems) == 1:
        growth = 1
    return replace(
        sampler,
        draws=max(sampler.draws, min(sampler.draws * growth, _most_draws(last, sampler))),
        tune=sampler.tune * 3 // 2,
        target_accept=1
        - (1 - sampler.target_accept) / (10 if state.divergences > 0.01 * total else 4 if diverged else 1),
        attempt=sampler.attempt + 1,
    )
