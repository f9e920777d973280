"""Results side by side."""

import numpy as np
import pandas as pd
import pytest

import assess
from assess.inference.comparison import pointwise_loo
from tests.helpers import ROOT, refusal, simulated_stock, study_of

SAVED = ROOT / "tests/results/saved"


def fitted(factor=1, table=None, **keys):
    table = simulated_stock() if table is None else table
    return assess.run(study_of(table.assign(catch=factor * table["catch"]), **keys))


@pytest.fixture(scope="module")
def base():
    return fitted()


def test_loo_is_given_only_among_results_with_the_same_data(base, tmp_path):
    fox = fitted(model={"type": "fox"}, priors={"r": {"range": [0.1, 0.3]}})
    others = {"fewer years": fitted(data={"last_year": 2022}), "more catch": fitted(1.1)}
    table = assess.compare({"<i>base": base, "fox": fox} | others, tmp_path).set_index("result")
    assert table["elpd_loo"].notna().tolist() == [True, True, False, False]
    assert table["elpd_loo"]["fox"] == pytest.approx(pointwise_loo(fox.fit)[0].sum())
    assert table["B_BMSY"]["fox"] == fox.summary.loc["B_BMSY", "q50"]
    assert table["advice"]["fox"] == fox.tables["advice"]["catch"][0]
    assert pd.read_csv(tmp_path / "compared.csv")["MSY"].tolist() == pytest.approx(table["MSY"].tolist())
    page = (tmp_path / "compared.html").read_text(encoding="utf-8")
    assert all(f">{key}<" in page for key in ("model.type", "priors.r", "data.last_year", "&lt;i&gt;base"))
    assert (
        "sampler.seed" not in page and "priors.process_sigma" not in page and "end in different years" in page
    )


def test_weights_are_converted_or_else_refused(base):
    table = assess.compare([base, kilos := fitted(1000, data={"unit": "kg"})])
    assert table["unit"].tolist() == ["t", "t"] and table["result"].is_unique
    assert table["MSY"][1] == pytest.approx(kilos.summary.loc["MSY", "q50"] / 1000)
    assert table["advice"][1] == pytest.approx(table["advice"][0], rel=0.05)
    with refusal("comparing.unlike_units", "data.unit"):
        assess.compare([base, fitted(data={"unit": "fish"})])
    for mislabelled in (fitted(1000), fitted(data={"unit": "kt"})):
        with refusal("comparing.wrong_label", "data.unit"):
            assess.compare([base, mislabelled])


def test_every_family_and_release_shares_a_page(base, tmp_path):
    recruit = assess.run(ROOT / "models/cameroon-croakers.toml")
    table = assess.compare([*sorted(SAVED.iterdir()), base, recruit], tmp_path).set_index("result")
    old = assess.open_results(SAVED / "format-1")
    assert table.loc["format-1", ["advice", "basis"]].tolist() == [
        old.tables["safe_catch"]["catch"][0],
        "limit",
    ]
    assert np.isnan(table["B_BMSY"].iloc[-1]) and table["biomass"]["format-1-ages"] == "spawning"
    page = (tmp_path / "compared.html").read_text(encoding="utf-8")
    assert page.index("Not converged") < page.index("<h1>") and "not all on the same basis" in page


@pytest.mark.parametrize("given", [[], SAVED / "format-1", [SAVED / "format-1"]])
def test_one_result_is_no_comparison(given):
    with refusal("comparing.count"):
        assess.compare(given)
