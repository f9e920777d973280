"""The acceptance checklist: every check that needs no refit, and a place for those that do."""

from collections.abc import Collection, Iterable, Mapping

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
from assess.notes import Note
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
            not_run(check.check, Note("checks.no_data")) for check in (contraction, sensitivity)
        )
        estimates, powered = estimates.assign(**learning.verdict(Note("checks.loose_no_data"))), {}
    sampled = _approximate() if APPROXIMATE in fit["sample_stats"].attrs else _convergence(convergence)
    checks = [sampled, *fits, contraction, sensitivity]
    checks += [_precision(draws, priors), _curve(draws)]
    checks += [not_run(name, Note("checks.needs_refits"), Note("checks.run_diagnose")) for name in NAMES]
    if len(estimates):
        tables |= {"estimates": estimates, "densities": learning.densities(fit, priors, estimates)}
    return {"checks": with_checks(pd.DataFrame(), checks)} | tables | powered


def with_checks(table: pd.DataFrame, checks: Iterable[Check]) -> pd.DataFrame:
    """The checklist with these checks added, each replacing any earlier row of the same name."""
    return with_rows(table, (check.row() for check in checks))


def with_rows(table: pd.DataFrame, added: Iterable[Mapping[str, str]]) -> pd.DataFrame:
    """The same for rows of another checklist."""
    return pd.DataFrame({row["check"]: row for row in (*table.to_dict("records"), *added)}.values())


def check_correlations(table: pd.DataFrame, preset: str | None) -> Check:
    """From residual_correlations.csv. Each test must pass at 5% over the number of tests.

    `preset` is one that allows for correlation, if the study has yet to try it.
    """
    failed = table[table["p"] < 0.05 / len(table)]
    shown = failed if len(failed) else table.loc[[table["correlation"].abs().idxmax()]]
    each = [
        Note("checks.correlation", series=row.source, across=row.across, value=row.correlation)
        for row in shown.itertuples()
    ]
    finding = Note("checks.correlated" if len(failed) else "checks.uncorrelated", correlations=each)
    advice = (
        Note("checks.try_preset", key="model.preset", preset=preset) if preset else Note("checks.seek_change")
    )
    return judged("Residual correlation", not len(failed), finding, advice)


def _approximate() -> Check:
    finding = Note("checks.approximate")
    return judged("Convergence", False, finding, Note("checks.sample_first", key="sampler.approximate"))


def _convergence(state: Convergence) -> Check:
    finding = Note("checks.nothing_uncertain")
    if not np.isnan(state.r_hat):
        finding = Note(
            "checks.chains",
            r_hat=state.r_hat,
            ess_bulk=state.ess_bulk,
            ess_tail=state.ess_tail,
            divergences=state.divergences,
        )
    if state.boundary_rejections:
        finding = Note("checks.rejections", finding=finding, count=state.boundary_rejections)
    advice = Note("checks.mend_chains", problems=state.problems)
    return judged("Convergence", state.converged, finding, advice, serious=True)


def _precision(draws: Mapping[str, Array], priors: Mapping[str, Prior]) -> Check:
    name = "Precision of status"
    limits = {key: np.nanquantile(draws[key], [0.025, 0.975]) for key in ("B_BMSY", "F_FMSY") if key in draws}
    spans = {key: high / low for key, (low, high) in limits.items() if low > 0}
    if not spans:
        return not_run(name, Note("checks.no_status"))
    each = [Note("checks.span", quantity=key, factor=span) for key, span in spans.items()]
    finding = Note("checks.one_span" if len(each) == 1 else "checks.two_spans", spans=each)
    advice = Note("checks.vague_production" if "r" in priors else "checks.vague_ages")
    return judged(name, max(spans.values()) <= 10, finding, advice)


def _curve(draws: Mapping[str, Array]) -> Check:
    name = "Production curve"
    if not {"BMSY", "K"} <= set(draws):
        return not_run(name, Note("checks.no_K"))
    peak = float(np.nanmedian(draws["BMSY"] / draws.get("unfished", draws["K"])))
    advice = Note("checks.fix_shape")
    return judged(name, 0.1 < peak < 0.9, Note("checks.peak", peak=peak), advice)
