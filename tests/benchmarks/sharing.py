"""The CPU seconds that six parties' games add, and those of the whole geelbek example."""

import time

import numpy as np

import assess
from tests.benchmarks.measure import caches, python

PARTIES = [f"party_{at}" for at in range(6)]
GAMES = {
    "Sharing, with four keys": {
        "type": "sharing",
        "keys": {
            "today": "today",
            "equal": "equal",
            "zones": {
                "zonal": dict(zip(PARTIES, [0.3, 0.2, 0.2, 0.1, 0.1, 0.1], strict=True)),
                "concentration": 50,
            },
            "blend": {"blend": {"today": 0.5, "zones": 0.5}, "floor": 0.12, "phase_in": 5},
        },
    },
    "Strategies": {
        "strategies": {name: {"race": {"f_msy": 0.4}, "hold": {"f_msy": 0.15}} for name in PARTIES}
    },
    "Steady state": {"type": "steady-state"},
}


def six_parties(shape):
    """4,000 simulated draws, and fleets with unequal costs and independent prices."""
    r, K = np.random.default_rng(0).lognormal(np.log([[0.4], [1000]]), 0.2, (2, 4000))
    price = {"price": {"range": [800, 1250]}, "catchability": 1}
    fleets = {name: price | {"cost_per_effort": 1e5 * (1 + 0.15 * at)} for at, name in enumerate(PARTIES)}
    catch = {name: 5 + 3 * at for at, name in enumerate(PARTIES)}
    return assess.Stock.production(
        r, K, 0.35 * K, 2025, shape=shape, process_sigma=0.08, catch=catch, fleets=fleets
    )


def main(scratch):
    for curve, shape in {"Schaefer": 2, "Fox": 1}.items():
        for name, keys in GAMES.items():
            stock, start = six_parties(shape), time.process_time()
            stock.play(tables=True, **keys)
            print(f"{name}, {curve}: {time.process_time() - start:.1f} CPU s", flush=True)
    study, env = assess.copy_example("geelbek", scratch / "geelbek"), caches(scratch / "cache")
    costs = [python("-m", "assess", "run", study, "--out", scratch / f"out{at}", env=env) for at in range(4)]
    print(f"The geelbek example, warm: {sorted(costs[1:], key=lambda cost: cost.cpu)[1]}")
