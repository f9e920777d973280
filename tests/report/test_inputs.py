"""What was read is shown before any fit."""

import logging

import pandas as pd
import pytest

import assess
from assess.diagnostics.residuals import _predictive, _runs
from assess.families import FAMILIES
from tests.helpers import refusal, simulated_stock, study_of


def test_check_plots_the_data_and_priors_and_shows_prices(tmp_path):
    table = simulated_stock()
    checked = assess.check(
        study_of(table, economics={"price": {"range": [800, 1200]}, "cost_per_tonne": 600})
    )
    assert "economics.cost_per_tonne" in str(checked) and "600" in str(checked)
    figures = checked.figures()
    assert list(figures) == ["data", "priors", "implied"]
    assert figures["data"].axes[1].lines[0].get_ydata().tolist() == table["cpue"].tolist()
    checked.save_plot(tmp_path / "inputs.png")
    assert (tmp_path / "inputs.png").read_bytes().startswith(b"\x89PNG")
    with refusal("results.plot_format"):
        checked.save_plot(tmp_path / "inputs.docx")


def test_run_says_what_it_read_and_left_out(caplog):
    study = study_of(None, {"data": {"index": []}, "sampler": {"draws": 50}})
    with caplog.at_level(logging.INFO, "assess.read"):
        assess.run(study)
    assert "25 years, from 30.0 in 2000" in caplog.text
    assert '"cpue", "survey" (set aside by the study)' in caplog.text


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_advice_names_only_keys_that_the_model_takes(family):
    bad = pd.DataFrame([{"series": "a", "observations": 9, "runs_p": 0, "predictive_p": 0, "outside_95": 9}])
    advice = " ".join(check(bad, family.accepted_keys()).advice for check in (_runs, _predictive))
    assert ("index_errors" in advice) == ("process error" in advice) == (not family.ages)
