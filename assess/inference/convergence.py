"""Whether the chains can be trusted."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from assess.inference.draws import APPROXIMATE, STOPPED, is_summarised, quantities, reported
from assess.notes import Note
from assess.stock.operating import Array
from assess.summaries import interval

MAX_R_HAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT_SHARE = 0.001


@dataclass(frozen=True)
class Convergence:
    """The verdict on a fit's chains, with the figures behind it."""

    r_hat: float  # the worst of each, over the quantities checked
    ess_bulk: float
    ess_tail: float
    divergences: int
    problems: tuple[Note, ...]  # each with what to try
    boundary_rejections: int = 0  # draws whose path was cut short at a cliff edge of the posterior

    @property
    def converged(self) -> bool:
        """Whether nothing is wrong with the chains."""
        return not self.problems


def mixing(draws: dict[str, Array]) -> pd.DataFrame:
    """Effective sample sizes and R-hat of each (chain, draw) array; NaN for a constant."""
    from arviz_stats.base import array_stats

    table = pd.DataFrame(np.nan, index=list(draws), columns=["ess_bulk", "ess_tail", "r_hat"])
    moving = [name for name, values in draws.items() if varies(values)]
    if moving:
        stacked = np.stack([draws[name] for name in moving]).astype(float)
        with np.errstate(all="ignore"):
            table.loc[moving, "ess_bulk"] = array_stats.ess(stacked, method="bulk")
            table.loc[moving, "ess_tail"] = array_stats.ess(stacked, method="tail", prob=(0.05, 0.95))
            # Chains that never moved have no R-hat, and must not pass for lack of one.
            table.loc[moving, "r_hat"] = np.nan_to_num(array_stats.rhat(stacked), nan=np.inf, posinf=np.inf)
    return table


def varies(values: Array) -> bool:
    """Whether the draws are finite and differ by more than rounding."""
    return bool(np.isfinite(values).all() and np.ptp(values) > 1e-12 * np.abs(values).max())


def summary(posterior: xr.Dataset) -> pd.DataFrame:
    """The table `summary`: each quantity's mean, spread and interval, and how well its chains mixed."""
    draws = quantities(posterior)
    rows = []
    for name, values in draws.items():
        row = interval(values)
        spread = float(values.std(ddof=1)) if varies(values) else 0.0 if np.isfinite(values).all() else np.nan
        rows.append({"quantity": name, "mean": row.pop("mean"), "sd": spread, **row})
    return pd.DataFrame(rows).join(mixing(draws), on="quantity")


def _spot_checks(posterior: xr.Dataset) -> dict[str, Array]:
    """Three spread-out elements of each longer variable: neighbouring years mix alike."""
    by_label = {}
    for name, variable in reported(posterior).items():
        if not is_summarised(variable) and not str(variable.dims[-1]).endswith("obs"):
            values = variable.to_numpy().reshape(*variable.shape[:2], -1)
            for place in (np.array([0.2, 0.5, 0.8]) * values.shape[-1]).astype(int):
                label = variable[variable.dims[-1]].values[place] if variable.ndim == 3 else place
                by_label[f"{name}[{label}]"] = values[..., place]
    return by_label


def judge(posterior: xr.Dataset, statistics: xr.Dataset, table: pd.DataFrame) -> Convergence:
    """Apply the rule for convergence to a posterior, its sampler statistics and its summary `table`."""
    if APPROXIMATE in statistics.attrs:  # its draws are independent, and more of them would mend nothing
        return Convergence(np.nan, np.nan, np.nan, 0, (), 0)
    checked = pd.concat([table.set_index("quantity"), mixing(_spot_checks(posterior))]).dropna(subset="r_hat")
    diverging = statistics["diverging"].to_numpy().astype(bool)
    rejections = int(statistics["hit_boundary"].sum()) if "hit_boundary" in statistics else 0
    divergences = int(diverging.sum())
    stopped = []
    if STOPPED in statistics.attrs:
        finding = Note("sampling.stopped", draws=diverging.size)
        stopped.append(Note("sampling.out_of_time", key="sampler.time_limit", finding=finding))
    if checked.empty:
        stuck = [Note("sampling.stuck", key="priors", finding=Note("sampling.never_moved"))]
        problems = stopped or ([] if posterior.attrs.get("independent") else stuck)
        return Convergence(np.nan, np.nan, np.nan, divergences, tuple(problems), rejections)
    checked, problems = checked.fillna(0), []
    r_hats, sizes = checked["r_hat"], checked[["ess_bulk", "ess_tail"]].min(axis=1)
    if r_hats.max() > MAX_R_HAT:
        finding = Note("sampling.r_hat", r_hat=r_hats.max(), quantity=r_hats.idxmax(), most=MAX_R_HAT)
        problems.append(Note("sampling.chains_disagree", key="sampler.tune", finding=finding))
    if sizes.min() < MIN_ESS:
        finding = Note("sampling.effective_draws", size=sizes.min(), quantity=sizes.idxmin(), fewest=MIN_ESS)
        problems.append(Note("sampling.few_draws", key="sampler.draws", finding=finding))
    if divergences > MAX_DIVERGENT_SHARE * diverging.size:
        finding = Note("sampling.diverged", count=divergences, draws=diverging.size)
        problems.append(Note("sampling.divergences", key="sampler.target_accept", finding=finding))
    worst = checked["r_hat"].max(), checked["ess_bulk"].min(), checked["ess_tail"].min()
    return Convergence(
        float(worst[0]), float(worst[1]), float(worst[2]), divergences, tuple(stopped or problems), rejections
    )


def findings(problems: Iterable[Note]) -> Note:
    """What was wrong, without the advice. A problem that an earlier release saved is given whole."""
    return Note(
        "sampling.findings", findings=[problem.values.get("finding", problem) for problem in problems]
    )
