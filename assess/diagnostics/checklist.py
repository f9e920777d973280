"""The acceptance checklist: every check that needs no refit, and a place for those that do."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr

from assess.diagnostics import learning
from assess.diagnostics.check import Check, judged, not_run
from assess.diagnostics.refits import NAMES
from assess.diagnostics.residuals import check_indices
from assess.inference.convergence import Convergence
from assess.inference.draws import APPROXIMATE, quantities
from assess.inference.profile import Profile
from assess.stock.operating import Array
from assess.study.priors import Prior


def run_checks(
    fit: xr.DataTree,
    convergence: Convergence,
    priors: Mapping[str, Prior],
    profile: Profile | None,
    keys: Collection[str] = (),
) -> dict[str, pd.DataFrame]:
    """Run every check that needs no refit, and return the table `checks` with the tables behind it.

    The checks that need refits are listed as not run. `keys` are those of [model] that advice may name.
    """
    draws = quantities(fit["posterior"].to_dataset())
    fits, tables = check_indices(fit, keys)
    estimates = learning.estimates(fit, priors, profile)
    sensitivity, powered = learning.check_sensitivity(fit, priors)
    contraction = learning.check_contraction(estimates, priors)
    if not fit["constant_data"].sizes.get("year") and "log_likelihood" not in fit.children:
        contraction, sensitivity = (
            not_run(own.check, "There are no data.") for own in (contraction, sensitivity)
        )
        estimates, powered = estimates.assign(pinned_down="no: there are no data"), {}
    sampled = _approximate() if APPROXIMATE in fit["sample_stats"].attrs else _convergence(convergence)
    checks = [sampled, *fits, contraction, sensitivity]
    checks += [_precision(draws, priors), _curve(draws)]
    checks += [
        not_run(name, "It needs refits.", "Run `assess diagnose` on the result folder.") for name in NAMES
    ]
    if len(estimates):
        tables |= {"estimates": estimates, "densities": learning.densities(fit, priors, estimates)}
    return {"checks": with_checks(pd.DataFrame(), checks)} | tables | powered


def with_checks(table: pd.DataFrame, checks: Iterable[Check]) -> pd.DataFrame:
    """The checklist with these checks added, each replacing any earlier row of the same name."""
    rows = {row["check"]: row for row in table.to_dict("records")}
    return pd.DataFrame((rows | {check.check: asdict(check) for check in checks}).values())


def check_correlations(table: pd.DataFrame, advice: str) -> Check:
    """From residual_correlations.csv. Each test must pass at 5% over the number of tests."""
    failed = table[table["p"] < 0.05 / len(table)]
    shown = failed if len(failed) else table.loc[[table["correlation"].abs().idxmax()]]
    each = "; ".join(f"{row.source} across {row.across} {row.correlation:+.2f}" for row in shown.itertuples())
    finding = f"Residuals are correlated: {each}." if len(failed) else f"The largest correlation: {each}."
    return judged("Residual correlation", not len(failed), finding, advice)


def _approximate() -> Check:
    finding = "This is an approximate fit. Nothing was sampled, so there are no chains to compare."
    return judged("Convergence", False, finding, "Remove sampler.approximate before giving advice.")


def _convergence(state: Convergence) -> Check:
    finding = "Nothing is uncertain, so there are no chains to compare."
    if not np.isnan(state.r_hat):
        finding = (
            f"Largest R-hat {state.r_hat:.3f}; smallest bulk and tail ESS {state.ess_bulk:,.0f} and "
            f"{state.ess_tail:,.0f}; divergences: {state.divergences}."
        )
    if state.boundary_rejections:
        finding += (
            f" Rejections at a boundary: {state.boundary_rejections:,}. Those steps crossed a hard edge, "
            "such as extinction after the last observation, and are not divergences."
        )
    return judged("Convergence", state.converged, finding, " ".join(state.problems), serious=True)


def _precision(draws: Mapping[str, Array], priors: Mapping[str, Prior]) -> Check:
    name = "Precision of status"
    limits = {key: np.nanquantile(draws[key], [0.025, 0.975]) for key in ("B_BMSY", "F_FMSY") if key in draws}
    spans = {key: high / low for key, (low, high) in limits.items() if low > 0}
    if not spans:
        return not_run(name, "The model gives no status.")
    finding = "; ".join(
        f"the 95% interval of {key} spans a factor of {span:.1f}" for key, span in spans.items()
    )
    known = "r and depletion" if "r" in priors else "recruitment and natural mortality"
    advice = f"Over tenfold is too vague for firm advice. Add data, or well-founded priors on {known}."
    return judged(name, max(spans.values()) <= 10, f"T{finding[1:]}.", advice)


def _curve(draws: Mapping[str, Array]) -> Check:
    name = "Production curve"
    if not {"BMSY", "K"} <= set(draws):
        return not_run(name, "The model has no K to set BMSY against.")
    peak = float(np.nanmedian(draws["BMSY"] / draws.get("unfished", draws["K"])))
    advice = "A peak outside 0.1 to 0.9 is implausible. Fix the shape, or narrow its prior."
    return judged(name, 0.1 < peak < 0.9, f"Production peaks at {peak:.2f} of K.", advice)
