"""The accelerator, the PyMC route and JAGS on the same posteriors, in effective draws a CPU second."""

import numpy as np
from arviz_stats.base import array_stats

from tests.benchmarks import fit_jags
from tests.benchmarks.measure import caches, python
from tests.benchmarks.stocks import QUANTITIES, STOCKS

ROUTES = ("accelerator", "pymc")


def ess(draws):
    return min(float(array_stats.ess(draws[name], method="bulk")) for name in QUANTITIES)


def disagreement(ours, theirs):
    """The largest difference in a mean log, in Monte Carlo standard errors."""
    pairs = [(np.log(ours[name]), np.log(theirs[name])) for name in QUANTITIES]
    return max(
        abs(a.mean() - b.mean()) / np.hypot(*(array_stats.mcse(x, method="mean") for x in (a, b)))
        for a, b in pairs
    )


def fits(engine, stock, scratch):
    """Draws, and the costs of a cold start and a warm one."""
    out, env = scratch / f"{engine}-{stock}.npz", caches(scratch / f"{engine}-{stock}")

    def run():
        return python("-m", "tests.benchmarks.fit_assess", stock, out, engine, env=env)

    cold, warm = run(), sorted((run() for _ in range(3)), key=lambda cost: cost.cpu)[1]
    return dict(np.load(out)), cold, warm


def main(scratch, stocks=STOCKS):
    for stock in stocks:
        draws, cost = fit_jags.fit(stock, scratch / stock)
        runs = {engine: fits(engine, stock, scratch) for engine in ROUTES}
        runs["JAGS"] = draws | {"sampling": cost.cpu}, cost, cost
        rates = {
            engine: ess(own) / np.array([own["sampling"], warm.cpu, cold.cpu])
            for engine, (own, cold, warm) in runs.items()
        }
        for engine, (own, cold, warm) in runs.items():
            print(
                f"{stock}, {engine}: ESS {ess(own):.0f}; sampling {own['sampling']:.2f} CPU s; warm {warm}; "
                f"cold {cold}"
            )
            print("  ESS a CPU second: sampling {:.1f}, warm {:.1f}, cold {:.1f}".format(*rates[engine]))
            if engine == "JAGS":
                continue
            if (gap := disagreement(runs["JAGS"][0], own)) > 4:
                print(
                    f"  The posteriors differ by {gap:.1f} standard errors, so speed is not compared.",
                    flush=True,
                )
            else:
                ratios = "sampling {:.1f}, warm {:.1f}, cold {:.1f}".format(*rates[engine] / rates["JAGS"])
                print(f"  Agrees within {gap:.1f} standard errors. {engine} over JAGS: {ratios}", flush=True)
