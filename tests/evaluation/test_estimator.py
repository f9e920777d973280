"""The model that is refitted in the loop, against simulated truth and a library's optimiser."""

import numpy as np
import pytest
from scipy.optimize import minimize

from assess.evaluation import estimator
from assess.evaluation.decide import Manager, Procedure
from assess.evaluation.observed import Observed
from assess.study.procedures import choose_procedure

YEARS = 45


def simulate(count, model="schaefer", process=0.1, noise=0.2):
    """Stocks fished down and rested, with one year between their data and the TAC."""
    rng, r = np.random.default_rng(0), 0.3
    rates = (r / 2 if model == "schaefer" else r) * np.interp(
        range(YEARS + 1), [0, 18, 30, YEARS], [0.2, 2, 0.3, 1]
    )
    biomass = [np.full(count, 900.0)]
    for rate in rates:
        now = biomass[-1]
        growth = r * (1 - now / 1000 if model == "schaefer" else np.log(1000 / now))
        biomass.append(now * (1 + growth - rate) * rng.lognormal(0, process, count))
    biomass = np.array(biomass).T
    catch, index = rates * biomass[:, :-1], 0.01 * biomass[:, :-2] * rng.lognormal(0, noise, (count, YEARS))
    data = Observed(
        np.arange(YEARS),
        catch[:, :-1],
        0 * index,
        {"cpue": index},
        catch[:, -1],
        catch[:, -1:],
        YEARS + 1,
        YEARS,
    )
    return data, biomass[:, -1]


@pytest.mark.parametrize("model", ["schaefer", "fox"])
def test_it_recovers_simulated_stocks(model):
    data, biomass = simulate(200, model, process=0.03, noise=0.1)
    fit = estimator.estimate(
        data, choose_procedure({"type": "hockey-stick", "model": model, "process_sd": 0.03})
    )
    assert fit.failed.mean() < 0.02
    assert np.median(fit.biomass / biomass) == pytest.approx(1, abs=0.05)
    assert np.median(fit.FMSY) == pytest.approx(0.15 if model == "schaefer" else 0.3, rel=0.05)
    assert (np.abs(np.log(fit.biomass / biomass)) < 1.645 * fit.biomass_sd).mean() > 0.83


def test_its_mode_is_the_one_that_scipy_finds():
    data, keys = simulate(3)[0], choose_procedure({"type": "hockey-stick"})
    fit, logs = estimator.estimate(data, keys), np.log(data.indices["cpue"].T)
    catch = np.hstack([data.catch, data.agreed]).T / data.catch.max(axis=1)
    whole = estimator._Problem(
        keys, catch, (logs - logs[0])[None], (np.diff(logs, axis=0) ** 2).mean(axis=0)[None] / 2
    )
    for at in range(3):
        own = whole.of(np.array([at]))
        best = minimize(lambda x, own=own: own.deviance(x[:, None])[0], [-1.0, 2.5, -2.5], method="BFGS")
        assert own.deviance(fit.parameters[:, [at]])[0] == pytest.approx(best.fun, abs=0.01)


def test_a_failed_fit_is_counted_and_follows_the_stated_rule(monkeypatch):
    monkeypatch.setattr(estimator, "ROUNDS", 1)
    data = simulate(5)[0]
    decision = Manager(
        Procedure("", choose_procedure({"type": "hockey-stick", "cut_on_failure": 0.1}))
    ).decide(data)
    assert decision.failed.all()
    np.testing.assert_allclose(decision.tac, 0.9 * data.last_tac)


def test_constant_exploitation_takes_its_share_of_the_estimate():
    data, keys = simulate(5)[0], choose_procedure({"type": "constant-exploitation", "rate": 0.15})
    np.testing.assert_allclose(
        Manager(Procedure("", keys)).decide(data).tac, 0.15 * estimator.estimate(data, keys).biomass
    )
