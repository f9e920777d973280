import numpy as np
import pytest
from scipy.integrate import quad

import assess
from assess.inference.draws import quantities
from assess.reproduce.age import rows
from assess.study.load import merge, read_toml
from tests.age.stocks import FEW, model, posterior


@pytest.fixture
def results(root):
    study = read_toml(root / "models" / "cameroon-croakers.toml") | {"sampler": FEW, "alternatives": {}}

    def run(**changes):
        return {
            name: values.ravel()
            for name, values in quantities(posterior(model(merge(study, changes)))).items()
        }

    return run


@pytest.mark.parametrize(
    ("artisanal", "fleet", "yields", "revenues"),
    [
        (0, "commercial", (240.3902, 339.9231), (0.086959, 0.177059)),
        (0.42, "commercial", (214.3423, 263.2202), (0.072646, 0.134911)),
        (0.42, "artisanal", (34.7622, 102.3634), (0.017817, 0.052466)),
        (0.42, "total", (249.1044, 365.5837), (0.090463, 0.187377)),
    ],
)
def test_the_croakers_correct_integrals(results, artisanal, fleet, yields, revenues):
    found = results(fleets={"artisanal": {"F": artisanal}})
    for measure, expected, precision in (("yield", yields, 5e-5), ("revenue", revenues, 5e-7)):
        ours = found[f"{measure}[{fleet}]"][0], found[f"{measure}_after[{fleet}]"][0]
        assert ours == pytest.approx(expected, abs=precision)


def test_the_age_convention_changes_the_answer(results):
    open_ended = results(biology={"plus_group": True})
    assert open_ended["yield_change[commercial]"][0] == pytest.approx(0.254, abs=5e-4)
    fleets = {
        "commercial": {"selectivity": {"first_age": 1}, "change": {"selectivity": {"first_age": 2}}},
        "artisanal": {"selectivity": {"first_age": 2}},
    }
    older = results(biology={"ages": [1, 3]}, fleets=fleets)
    assert older["yield_change[commercial]"][0] == pytest.approx(-0.277, abs=5e-4)


def test_the_artisanal_gain_is_exact_in_every_draw(results):
    found = results(
        fleets={"commercial": {"F": {"range": [0.5, 3]}}}, biology={"natural_mortality": {"range": [0.2, 1]}}
    )
    assert found["F[commercial]"].std() > 0.1
    np.testing.assert_allclose(found["yield_change[artisanal]"], np.expm1(found["F[commercial]"]))


def test_von_bertalanffy_growth_with_a_plus_group_agrees_with_quadrature():
    growth = {"L_inf": 80, "k": 0.3, "t0": -0.4, "weight_a": 1e-5, "weight_b": 3.1}
    study = {
        "model": {"type": "per-recruit"},
        "biology": {"ages": [1, 4], "natural_mortality": 0.2, **growth},
        "fleets": {"net": {"F": 0.3, "selectivity": {"first_age": 3}, "price": 2}},
        "sampler": FEW,
    }
    weighed, _ = quad(
        lambda t: np.exp(-0.4 - 0.5 * (t - 3)) * 1e-5 * (80 * (1 - np.exp(-0.3 * (t + 0.4)))) ** 3.1,
        3,
        np.inf,
    )
    found = quantities(posterior(model(study)))
    assert (found["yield[net]"][0, 0], found["revenue[total]"][0, 0]) == pytest.approx(
        (0.3 * weighed, 0.6 * weighed)
    )


def test_reproduction_gives_a_reason_for_every_difference():
    found = rows()
    assert len({row.paper for row in found}) == 3
    assert all(row.reason for row in found if row.verdict != "matches")
    gain = next(row for row in found if row.quantity == "Trawlers' gain in yield (%), case 2")
    assert (gain.printed, gain.ours, gain.verdict) == (18, pytest.approx(22.8, abs=0.05), "differs")


def test_a_new_price_is_not_answered_from_the_saved_posterior(root, tmp_path):
    study = read_toml(root / "models" / "cameroon-croakers.toml") | {"sampler": FEW, "alternatives": {}}

    def revenue(price):
        priced = merge(study, {"fleets": {"commercial": {"price": price}}})
        return assess.run(priced, tmp_path / "out", reports=False).summary.loc["revenue[commercial]", "q50"]

    assert revenue(2) == pytest.approx(2 * revenue(1))
