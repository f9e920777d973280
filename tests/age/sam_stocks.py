"""Simulated stocks with the errors of preset = "sam", by plain loops that share nothing with the package."""

import numpy as np

from tests.age.stocks import (
    ALPHA,
    BETA,
    MATURITY,
    SELECTIVITY,
    SPAWNING,
    WEIGHT,
    M,
    Truth,
    index,
    write_lowestoft,
)


def across_ages(rng, sd, rho, years):
    """Normal errors as (years, ages), whose correlation falls by `rho` for each year of age apart."""
    gaps = np.abs(np.subtract.outer(*[np.arange(len(sd))] * 2))
    return rng.multivariate_normal(0 * sd, np.outer(sd, sd) * rho**gaps, years)


def simulate(folder, seed, years=20):
    """The truth, and a study with the default priors. Each stock has SDs and correlations of its own."""
    rng, warm = np.random.default_rng(seed), 25
    sigma_R, rho_R, survival = rng.uniform([0.3, 0, 0.05], [0.7, 0.7, 0.2])
    step, rho_F, rho_catch, rho_survey = rng.uniform([0.08, 0.6, 0, 0.2], [0.2, 0.95, 0.7, 0.8])
    steps = across_ages(rng, step * np.array([1.5, 1, 1, 1, 1, 1]), rho_F, years)
    moved = np.vstack([np.zeros((warm, 6)), steps.cumsum(axis=0)])
    F = rng.uniform(0.25, 0.6) * SELECTIVITY * np.exp(np.vstack([moved, moved[-1]]))
    numbers, ssb, deviation = np.full((len(F), 6), 200.0), np.full(len(F), 100.0), 0.0
    for year in range(1, len(F)):
        left = numbers[year - 1] * np.exp(-M - F[year - 1])
        numbers[year, 1:] = np.array([*left[:4], left[4] + left[5]]) * rng.lognormal(0, survival, 5)
        deviation = rho_R * deviation + rng.normal(0, sigma_R * np.sqrt(1 - rho_R**2))
        numbers[year, 0] = ALPHA * ssb[year - 1] / (BETA + ssb[year - 1]) * np.exp(deviation - sigma_R**2 / 2)
        ssb[year] = (numbers[year] * WEIGHT * MATURITY * np.exp(-SPAWNING * (M + F[year]))).sum()
    catch = numbers * F / (F + M) * (1 - np.exp(-F - M))
    truth = Truth(
        2000 + np.arange(years), 1 + np.arange(6), numbers[warm:], F[warm:-1], catch[warm:-1], ssb[warm:]
    )
    of_catch = across_ages(rng, rng.uniform(0.1, 0.25) * np.array([2.5, 1.5, 1, 1, 1, 1]), rho_catch, years)
    of_survey = across_ages(rng, rng.uniform(0.2, 0.45) * np.array([1.5, 1, 1, 1, 1]), rho_survey, years)
    data = write_lowestoft(folder, truth, truth.catch * np.exp(of_catch), index(truth) * np.exp(of_survey))
    return truth, {"data": data, "model": {"preset": "sam", "fbar_ages": [3, 5]}}
