"""The compiled kernel is the PyMC model in other coordinates."""

import numpy as np
import pytest

import assess
from assess.inference import nuts
from assess.inference.tabulated import CENTRE, FIRST, HEAD, STEP, WIDTH, freed, tabulate
from assess.production import sampling
from assess.study.priors import Prior
from assess.workflow.prepare import build
from tests.helpers import lognormal, simulated_stock, study_of

BOTH = {"data": {"index": ["cpue", "survey"]}}
EVERY_OPTION = BOTH | {
    "model": {
        "type": "pella-tomlinson",
        "index_timing": {"cpue": 0.5},
        "index_errors": "student-t",
        "catch_sd": 0.1,
        "added_index_sd": 0.05,
    },
    "priors": {
        "r": {"dist": "Gamma", "mu": 0.3, "sigma": 0.1, "upper": 0.9},
        "hyperstability": {"range": [0.6, 1.1]},
        "creep": {"dist": "Normal", "mu": 0.01, "sigma": 0.01},
        "unreported_sd": {"dist": "HalfNormal", "sigma": 0.3},
        "depletion": {"2020": {"dist": "Beta", "alpha": 3, "beta": 3}, "2010": lognormal(0.6, 0.3)},
    },
    "unreported": {
        "early": {"years": [2000, 2004], "multiple": lognormal(0.2, 0.5)},
        "peak": {"years": [2010, 2012], "catch": {"range": [5, 30]}},
        "late": {"years": [2020], "multiple": {"dist": "Uniform", "lower": 0.1, "upper": 0.9}, "of": "peak"},
    },
}
CASES = {
    "every option": [EVERY_OPTION],
    "every option, no process error": [EVERY_OPTION, {"model": {"process_error": False}}],
    "jabba": [BOTH, {"model": {"preset": "jabba", "type": "fox"}}],
    "fox, known q": [
        {
            "model": {"type": "fox"},
            "priors": {"q": 0.002, "K": {"dist": "LogUniform", "lower": 300, "upper": 9e3}},
        }
    ],
}


def piloted(case):
    model = build(study_of(simulated_stock(), *CASES[case]))
    target = sampling.Target(model.stock, model.priors)
    pilot = nuts.sample_density(target.density(), sampling.PILOT, 1)[0]
    target.learn(pilot.reshape(-1, pilot.shape[-1]))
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
    pymc = model.pymc_model()
    for variable in pymc.free_RVs:
        pymc.set_initval(variable, None)
    plain = remove_value_transforms(pymc)
    logp, density = plain.compile_logp(mode="FAST_COMPILE"), target.density()
    names = [variable.name for variable in plain.free_RVs]

    def natural(point):
        values = target.values(density.expanded(point))
        return {name: values[name] for name in names}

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
        trace = pm.sample(
            300, tune=400, chains=2, cores=1, nuts_sampler="pymc", random_seed=1, progressbar=False
        )
    results = assess.run(study, posterior=trace)
    assert results.summary.loc["r", "q50"] == pytest.approx(0.25, abs=0.01)
    assert results.summary.loc["doubling_time", "q50"] == pytest.approx(np.log(2) / 0.25, rel=0.05)
    assert results.tables["decision"]["catch_q50"].item() == pytest.approx(50)
