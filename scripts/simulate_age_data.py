"""Write the simulated series of the geelbek and hake examples, and the truth behind them.

    python scripts/simulate_age_data.py [FOLDER]

It shares no code with the package, so that recovering its truth tests the package. See data/simulated.md.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd


def caught(numbers: np.ndarray, F: np.ndarray, Z: np.ndarray) -> np.ndarray:
    return numbers * F / Z * (1 - np.exp(-Z))


def geelbek(rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Thousands of fish, kilograms and tonnes. It starts in the steady state of F = 0.65 from 40 cm."""
    ages, years = np.arange(1, 16), np.arange(1985, 1997)
    M, alpha, beta, sigma = 0.5, 1344.515, 102.0, np.sqrt(np.log(1 + 0.28**2))
    length = 1041.9 * (1 - np.exp(-0.367 * (ages + 0.266)))
    spawning = 8.42e-9 * length**3.01 * np.interp(ages, [4, 6], [0, 1])
    selected = length >= 400
    alive = np.exp(-np.concatenate([[0], np.cumsum(M + 0.65 * selected)[:-1]]))
    numbers = (alpha - beta / (alive @ spawning)) * alive * rng.lognormal(-(sigma**2) / 2, sigma, len(ages))
    rates = np.append(0.65 * rng.lognormal(0, 0.1, len(years) - 1), 0.65)
    catches, truth = [], []
    for year, rate in zip(years, rates, strict=True):
        F, ssb = rate * selected, numbers @ spawning
        fish = caught(numbers, F, M + F)
        catches.append([*fish[:8], fish[8:].sum()] * rng.lognormal(0, 0.1, 9) * rng.lognormal(0, 0.05))
        truth.append({"year": year, "SSB": ssb, "Fbar": rate, "recruits": numbers[0]})
        recruits = alpha * ssb / (beta + ssb) * rng.lognormal(-(sigma**2) / 2, sigma)
        numbers = np.append(recruits, (numbers * np.exp(-M - F))[:-1])
    table = pd.DataFrame(catches, pd.Index(years, name="year"), [*map(str, range(1, 9)), "9+"])
    return table, pd.DataFrame(truth).set_index("year")


def hake(rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Millions of fish, kilograms and kilotonnes. The stock starts unfished."""
    ages, years = np.arange(1, 8), np.arange(1917, 1997)
    M, alpha, beta, q = 0.3, 1480.0, 626.0, 0.0141
    weight = 5.5e-6 * (230.3 * (1 - np.exp(-0.046 * (ages + 0.825)))) ** 3.084
    spawning = weight * (ages >= 4)
    selectivity = 1 / (1 + np.exp(-(ages - np.array([[2], [4]])) / 0.5))
    alive = np.exp(-M * (ages - 1))
    numbers = (alpha - beta / (alive @ spawning)) * alive
    trawl = np.interp(
        years,
        [1917, 1930, 1940, 1950, 1960, 1972, 1978, 1996],
        [0.001, 0.003, 0.02, 0.04, 0.15, 0.42, 0.3, 0.3],
    )
    longline = 0.05 * ((years >= 1983) & (years <= 1990) | (years >= 1994))
    jitter = np.append(rng.lognormal(0, 0.08, len(years) - 1), 1)
    rows, truth = [], []
    for year, rates in zip(years, np.column_stack([trawl * jitter, longline]), strict=True):
        F, ssb = rates[:, None] * selectivity, numbers @ spawning
        Z = M + F.sum(axis=0)
        cpue = q * (numbers * selectivity[0]) @ weight * rng.lognormal(0, 0.1) if year >= 1955 else np.nan
        rows.append([*caught(numbers, F, Z) @ weight, cpue])
        truth.append({"year": year, "SSB": ssb, "Fbar": rates.sum(), "recruits": numbers[0]})
        numbers = np.append(alpha * ssb / (beta + ssb), (numbers * np.exp(-Z))[:-1])
    table = pd.DataFrame(rows, pd.Index(years, name="year"), ["trawl", "longline", "cpue"])
    return table, pd.DataFrame(truth).set_index("year")


def main(folder: Path) -> None:
    for name, simulate in (("geelbek", geelbek), ("hake-west-coast", hake)):
        data, truth = simulate(np.random.default_rng(1))
        data.to_csv(folder / f"{name}-simulated.csv", float_format="%.5g", lineterminator="\n")
        truth.to_csv(folder / f"{name}-simulated-truth.csv", float_format="%.5g", lineterminator="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent.parent / "data")
