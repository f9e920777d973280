"""The manual's kind of evidence is fitted, checked and left out, with no code but its own file."""

import re
import sys
from hashlib import sha256

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import assess
from assess import evidence
from assess.components.observation import Independent, Site
from assess.diagnostics.residuals import check_indices
from assess.inference.comparison import pointwise_loo
from assess.inference.observations import LOGGED, record
from assess.readers import provenance
from assess.workflow.prepare import build
from tests.helpers import ROOT, lognormal, simulated_stock

YEARS, RATES = [2010, 2015, 2020], np.array([0.21, 0.19, 0.12])
TAGS = {"type": "tagging", "years": YEARS, "rates": RATES.tolist(), "log_sd": 0.2, "reporting": 0.8}
STUDY = {
    "data": {"index": []},
    "model": {"process_error": False},
    "priors": {"r": 0.3, "initial_depletion": 1, "K": lognormal(1500, 0.3)},
    "evidence": {"tags": TAGS},
    "sampler": {"draws": 1000},
}


@pytest.fixture(autouse=True)
def tagging(tmp_path, monkeypatch):
    manual = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    (tmp_path / "tagging.py").write_text(re.search(r"`tagging.py`.*?skip\n(.*?)```", manual, re.S)[1])
    monkeypatch.setattr(evidence, "__path__", [str(tmp_path)])
    yield
    sys.modules.pop("assess.evidence.tagging", None)


def by_quadrature():
    """A grid of K, its prior weights, and each rate's log density on it."""
    K, catches = np.exp(np.linspace(6.7, 9, 4000)), simulated_stock().set_index("year")["catch"]
    biomass, rates = K, {}
    for year, catch in catches.items():
        rates[year] = catch / biomass
        biomass = np.maximum(biomass * (1.3 - 0.3 * biomass / K) - catch, 1e-9)
    terms = [
        stats.norm.logpdf(np.log(x), np.log(0.8 * rates[year]), 0.2)
        for year, x in zip(YEARS, RATES, strict=True)
    ]
    return K, stats.norm.pdf(np.log(K), np.log(1500), 0.3) * (biomass > 1e-9), np.array(terms)


@pytest.mark.slow
@pytest.mark.long
def test_the_posterior_and_loo_are_those_of_quadrature_and_the_residuals_are_checked(tmp_path):
    assess.run(assess.load_study(STUDY, data=simulated_stock()), tmp_path / "out", reports=False)
    results, (K, prior, terms) = assess.open_results(tmp_path / "out"), by_quadrature()
    weights, row = prior * np.exp(terms.sum(axis=0)), results.summary.loc["K"]
    assert row["mean"] == pytest.approx(
        weights @ K / weights.sum(), abs=4 * row["sd"] / row["ess_bulk"] ** 0.5
    )
    left_out = [np.log(weights.sum() / (prior @ np.exp(terms.sum(axis=0) - term))) for term in terms]
    # Only the last rate rules out a stock that is nearly gone, and no importance sampler can bring that back.
    assert pointwise_loo(results.fit)[0][:2] == pytest.approx(left_out[:2], abs=0.1)
    saved, drawn = results.fit["log_likelihood"]["evidence(tags)"], results.fit["posterior"]["K"]
    np.testing.assert_allclose(saved, np.stack([np.interp(drawn, K, term) for term in terms], -1), atol=1e-3)
    residuals = results.tables["residuals"].set_index("series").loc["tags"]
    assert list(residuals["year"]) == YEARS and list(residuals["observed"]) == pytest.approx(RATES)
    assert list(residuals["residual"]) == pytest.approx(np.log(RATES / residuals["fitted_q50"]), abs=1e-3)
    assert results.summary.loc["reporting[tags]", "q50"] == 0.8 and "profile" not in results.tables
    assert "evidence(tags)" in assess.pymc_model(results).named_vars


PATROLS = """
from assess.components.evidence import Evidence
from assess.readers.evidence import read_columns

class Kind(Evidence):
    file: str

    def read(self, folder):
        return read_columns(folder, self.file, ["days", "seizures"], self)

    def observation(self, table, stock, xp):
        mean = 0.01 * table["days"] * stock.catch
        return Counts(table["seizures"], mean, xp.sqrt(mean))
"""


@pytest.fixture
def patrolled(tmp_path):
    """Gives the study of a table of patrols, whose kind has the manual's Poisson counts."""
    manual = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    (tmp_path / "patrols.py").write_text(
        re.search(r"is a subclass:.*?skip\n(.*?)```", manual, re.S)[1] + PATROLS
    )

    def study(rows):
        (tmp_path / "patrols.csv").write_text("year,days,seizures\n" + rows)
        keys = {"evidence": {"boats": {"type": "patrols", "file": str(tmp_path / "patrols.csv")}}}
        return assess.load_study(STUDY | keys, data=simulated_stock())

    yield study
    sys.modules.pop("assess.evidence.patrols", None)


def test_a_file_of_evidence_has_its_checksum_and_no_row_is_dropped_unseen(patrolled, tmp_path):
    data = build(patrolled("2010,5,3\n2011,4,\n2013,2,1\n")).data
    (notice,) = [note for note in provenance.notices(data) if note.key == "evidence.boats"]
    assert notice.values["years"] == [2011]
    assert sha256((tmp_path / "patrols.csv").read_bytes()).hexdigest() in provenance.checksums(data).values()
    with pytest.raises(assess.InputError, match=r"row 3.*seizures"):
        build(patrolled("2010,5,3\n2011,4,some\n2013,2,1\n"))


def test_a_count_that_must_be_zero_does_not_move_the_predictive_check():
    def index_fit(counts, mean):
        groups = {"posterior": xr.Dataset(coords={"chain": [0], "draw": range(4000)})}
        site = Site("counts", "count", ["boats"] * len(counts), range(len(counts)))
        record(
            groups,
            site,
            Independent(counts, np.tile(mean, (1, 4000, 1)), mean**0.5),
            np.random.default_rng(1),
        )
        groups["observed_data"]["counts"].attrs[LOGGED] = 0
        return check_indices(xr.DataTree.from_dict(groups))[1]["index_fit"].iloc[0]

    with np.errstate(all="ignore"):
        row = index_fit(np.array([0, 6, 3, 4.0]), np.array([0, 4, 4, 4.0]))
    assert (
        row["predictive_p"] == pytest.approx(stats.chi2.sf(1.25, 3), abs=0.03) and row["scale"] == "natural"
    )


@pytest.mark.slow
def test_a_peel_leaves_out_later_evidence():
    model = build(assess.load_study(STUDY | {"data": {"index": ["cpue"]}}, data=simulated_stock()))
    assert len(model.refit(last_year=2017).pymc_model().coords["tags_obs"]) == 2
    assert "tags_obs" not in model.refit(last_year=2008).pymc_model().coords


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"evidence": {"tags": TAGS | {"years": [2010, 2015, 2030]}}}, "sampling.evidence_years"),
        ({"evidence": {"tags": TAGS | {"years": [2010, 2015, 2015]}}}, "sampling.evidence_years"),
        ({"evidence": {"cpue": TAGS}, "data": {"index": ["cpue"]}}, "sampling.evidence_named_as_index"),
        ({"model": {"time": "continuous"}, "data": {"index": ["cpue"]}}, "sampling.evidence_not_taken"),
    ],
)
def test_evidence_that_the_model_would_ignore_is_refused(changes, code):
    with pytest.raises(assess.InputError) as refusal:
        build(assess.load_study(STUDY | changes, data=simulated_stock()))
    assert refusal.value.problems[0].code == code
