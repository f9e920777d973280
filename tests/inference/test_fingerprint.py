"""Two studies share compiled code when, and only when, their structure is the same."""

import pytest

from assess.components.coordinates import Coordinates
from assess.inference.compile.fingerprint import fingerprint
from assess.workflow.prepare import build
from tests.age import stocks
from tests.helpers import lognormal, simulated_stock, study_of
from tests.released import studies

pytestmark = pytest.mark.slow


def key(model):
    graph, coordinates = model.defined(reusable=True)
    coordinates = coordinates or Coordinates(graph)
    density, past_boundary, variables = coordinates.outputs()
    return fingerprint(list(coordinates.inputs.values()), [density, past_boundary, *variables.values()])[0]


def test_other_stocks_priors_peels_and_indices_share_a_structure():
    model = build(study_of())
    other = study_of(
        simulated_stock(years=40, seed=1, K=7e5), studies.BOTH, priors={"r": lognormal(0.5, 0.2)}
    )
    assert key(model) == key(model.refit(last_year=2020)) == key(build(other))


@pytest.mark.parametrize("name", ["abalone-zone-e", "spict"])
def test_a_structure_has_one_key_however_often_it_is_built(name, tmp_path):
    """PyTensor's inference of shapes goes by the order of a set, which differs from build to build."""
    model = build(studies.study(name, tmp_path))
    assert len({key(model) for _ in range(6)}) == 1


@pytest.mark.long
def test_each_option_is_another_structure():
    changes = [
        {},
        {"model": {"type": "fox"}},
        {"model": {"catch_sd": 0.1}},
        {"model": {"catch_sd": 0.2}},
        {"model": {"process_error": False}},
        {"model": {"process_error": False, "type": "fox"}},
        {"priors": {"r": {"dist": "Gamma", "alpha": 2, "beta": 5}}},
        {"priors": {"r": {"dist": "InverseGamma", "alpha": 2, "beta": 0.5}}},
    ]
    assert len({key(build(study_of(None, change))) for change in changes}) == len(changes)


@pytest.mark.long
def test_age_structured_peels_and_replicates_share_a_structure(tmp_path):
    first, second = (stocks.model(stocks.noisy_stock(tmp_path / str(seed), seed)[1]) for seed in (0, 1))
    assert key(first) == key(first.refit(last_year=2020)) == key(second)
    hake = build(studies.study("hake-west-coast", tmp_path))
    assert key(hake) == key(hake.refit(last_year=1990))
