"""Whether one-step-ahead residuals are unbiased, normal and independent, by SPiCT's four tests."""

import numpy as np
import pandas as pd

from assess.diagnostics.check import Check, judged, not_run
from assess.notes import Note
from assess.stock.operating import Array

NAME, LEVEL, LAGS, FEWEST = "One-step-ahead residuals", 0.05, 4, 8
FAULTS = {
    "bias_p": "checks.biased",
    "shapiro_p": "checks.not_normal",
    "acf_p": "checks.autocorrelated",
    "ljung_box_p": "checks.autocorrelated",
}


def p_values(residuals: Array) -> dict[str, float]:
    """For residuals in order of time. `acf_p` is that of the largest autocorrelation up to lag 4."""
    from scipy import stats

    count, centred, lags = len(residuals), residuals - residuals.mean(), np.arange(1, LAGS + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    return {
        "bias_p": float(stats.ttest_1samp(residuals, 0).pvalue),
        "shapiro_p": float(stats.shapiro(residuals).pvalue),
        "acf_p": float(2 * stats.norm.sf(np.abs(correlations).max() * np.sqrt(count))),
        "ljung_box_p": float(
            stats.chi2.sf(count * (count + 2) * (correlations**2 / (count - lags)).sum(), LAGS - 1)
        ),
    }


def check_one_step(residuals: pd.DataFrame) -> tuple[Check, dict[str, pd.DataFrame]]:
    """Judge the table `osa_residuals`, and return the table `osa_tests` too."""
    rows = [
        {"series": name, "residuals": len(series), "mean": series.mean(), "sd": series.std()}
        | p_values(series.to_numpy())
        for name, series in residuals.groupby("series", sort=False)["residual"]
        if len(series) >= FEWEST
    ]
    if not rows:
        return not_run(NAME, Note("checks.few_residuals", fewest=FEWEST)), {}
    faults = dict.fromkeys(
        Note(code, series=row["series"]) for row in rows for test, code in FAULTS.items() if row[test] < LEVEL
    )
    finding = Note("checks.one_step_faults", faults=faults) if faults else Note("checks.one_step_passed")
    advice = Note("checks.one_step_advice", tests=len(FAULTS) * len(rows))
    return judged(NAME, not faults, finding, advice), {"osa_tests": pd.DataFrame(rows)}
