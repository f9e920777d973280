"""How well the model fits each index, and any other series of observations."""

from collections.abc import Collection
from math import comb

import numpy as np
import pandas as pd
import xarray as xr

from assess.diagnostics.check import Check, judged, not_run
from assess.inference.draws import flat
from assess.inference.observations import LOGGED, fitted_names
from assess.notes import Note
from assess.stock.operating import Array
from assess.summaries import by_year

RUNS, PREDICTIVE, LEVEL = "Runs test", "Posterior predictive", 0.05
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


def check_indices(
    fit: xr.DataTree, keys: Collection[str] = ()
) -> tuple[list[Check], dict[str, pd.DataFrame]]:
    """Run the runs test and the posterior predictive check, and return `residuals` and `index_fit` too.

    They take every observation whose values have a series and a year. Advice names only those of the `keys`
    of [model] that the study's type takes.
    """
    observed = fit["observed_data"].data_vars.values() if "observed_data" in fit.children else ()
    parts = [_residuals(fit, seen) for seen in observed if f"{seen.dims[0]}_series" in seen.coords]
    if not parts:
        return [not_run(name, Note("residuals.no_index")) for name in (RUNS, PREDICTIVE)], {}
    values, series = (pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True))
    return [_runs(series, keys), _predictive(series, keys)], {"residuals": values, "index_fit": series}


def _residuals(fit: xr.DataTree, seen: xr.DataArray) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One observation's rows of `residuals` and of `index_fit`."""
    name, dim, observed = str(seen.name), seen.dims[0], seen.to_numpy()
    logged = seen.attrs.get(LOGGED, 1)
    shown = np.exp if logged else np.asarray
    fitted, sd = (flat(fit["posterior"][variable]) for variable in fitted_names(name))
    replicated, series = flat(fit["posterior_predictive"][name]), seen[f"{dim}_series"].to_numpy().astype(str)
    table = pd.DataFrame(
        {"series": series, "year": seen[f"{dim}_year"].to_numpy(), "observed": shown(observed)}
    )
    if f"{dim}_time" in seen.coords:
        table["time"] = seen[f"{dim}_time"].to_numpy()
    draws = {"fitted": fitted, "predictive": replicated}
    if "prior_predictive" in fit.children and name in fit["prior_predictive"]:
        draws["prior_predictive"] = flat(fit["prior_predictive"][name])
    with np.errstate(over="ignore"):
        for kind, values in draws.items():
            bands = {f"{kind}_{level}": shown(x) for level, x in by_year(values).items() if level != "mean"}
            table = table.assign(**bands)
    table["residual"] = observed - np.median(fitted, axis=0)
    table["pit"] = (replicated < observed).mean(axis=0) + (replicated == observed).mean(axis=0) / 2

    rows = []
    sd = np.where(sd > 0, sd, np.inf)  # a count with no effort is certain, and so has no misfit
    for label in dict.fromkeys(series):
        chosen = series == label
        residual = table[chosen].sort_values("year", kind="stable")["residual"].to_numpy()
        misfit, replicated_misfit = (
            (((values - fitted[:, chosen]) / sd[:, chosen]) ** 2).sum(axis=1)
            for values in (observed[chosen], replicated[:, chosen])
        )
        rows.append(
            {
                "series": label,
                "observations": len(residual),
                "rmse": np.sqrt(np.mean(residual**2)),
                "runs_p": runs_p(residual) if len(residual) >= FEWEST_FOR_RUNS else np.nan,
                "predictive_p": (replicated_misfit > misfit).mean(),
                "outside_95": int((np.abs(table["pit"][chosen] - 0.5) > 0.475).sum()),
                "scale": "log" if logged else "natural",
            }
        )
    return table, pd.DataFrame(rows)


def _runs(table: pd.DataFrame, keys: Collection[str]) -> Check:
    tested = table.dropna(subset="runs_p")
    if tested.empty:
        return not_run(RUNS, Note("residuals.too_short", fewest=FEWEST_FOR_RUNS))
    failed = tested[tested["runs_p"] < LEVEL]
    said = [Note("residuals.no_pattern", p=tested["runs_p"].min())]
    if len(failed):
        listed = [Note("residuals.series_p", name=row.series, p=row.runs_p) for row in failed.itertuples()]
        said = [Note("residuals.long_runs", series=listed)]
    if short := list(table["series"][table["runs_p"].isna()]):
        said.append(Note("residuals.untested", series=short))
    advice = Note("residuals.split_or_loosen" if "process_error" in keys else "residuals.split")
    return judged(RUNS, failed.empty, Note("residuals.findings", said=said), advice)


def _predictive(table: pd.DataFrame, keys: Collection[str]) -> Check:
    from scipy.stats import binom

    outside, count = int(table["outside_95"].sum()), int(table["observations"].sum())
    odd = table[(table["predictive_p"] - 0.5).abs() > 0.5 - LEVEL / 2]
    said = [Note("residuals.outside", outside=outside, count=count)]
    said += [
        Note(
            "residuals.scatters_more" if row.predictive_p < 0.5 else "residuals.scatters_less",
            name=row.series,
        )
        for row in odd.itertuples()
    ]
    advice = Note("residuals.outliers_or_student" if "index_errors" in keys else "residuals.outliers")
    passed = odd.empty and binom.sf(outside - 1, count, 0.05) > LEVEL
    return judged(PREDICTIVE, passed, Note("residuals.findings", said=said), advice)
