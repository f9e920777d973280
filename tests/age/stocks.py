"""Simulated stocks with known truth, written with plain loops that share nothing with the package."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess.inference.fit import sample
from assess.study.load import load_study
from assess.workflow.prepare import build

FEW = {"chains": 2, "draws": 10, "retries": 0}
WEIGHT = np.array([0.02, 0.1, 0.3, 0.6, 0.9, 1.3])
MATURITY = np.array([0, 0, 0.5, 1, 1, 1])
M = np.array([0.7, 0.4, 0.3, 0.2, 0.2, 0.2])
SELECTIVITY = np.array([0.05, 0.4, 0.8, 1, 1, 1])
ALPHA, BETA, SPAWNING = 1500.0, 60.0, 0.25  # the last is the part of the year before spawning


def model(study, **changes):
    return build(load_study(study | changes))


def posterior(built):
    return sample(built).tree["posterior"].to_dataset()


@dataclass
class Truth:
    """`numbers` and `ssb` run one year past `F` and `catch`."""

    years: np.ndarray
    ages: np.ndarray
    numbers: np.ndarray
    F: np.ndarray
    catch: np.ndarray
    ssb: np.ndarray


def simulate(seed=0, years=20, first_age=1, sigma_R=0.4, closed=()):
    """Six ages with a plus group, under an F that wanders."""
    rng = np.random.default_rng(seed)
    warm = 30
    rates = np.append(np.full(warm, 0.45), 0.45 * np.exp(np.cumsum(rng.normal(0, 0.15, years))))
    rates[[warm + year for year in closed]] = 0
    F = np.append(rates, rates[-1])[:, None] * SELECTIVITY
    numbers, ssb = np.full((len(F), 6), 200.0), np.full(len(F), 100.0)
    for year in range(len(F)):
        if year:
            left = numbers[year - 1] * np.exp(-M - F[year - 1])
            numbers[year, 1:] = [*left[:4], left[4] + left[5]]
        ssb[year] = (numbers[year] * WEIGHT * MATURITY * np.exp(-SPAWNING * (M + F[year]))).sum()
        parents = ssb[max(year - first_age, 0)]
        numbers[year, 0] = ALPHA * parents / (BETA + parents) * rng.lognormal(-(sigma_R**2) / 2, sigma_R)
    catch = numbers * F / (F + M) * (1 - np.exp(-F - M))
    return Truth(
        2000 + np.arange(years),
        first_age + np.arange(6),
        numbers[warm:],
        F[warm:-1],
        catch[warm:-1],
        ssb[warm:],
    )


def index(truth, sd=0.0, seed=0, timing=0.5):
    """A survey of the five youngest ages."""
    noise = np.random.default_rng(seed).lognormal(0, sd, truth.F.shape)
    return (0.01 * truth.numbers[:-1] * np.exp(-timing * (M + truth.F)) * noise)[:, :5]


def rows(values):
    return "".join(" ".join(f"{x:.12g}" for x in np.nan_to_num(row, nan=-1)) + "\n" for row in values)


def write_lowestoft(folder, truth, catch=None, survey=None):
    """Returns the [data] section that reads it."""
    span = f"{truth.years[0]} {truth.years[-1]}\n"
    ages = f"{truth.ages[0]} {truth.ages[-1]}\n"
    files = {
        "cn": (1, truth.catch if catch is None else catch),
        "cw": (2, [WEIGHT]),
        "sw": (1, [WEIGHT] * len(truth.years)),
        "mo": (2, [MATURITY]),
        "nm": (2, [M]),
        "pf": (3, [[SPAWNING]]),
        "pm": (5, [[SPAWNING]] * len(truth.years)),
    }
    folder.mkdir(exist_ok=True)
    for stem, (layout, values) in files.items():
        (folder / f"{stem}.dat").write_text(f"Simulated {stem}\n1 2\n{span}{ages}{layout}\n{rows(values)}")
    if survey is not None:
        heading = f"Simulated\n101\nSummer\n{span}1 1 0.4 0.6\n{truth.ages[0]} {truth.ages[4]}\n"
        (folder / "survey.dat").write_text(heading + rows(np.column_stack([np.ones(len(survey)), survey])))
    return {"lowestoft": str(folder), "simulated": True}


def noisy_stock(folder, seed, years=25):
    """The truth and a study: recruits at age 0, a closed year, a missing year, missing cells and zeros."""
    truth, rng = simulate(seed, years, first_age=0, closed=[8]), np.random.default_rng([seed, 1])
    catch = truth.catch * rng.lognormal(0, 0.2, truth.catch.shape)
    catch[:3, 0], catch[12], catch[15, 5] = 0, np.nan, np.nan
    survey = index(truth, 0.3, seed)
    survey[:5], survey[10, 2], survey[14, 4] = np.nan, np.nan, 0
    data = write_lowestoft(folder, truth, catch, survey)
    return truth, {"data": data, "model": {"type": "catch-at-age", "fbar_ages": [2, 4]}}


def assert_gradient(graph):
    """A PyMC model's gradient agrees with differences of its density, along a random direction."""
    import pytensor

    inputs, density = graph.value_vars, graph.logp()
    # Uncompiled and unoptimised, which is quickest for three evaluations.
    plain = pytensor.compile.Mode("py", None)
    function = pytensor.function(inputs, [density, *pytensor.grad(density, inputs)], mode=plain)
    start, rng = graph.initial_point(), np.random.default_rng(0)
    step = {value.name: 1e-6 * rng.standard_normal(start[value.name].shape) for value in inputs}
    up, down, here = (function(*(np.array(start[k] + sign * step[k]) for k in step)) for sign in (1, -1, 0))
    slope = sum(np.sum(gradient * part) for gradient, part in zip(here[1:], step.values(), strict=True))
    np.testing.assert_allclose((up[0] - down[0]) / 2, slope, rtol=1e-3, equal_nan=False)


def plaice(shared, **surveys):
    folder = shared / "data" / "ns_plaice_vpa"
    tables = ("catch_numbers", "catch_weights", "stock_weights", "maturity", "natural_mortality")
    files = {"bts": "survey_bts_combined_1996_2017.csv", "isis": "survey_bts_isis_1985_1995.csv"}
    data = {name: str(folder / f"{name}.csv") for name in tables}
    return data | {"surveys": {n: {"file": str(folder / files[n]), "timing": t} for n, t in surveys.items()}}


def real_hake(shared):
    """The reference structure: ages 1 to 10+, one fleet, and the CPUE of 1955 to 1990."""
    table = pd.read_csv(shared / "data" / "cape_hake_west" / "catch_cpue.csv")
    table.loc[table["year"] > 1990, "cpue"] = np.nan
    growth = {"L_inf": 230.3, "k": 0.046, "t0": -0.825, "weight_a": 5.5e-6, "weight_b": 3.084}
    study = {
        "data": {"catch": "catch_kt", "index": "cpue", "unit": "kt"},
        "model": {"type": "age-production"},
        "biology": {"ages": [1, 10], "natural_mortality": 0.3, "maturity": {"first_age": 4}, **growth},
        "fleets": {"trawl": {"selectivity": {"age50": 2, "width": 0.5}}},
    }
    return load_study(study, data=table)
