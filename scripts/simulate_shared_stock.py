"""Write data/three-parties-simulated.csv. data/simulated.md describes the stock."""

from pathlib import Path

import numpy as np
import pandas as pd

R, K, Q = 0.5, 2000.0, 0.002
YEARS = np.arange(1991, 2026)
# Each party's fishing rate at these years, with straight lines between them.
TURNS = [1991, 2002, 2012, 2025]
RATES = {
    "north": [0.03, 0.16, 0.17, 0.15],
    "south": [0.02, 0.07, 0.11, 0.12],
    "island": [0.00, 0.01, 0.05, 0.07],
}


def main() -> None:
    """Simulate the stock, and write its catches in kt and its survey."""
    rng, biomass, rows = np.random.default_rng(1991), 0.95 * K, []
    for year in YEARS:
        catches = {
            name: biomass * np.interp(year, TURNS, rates) * rng.lognormal(0, 0.08)
            for name, rates in RATES.items()
        }
        survey = Q * biomass * rng.lognormal(0, 0.1)
        rows.append(
            {"year": year} | {k: round(x, 1) for k, x in catches.items()} | {"survey": round(survey, 3)}
        )
        biomass = (biomass + R * biomass * (1 - biomass / K) - sum(catches.values())) * rng.lognormal(0, 0.05)
    pd.DataFrame(rows).to_csv(
        Path(__file__).parent.parent / "data" / "three-parties-simulated.csv", index=False
    )


if __name__ == "__main__":
    main()
