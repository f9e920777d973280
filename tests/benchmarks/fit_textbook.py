"""One fit by a textbook PyMC model: python -m tests.benchmarks.fit_textbook STOCK OUT DRAWS

It has a scan, natural parameters, and PyMC's own NUTS, with two chains that tune for as long as they draw.
"""

import sys
import time

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from tests.benchmarks import stocks


def abalone():
    data = stocks.abalone()
    r, K = pm.LogNormal("r", np.log(0.15), 0.5), pm.LogNormal("K", np.log(800), 0.75)
    q, sigma = pm.LogNormal("q", np.log(0.002), 1.5), pm.HalfNormal("sigma", 0.2)
    escalation, peak = pm.HalfNormal("escalation", 50, initval=10), pm.HalfNormal("peak", 50, initval=30)
    later = pytensor.scan(
        lambda catch, B, r, K: pt.maximum(B + r * B * (1 - B / K) - catch, 1e-6),
        sequences=[data["known"] + escalation * data["rising"] + peak * data["height"]],
        outputs_info=[K],
        non_sequences=[r, K],
        return_updates=False,
    )
    B = pt.concatenate([K[None], later])
    pm.Potential("alive", pt.switch(B[-1] > 1e-6, 0, -np.inf))
    pm.Normal("y", pt.log(q * B[data["when"]]), sigma, observed=data["y"])
    return r, K, B[-2] / K


def state_space(stock):
    data = stocks.state_space(stock)
    r, K, start = (pm.LogNormal(name, *data[f"{name}_prior"]) for name in ("r", "K", "start"))
    first_q = stocks.first_q(data)
    q = pm.HalfFlat("q", shape=len(first_q), initval=first_q)
    process = pm.Gamma("process_precision", 4, 0.01) ** -0.5
    sigma = (
        pm.Gamma("precision", 0.001, 0.001, shape=len(first_q), initval=np.full(len(first_q), 25.0)) ** -0.5
    )
    noise = pt.exp(
        process * pm.Normal("z", shape=len(data["catch"]) + 1, initval=np.zeros(len(data["catch"]) + 1))
    )
    later = pytensor.scan(
        lambda catch, shock, P, r: pt.maximum(P + r * P * (1 - P) - catch, 0.001) * shock,
        sequences=[data["catch"] / K, noise[1:]],
        outputs_info=[start * noise[0]],
        non_sequences=[r],
        return_updates=False,
    )
    P = pt.concatenate([(start * noise[0])[None], later])
    outside = [P / pt.clip(P, 0.02, 1.3), pt.maximum(process / 0.2, 1)[None], pt.maximum(sigma, 1)]
    pm.Potential("bounds", -500 * (pt.log(pt.concatenate(outside)) ** 2).sum())
    sd = pt.sqrt(data["variance"] + sigma[data["series"]] ** 2)
    pm.Normal("y", pt.log(q[data["series"]] * K * P[data["when"]]), sd, observed=data["y"])
    return r, K, P[-2]


stock, out, draws = sys.argv[1:]
clock = []
with pm.Model():
    r, K, depletion = abalone() if stock == "abalone" else state_space(stock)
    pm.Deterministic("MSY", r * K / 4)
    pm.Deterministic("B_BMSY", 2 * depletion)
    # Unjittered starts, since an extinct stock has no gradient to climb back by.
    options = {
        "nuts_sampler": "pymc",
        "init": "adapt_diag",
        "compute_convergence_checks": False,
        "quiet": True,
    }
    options["callback"] = lambda **_: clock.append(time.process_time())
    posterior = pm.sample(int(draws), tune=int(draws), chains=2, cores=1, random_seed=1, **options)[
        "posterior"
    ]
np.savez(
    out, sampling=clock[-1] - clock[0], **{name: posterior[name].to_numpy() for name in stocks.QUANTITIES}
)
