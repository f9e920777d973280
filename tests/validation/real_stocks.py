"""Real stocks: python -m tests.validation.real_stocks [PART ...] [--every N] [--keep DIR]

learn        the empirical preset's priors, from the assessed stocks
intervals    how often intervals hold the official status, with the preset cross-validated and without it
convergence  how many stocks converge, and what they cost, for each type of model
independent  the hardest stocks against an importance sampler that shares no code with the package
ages         the preset on simulated age-structured stocks, whose truth is known

With no part it runs them all, which takes several CPU hours. `--every N` fits every Nth stock for Fox and
Pella-Tomlinson's convergence. `--keep` names a folder for finished fits, so that a run can resume.
"""

import argparse
import pickle
import tempfile
import time
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

import assess
from assess.inference.fit import sample
from assess.parallel import run_jobs
from assess.readers.cmsy import stock_studies
from assess.study.load import changed
from assess.workflow.prepare import build
from tests.benchmarks.measure import SHARED
from tests.validation import age_truth, importance, learning

FOLDS = 5
HARDEST = 5
START_UP = 3.0  # CPU seconds that a warm process spends on imports, which these fits share; see speed.md


@cache
def world():
    return dict(list(pd.read_csv(SHARED / "data/world/stocks.csv").groupby("stock", sort=False)))


def study_of(table, **keys):
    return assess.load_study(
        {"data": {"catch": "catch", "index": "index"}, **keys}, data=table[["year", "catch", "index"]]
    )


def fit(study):
    """A fit's verdict and cost, and its draws of the quantities that are compared."""
    start = time.process_time()
    found = sample(build(study))
    draws = {name: found.tree["posterior"][name].to_numpy() for name in ("r", "K", "MSY", "B_BMSY", "F_FMSY")}
    return draws | {"converged": found.convergence.converged, "seconds": time.process_time() - start}


def each(job, jobs, folder):
    """Each job's outcome by name, from `folder` if it is there."""
    folder.mkdir(parents=True, exist_ok=True)
    files = {name: folder / "".join(c if c.isalnum() else "_" for c in name) for name in jobs}
    for name, outcome in run_jobs(
        job, [(name, own) for name, own in jobs.items() if not files[name].exists()]
    ):
        if isinstance(outcome, Exception):
            raise outcome
        files[name].write_bytes(pickle.dumps(outcome))
    return {name: pickle.loads(file.read_bytes()) for name, file in files.items()}


def fits(studies, folder):
    return each(fit, {name: (study,) for name, study in studies.items()}, folder)


def plain_fits(kind, keep, every=1):
    tables = list(world().items())[::every]
    return fits({name: study_of(table, model={"type": kind}) for name, table in tables}, keep / kind)


def broad_draws(kind, keep):
    jobs = {
        name: (study_of(table, model={"type": kind}, priors=learning.broad(kind, table)),)
        for name, table in world().items()
    }
    return learning.Evidence(kind, world(), each(learning.short_fit, jobs, keep / f"broad-{kind}"))


def score(title, draws, truth):
    """Print how well each stock's draws of a ratio describe its true value."""
    low, lower, middle, upper, high = np.array(
        [np.quantile(x, [0.025, 0.25, 0.5, 0.75, 0.975]) for x in draws]
    ).T
    under = np.array([np.mean(x < 1) for x in draws])
    sure = np.abs(under - 0.5) > 0.45
    print(
        f"{title}: 95% holds {np.mean((low < truth) & (truth < high)):.0%}, "
        f"50% holds {np.mean((lower < truth) & (truth < upper)):.0%}, "
        f"width {np.median(high / low):.1f}-fold, "
        f"error {np.median(np.abs(middle / truth - 1)):.0%}, bias {np.median(middle / truth) - 1:+.0%}, "
        f"Brier {np.mean((under - (truth < 1)) ** 2):.3f}, "
        f"sure verdicts wrong {np.sum(sure & ((under > 0.5) != (truth < 1)))} of {sure.sum()}",
        flush=True,
    )


def cost(title, found):
    seconds = START_UP + np.array([own["seconds"] for own in found.values()])
    converged = np.array([own["converged"] for own in found.values()])
    print(
        f"{title}: {converged.sum()} of {len(found)} converge, "
        f"{np.sum(converged & (seconds < 60))} within 60 CPU s; "
        f"{np.mean(seconds < 20):.0%} take under 20 s; "
        f"median {np.median(seconds):.1f} s, most {seconds.max():.0f} s",
        *(f"  not converged: {name}" for name, own in found.items() if not own["converged"]),
        sep="\n",
        flush=True,
    )


def learn(keep, every):
    for kind in ("fox", "schaefer"):
        print(kind, broad_draws(kind, keep).learn(np.arange(len(world()))), flush=True)


def intervals(keep, every):
    official = np.array([table["official_B_BMSY"].iloc[-1] for table in world().values()])
    evidence, folds = broad_draws("fox", keep), np.arange(len(official)) % FOLDS
    learnt = [evidence.learn(np.flatnonzero(folds != fold)) for fold in range(FOLDS)]
    studies = {}
    for fold, (name, table) in zip(folds, world().items(), strict=True):
        priors = {key: prior.written for key, prior in learnt[fold].priors(table["catch"].to_numpy()).items()}
        studies[name] = study_of(table, model={"preset": "empirical"}, priors=priors)
    preset = fits(studies, keep / "empirical")
    cost("assessed stocks, empirical", preset)
    for title, found in {
        "empirical, cross-validated": preset,
        "no preset": plain_fits("schaefer", keep),
    }.items():
        score(title, [own["B_BMSY"] for own in found.values()], official)
    print(f"Brier of always giving the share overfished: {np.var(official < 1):.3f}")


def convergence(keep, every):
    cmsy = stock_studies(SHARED / "data/cmsy/catches.csv", SHARED / "data/cmsy/priors.csv")
    read = [(name, study) for name, study in cmsy.items() if not isinstance(study, Exception)]
    print(f"{len(cmsy) - len(read)} of CMSY++'s {len(cmsy)} stocks are refused by the reader")
    for kind, step in {"schaefer": 1, "fox": every, "pella-tomlinson": every}.items():
        cost(f"assessed stocks, {kind}", plain_fits(kind, keep, step))
        studies = {name: changed(study, {"model": {"type": kind}}) for name, study in read[::step]}
        cost(f"CMSY++'s stocks, {kind}", fits(studies, keep / f"cmsy-{kind}"))


def independent(keep, every):
    found = plain_fits("schaefer", keep)
    hardest = sorted(found, key=lambda name: -found[name]["seconds"])[:HARDEST]
    jobs = {name: (world()[name]["catch"].to_numpy(), world()[name]["index"].to_numpy()) for name in hardest}
    thorough = partial(importance.posterior, size=200_000, particles=200, stages=4, clusters=10)
    for name, weighted in each(thorough, jobs, keep / "independent").items():
        print(
            name,
            f"converged {found[name]['converged']};",
            importance.compare(found[name], *weighted),
            flush=True,
        )


def ages(keep, every):
    stocks = {f"stock {seed}": age_truth.simulate(seed) for seed in range(40)}
    for title, model in {"empirical": {"preset": "empirical"}, "no preset": {}}.items():
        found = fits(
            {name: study_of(table, model=model) for name, (table, _) in stocks.items()},
            keep / f"ages-{title}",
        )
        for quantity in ("B_BMSY", "F_FMSY", "MSY"):
            truth = np.array([own[quantity] for _, own in stocks.values()])
            score(
                f"age-structured truth, {title}, {quantity}", [own[quantity] for own in found.values()], truth
            )


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (learn, intervals, convergence, independent, ages)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for part in given.parts or PARTS:
            PARTS[part](given.keep or Path(scratch), given.every)
