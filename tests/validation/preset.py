"""The empirical preset and its advice: python -m tests.validation.preset [PART ...] [--every N] [--keep DIR]

learn      the preset's priors, from all the assessed stocks
left_out   intervals and advice on each of those stocks, under priors that were learnt without it
real       the stocks with real indices, none of which is learnt from
whole      whole runs with the default sampler: how many converge, their time, and the headline's precision
plain      the Schaefer model with no preset
others     the preset with the other curves, and with catch alone
simulated  simulated age-structured stocks, whose truth is known
loop       the headline rule in a closed loop

With no part it runs the first three, in about half an hour of CPU. `--every N` takes every Nth stock for the
later parts. `--keep` names a folder for finished fits, so that a run can resume.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import assess
from assess.production.empirical import LEARNT
from tests.validation import age_truth, closed_loop, learning
from tests.validation.assessed import QUANTITIES, Stock, compared, cost, each, with_real_indices, world

FOLDS = 5
EMPIRICAL = {"preset": "empirical"}
SHORT = {"sampler": {"draws": 500, "tune": 250, "target_accept": 0.9, "retries": 0}}  # enough for quantiles


def run(study):
    """A whole run's verdict, cost, advice and draws."""
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # the verdict is kept
        results = assess.run(study)
    return compared(results.fit["posterior"]) | {
        "converged": results.converged,
        "seconds": time.process_time() - start,
        "advice": results.tables["advice"].set_index("basis"),
    }


def judge(title, stocks, folder, keys=lambda stock: {"model": EMPIRICAL} | SHORT):
    """Run each stock with these keys, and print its intervals and advice against the official ones."""
    jobs = {stock.name: (stock.study(likelihood={"profile": False}, **keys(stock)),) for stock in stocks}
    fits = each(run, jobs, folder)
    print(f"\n{title}")
    print(_intervals(stocks, fits).to_string(float_format="{:.2f}".format))
    print(_advice(stocks, fits), flush=True)
    return fits


def _intervals(stocks, fits):
    rows = {}
    for name in QUANTITIES:
        ratios = [
            np.quantile(fits[stock.name][name], [0.025, 0.25, 0.5, 0.75, 0.975]) / stock.official[name]
            for stock in stocks
            if np.isfinite(stock.official[name])
        ]
        if ratios:
            low, lower, middle, upper, high = np.transpose(ratios)
            rows[name] = {
                "stocks": len(ratios),
                "95% holds": np.mean((low < 1) & (high > 1)),
                "50% holds": np.mean((lower < 1) & (upper > 1)),
                "ours over official": np.median(middle),
                "error": np.median(np.abs(middle - 1)),
                "span": np.median(high / low),
            }
    return pd.DataFrame.from_dict(rows, orient="index")


def _advice(stocks, fits):
    official = pd.DataFrame([stock.official for stock in stocks])
    tables = [fits[stock.name]["advice"] for stock in stocks]
    catches = pd.DataFrame([table["catch"] for table in tables]).reset_index(drop=True)
    healthy = (official["B/BMSY"] >= 1) & ~(official["F/FMSY"] > 1)
    over_FMSY = (catches["percentile"] / official["catch at FMSY"]).dropna()
    over_rule = (over_FMSY / np.minimum(1, 2 * official["B/BMSY"])).dropna()
    lines = [
        f"Of {healthy.sum()} healthy stocks, these get a catch: {(catches[healthy] > 0).sum().to_dict()}",
        f"Of all {len(stocks)}: {(catches > 0).sum().to_dict()}",
        f"The headline over official MSY: median {(catches['percentile'] / official['MSY']).median():.2f}",
    ]
    if len(over_rule):
        lines.append(
            f"The headline over the official rule: median {over_rule.median():.2f}; "
            f"{np.mean(over_FMSY > 2):.0%} of {len(over_FMSY)} get over twice their catch at FMSY"
        )
    return "\n".join(lines)


def _evidence(keep):
    jobs = {stock.name: (stock,) for stock in world()}
    return learning.Evidence(world(), each(learning.broad_fit, jobs, keep / "broad"))


def learn(keep, every):
    learnt = _evidence(keep).learn(np.arange(len(world())))
    print(learnt, "as in the package" if learnt == LEARNT else f"where the package has\n{LEARNT}", flush=True)


def left_out(keep, every):
    evidence, folds = _evidence(keep), np.arange(len(world())) % FOLDS
    learnt = [evidence.learn(np.flatnonzero(folds != fold)) for fold in range(FOLDS)]
    without = {stock.name: learnt[fold] for stock, fold in zip(world(), folds, strict=True)}

    def keys(stock):
        return {"model": EMPIRICAL, "priors": learning.written(without[stock.name], stock)} | SHORT

    judge("Stocks left out", world(), keep / "left-out", keys)


def real(keep, every):
    judge("Stocks with real indices", with_real_indices(), keep / "real")


def whole(keep, every):
    stocks = world()[::every]
    fits = judge("Whole runs", stocks, keep / "whole", lambda stock: {"model": EMPIRICAL})
    errors = pd.Series(
        [(fit["advice"]["mc_error"] / fit["advice"]["catch"]).iloc[0] for fit in fits.values()]
    )
    cost("Whole runs", fits)
    print(f"The headline's Monte Carlo error: median {errors.median():.1%}, most {errors.max():.1%}")


def plain(keep, every):
    judge("No preset", world()[::every], keep / "plain", lambda stock: SHORT)


def others(keep, every):
    kinds = {
        "Fox": {"model": EMPIRICAL | {"type": "fox"}},
        "Schaefer": {"model": EMPIRICAL | {"type": "schaefer"}},
        "Catch alone": {"model": EMPIRICAL, "data": {"index": []}},
    }
    for title, keys in kinds.items():
        judge(title, world()[::every], keep / title, lambda stock, keys=keys: keys | SHORT)


def simulated(keep, every):
    stocks = []
    for seed in range(40):
        table, truth = age_truth.simulate(seed)
        known = {"B/BMSY": truth["B_BMSY"], "F/FMSY": truth["F_FMSY"], "MSY": truth["MSY"], "Biomass": np.nan}
        known["catch at FMSY"] = table["catch"].iloc[-1] / truth["F_FMSY"]
        columns = {"catch": "catch", "index": "index"}
        stocks.append(Stock(f"stock {seed}", table[["year", *columns]], columns, known))
    judge("Simulated stocks with ages", stocks, keep / "simulated")


def loop(keep, every):
    jobs = {stock.name: (stock,) for stock in world()[::every]}
    print(closed_loop.summary(each(closed_loop.evaluate, jobs, keep / "loop")), flush=True)


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (learn, left_out, real, whole, plain, others, simulated, loop)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--keep", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for part in given.parts or list(PARTS)[:3]:
            PARTS[part](given.keep or Path(scratch), given.every)
