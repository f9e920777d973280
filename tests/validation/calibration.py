"""Simulation-based calibration of the production models: python -m tests.validation.calibration

Each stock's parameters are drawn from the priors, its data are simulated by the code here, and it is fitted
as a user's would be. If the posterior is right, its 50% and 90% intervals hold the truth that often.
"""

import argparse
import sys

import numpy as np
import pandas as pd
from scipy import stats

import assess
from assess.parallel import run_jobs
from tests.helpers import ROOT, lognormal, posterior_draws


def draw(prior, rng):
    if prior["dist"] == "HalfNormal":
        return abs(rng.normal(0, prior["sigma"]))
    return prior["median"] * np.exp(rng.normal(0, prior["sigma"]))


def participatory(rng):
    """Zone E's catches, years of CPUE and priors."""
    table = pd.read_csv(ROOT / "data" / "abalone-zone-e.csv").fillna({"commercial": 0})
    wide = {"dist": "HalfNormal", "sigma": 50}
    priors = {"r": lognormal(0.15, 0.5), "K": lognormal(800, 0.75), "q[cpue]": lognormal(0.002, 1.5)}
    priors["sigma[cpue]"] = {"dist": "HalfNormal", "sigma": 0.2}
    truth = {name: draw(prior, rng) for name, prior in priors.items()}
    truth |= {"unreported[escalation]": draw(wide, rng), "unreported[peak]": draw(wide, rng)}
    levels = [0, truth["unreported[escalation]"], truth["unreported[peak]"], truth["unreported[peak]"], 1.4]
    removed = table["commercial"] + np.interp(table["year"], [1980, 1995, 1998, 2000, 2003], levels)
    periods = {
        "early": {"years": [1977, 1980], "catch": 0},
        "escalation": {"years": [1995], "catch": wide},
        "peak": {"years": [1998, 2000], "catch": wide},
        "recent": {"years": [2003, 2007], "catch": 1.4},
    }
    study = {
        "model": {"process_error": False},
        "priors": priors | {"initial_depletion": 1},
        "unreported": periods,
    }
    study["sampler"] = {"target_accept": 0.9}  # under the default, so a harder test
    return study, table.rename(columns={"commercial": "catch"})[["year", "catch", "cpue"]], truth, removed


def state_space(rng):
    """Thirty years of catches that rise and fall, a CPUE, and a survey every other year from the tenth."""
    years = np.arange(30)
    table = pd.DataFrame(
        {"year": 1990 + years, "catch": np.interp(years, [0, 14, 29], [10, 100, 45]), "cpue": 1.0}
    )
    table["survey"] = np.where((years >= 10) & (years % 2 == 0), 1.0, np.nan)
    priors = {"r": lognormal(0.3, 0.5), "K": lognormal(1000, 0.5), "initial_depletion": lognormal(0.9, 0.25)}
    priors["process_sigma"] = lognormal(0.07, 0.6)
    for name in ("cpue", "survey"):
        priors |= {f"q[{name}]": lognormal(0.01, 2), f"sigma[{name}]": lognormal(0.15, 0.8)}
    return (
        {"priors": priors},
        table,
        {name: draw(prior, rng) for name, prior in priors.items()},
        table["catch"],
    )


DESIGNS = {"participatory": participatory, "state-space": state_space}


def one_stock(design, number):
    """The share of the posterior under each true value. Only stocks that survive their catches are seen."""
    rng, biomass = np.random.default_rng([number, len(design)]), [0.0]
    while min(biomass) <= 0:
        study, table, truth, removed = DESIGNS[design](rng)
        r, K = truth["r"], truth["K"]
        noise = np.exp(truth.get("process_sigma", 0) * rng.standard_normal(len(table) + 1))
        biomass = [K * truth.get("initial_depletion", 1) * noise[0]]
        for catch, shock in zip(removed, noise[1:], strict=True):
            biomass.append(max(biomass[-1] * (1 + r * (1 - biomass[-1] / K)) - catch, 0) * shock)
    for name in table.columns[2:]:
        index = (
            truth[f"q[{name}]"]
            * np.array(biomass[:-1])
            * np.exp(rng.normal(0, truth[f"sigma[{name}]"], len(table)))
        )
        table[name] = np.where(table[name].notna(), index, np.nan)
    truth |= {"MSY": r * K / 4, "B_BMSY": 2 * biomass[-2] / K, "B_next": biomass[-1]}
    study |= {
        "data": {"index": list(table.columns[2:])},
        "sampler": study.get("sampler", {}) | {"seed": number},
    }
    draws, fit = posterior_draws(assess.load_study(study, data=table))
    return {name: (draws[name] < value).mean() for name, value in truth.items()}, fit.convergence.converged


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", type=int, default=300)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--scheduler")
    options, chances = parser.parse_args(), []
    for design in DESIGNS:
        jobs = ((number, (design, number)) for number in range(options.stocks))
        done = dict(run_jobs(one_stock, jobs, options.workers, options.scheduler))
        for outcome in done.values():
            if isinstance(outcome, Exception):
                raise outcome
        ranks, stuck = (
            pd.DataFrame(own for own, _ in done.values()),
            [n for n, (_, ok) in done.items() if not ok],
        )
        print(f"\n{design}: {len(ranks)} stocks, all counted; flagged as not converged: {sorted(stuck)}")
        table = {}
        for level in (0.5, 0.9):
            inside = ((ranks - 0.5).abs() <= level / 2).sum()
            table[f"in {level:.0%}"] = inside / len(ranks)
            table[f"p {level:.0%}"] = inside.map(
                lambda count, p=level: stats.binomtest(count, options.stocks, p).pvalue
            )
            chances += list(table[f"p {level:.0%}"])
        print(pd.DataFrame(table).round(3).to_string(), flush=True)
    print(
        f"\n{sum(p < 0.05 for p in chances)} of {len(chances)} coverages lie outside their 95% binomial "
        "bands."
    )
    # With so many, a few will by chance, so the whole is judged with Bonferroni's correction.
    sys.exit(int(min(chances) * len(chances) < 0.05))


if __name__ == "__main__":
    main()
