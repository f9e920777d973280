"""How often intervals hold simulated truth: python -m tests.validation.age_coverage [STOCKS [FIT]]

FIT is "sam", "approximate", or "plain" for the model without the preset.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from assess.inference.fit import sample
from tests.age import sam_stocks, stocks

SHORT = {
    "chains": 2,
    "draws": 500,
    "retries": 0,
}  # enough for quantiles, though not for the rule on convergence
CHANGES = {
    "sam": {"sampler": SHORT},
    "approximate": {"sampler": SHORT | {"approximate": True}},
    "plain": {"model": {"type": "catch-at-age", "fbar_ages": [3, 5]}, "sampler": SHORT | {"draws": 250}},
}


def one(seed, changes):
    """Where the truth of the last catch year falls in its posterior, as a quantile."""
    with tempfile.TemporaryDirectory() as folder:
        truth, study = sam_stocks.simulate(Path(folder), seed)
        fit = sample(stocks.model(study | changes))
    last = fit.tree["posterior"].to_dataset().sel(year=truth.years[-1])
    found = {"SSB": truth.ssb[-2], "Fbar": truth.F[-1, 2:5].mean()}
    row = {name: float((last[name] < value).mean()) for name, value in found.items()}
    return row | {"r_hat": fit.convergence.r_hat, "divergences": fit.convergence.divergences}


if __name__ == "__main__":
    count, changes = int((sys.argv[1:] or [60])[0]), CHANGES[(sys.argv[2:] or ["sam"])[0]]
    rows = []
    for seed in range(count):
        rows.append(one(seed, changes))
        print(seed, rows[-1], flush=True)
    table = pd.DataFrame(rows)
    print(f"Largest R-hat {table['r_hat'].max():.3f}; most divergences {table['divergences'].max()}")
    for level in (0.5, 0.9):
        held = (np.abs(table[["SSB", "Fbar"]] - 0.5) < level / 2).sum()
        print(
            f"{level:.0%} intervals held {held.to_dict()}; chance allows "
            f"{np.array(stats.binom.interval(0.95, count, level))}"
        )
