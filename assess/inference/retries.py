"""Sample again and harder, until the chains converge or the retries or the time run out."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from assess import limits
from assess.inference.convergence import MAX_DIVERGENT_SHARE, MIN_ESS, Convergence, findings, judge
from assess.inference.draws import STOPPED
from assess.inference.progress import tell
from assess.inference.settings import SamplerSettings
from assess.notes import Note

# A retry may take this many gradients for each draw that was first asked for: minutes, and not hours.
MOST_STEPS = 1500


@dataclass(frozen=True)
class Fit:
    """A posterior in ArviZ's layout, with its summary table and the verdict on its convergence."""

    tree: xr.DataTree
    summary: pd.DataFrame
    convergence: Convergence
    attempts: list[dict[str, object]]  # each one's settings, and what was wrong with it

    @classmethod
    def judged(cls, groups: dict[str, xr.Dataset], summary: pd.DataFrame) -> "Fit":
        """`groups` have "posterior" and "sample_stats", and `summary` how well each quantity mixed."""
        verdict = judge(groups["posterior"], groups["sample_stats"], summary)
        return cls(xr.DataTree.from_dict(groups), summary, verdict, [])

    @property
    def stopped(self) -> bool:
        """Whether a time limit cut its chains short."""
        return STOPPED in self.tree["sample_stats"].attrs


# From settings and a random stream to a fit, with the settings that it came to have.
Attempt = Callable[[SamplerSettings, np.random.Generator], tuple[Fit, SamplerSettings]]


def until_converged(attempt: Attempt, sampler: SamplerSettings, seed: int, retries: int, title: str) -> Fit:
    """The first fit that converges, or else the last whole one. `title` names it in news of a retry."""
    most_steps = MOST_STEPS * sampler.chains * max(sampler.draws, 1000)
    attempts: list[dict[str, object]] = []
    last: Fit | None = None
    while True:
        fit, sampler = attempt(sampler, np.random.default_rng([seed, sampler.attempt]))
        if last and fit.stopped:  # a whole try is worth more than part of the next
            return _out_of_time(last)
        tried = {key: value for key, value in asdict(sampler).items() if key != "deadline"}
        attempts.append(tried | {"problems": list(fit.convergence.problems)})
        last = replace(fit, attempts=attempts)
        if fit.convergence.converged or sampler.attempt == retries:
            return last
        if sampler.overdue:
            return _out_of_time(last)
        sampler, before = next_attempt(sampler, fit), sampler
        if _steps_needed(sampler, before, fit) > most_steps:
            tell(Note("sampling.not_trying_again", title=title))
            return last
        said = findings(fit.convergence.problems)
        tell(
            Note(
                "sampling.trying_again",
                title=title,
                draws=sampler.draws,
                accept=sampler.target_accept,
                said=said,
            )
        )


def next_attempt(sampler: SamplerSettings, last: Fit) -> SamplerSettings:
    """Smaller steps after divergences, and longer chains after poor mixing."""
    total, state = sampler.chains * sampler.draws, last.convergence
    diverged = state.divergences > MAX_DIVERGENT_SHARE * total
    growth = 3 if min(state.ess_bulk, state.ess_tail) < MIN_ESS / 2 else 2
    if diverged and len(state.problems) == 1:
        growth = 1
    fewer_rejected = 10 if state.divergences > 0.01 * total else 4 if diverged else 1
    return replace(
        sampler,
        draws=max(sampler.draws, min(sampler.draws * growth, most_draws(last, sampler))),
        tune=sampler.tune * 3 // 2,
        target_accept=1 - (1 - sampler.target_accept) / fewer_rejected,
        attempt=sampler.attempt + 1,
    )


def most_draws(fit: Fit, sampler: SamplerSettings) -> int:
    """The longest chains that keep within the limits on size."""
    values = sum(variable.size for variable in fit.tree["posterior"].data_vars.values())
    each = values / (sampler.chains * sampler.draws)
    return int(min(limits.DRAWS, 5 * limits.DRAW_VALUES / each)) // sampler.chains


def _steps_needed(wanted: SamplerSettings, before: SamplerSettings, fit: Fit) -> float:
    """Roughly how many gradients a try will take. Steps shrink about as the root of the share rejected."""
    statistics = fit.tree["sample_stats"]
    each = float(statistics["n_steps"].mean()) if "n_steps" in statistics else 0.0
    finer = ((1 - before.target_accept) / (1 - wanted.target_accept)) ** 0.5
    return wanted.chains * (wanted.draws + wanted.tune) * each * finer


def _out_of_time(fit: Fit) -> Fit:
    fit.tree["sample_stats"].attrs[STOPPED] = 1
    posterior, statistics = (fit.tree[group].to_dataset() for group in ("posterior", "sample_stats"))
    return replace(fit, convergence=judge(posterior, statistics, fit.summary))
