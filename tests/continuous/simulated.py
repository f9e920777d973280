"""Stocks in continuous time, simulated with no code from the package."""

import numpy as np
import pandas as pd

TRUTH = {"r": 0.5, "K": 1000.0, "initial_depletion": 0.9, "process_sigma": 0.06, "F_sigma": 0.2}
TRUTH |= {
    "catch_sigma": 0.08,
    "q[survey]": 0.5,
    "sigma[survey]": 0.15,
    "effort_q": 0.002,
    "effort_sigma": 0.15,
}
TRUTH |= {"phi[1]": 0.4, "phi[2]": 0.8, "phi[3]": 1.8}


def log_season(time, phi):
    """A quadratic B-spline is the three nearest coefficients, blended."""
    logs, (quarter, u) = np.log([*phi, 1.0]), divmod(4 * time, 1)
    near = logs[(int(quarter) + np.array([-1, 0, 1])) % 4]
    return near @ [(1 - u) ** 2 / 2, 0.5 + u * (1 - u), u**2 / 2]


def stock(rng, truth=TRUTH, years=25, steps=4, parts=1, effort=False, first_catch=80.0, hidden=0.0):
    """A long table of records, and the true status. Catch and effort come in `parts` of a year.

    `hidden` is unreported catch over recorded catch.
    """
    K, h = truth["K"], 1 / steps
    B = K * truth["initial_depletion"]
    level, path, rows = first_catch / B, [], []
    for step in range(years * steps):
        season = log_season(step * h, [truth[f"phi[{k}]"] for k in (1, 2, 3)]) if parts > 1 else 0.0
        F = level * np.exp(season)
        path.append((B, F))
        sd = truth["process_sigma"]
        B *= np.exp(
            h * (truth["r"] * (1 - B / K) - F * (1 + hidden) - sd**2 / 2) + sd * h**0.5 * rng.normal()
        )
        level *= np.exp(truth["F_sigma"] * h**0.5 * rng.normal())
    biomass, F = np.array(path).T

    def record(series, times, duration, values, sd):
        noisy = values * np.exp(sd * rng.standard_normal(len(values)))
        rows.append(
            pd.DataFrame({"series": series, "time": 1990 + times, "duration": duration, "value": noisy})
        )

    starts = np.arange(years * parts) / parts
    record(
        "catch",
        starts,
        1 / parts,
        (F * biomass * h).reshape(len(starts), -1).sum(axis=1),
        truth["catch_sigma"],
    )
    if effort:
        spent = (F * h).reshape(len(starts), -1).sum(axis=1) / truth["effort_q"]
        record("effort", starts, 1 / parts, spent, truth["effort_sigma"])
    record(
        "survey",
        np.arange(years) + 0.5,
        0.0,
        truth["q[survey]"] * biomass[steps // 2 :: steps],
        truth["sigma[survey]"],
    )
    status = {"MSY": truth["r"] * K / 4, "B_BMSY": biomass[-steps] / (K / 2), "B_next": B}
    return pd.concat(rows, ignore_index=True), status | {
        "F_FMSY": F[-steps:].mean() * (1 + hidden) / (truth["r"] / 2)
    }
