"""A warm `assess.standardise` of simulated records with 100 vessels, as a whole process on one core."""

import numpy as np
import pandas as pd

from tests.benchmarks.measure import python

FIT = """
import sys, secrets, assess
from assess.parallel import THREADS
THREADS.set(1)
keys = {"catch": "kg", "effort": "hours", "factors": ["area", "month"], "random": "vessel"}
keys |= {"file": sys.argv[1], "family": sys.argv[2], "seed": secrets.randbits(40)}  # a new seed is not cached
assert assess.standardise({"logbooks": {"trawl": keys}}).converged
"""


def write(path, size, family):
    rng = np.random.default_rng(0)
    day, vessel, area, hours = (rng.integers(*ends, size) for ends in ((0, 7300), (0, 100), (0, 8), (1, 12)))
    mean = hours * np.exp(rng.normal(0, 0.3, 100)[vessel] + area / 10 - day / 7300)
    kg = (
        mean * rng.lognormal(3, 0.8, size)
        if family == "lognormal"
        else rng.gamma(rng.poisson(mean**0.5 / 2), 20 * mean**0.5)
    )
    columns = {"date": np.datetime64("2000-01-01") + day, "vessel": vessel, "area": area, "hours": hours}
    pd.DataFrame(columns | {"kg": kg.round(0 if family == "negative-binomial" else 2)}).to_csv(
        path, index=False
    )


def main(scratch):
    for size, family in [
        (10_000, "lognormal"),
        (10_000, "delta-gamma"),
        (10_000, "tweedie"),
        (10_000, "negative-binomial"),
        (1_000_000, "lognormal"),
    ]:
        write(path := scratch / "records.csv", size, family)
        if size < 100_000:
            python("-c", FIT, path, family)  # to compile
        print(f"{size:,} {family}: {python('-c', FIT, path, family)}", flush=True)
