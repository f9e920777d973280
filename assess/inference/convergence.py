"""Whether the chains can be trusted."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from assess.inference.draws import APPROXIMATE, LABEL_DIMS, STOPPED, quantities, reported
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
    problems: tuple[str, ...]  # each with what to try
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
    found = {}
    for name, variable in reported(posterior).items():
        if variable.ndim > 2 and variable.dims[-1] not in LABEL_DIMS and not str(name).startswith("fitted"):
            values = variable.to_numpy().reshape(*variable.shape[:2], -1)
            for place in (np.array([0.2, 0.5, 0.8]) * values.shape[-1]).astype(int):
                label = variable[variable.dims[-1]].values[place] if variable.ndim == 3 else place
                found[f"{name}[{label}]"] = values[..., place]
    return found


def judge(posterior: xr.Dataset, statistics: xr.Dataset, table: pd.DataFrame) -> Convergence:
    """Apply the rule for convergence to a posterior, its sampler statistics and its summary `table`."""
    if APPROXIMATE in statistics.attrs:  # its draws are independent, and more of them would mend nothing
        return Convergence(np.nan, np.nan, np.nan, 0, (), 0)
    checked = pd.concat([table.set_index("quantity"), mixing(_spot_checks(posterior))]).dropna(subset="r_hat")
    diverging = statistics["diverging"].to_numpy().astype(bool)
    rejections = int(statistics["hit_boundary"].sum()) if "hit_boundary" in statistics else 0
    divergences = int(diverging.sum())
    stopped = (Note("sampling.out_of_time", key="sampler.time_limit", draws=diverging.size),) * (
        STOPPED in statistics.attrs
    )
    if checked.empty:
        stuck = () if posterior.attrs.get("independent") else ("The chains never moved. Check the priors.",)
        return Convergence(np.nan, np.nan, np.nan, divergences, stopped or stuck, rejections)
    checked = checked.fillna(0)
    problems = []
    if checked["r_hat"].max() > MAX_R_HAT:
        problems.append(
            f"The chains disagree: R-hat is {checked['r_hat'].max():.3f} for {checked['r_hat'].idxmax()}, "
            f"over {MAX_R_HAT}. Raise [sampler] tune and draws. If it stays high the data fit two different "
            "stocks: see the chains' plot, and give priors that rule out the one you do not believe."
        )
    sizes = checked[["ess_bulk", "ess_tail"]].min(axis=1)
    if sizes.min() < MIN_ESS:
        problems.append(
            f"Too few effective draws: {sizes.min():.0f} for {sizes.idxmin()}, under {MIN_ESS}. "
            "Raise [sampler] draws."
        )
    if divergences > MAX_DIVERGENT_SHARE * diverging.size:
        problems.append(
            f"{divergences} of {diverging.size:,} draws diverged, so part of the posterior may be missed. "
            "Raise [sampler] target_accept towards 0.99, or narrow priors that allow absurd values."
        )
    worst = checked["r_hat"].max(), checked["ess_bulk"].min(), checked["ess_tail"].min()
    return Convergence(
        float(worst[0]), float(worst[1]), float(worst[2]), divergences, stopped or tuple(problems), rejections
    )


def findings(problems: Iterable[str]) -> str:
    """The first sentence of each problem, which says what was wrong without the advice."""
    return " ".join(problem.split(". ")[0] + "." for problem in problems)
