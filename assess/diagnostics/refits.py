"""The checks that refit the model: retrospectives, hindcasts, and dropping each index in turn."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from assess.diagnostics.check import HEADLINE, STUCK, Check, judged, not_run
from assess.inference.fit import sample
from assess.inference.model import StockModel
from assess.inference.status import trajectory
from assess.notes import Note

NAMES = RETROSPECTIVE, HINDCAST, DROPPED = "Retrospective", "Hindcast", "Dropping an index"
RHO = (-0.15, 0.20)  # Hurtado-Ferro and others' range for long-lived stocks
FOLLOWED = ("B", "SSB", "Fbar", "B_BMSY", "F_FMSY")
SHIFT = 0.2  # of a median, past which one index drives the result
FEWEST_HINDCASTS = 2
RETRIES = 2  # a third costs as much as all the other refits together

Changes = tuple[str, Any]  # an argument of StockModel.refit, and its value


@dataclass(frozen=True)
class Refit:
    """What is kept of a fit to part of the data.

    For a fit to fewer years, `forecast` is the logarithm of each index as predicted for the following year.
    """

    converged: bool
    summary: pd.DataFrame
    trajectory: pd.DataFrame
    forecast: dict[str, float] | None


def refit(model: StockModel, changes: Changes, seed: int) -> Refit | None:
    """Fit the model again with its last years or one index left out, or return None if it cannot be."""
    other = model.refit(**dict([changes]))
    if other is None:
        return None
    fit = sample(other, seed, retries=min(other.study.sampler.retries, RETRIES))
    posterior = fit.tree["posterior"].to_dataset()
    paths = trajectory(posterior)["trajectory"]
    forecast = model.forecast(posterior, changes[1]) if changes[0] == "last_year" else None
    return Refit(fit.convergence.converged, fit.summary, paths[paths["quantity"].isin(FOLLOWED)], forecast)


def check_refits(
    tables: Mapping[str, pd.DataFrame],
    series: list[str],
    peels: int,
    run: Callable[[Iterable[Changes]], Mapping[Changes, Refit | None]],
) -> tuple[list[Check], dict[str, pd.DataFrame]]:
    """Run the retrospective, hindcast and dropped-index checks, and return them with their tables.

    `tables` are the full fit's, `series` are the indices to drop in turn, and `peels` is the most years to
    remove. `run` does the refits, in this process or elsewhere.
    """
    if "trajectory" not in tables:
        return [not_run(name, Note("checks.no_history")) for name in NAMES], {}
    paths, seen = tables["trajectory"], tables.get("residuals", pd.DataFrame(columns=["series", "year"]))
    fished = paths[paths["quantity"].isin(["F_FMSY", "Fbar"])]
    last = int((fished if len(fished) else paths)["year"].max())
    wanted: list[Changes] = [("last_year", last - peel) for peel in range(1, peels + 1)]
    wanted += [("without", name) for name in series if len(series) > 1]
    done = run(wanted)
    peeled, dropped = (
        {value: kept for key, value in wanted if key == kind and (kept := done[key, value])}
        for kind in ("last_year", "without")
    )
    results = [
        _retrospective(paths, peeled),
        _hindcast(seen, peeled),
        _dropped(tables["summary"], dropped, series),
    ]
    checks = [
        _unless_stuck(check, refits)
        for (check, _), refits in zip(results, (peeled, peeled, dropped), strict=True)
    ]
    return checks, {stem: table for _, behind in results for stem, table in behind.items()}


def _unless_stuck(check: Check, refits: Mapping[int | str, Refit]) -> Check:
    stuck = [str(key) for key, outcome in refits.items() if not outcome.converged]
    if not stuck or check.verdict == "not run":
        return check
    finding = Note(STUCK, finding=check.finding, refits=stuck)
    advice = Note("checks.refit_longer", key="sampler.draws")
    if check.verdict != "pass":
        advice = Note("checks.both", advice=[advice, check.advice])
    return judged(check.check, False, finding, advice)


def _retrospective(paths: pd.DataFrame, peeled: Mapping[int, Refit]) -> tuple[Check, dict[str, pd.DataFrame]]:
    if not peeled:
        return not_run(RETROSPECTIVE, Note("checks.cannot_peel")), {}
    table = pd.concat(
        [r.trajectory[r.trajectory["year"] <= year].assign(last_year=year) for year, r in peeled.items()],
        ignore_index=True,
    )
    ends = table[table["year"] == table["last_year"]].merge(
        paths, on=["quantity", "year"], suffixes=("", "_full")
    )
    ends = ends[ends["q50_full"] > 0]
    rho = (ends["q50"] / ends["q50_full"] - 1).groupby(ends["quantity"], sort=False).mean()
    each = [Note("checks.rho_of", quantity=name, value=value) for name, value in rho.items()]
    finding = Note("checks.rho", peels=len(peeled), values=each)
    advice = Note("checks.drift_advice", low=RHO[0], high=RHO[1])
    tables = {"retrospective": table, "mohns_rho": rho.rename("rho").reset_index()}
    return judged(RETROSPECTIVE, bool(len(rho) and rho.between(*RHO).all()), finding, advice), tables


def _hindcast(seen: pd.DataFrame, peeled: Mapping[int, Refit]) -> tuple[Check, dict[str, pd.DataFrame]]:
    rows = []
    for year, peel in peeled.items():
        for name, predicted in (peel.forecast or {}).items():
            rows_of = seen[seen["series"] == name]
            yearly = np.exp(np.log(rows_of["observed"]).groupby(rows_of["year"]).mean())
            if year + 1 in yearly.index and len(earlier := yearly.loc[:year]):
                rows.append((name, year + 1, yearly[year + 1], np.exp(predicted), earlier.iloc[-1]))
    table = pd.DataFrame(rows, columns=["series", "year", "observed", "predicted", "naive"])
    table = table[table.groupby("series")["year"].transform("size") >= FEWEST_HINDCASTS]
    if table.empty:
        return not_run(HINDCAST, Note("checks.few_hindcasts", fewest=FEWEST_HINDCASTS)), {}
    errors = (
        np.log(table[["predicted", "naive"]].div(table["observed"], axis=0))
        .abs()
        .groupby(table["series"])
        .mean()
    )
    mase = errors["predicted"] / errors["naive"]
    each = [Note("checks.mase_of", series=name, value=value) for name, value in mase.items()]
    finding = Note("checks.mase", values=each)
    advice = Note("checks.hindcast_advice")
    tables = {"hindcast": table.reset_index(drop=True), "mase": mase.rename("mase").reset_index()}
    return judged(HINDCAST, bool((mase < 1).all()), finding, advice), tables


def _dropped(
    summary: pd.DataFrame, dropped: Mapping[str, Refit], series: list[str]
) -> tuple[Check, dict[str, pd.DataFrame]]:
    if not dropped:
        reason = Note("checks.one_index") if len(series) < 2 else Note("checks.cannot_drop")
        return not_run(DROPPED, reason), {}
    columns, full = ["quantity", "mean", "q2.5", "q50", "q97.5"], summary.set_index("quantity")["q50"]
    table = pd.concat([r.summary[columns].assign(without=name) for name, r in dropped.items()])
    table = table[table["quantity"].isin(HEADLINE)].reset_index(drop=True)
    table["change"] = table["q50"] / table["quantity"].map(full) - 1
    if table["change"].isna().all():
        return not_run(DROPPED, Note("checks.no_status_to_compare")), {}
    worst = table.loc[table["change"].abs().idxmax()]
    finding = Note(
        "checks.largest_change", change=worst["change"], quantity=worst["quantity"], index=worst["without"]
    )
    advice = Note("checks.leaning_advice")
    return judged(DROPPED, abs(worst["change"]) <= SHIFT, finding, advice), {"dropped_index": table}
