"""Alternatives compared by how well they predict: PSIS-LOO, and AIC."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from assess.notes import Note
from assess.stock.operating import Array


def pointwise_loo(fit: xr.DataTree) -> tuple[Array, Array] | None:
    """Each observation's expected log predictive density when left out, and its Pareto k."""
    from arviz_stats.base import array_stats

    if "log_likelihood" not in fit.children or not fit["log_likelihood"].data_vars:
        return None
    parts = [values.to_numpy() for values in fit["log_likelihood"].data_vars.values()]
    table = np.concatenate([part.reshape(*part.shape[:2], -1) for part in parts], axis=-1)
    table = np.moveaxis(table[..., np.isfinite(table).all(axis=(0, 1))], -1, 0)
    elpd, k, moving = table[:, 0, 0].copy(), np.zeros(len(table)), np.ptp(table, axis=(1, 2)) > 0
    if moving.any():
        total = table.sum(axis=0)
        efficiency = min(float(array_stats.ess(total, method="mean")) / total.size, 1.0)
        try:
            with np.errstate(all="ignore"):
                elpd[moving], k[moving], _ = array_stats.loo(table[moving], r_eff=efficiency)
        except ValueError:  # too few distinct draws for a tail
            return None
    return elpd, k


def same_observations(a: xr.DataTree, b: xr.DataTree) -> bool:
    """Whether two fits were given the same values to predict."""
    if not all("observed_data" in fit.children for fit in (a, b)):
        return False
    first, second = a["observed_data"].data_vars, b["observed_data"].data_vars
    return set(first) == set(second) and all(
        first[name].shape == second[name].shape and np.allclose(first[name], second[name], equal_nan=True)
        for name in first
    )


def compare(fits: Mapping[str, xr.DataTree], aic: Mapping[str, float]) -> pd.DataFrame | None:
    """comparison.csv. Differences are from the best of the fits that have the first one's observations."""
    loos = {name: loo for name, fit in fits.items() if (loo := pointwise_loo(fit)) is not None}
    if not loos:
        return None
    first = fits[next(iter(loos))]
    rivals = [name for name in loos if same_observations(first, fits[name])]
    best = loos[max(rivals, key=lambda name: loos[name][0].sum())][0]
    least = min((aic[name] for name in rivals if name in aic), default=np.nan)
    rows = []
    for name, (elpd, k) in loos.items():
        sizes = fits[name]["posterior"].sizes
        unreliable = int((~(k <= min(1 - 1 / np.log10(sizes["chain"] * sizes["draw"]), 0.7))).sum())
        difference = elpd - best if name in rivals else np.full(len(elpd), np.nan)
        warnings = [] if name in rivals else [Note("sampling.other_observations")]
        if unreliable:
            warnings.append(Note("sampling.high_pareto_k", count=unreliable, observations=len(k)))
        rows.append(
            {
                "alternative": name,
                "elpd_loo": elpd.sum(),
                "se": np.sqrt(len(elpd) * elpd.var()),
                "elpd_difference": difference.sum(),
                "se_difference": np.sqrt(len(elpd) * difference.var()),
                "max_pareto_k": k.max(),
                "high_pareto_k": unreliable,
                "aic": aic.get(name, np.nan),
                "aic_difference": aic.get(name, np.nan) - least if name in rivals else np.nan,
                "warning": " ".join(warnings),
            }
        )
    return pd.DataFrame(rows)
