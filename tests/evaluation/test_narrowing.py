"""What new evidence would do, against the normal distribution's closed forms and a real refit."""

import numpy as np
import pandas as pd
import pytest

import assess
from assess.evaluation.narrowing import narrowing_table
from assess.production.indices import BiomassIndex
from assess.report.advice import narrowing
from assess.stock.monitoring import IndexErrors, Records
from assess.study.advice import Advice
from assess.study.projection import Projection
from tests.economics.stocks import stock
from tests.helpers import simulated_stock, study_of

SPREAD, DRAWS = 0.4, 20_000  # the log SD of both r and K


def table_of(model, indices=None):
    records = Records(2015, np.ones(5), np.zeros(5), {"cpue": np.array([1, 1, 1, 1, 1, np.nan])})
    measurable = {"biomass": model.start(), "r": model.r, "initial_depletion": 1 + 0 * model.r}
    return narrowing_table(Advice().rule, Projection(), 1, model, 2020, measurable, records, indices or {})


def span(variance):
    return np.exp(2 * 1.96 * np.sqrt(variance))


def test_a_measurement_narrows_a_lognormal_as_bayes_says():
    table = table_of(stock({"licensed": 10}, draws=DRAWS, spread=SPREAD)).set_index("evidence")
    left = 1 / (SPREAD**-2 + 0.2**-2)  # the variance of what was measured
    assert list(table.index) == ["none", "absolute biomass survey", "known growth rate"]
    expected = span(np.array([2 * SPREAD**2, SPREAD**2 + left, SPREAD**2 + left]))
    np.testing.assert_allclose(table["catch_span"], expected, rtol=0.04)
    np.testing.assert_allclose(table["B_BMSY_span"], 1)
    centres = np.array([-1.645, 0, 1.645]) * np.sqrt(SPREAD**2 - left)
    advice = 100 * np.exp(centres - 0.385 * np.sqrt(SPREAD**2 + left))
    np.testing.assert_allclose(
        table.iloc[1][["advice_q5", "advice_q50", "advice_q95"]].astype(float), advice, 0.06
    )


def test_five_years_of_an_index_are_five_measurements():
    model, ones = stock({"licensed": 0}, r=1e-9, draws=DRAWS, spread=SPREAD), np.ones(DRAWS)
    index = BiomassIndex(
        IndexErrors(0.5 * ones, 0 * ones, 0 * ones, np.inf * ones), 0 * ones, ones, 0 * ones, 0, 0
    )
    row = table_of(model, {"cpue": index}).iloc[-1]
    assert row["catch_span"] == pytest.approx(span(SPREAD**2 + 1 / (SPREAD**-2 + 5 / 0.5**2)), rel=0.04)


def test_too_few_draws_give_no_table():
    assert table_of(stock({"licensed": 10}, draws=500, spread=SPREAD)) is None


@pytest.mark.slow
@pytest.mark.long
def test_the_keys_that_it_names_bring_about_what_it_foretells():
    sampler = {"sampler": {"draws": 5000}, "data": {"index": []}}
    before = assess.run(study_of(None, sampler))
    foretold = before.tables["narrowing"].set_index("evidence").loc["absolute biomass survey"]
    survey = pd.DataFrame({"year": [2025], "dive": [before.summary.loc["B_next", "q50"]]})
    table = pd.concat([simulated_stock()[["year", "catch"]], survey])
    known = {"q": {"dive": 1}, "sigma": {"dive": 0.2}}
    after = assess.run(study_of(table, sampler, data={"index": ["dive"]}, priors=known))
    now = after.tables["narrowing"].iloc[0]
    assert foretold["best"] and "priors.q.NAME = 1" in next(narrowing.conclusion(before))
    for column in ("catch_span", "B_BMSY_span", "advice_q50"):
        assert now[column] == pytest.approx(foretold[column], rel=0.15), column
