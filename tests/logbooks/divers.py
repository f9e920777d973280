"""A simulated dive fishery in which better divers replace worse ones: python -m tests.logbooks.divers

That command writes the data of the example abalone-dives. No code from the package is used.
"""

import numpy as np
import pandas as pd

from tests.helpers import ROOT

YEARS = np.arange(2000, 2020)
REEFS = {"Kelp Point": 0.3, "Long Reef": 0.0, "Seal Rock": -0.25, "Shell Bay": -0.1}


def stock(r=0.2, K=1500.0):
    """Yearly catches in tonnes, and the Schaefer stock that they deplete."""
    catches, biomass = np.interp(YEARS, [2000, 2008, 2014, 2019], [70, 125, 95, 45]).round(), [0.95 * K]
    for catch in catches[:-1]:
        biomass.append(biomass[-1] * (1 + r * (1 - biomass[-1] / K)) - catch)
    return catches, np.array(biomass)


def dives(rng, gain=0.045, each=12):
    """Three divers join each year and stay about six.

    Each year's newcomers are `gain` better on the log scale.
    """
    biomass, rows = dict(zip(YEARS, stock()[1], strict=True)), []
    for number, start in enumerate(np.repeat(np.arange(1996, 2020), 3)):
        skill = gain * (start - 2008) + 0.15 * rng.normal()
        for year in [year for year in range(start, start + rng.integers(4, 9)) if year in biomass]:
            for _ in range(1 + rng.poisson(each - 1)):
                reef, month, hours = rng.choice(list(REEFS)), rng.integers(1, 13), rng.integers(4, 13) / 2
                rate = 0.04 * biomass[year] * np.exp(skill + REEFS[reef] + 0.15 * np.cos(month * np.pi / 6))
                kg = round(hours * rate * np.exp(0.35 * rng.normal()), 1)
                rows.append(
                    (f"{year}-{month:02}-{rng.integers(1, 29):02}", f"{7 * number + 3:04}", reef, hours, kg)
                )
    return pd.DataFrame(sorted(rows), columns=["date", "diver", "reef", "hours", "kg"])


def true_index():
    logs = np.log(stock()[1])
    return np.exp(logs - logs.mean())


if __name__ == "__main__":
    dives(np.random.default_rng(1), each=8).to_csv(ROOT / "data" / "abalone-dives-simulated.csv", index=False)
    pd.DataFrame({"year": YEARS, "catch": stock()[0]}).to_csv(
        ROOT / "data" / "abalone-catch-simulated.csv", index=False
    )
