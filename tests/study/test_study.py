"""Study files and priors."""

import numpy as np
import pytest

import assess
from assess.notes import Note
from assess.study.distributions import DISTRIBUTIONS
from assess.study.load import alternatives
from assess.study.priors import Prior
from tests.helpers import simulated_stock, study_of
from tests.readers.said import refused

TEXT = 'title = "Pêche à Kribi"\r\n[priors]\r\nr = 0.2\r\nK = 100\r\n'


def nearest(choice):
    return {"hint": Note("choices.nearest", choice=choice)}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_what_notepad_saves_loads(tmp_path, encoding):
    (tmp_path / "study.toml").write_bytes(TEXT.encode(encoding))
    assert assess.load_study(tmp_path / "study.toml").title == "Pêche à Kribi"


@pytest.mark.parametrize(
    ("content", "code", "values"),
    [
        ('title = "Треска"'.encode("cp1251"), "study.bad_encoding", {}),
        (b"", "study.empty", {}),
        (b"[model]\n[model]", "study.not_toml", {"spaces": None}),
        ("title =\xa0'a'".encode(), "study.not_toml", {"spaces": Note("study.no_break_space")}),
        (b"[modle]\ntype = 'fox'", "study.unknown_key", nearest("model")),
        (b"[model]\nproces_error = false", "study.unknown_key", nearest("process_error")),
        (
            b"[priors]\nr = { dist = 'LogNormol', median = 1, sigma = 1 }",
            "priors.unknown_distribution",
            nearest("LogNormal"),
        ),
        (
            b"[priors]\nr = { dist = '__import__(\"os\")' }",
            "priors.unknown_distribution",
            {"key": "priors.r"},
        ),
        (b"[priors]\nr = { range = [0.5, 0.1] }", "priors.empty_range", {"key": "priors.r", "low": 0.5}),
        (b"[sampler]\ndraws = 100_000_000", "study.too_many_draws", {"count": 400_000_000}),
        (
            b"[unreported]\na = { years = [1990, 1995], catch = 1 }\nb = { years = [1995], catch = 2 }",
            "study.periods_overlap",
            {"key": "unreported"},
        ),
        (
            b"[unreported]\na = { years = '1990-1995', catch = 1 }",
            "study.not_a_year",
            {"key": "unreported.a.years"},
        ),
        (
            b"[unreported]\na = { years = [1990], multiple = 1, of = 'a' }",
            "study.circular_periods",
            {"periods": ["a"]},
        ),
    ],
)
def test_a_bad_study_names_its_file_and_the_remedy(tmp_path, content, code, values):
    (tmp_path / "bad.toml").write_bytes(content)
    with refused(code, **values) as refusal:
        assess.load_study(tmp_path / "bad.toml")
    assert "bad.toml" in str(refusal.value)


@pytest.mark.parametrize(
    ("ends", "bounds"), [([10, 60], (0,)), ([0, 60], (0,)), ([0.5, 0.9], (0.2, 1)), ([-0.01, 0.03], (-1,))]
)
def test_a_range_holds_its_probability(ends, bounds):
    prior = Prior.parse({"range": ends, "probability": 0.8}).within(*bounds)
    assert prior.cdf(ends[1]) - prior.cdf(ends[0]) == pytest.approx(0.8, abs=0.002)


@pytest.mark.parametrize("name", sorted(set(DISTRIBUTIONS) - {"LogUniform", "GammaPrecision"}))
@pytest.mark.slow
def test_each_distribution_is_pymcs(name):
    import pymc as pm

    values = {
        "lower": 0.1,
        "c": 0.4,
        "upper": 2.0,
        "nu": 4.0,
        "mu": 0.3,
        "sigma": 0.7,
        "kappa": 1.5,
        "m": 0.2,
    }
    params = {key: values.get(key, 1.5 + place) for place, key in enumerate(DISTRIBUTIONS[name].names)}
    prior = Prior.of(name, **params)
    x = prior.quantile([0.1, 0.5, 0.9])
    theirs = pm.logp(getattr(pm, name).dist(**params), x).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(prior.log_density(x), theirs, atol=1e-5)


def test_an_alternative_replaces_a_prior_whole_and_clears_an_empty_table():
    study = {
        "priors": {"r": {"dist": "Gamma", "alpha": 2, "beta": 5}, "K": 100},
        "unreported": {"a": {"years": [2000], "catch": 1}},
        "alternatives": {"other": {"priors": {"r": {"range": [0.1, 0.2]}}, "unreported": {}}},
    }
    other = alternatives(assess.load_study(study))["other"]
    assert (other.priors["r"].written, other.priors["K"].value, other.unreported) == (
        {"range": [0.1, 0.2]},
        100,
        {},
    )


def test_data_in_place_of_a_study_is_named_as_such(tmp_path):
    simulated_stock().to_excel(tmp_path / "stock.xlsx")
    with refused("study.workbook"):
        assess.run(tmp_path / "stock.xlsx")
    with refused("study.not_a_study", kind="DataFrame"):
        assess.run(simulated_stock())
    with refused("api.not_results"):
        assess.diagnose("results")


def test_a_multiple_that_looks_like_a_percentage_is_pointed_out():
    periods = {"a": {"years": 2005, "catch": 0.1}, "b": {"years": 2010, "multiple": 40, "of": "a"}}
    assert "unreported.b is about 40 times the catch of a" in str(assess.check(study_of(unreported=periods)))
