"""A key that a model would ignore, or that contradicts another, is refused by name."""

import subprocess
import sys

import numpy as np
import pytest

from assess.errors import InputError
from assess.stock.operating import Fishing
from assess.study.load import merge
from tests.age import stocks
from tests.age.stocks import model, posterior
from tests.age.test_operating import STUDY


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": {"catch_sd": 0.3}}, 'catch_sd has no effect in type "age-production"'),
        ({"model": {"fbar_ages": [1, 4]}}, "must lie within the ages 2 to 9"),
        ({"biology": {"ages": [9, 2]}}, "runs backwards"),
        ({"biology": {"weight": [1, 2]}}, "each give the weight"),
        ({"biology": {"maturity": [0, 1]}}, "has 2 values for the 8 ages"),
        ({"biology": {"maturity": {}}}, "nothing gives the maturity"),
        ({"biology": {"natural_mortality": "pauly"}}, "needs L_inf in cm, k, and temperature"),
        ({"biology": {"natural_mortality": -1}}, "natural_mortality: -1 is impossible"),
        ({"priors": {"M": 0.3}}, r"belongs under \[biology\]"),
        ({"priors": {"alpha": 3}}, "given twice"),
        ({"priors": {"steepness": 1.2}}, "between 0.2 and 1"),
        ({"priors": {"steepness": 0.2}}, "no stock bears fishing"),
        ({"priors": {"SSB0": {}}}, "SSB0: this study has no default"),
        ({"fleets": {"line": {"selectivity": {"age50": 3}}}}, "age50 and width go together"),
        ({"fleets": {"line": {"F": {}}}}, "fleets.line.F: is missing"),
        ({"fleets": {"line": {"change": {"F_multiplier": 2}}}}, "only a per-recruit study"),
    ],
)
def test_refusals_with_priors_alone(changes, message):
    with pytest.raises(InputError, match=message):
        model(merge(STUDY, changes))


@pytest.fixture
def vpa(tmp_path):
    priors = {"F_last": 0.4, "M_multiplier": 1, "steepness": 0.8, "R0": 1000, "sigma_R": 0.3}
    settings = {"type": "vpa", "fbar_ages": [4, 5], "catch_sd": 0, "catch_year_sd": 0, "last_year_sd": 0}
    data = stocks.write_lowestoft(tmp_path, stocks.simulate())
    return {"data": data, "model": settings, "priors": priors, "sampler": stocks.FEW}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": {"other_catch": "sport"}}, "data.other_catch: .* does not read it"),
        ({"data": {"index": "Winter"}}, 'no survey "Winter"'),
        ({"data": {"ages": [1, 9]}}, "Choose data.ages among them"),
        ({"biology": {"ages": [2, 6]}}, "the data have ages 1 to 6"),
        ({"model": {"size_limits": [40]}}, "needs the length at each age"),
        ({"model": {"oldest_age_ratio": 0.7}}, "model.oldest_age_ratio: unknown key"),
        ({"model": {"average_ages": [4, 5]}}, "within the ages 1 to 4"),
        ({"fleets": {"a": {"share": 0.6}, "b": {"share": 0.6}}}, "sum to 1"),
        ({"fleets": {"a": {"share_at_age": [0.5] * 6}, "b": {"share_at_age": [0.4] * 6}}}, "at every age"),
        ({"fleets": {"a": {"F": 0.2}}}, "fleets.a.F: has no effect"),
        ({"fleets": {"a": {"selectivity": [1, 1, 0, 0, 0, 0]}}}, "catches nothing at the ages"),
        ({"likelihood": {"fixed": {"r": 1.0}}}, "likelihood.fixed.r"),
    ],
)
def test_refusals_with_catch_at_age(vpa, changes, message):
    with pytest.raises(InputError, match=message):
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
    assert not any("grams" in caveat for caveat in model(vpa).caveats)
    (tmp_path / "cw.dat").write_text("Grams\n1 3\n2000 2019\n1 6\n2\n" + stocks.rows([1000 * stocks.WEIGHT]))
    assert any("grams" in caveat for caveat in model(vpa).caveats)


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
