"""A key that a model would ignore, or that contradicts another, is refused by name."""

import subprocess
import sys

import numpy as np
import pytest

from assess.stock.operating import Fishing
from assess.study.load import merge
from tests.age import stocks
from tests.age.stocks import model, posterior
from tests.age.test_operating import STUDY
from tests.readers.said import has, refused


@pytest.mark.parametrize(
    ("changes", "code", "values"),
    [
        ({"model": {"catch_sd": 0.3}}, "study.key_of_other_type", {"key": "model.catch_sd"}),
        (
            {"model": {"fbar_ages": [1, 4]}},
            "age_models.ages_outside",
            {"key": "model.fbar_ages", "youngest": 2, "oldest": 9},
        ),
        ({"biology": {"ages": [9, 2]}}, "study.ages_backwards", {"key": "biology.ages"}),
        ({"biology": {"weight": [1, 2]}}, "study.rival_weights", {"key": "biology"}),
        (
            {"biology": {"maturity": [0, 1]}},
            "age_models.not_one_for_each_age",
            {"key": "biology.maturity", "given": 2, "ages": 8, "youngest": 2, "oldest": 9},
        ),
        ({"biology": {"maturity": {}}}, "age_models.biology_missing", {}),
        ({"biology": {"natural_mortality": "pauly"}}, "study.pauly_needs", {"key": "biology"}),
        (
            {"biology": {"natural_mortality": -1}},
            "priors.impossible_value",
            {"key": "biology.natural_mortality", "value": -1.0},
        ),
        ({"priors": {"M": 0.3}}, "age_models.belongs_under_biology", {"key": "priors.M"}),
        ({"priors": {"alpha": 3}}, "age_models.curve_given_twice", {"key": "priors"}),
        (
            {"priors": {"steepness": 1.2}},
            "priors.impossible_value",
            {"key": "priors.steepness", "value": 1.2},
        ),
        ({"priors": {"steepness": 0.2}}, "age_models.least_steepness", {"key": "priors.steepness"}),
        ({"priors": {"SSB0": {}}}, "priors.no_default", {"key": "priors.SSB0"}),
        (
            {"fleets": {"line": {"selectivity": {"age50": 3}}}},
            "study.go_together",
            {"key": "fleets.line.selectivity"},
        ),
        ({"fleets": {"line": {"F": {}}}}, "age_models.key_missing", {"key": "fleets.line.F"}),
        (
            {"fleets": {"line": {"change": {"F_multiplier": 2}}}},
            "age_models.no_effect",
            {"key": "fleets.line.change"},
        ),
    ],
)
def test_refusals_with_priors_alone(changes, code, values):
    with refused(code, **values):
        model(merge(STUDY, changes))


@pytest.fixture
def vpa(tmp_path):
    priors = {"F_last": 0.4, "M_multiplier": 1, "steepness": 0.8, "R0": 1000, "sigma_R": 0.3}
    settings = {"type": "vpa", "fbar_ages": [4, 5], "catch_sd": 0, "catch_year_sd": 0, "last_year_sd": 0}
    data = stocks.write_lowestoft(tmp_path, stocks.simulate())
    return {"data": data, "model": settings, "priors": priors, "sampler": stocks.FEW}


@pytest.mark.parametrize(
    ("changes", "code", "values"),
    [
        ({"data": {"other_catch": "sport"}}, "age_models.key_unread", {"key": "data.other_catch"}),
        ({"data": {"index": "Winter"}}, "ages.unknown_survey", {"key": "data.index"}),
        ({"data": {"ages": [1, 9]}}, "ages.absent_ages", {"key": "data.ages"}),
        (
            {"biology": {"ages": [2, 6]}},
            "age_models.ages_unlike_data",
            {"key": "biology.ages", "youngest": 1, "oldest": 6},
        ),
        ({"model": {"size_limits": [40]}}, "age_models.needs_lengths", {"key": "model.size_limits"}),
        ({"model": {"oldest_age_ratio": 0.7}}, "study.unknown_key", {"key": "model.oldest_age_ratio"}),
        (
            {"model": {"average_ages": [4, 5]}},
            "age_models.ages_outside",
            {"key": "model.average_ages", "youngest": 1, "oldest": 4},
        ),
        (
            {"fleets": {"a": {"share": 0.6}, "b": {"share": 0.6}}},
            "study.shares_sum",
            {"key": "fleets", "total": 1.2},
        ),
        (
            {"fleets": {"a": {"share_at_age": [0.5] * 6}, "b": {"share_at_age": [0.4] * 6}}},
            "age_models.shares_not_one",
            {"key": "fleets"},
        ),
        ({"fleets": {"a": {"F": 0.2}}}, "age_models.no_effect", {"key": "fleets.a.F"}),
        (
            {"fleets": {"a": {"selectivity": [1, 1, 0, 0, 0, 0]}}},
            "age_models.catches_nothing",
            {"key": "fleets.a"},
        ),
        (
            {"likelihood": {"fixed": {"r": 1.0}}},
            "age_models.cannot_be_held",
            {"key": "likelihood.fixed.r", "value": 1.0},
        ),
    ],
)
def test_refusals_with_catch_at_age(vpa, changes, code, values):
    with refused(code, **values):
        model(merge(vpa, changes))


def test_fleets_share_the_last_catch_and_the_last_F(vpa):
    fleets = {"small": {"share": 0.3, "selectivity": [1, 1, 1, 0.5, 0.2, 0.1]}, "large": {"price": 1}}
    built = model(vpa, fleets=fleets, unreported={"all": {"years": [2010, 2019], "multiple": 0.25}})
    stock = built.operating_model(posterior(built))
    catches = {name: fleet.catch[0] / built.reported[-1] for name, fleet in stock.fleets.items()}
    assert catches == pytest.approx({"small": 0.3, "large": 0.7, "illegal": 0.25})
    assert stock.fleets["illegal"].rate[0] == pytest.approx(0.4 / 5)
    _, harvest = stock.equilibrium({name: Fishing(rate=fleet.rate) for name, fleet in stock.fleets.items()})
    np.testing.assert_allclose(harvest.total_rate, 0.4)


def test_biology_that_runs_past_the_plus_group_keeps_its_fish(vpa):
    built = model(vpa, biology={"ages": [1, 12], "plus_group": False})
    draws = posterior(built)
    numbers = built.operating_model(draws).start().numbers[0]
    assert numbers[5:].sum() == pytest.approx(float(draws["numbers_next"][0, 0, -1]))
    np.testing.assert_allclose(numbers[6:] / numbers[5:-1], np.exp(-0.2 - 0.4), rtol=1e-6)


def test_weights_that_look_like_grams_bring_a_caveat(vpa, tmp_path):
    assert not has(model(vpa).caveats, "age_models.weights_in_grams")
    (tmp_path / "cw.dat").write_text("Grams\n1 3\n2000 2019\n1 6\n2\n" + stocks.rows([1000 * stocks.WEIGHT]))
    assert has(model(vpa).caveats, "age_models.weights_in_grams")


@pytest.mark.long
def test_checking_a_study_does_not_import_pymc(root):
    code = (
        "import sys; from assess.workflow.check import check\n"
        "for name in ('geelbek', 'hake-west-coast', 'cameroon-croakers'): check(f'models/{name}.toml')\n"
        "print('pymc' in sys.modules)"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True).stdout
        == "False\n"
    )
