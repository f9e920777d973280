"""The three posteriors, as plain numbers for the models that assess is compared with."""

import csv

import numpy as np

from tests.benchmarks.measure import ROOT, SHARED

FILES = {"albacore": "pol_albacore", "swordfish": "iccat_swos"}
STOCKS = ["abalone", *FILES]
QUANTITIES = ["r", "K", "MSY", "B_BMSY"]


def _columns(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    return {name: np.array([float(row[name] or "nan") for row in rows]) for name in rows[0]}


def abalone():
    table = _columns(ROOT / "data" / "abalone-zone-e.csv")
    seen, knots = np.flatnonzero(table["cpue"] > 0), [1980, 1995, 1998, 2000, 2003]
    return {
        "known": np.nan_to_num(table["commercial"]) + np.interp(table["year"], knots, [0, 0, 0, 0, 1.4]),
        "rising": np.interp(table["year"], knots, [0, 1, 0, 0, 0]),
        "height": np.interp(table["year"], knots, [0, 0, 1, 1, 0]),
        "when": seen,
        "y": np.log(table["cpue"][seen]),
    }


def state_space(stock):
    """With the priors of the JABBA runs, each as the mean and sd of a logarithm."""
    table = _columns(SHARED / "data" / "production" / f"{FILES[stock]}.csv")
    names = [name for name in table if name not in ("year", "catch") and not name.endswith("_cv")]
    index = np.array([table[name] for name in names])
    se = np.nan_to_num([table.get(f"{name}_cv", 0 * table["year"]) for name in names])
    series, when = np.nonzero(index > 0)
    r, K, start, added = (0.2, 0.5), 8 * table["catch"].max(), 0.9, 0.1
    if stock == "swordfish":
        r, K, start, added = (0.42, 0.37), 250_000, 1.0, 0.2
    return {
        "catch": table["catch"],
        "series": series,
        "when": when,
        "y": np.log(index[series, when]),
        "variance": se[series, when] ** 2 + added**2,
        "r_prior": np.array([np.log(r[0]), r[1]]),
        "K_prior": np.array([np.log(K), 0.83255]),
        "start_prior": np.array([np.log(start), 0.24622]),
    }


def first_q(data):
    """A start for each q, given a stock at its prior's K."""
    return np.exp(np.bincount(data["series"], data["y"]) / np.bincount(data["series"]) - data["K_prior"][0])
