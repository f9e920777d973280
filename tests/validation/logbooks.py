"""Sampled standardisations: python -m tests.validation.logbooks [r] [calibration]

r            the gaps from R's indices and errors
calibration  how often intervals hold the truth, in simulated fisheries where better divers replace worse ones
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import assess
from tests.benchmarks.measure import SHARED
from tests.logbooks import against_r, divers

FISHERIES = 60


def r(folder):
    for case in against_r.CASES:
        found = against_r.standardised(SHARED, folder, case)
        print(
            case,
            "index {:.1%}, errors {:.1%}".format(*against_r.gaps(SHARED, found, case)),
            *found.problems,
            flush=True,
        )


def calibration(folder):
    keys = {
        "file": str(folder / "dives.csv"),
        "catch": "kg",
        "effort": "hours",
        "factors": ["reef", "month"],
        "random": "diver",
    }
    held, truth = [], divers.true_index()
    for seed in range(FISHERIES):
        divers.dives(np.random.default_rng([19, seed]), each=6).to_csv(keys["file"], index=False)
        tables = assess.standardise({"logbooks": {"divers": keys}}).tables
        index, ends = tables["standardised_index"], np.r_[-1, np.zeros(len(truth) - 2), 1]
        errors = np.log(index["index"] / truth).to_numpy()
        spread = (
            ends @ tables["logbook_covariance"]["covariance"].to_numpy().reshape(len(truth), -1) @ ends
        ) ** 0.5
        years, decline = np.abs(errors / index["se_log"]), abs(ends @ errors / spread)
        held.append([np.mean(years < 0.674), np.mean(years < 1.96), decline < 0.674, decline < 1.96])
    shares = [f"{share:.0%}" for share in np.mean(held, axis=0)]
    print(
        "50% and 95% intervals hold a year {} and {} of the time, and the decline {} and {}".format(*shares)
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ["r", "calibration"]:
            globals()[part](Path(scratch))
