"""The seconds that a Stock takes to project 4,000 draws under ten policies for 20 years."""

import timeit

import numpy as np

import assess
from tests.age import stocks
from tests.helpers import study_of


def main(scratch):
    rng = np.random.default_rng(0)
    r, K = rng.lognormal(np.log([[0.4], [1000]]), 0.2, (2, 4000))
    biology = {"natural_mortality": stocks.M, "weight": stocks.WEIGHT, "maturity": stocks.MATURITY}
    numbers = stocks.simulate().numbers[-1] * rng.lognormal(0, 0.2, (4000, 6))
    each = {
        "Production, from arrays": assess.Stock.production(r, K, 0.5 * K, 2025, process_sigma=0.1),
        "Production, from a fit": assess.run(study_of(None, sampler={"draws": 1000})).stock(),
        "Six ages, from arrays": assess.Stock.age_structured(
            numbers, 2025, **biology, selectivity=stocks.SELECTIVITY, steepness=0.8, R0=1400, sigma_R=0.4
        ),
    }
    for name, stock in each.items():

        def project(stock=stock):
            return stock.project(catch=np.linspace(0, 90, 10), years=20)

        assert project()["B"].shape == (10, 4000, 20)
        print(f"{name}: {np.median(timeit.repeat(project, number=1, repeat=5)):.2f} seconds", flush=True)
