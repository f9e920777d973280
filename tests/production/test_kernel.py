"""The compiled kernel is the PyMC model in other coordinates."""

import numpy as np
import pytest

import assess
from assess.inference.target import GraphTarget
from assess.labels import random_name
from assess.production import ridge
from assess.production.forward import for_equations
from assess.production.kernel.tabulated import CENTRE, FIRST, HEAD, STEP, WIDTH, freed, tabulate
from assess.production.kernel.target import KernelTarget
from assess.study.priors import Prior
from assess.workflow.prepare import build
from tests.helpers import lognormal, simulated_stock, study_of
from tests.released.studies import PRODUCTION

BOUNDED = {"dist": "Uniform", "lower": 0.3, "upper": 3}
COVERED = ("every option", "every option, no process error", "jabba", "fox, known q", "empirical")
CASES = {name: PRODUCTION[name] for name in COVERED}
CASES["every option, sized by MSY"] = [*CASES["every option"], {"priors": {"MSY_ratio": lognormal(1, 0.7)}}]
CASES["fox, sized by a bounded MSY"] = [
    {"model": {"type": "fox", "process_error": False}, "priors": {"MSY_ratio": BOUNDED}}
]


def piloted(case):
    model = build(study_of(simulated_stock(), *CASES[case]))
    target = KernelTarget(model.stock, model.priors)
    target.learn(ridge.pilot(target.walk, ridge.PILOT, 0))
    return model, target


def slopes(function, point):
    return np.array(
        [(function(point + step) - function(point - step)) / 2e-6 for step in 1e-6 * np.eye(len(point))]
    )


@pytest.mark.parametrize("case", CASES)
def test_gradient_against_finite_differences(case):
    _, target = piloted(case)
    density = target.density()
    for point in map(target.start, range(3)):
        np.testing.assert_allclose(
            density.at(point)[1], slopes(lambda v: density.at(v)[0], point), 1e-5, 1e-5
        )


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_density_is_the_pymc_models_times_the_jacobian(case):
    from pymc.model.transform.conditioning import remove_value_transforms

    model, target = piloted(case)
    plain = remove_value_transforms(model.pymc_model())
    logp, density = plain.compile_logp(mode="FAST_COMPILE"), target.density()
    names = [variable.name for variable in plain.free_RVs]

    def natural(point):
        values = for_equations(target.values(target.expanded(point)), model.stock)
        renamed = {random_name(label): x for label, x in values.items()}
        renamed |= {vector.variable: values[name] for name, vector in model.vectors.items() if name in values}
        return {name: renamed[name] for name in names}

    gaps = []
    for point in map(target.start, range(5)):
        jacobian = slopes(lambda v: np.concatenate([np.ravel(x) for x in natural(v).values()]), point)
        gaps.append(density.at(point)[0] - logp(natural(point)) - np.linalg.slogdet(jacobian)[1])
    assert np.ptp(gaps) < 1e-4


@pytest.mark.parametrize(
    ("written", "error"),
    [
        (lognormal(3, 5), 1e-5),
        ({"dist": "HalfCauchy", "beta": 2}, 1e-5),
        ({"dist": "Normal", "mu": 5, "sigma": 0.01}, 1e-5),
        ({"dist": "Beta", "alpha": 0.7, "beta": 4}, 1e-5),
        ({"dist": "InverseGamma", "alpha": 3, "beta": 0.1, "lower": 0.02}, 1e-5),
        ({"dist": "Triangular", "lower": 1, "c": 2, "upper": 6}, 2e-3),
    ],
)
def test_a_tabulated_prior_keeps_its_density(written, error):
    prior = Prior.parse(written).within(0)
    table, (low, high) = tabulate(prior), prior.support
    x = prior.quantile(np.linspace(1e-4, 1 - 1e-4, 3001))
    place = (np.arcsinh((freed(x, low, high) - table[CENTRE]) / table[WIDTH]) - table[FIRST]) / table[STEP]
    tabulated = np.polyval(table[HEAD:].reshape(-1, 4)[place.astype(int)].T, place % 1 * table[STEP])
    exact = prior.log_density(x) + np.log(x - low) + (np.log(high - x) if np.isfinite(high) else 0)
    assert np.abs(tabulated - exact - np.median(tabulated - exact)).max() < error


@pytest.mark.slow
@pytest.mark.long
def test_a_changed_pymc_model_samples_and_feeds_projections():
    import pymc as pm

    study = study_of(model={"process_error": False}, projection={"catch": [50]})
    with assess.pymc_model(study) as model:
        pm.Normal("tagging", model["r"], 0.005, observed=0.25)
        pm.Deterministic("doubling_time", np.log(2) / model["r"])
        model.add_coord("zone", ["north", "south"])
        pm.Deterministic("zone_K", model["K"] * np.array([0.25, 0.75]), dims="zone")
        trace = pm.sample(
            300, tune=400, chains=2, cores=1, nuts_sampler="pymc", random_seed=1, progressbar=False
        )
    results = assess.run(study, posterior=trace)
    medians = results.summary["q50"]
    assert medians["r"] == pytest.approx(0.25, abs=0.01)
    assert medians["doubling_time"] == pytest.approx(np.log(2) / 0.25, rel=0.05)
    assert medians["zone_K[south]"] == pytest.approx(0.75 * medians["K"])
    assert results.tables["decision"]["catch_q50"].item() == pytest.approx(50)


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize(
    "case", ["every option", "every option, no process error", "every option, sized by MSY"]
)
def test_the_pymc_route_is_the_users_model_times_the_jacobian(case):
    from pymc.model.transform.conditioning import remove_value_transforms

    model = build(study_of(simulated_stock(), *CASES[case]))
    _, coordinates = model.defined(reusable=True)
    coordinates.shear.set_value(np.array([0.8, 2.0, 0.1, 0.01, 0.02]))
    coordinates.funnel.set_value(np.array([0.3, 0.02, -0.01, 0.01, 0.05, -0.5]))
    target, plain = GraphTarget(coordinates), remove_value_transforms(model.pymc_model())
    logp, names = plain.compile_logp(mode="FAST_COMPILE"), [variable.name for variable in plain.free_RVs]

    def natural(point):
        values = target.values(point[None])
        return {name: values[name][0] for name in names}

    gaps = []
    for point in map(target.start, range(4)):
        jacobian = slopes(lambda v: np.concatenate([np.ravel(x) for x in natural(v).values()]), point)
        gaps.append(target.at(point)[0] - logp(natural(point)) - np.linalg.slogdet(jacobian)[1])
        np.testing.assert_allclose(target.at(point)[1], slopes(lambda v: target.at(v)[0], point), 1e-4, 1e-4)
    np.testing.assert_allclose(gaps, 0, atol=1e-4)
