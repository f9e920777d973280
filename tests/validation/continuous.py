"""The continuous-time model: python -m tests.validation.continuous [PART ...] [--every N] [--keep DIR]

spict        our posteriors beside SPiCT's estimates, and the simulated quarterly stock beside its truth
step         what halving the time step changes
calibration  how often intervals hold the truth, on simulated stocks
world        how many assessed stocks converge, and how often intervals hold their official status
world_spict  the same under preset = "spict", as a Schaefer model

`--every N` fits every Nth assessed stock. `--keep` names a folder for finished fits, so that a run can
resume.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import assess
from assess.inference.fit import sample
from assess.workflow.prepare import build
from tests.benchmarks.measure import SHARED
from tests.continuous import simulated
from tests.helpers import lognormal, posterior_draws
from tests.validation import assessed, preset

STOCKS = 120
FILES = {name: f"production/pol_{name}.csv" for name in ("albacore", "hake", "lobster")}
FILES |= {
    "sim_quarterly": "continuous/sim_quarterly_data.csv",
    "baltic_cod": "continuous/stock_baltic_cod.csv",
}
THEIRS = {"r": "r", "K": "K", "MSY": "MSY_s", "B_BMSY_next": "B_BMSY_next", "F_FMSY_next": "F_FMSY_next"}
THEIRS |= {"process_sigma": "sdb", "F_sigma": "sdf", "catch_sigma": "sdc", "initial_depletion": "B0_K"}


def study_of(name, shared=SHARED, **keys):
    model = {"preset": "spict", "type": "schaefer"} | keys
    return assess.load_study(
        {"title": name, "data": {"file": str(shared / "data" / FILES[name])}, "model": model}
    )


def _fit(study):
    model = build(study)
    fit = sample(model)
    advice = model.tables(fit.tree["posterior"].to_dataset())["ices_advice"].set_index("rule")["catch"]
    return fit.summary.set_index("quantity"), advice, fit.convergence.converged


def _fits(keep, factor=1):
    jobs = {}
    for name in FILES:
        steps = build(study_of(name)).stock.grid.steps_per_year
        jobs[name] = (study_of(name, steps_per_year=factor * steps),)
    return assessed.each(_fit, jobs, keep / f"steps-{factor}")


def spict(keep, every):
    answers = pd.read_csv(SHARED / "expected/spict/spict_estimates.csv").query("form == 'schaefer'")
    found = _fits(keep)
    for name in ("albacore", "hake", "lobster"):
        (ours, advice, converged), theirs = found[name], answers[answers["data"] == f"pol_{name}"]
        theirs = theirs.set_index("quantity")
        beside = theirs.loc[list(THEIRS.values()), ["estimate", "lower", "upper"]].set_axis(list(THEIRS))
        beside = beside.join(ours[["q50", "q2.5", "q97.5"]])
        beside["inside"] = beside["estimate"].between(beside["q2.5"], beside["q97.5"])
        print(f"{name}: converged {converged}\n{beside.round(3).to_string()}")
        print(f"ICES advice {advice['ICES rule']:.4g}; SPiCT's {theirs['estimate']['TAC_ICES_35']:.4g}")
    truth = pd.read_csv(SHARED / "data/continuous/sim_quarterly_truth.csv").set_index("quantity")["value"]
    names = THEIRS | {"B_BMSY_next": "B_BMSY_end", "F_FMSY_next": "F_FMSY_end"}
    names |= {f"phi[{k}]": f"phi_{k}" for k in (1, 2, 3)}
    names |= {
        f"{ours}[index_{k}]": f"{theirs}_{k}"
        for ours, theirs in (("q", "q"), ("sigma", "sdi"))
        for k in (1, 2)
    }
    ours = found["sim_quarterly"][0].loc[list(names)]
    inside = (ours["q2.5"].to_numpy() < truth[list(names.values())]) & (
        truth[list(names.values())] < ours["q97.5"].to_numpy()
    )
    print(f"sim_quarterly: {inside.sum()} of {len(inside)} intervals hold the truth")
    print(f"Baltic cod: converged {found['baltic_cod'][2]}")


def step(keep, every):
    usual, finer = _fits(keep), _fits(keep, 2)
    for name in FILES:
        a, b = (own[name][0].loc[["r", "K", "MSY", "B_BMSY", "F_FMSY"]] for own in (usual, finer))
        moved = np.log(b["q50"] / a["q50"])
        widths = moved / np.log(a["q97.5"] / a["q2.5"])
        print(
            f"{name}: medians move by {np.expm1(moved).round(3).to_dict()}, at most {widths.abs().max():.1%} "
            "of an interval"
        )


def _calibrated(number):
    """The truth's rank in the posterior. A third of the stocks are quarterly, and a third have effort."""
    rng, form = (
        np.random.default_rng([18, number]),
        [{}, {"effort": True}, {"parts": 4, "steps": 8}][number % 3],
    )
    priors = {
        "r": (0.4, 0.4),
        "K": (1000, 0.5),
        "initial_depletion": (0.8, 0.25),
        "process_sigma": (0.07, 0.6),
    }
    priors |= {
        "F_sigma": (0.15, 0.5),
        "catch_sigma": (0.1, 0.6),
        "q[survey]": (0.5, 2),
        "sigma[survey]": (0.15, 0.6),
    }
    priors |= {"effort_q": (0.002, 2), "effort_sigma": (0.15, 0.6)} if "effort" in form else {}
    priors |= {f"phi[{k}]": (1, 0.7) for k in (1, 2, 3)} if "parts" in form else {}
    while True:  # a choice by the data alone leaves calibration as it is
        truth = {name: median * np.exp(sd * rng.normal()) for name, (median, sd) in priors.items()}
        # The prior on the first F is flat, so it is the first catch that is drawn apart from K.
        table, status = simulated.stock(rng, truth, **form)
        survey = table["value"][table["series"] == "survey"]
        if survey.min() > survey.max() / 100:
            break
    study = {
        "data": {"index": ["survey"]} | ({"effort": "effort"} if "effort" in form else {}),
        "model": {"time": "continuous", "steps_per_year": form.get("steps", 4)},
        "priors": {name: lognormal(*own) for name, own in priors.items()},
        "sampler": {"chains": 2, "draws": 500, "retries": 0},
    }
    draws = posterior_draws(assess.load_study(study, data=table))[0]
    return {name: float(np.mean(draws[name] < value)) for name, value in (truth | status).items()}


def calibration(keep, every):
    jobs = {str(number): (number,) for number in range(STOCKS)}
    ranks = pd.DataFrame(assessed.each(_calibrated, jobs, keep / "calibration").values())
    for name, own in ranks.items():
        own, line = own.dropna(), name
        for level in (0.5, 0.9):
            low, high = stats.binom.interval(0.95, len(own), level)
            line += (
                f"; {level:.0%} holds {np.sum(np.abs(own - 0.5) < level / 2)} of {len(own)} "
                f"({low:.0f}–{high:.0f})"
            )
        print(line)


def world(keep, every, model=None):
    keys = {"model": model or {"time": "continuous"}, "sampler": {"time_limit": 600}}
    folder = keep / f"world-{keys['model'].get('preset')}"
    preset.judge(str(keys["model"]), assessed.world()[::every], folder, lambda stock: keys)


def world_spict(keep, every):
    world(keep, every, {"preset": "spict", "type": "schaefer"})


if __name__ == "__main__":
    from tests.validation import continuous  # so that workers can import the jobs

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["spict", "step", "calibration", "world", "world_spict"])
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for part in arguments.parts:
            getattr(continuous, part)(arguments.keep or Path(scratch), arguments.every)
