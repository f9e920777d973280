"""From other people's files to a brief, with nothing but `assess init` and `assess run`."""

import re

import numpy as np
import pytest

import assess
from assess.study.load import changed
from tests.helpers import brief_text


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize("catches", ["jack_mackerel/2025/catch.csv", "jabba_layout/CatchSWO_SA.csv"])
def test_the_brief_opens_with_a_catch_that_follows_from_the_fit(shared, catches, tmp_path):
    study = assess.load_study(assess.init_study(shared / "data" / catches, tmp_path / "study.toml"))
    results = assess.run(changed(study, {"likelihood": {"profile": False}}))
    draws, headline = results.fit["posterior"], results.tables["advice"].iloc[0]
    rule = draws["FMSY"] * draws["B_next"] * np.minimum(1, 2 * draws["B_next"] / draws["BMSY"])
    assert results.converged and draws.sizes["series"] >= 7
    assert headline["catch"] == pytest.approx(np.percentile(rule, 35))
    assert headline["mc_error"] < 0.02 * headline["catch"]
    stated = re.match(r"The advised catch for \d+ is at most ([\d,]+) t\.", brief_text(results))
    assert float(stated[1].replace(",", "")) == pytest.approx(headline["catch"], rel=0.01)
