import numpy as np
import pytest

from assess.age.biology.baranov import MAX_F, rates_for_catches


@pytest.mark.parametrize("fleets", [1, 2, 6])
def test_each_fleet_takes_its_catch_or_stops_at_its_limit(fleets):
    rng, draws, ages = np.random.default_rng(0), 5000, 12

    def mostly(*shape):
        return rng.random(shape) > 0.1

    # Among these are empty stocks, gears that catch nothing, twin gears, closures and impossible quotas.
    selectivity = rng.random((draws, fleets, ages)) ** 3 * mostly(draws, fleets, 1)
    selectivity[::7] = selectivity[::7, :1]
    biomass = rng.lognormal(0, 2, (draws, ages)) * 10.0 ** rng.integers(-6, 9, (draws, 1)) * mostly(draws, 1)
    M = rng.lognormal(-2, 1.5, (draws, ages))
    quotas = (biomass.sum(axis=1, keepdims=True) + 1e-9) * rng.random((draws, fleets)) ** 3 / fleets
    quotas *= mostly(draws, fleets)
    most = np.where(mostly(draws, fleets), np.inf, rng.random((draws, fleets)) * mostly(draws, fleets))

    rates = rates_for_catches(quotas, selectivity, biomass, M, most)

    F = rates[..., None] * selectivity
    Z = M + F.sum(axis=1)
    caught = (F * (biomass * (1 - np.exp(-Z)) / Z)[:, None]).sum(axis=2)
    limit = np.minimum(most, MAX_F)
    met = np.isclose(caught, quotas, rtol=1e-8, atol=0)
    stopped = (caught < quotas) & np.isclose(rates, limit, rtol=1e-12, atol=0)
    assert (met | stopped).all()
    assert met.any() and stopped.any()
    assert ((rates >= 0) & (rates <= limit)).all()
    assert not rates[quotas == 0].any()
