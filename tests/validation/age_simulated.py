"""Recovery of simulated truth, and speed: python -m tests.validation.age_simulated [NAME...]"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from assess.inference.fit import sample
from assess.reproduce.age import geelbek_model
from assess.stock.future import Future
from assess.stock.operating import Fishing
from assess.study.load import changed, load_study
from assess.workflow.prepare import build

ROOT = Path(__file__).parents[2]


def recovery(posterior, name, truth):
    """The median error, and the share of years in which the 95% interval holds the truth."""
    low, middle, high = (
        posterior[name][..., : len(truth)].quantile([0.025, 0.5, 0.975], ("chain", "draw")).values
    )
    return np.median(np.abs(middle / truth - 1)), np.mean((low <= truth) & (truth <= high))


def bundled(name, parameters):
    fit = sample(build(load_study(ROOT / "models" / f"{name}.toml")))
    table = fit.summary.set_index("quantity").loc[list(parameters), ["q2.5", "q50", "q97.5"]]
    print(f"converged {fit.convergence.converged}\n", table.assign(truth=parameters.values()))
    for quantity, truth in pd.read_csv(ROOT / "data" / f"{name}-simulated-truth.csv", index_col=0).items():
        error, covered = recovery(fit.tree["posterior"], quantity, truth.to_numpy())
        print(f"{quantity}: median error {error:.1%}; the truth is in the interval in {covered:.0%} of years")


def geelbek():
    bundled("geelbek", {"alpha": 1344.515, "beta": 102, "sigma_R": 0.275, "SSB0": 2783, "FMSY": 0.367})


def hake():
    bundled("hake-west-coast", {"alpha": 1480, "beta": 626, "q[cpue]": 0.0141, "SSB0": 1619.6})


def last_year_F():
    study = load_study(ROOT / "models" / "geelbek.toml")
    exact = {
        "model": {"catch_sd": 0, "catch_year_sd": 0, "last_year_sd": 0},
        "biology": {"natural_mortality": 0.5},
    }
    for spread in (1e-6, 0.25, 0.5):
        prior = {"F_last": {"dist": "LogNormal", "median": 0.65, "sigma": spread}}
        draws = sample(build(changed(study, exact | {"priors": prior, "sampler": {"draws": 250}}))).tree[
            "posterior"
        ]
        curve = np.log(draws["alpha"] * 75 / (draws["beta"] + 75))
        print(
            f"sigma of last-year F {spread:g}: sd of log recruits at 75 t {float(curve.std()):.3f}",
            flush=True,
        )


def speed():
    stock = geelbek_model().take(np.zeros(4000, int))
    future = Future.of(stock.draws, 0)
    plans = {"effort": Fishing(rate=0.3, size_limit=60), "quotas": Fishing(catch=15.0, size_limit=60)}
    for name, plan in plans.items():
        start = time.process_time()
        for _ in range(4):
            state = stock.start()
            for year in range(70):
                state, _ = stock.step(state, dict.fromkeys(stock.fleets, plan), future.year(year))
        print(
            f"4 cells x 4,000 draws x 70 years, two fleets on {name}: {time.process_time() - start:.1f} CPU s"
        )


if __name__ == "__main__":
    runs = {run.__name__: run for run in (geelbek, hake, last_year_F, speed)}
    for name in sys.argv[1:] or runs:
        print(f"\n{name}", flush=True)
        runs[name]()
