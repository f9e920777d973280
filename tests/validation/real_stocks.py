"""Real stocks: python -m tests.validation.real_stocks [PART ...] [--every N] [--keep DIR]

convergence  how many stocks converge, and what they cost, for each type of model
catch_alone  the same for CMSY++'s stocks without their indices
independent  the hardest stocks against an importance sampler that shares no code with the package

With no part it runs them all, which takes several CPU hours. `--every N` fits every Nth stock for Fox and
Pella-Tomlinson's convergence. `--keep` names a folder for finished fits, so that a run can resume.
"""

import argparse
import tempfile
import time
from functools import partial
from pathlib import Path

import pandas as pd

from assess.inference.fit import sample
from assess.readers.series.cmsy import stock_studies
from assess.study.load import changed
from assess.workflow.prepare import build
from tests.benchmarks.measure import SHARED
from tests.validation import importance
from tests.validation.assessed import cost, each, world

HARDEST = 5


def fit(study):
    """A fit's verdict and cost, and its draws of the quantities that are compared."""
    start = time.process_time()
    found = sample(build(study))
    draws = {name: found.tree["posterior"][name].to_numpy() for name in ("r", "K", "MSY", "B_BMSY", "F_FMSY")}
    return draws | {"converged": found.convergence.converged, "seconds": time.process_time() - start}


def fits(studies, folder):
    return each(fit, {name: (study,) for name, study in studies.items()}, folder)


def plain_fits(kind, keep, every=1):
    return fits({stock.name: stock.study(model={"type": kind}) for stock in world()[::every]}, keep / kind)


def convergence(keep, every):
    cmsy = stock_studies(SHARED / "data/cmsy/catches.csv", SHARED / "data/cmsy/priors.csv")
    read = [(name, study) for name, study in cmsy.items() if not isinstance(study, Exception)]
    print(f"{len(cmsy) - len(read)} of CMSY++'s {len(cmsy)} stocks are refused by the reader")
    for kind, step in {"schaefer": 1, "fox": every, "pella-tomlinson": every}.items():
        cost(f"assessed stocks, {kind}", plain_fits(kind, keep, step))
        studies = {name: changed(study, {"model": {"type": kind}}) for name, study in read[::step]}
        cost(f"CMSY++'s stocks, {kind}", fits(studies, keep / f"cmsy-{kind}"))


def catch_alone(keep, every):
    priors = pd.read_csv(SHARED / "data/cmsy/priors.csv", dtype=str, keep_default_na=False)
    keep.mkdir(parents=True, exist_ok=True)
    priors.assign(btype="None").to_csv(keep / "priors.csv", index=False)
    studies = stock_studies(SHARED / "data/cmsy/catches.csv", keep / "priors.csv")
    cost("CMSY++'s stocks, catch alone", fits(studies, keep / "cmsy-catch-alone"))


def independent(keep, every):
    found = plain_fits("schaefer", keep)
    hardest = sorted(found, key=lambda name: -found[name]["seconds"])[:HARDEST]
    jobs = {x.name: (x.catches, x.table["index"].to_numpy()) for x in world() if x.name in hardest}
    thorough = partial(importance.posterior, size=200_000, particles=200, stages=4, clusters=10)
    for name, weighted in each(thorough, jobs, keep / "independent").items():
        print(
            name,
            f"converged {found[name]['converged']};",
            importance.compare(found[name], *weighted),
            flush=True,
        )


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (convergence, catch_alone, independent)}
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
