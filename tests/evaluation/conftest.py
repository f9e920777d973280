import pytest

import assess
from tests.helpers import simulated_stock, study_of


@pytest.fixture(scope="session")
def fitted():
    """A simulated stock with two indices, process error, poaching and prices, in 400 draws."""
    changes = {
        "data": {"index": ["cpue", "survey"]},
        "sampler": {"chains": 2, "draws": 200, "retries": 0},
        "priors": {"r": {"range": [0.25, 0.35]}, "process_sigma": 0.05},
        "unreported": {"recent": {"years": [2015, 2024], "catch": 5}},
        "fleets": {
            "licensed": {"price": 10, "cost_per_tonne": 4},
            "illegal": {"price": 10, "cost_per_tonne": 4},
        },
        "projection": {"to": 2044, "catch": 60, "rules": {"ramp": {"trigger": 1, "target": 0.8}}},
    }
    with pytest.warns(RuntimeWarning, match="NOT CONVERGED"):  # too few draws, which does not matter here
        return assess.run(study_of(simulated_stock(), changes))
