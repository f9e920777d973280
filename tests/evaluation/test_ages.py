"""The loop on age-structured stocks, which are simulated."""

import numpy as np
import pandas as pd
import pytest

from assess.age.operating import State
from assess.evaluation.decide import Procedure
from assess.evaluation.loop import Loop
from assess.evaluation.replicates import Fitted, draw_replicates
from assess.study.evaluation import Conditions
from assess.study.load import load_study
from assess.study.procedures import choose_procedure
from tests.age import stocks
from tests.age.stocks import WEIGHT, M
from tests.helpers import advised

TRUTH = stocks.simulate(years=15)


@pytest.fixture
def fit(tmp_path):
    """A VPA that an exact survey tunes to the truth, with its curve fixed so that nothing is sampled."""
    data = stocks.write_lowestoft(tmp_path, TRUTH, survey=stocks.index(TRUTH))
    exact = {"type": "vpa", "fbar_ages": [3, 4], "catch_sd": 0, "catch_year_sd": 0, "last_year_sd": 0}
    priors = {"alpha": stocks.ALPHA, "beta": stocks.BETA, "sigma_R": 0.3, "M_multiplier": 1}
    study = {
        "data": data,
        "model": exact,
        "priors": priors,
        "sampler": stocks.FEW,
        "projection": {"catch": 40},
    }
    model = stocks.model(study)
    posterior = stocks.posterior(model)
    return Fitted(
        model.study.projection,
        model.operating_model(posterior),
        None,
        model.records(),
        model.index_models(posterior),
    )


def test_a_survey_at_age_becomes_an_index_of_biomass(fit):
    np.testing.assert_allclose(fit.records.indices["Summer"][:-1], stocks.index(TRUTH) @ WEIGHT[:5])
    state = State(np.tile(TRUTH.numbers[3], (20, 1)), (), np.tile(TRUTH.F[3], (20, 1)))
    expected = 0.01 * (TRUTH.numbers[3] * np.exp(-0.5 * (M + TRUTH.F[3])) * WEIGHT)[:5].sum()
    # Tuning takes a survey for the year's mean numbers, so the VPA is a few parts in a thousand off.
    np.testing.assert_allclose(
        np.exp(fit.indices["Summer"].log_expected(state, state, 1)), expected, rtol=0.01
    )


def test_a_constant_catch_equals_the_open_loop_and_poor_recruitment_lowers_the_stock(fit):
    replicates = draw_replicates([fit], 20, 11, 1)
    flat = Procedure("", choose_procedure({"type": "constant-catch", "catch": 40}))
    usual, poor = (
        Loop(replicates, Conditions(management_lag=0, **more)).run(flat).values["B"]
        for more in ({}, {"recruitment": {"multiplier": 0.5}})
    )
    projection: pd.DataFrame = advised(load_study({"projection": {"catch": 40}}), fit.model)["projection"]
    np.testing.assert_allclose(usual.mean(axis=1), projection["mean"][projection["quantity"] == "B"])
    assert (poor[:3] == pytest.approx(usual[:3], rel=0.05)) and (poor[-1] < 0.6 * usual[-1]).all()
