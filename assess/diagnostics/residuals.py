"""How well the model fits each index."""

from collections.abc import Collection
from math import comb

import numpy as np
import pandas as pd
import xarray as xr

from assess.diagnostics.check import Check, judged, not_run
from assess.inference.draws import flat
from assess.stock.operating import Array
from assess.summaries import by_year

LEVEL = 0.05
FEWEST_FOR_RUNS = 8  # with fewer, no pattern at all could reach that level


def runs_p(residuals: Array) -> float:
    """The p-value of a one-sided runs test (Wald and Wolfowitz) on residuals in order of time.

    It is the exact chance of so few runs of one sign, if the order were random.
    """
    signs = residuals[residuals != 0] > 0
    above, below = int(signs.sum()), int((~signs).sum())
    if not above or not below:
        return 0.5 ** max(len(signs) - 1, 0)

    def ways(runs: int) -> int:
        more, fewer = (runs - 1) // 2, runs // 2 - 1
        return comb(above - 1, more) * comb(below - 1, fewer) + comb(above - 1, fewer) * comb(below - 1, more)

    observed = 1 + int((signs[1:] != signs[:-1]).sum())
    return sum(ways(runs) for runs in range(2, observed + 1)) / comb(len(signs), above)


def _has_indices(fit: xr.DataTree) -> bool:
    return (
        "fitted" in fit["posterior"]
        and "observed_data" in fit.children
        and "log_index" in fit["observed_data"]
    )


def check_indices(
    fit: xr.DataTree, keys: Collection[str] = ()
) -> tuple[list[Check], dict[str, pd.DataFrame]]:
    """Run the runs test and the posterior predictive check, and return `residuals` and `index_fit` too.

    Advice names only those of the `keys` of [model] that the study's type takes.
    """
    if not _has_indices(fit):
        return [
            not_run(name, "There is no index to fit.") for name in ("Runs test", "Posterior predictive")
        ], {}
    seen = fit["observed_data"]["log_index"]
    observed, series = seen.to_numpy(), seen["obs_series"].to_numpy().astype(str)
    fitted, sd = flat(fit["posterior"]["fitted"]), flat(fit["posterior"]["fitted_sd"])
    replicated = flat(fit["posterior_predictive"]["log_index"])
    table = pd.DataFrame(
        {"series": series, "year": seen["obs_year"].to_numpy(), "observed": np.exp(observed)}
    )
    if "obs_time" in seen.coords:
        table["time"] = seen["obs_time"].to_numpy()
    draws = {"fitted": fitted, "predictive": replicated}
    if "prior_predictive" in fit.children:
        draws["prior_predictive"] = flat(fit["prior_predictive"]["log_index"])
    with np.errstate(over="ignore"):
        for name, values in draws.items():
            table = table.assign(
                **{f"{name}_{k}": np.exp(x) for k, x in by_year(values).items() if k != "mean"}
            )
    table["residual"] = observed - np.median(fitted, axis=0)
    table["pit"] = (replicated < observed).mean(axis=0)

    rows = []
    for name in dict.fromkeys(series):
        own = series == name
        residual = table[own].sort_values("year", kind="stable")["residual"].to_numpy()
        ours, theirs = (
            (((values - fitted[:, own]) / sd[:, own]) ** 2).sum(axis=1)
            for values in (observed[own], replicated[:, own])
        )
        rows.append(
            {
                "series": name,
                "observations": len(residual),
                "rmse": np.sqrt(np.mean(residual**2)),
                "runs_p": runs_p(residual) if len(residual) >= FEWEST_FOR_RUNS else np.nan,
                "predictive_p": (theirs > ours).mean(),
                "outside_95": int((np.abs(table["pit"][own] - 0.5) > 0.475).sum()),
            }
        )
    by_series = pd.DataFrame(rows)
    return [_runs(by_series, keys), _predictive(by_series, keys)], {
        "residuals": table,
        "index_fit": by_series,
    }


def _runs(table: pd.DataFrame, keys: Collection[str]) -> Check:
    tested = table.dropna(subset="runs_p")
    if tested.empty:
        return not_run("Runs test", f"No index has the {FEWEST_FOR_RUNS} values that it needs.")
    failed = tested[tested["runs_p"] < LEVEL]
    finding = f"No pattern in the residuals (smallest p {tested['runs_p'].min():.2f})."
    if len(failed):
        listed = ", ".join(f"{row.series} (p {row.runs_p:.2g})" for row in failed.itertuples())
        finding = f"The model stays above or below the index for years on end: {listed}."
    if short := list(table["series"][table["runs_p"].isna()]):
        finding += f" Too short to test: {', '.join(short)}."
    advice = "Split the index where its method changed, or fit without it."
    advice += " Or allow process error or creep." * ("process_error" in keys)
    return judged("Runs test", failed.empty, finding, advice)


def _predictive(table: pd.DataFrame, keys: Collection[str]) -> Check:
    from scipy.stats import binom

    outside, count = int(table["outside_95"].sum()), int(table["observations"].sum())
    odd = table[(table["predictive_p"] - 0.5).abs() > 0.5 - LEVEL / 2]
    finding = f"{outside} of {count} index values lie outside their 95% predictive intervals."
    for row in odd.itertuples():
        finding += (
            f" {row.series} scatters {'more' if row.predictive_p < 0.5 else 'less'} than the model expects."
        )
    advice = "Check the index for outliers, and revisit the prior on sigma."
    if "index_errors" in keys:
        advice += ' Check its standard errors too; for outliers, try index_errors = "student-t".'
    return judged(
        "Posterior predictive", odd.empty and binom.sf(outside - 1, count, 0.05) > LEVEL, finding, advice
    )
