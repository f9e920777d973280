"""What a catch-at-age fit says of its oldest ages, on draws made about a simulated stock."""

import numpy as np
import pytest

from assess.age.catch_at_age import oldest_ages
from tests.age import stocks

TRUTH = stocks.simulate(years=12)


def model(folder, survey, surveys=None, **keys):
    data = stocks.write_lowestoft(folder, TRUTH, survey=survey) | {"surveys": surveys or {}}
    return stocks.model({"data": data, "model": {"preset": "sam", **keys}})


@pytest.mark.parametrize(
    ("pull", "keys", "said"), [(0.75**0.5, {}, True), (0, {}, False), (1, {"flat_from_age": 5}, False)]
)
def test_doubt_that_comes_from_the_oldest_F_is_measured(tmp_path, pull, keys, said):
    rng = np.random.default_rng(0)
    ratio, rest = rng.standard_normal((2, 2000, 13))
    F = np.ones((2000, 13, 6))
    F[..., -1] = np.exp(ratio)
    draws = {"F_at_age": F, "SSB": np.exp(pull * ratio + 0.5 * rest)}
    caveats = oldest_ages.free_oldest_F(model(tmp_path, stocks.index(TRUTH), **keys), draws)
    assert bool(caveats) == said
    if said:
        assert "flat_from_age = 5" in caveats[0]
        np.testing.assert_allclose(oldest_ages.width_if_flat(np.log(draws["SSB"]), ratio), 0.5, rtol=0.1)


@pytest.mark.parametrize(
    ("pooled", "rise", "keys", "said"),
    [
        (True, 1, {}, True),
        (False, 1, {}, False),
        (False, 2, {}, False),
        (True, 1, {"plus_group": True}, False),
        (True, 1, {"plus_group": False}, False),
    ],
)
def test_a_surveys_unmarked_plus_group_is_pointed_out(tmp_path, pooled, rise, keys, said):
    survey = stocks.index(TRUTH) * rise ** np.arange(5)
    if pooled:
        survey[:, -1] *= TRUTH.numbers[:-1, 4:].sum(axis=1) / TRUTH.numbers[:-1, 4]
    stock = model(tmp_path, survey, {"Summer": keys})
    draws = stock.medians() | {"numbers": TRUTH.numbers[None], "F_at_age": TRUTH.F[None, [*range(12), 11]]}
    log_q = stock.observations[2] - stock._log_abundance(draws)[0]
    assert bool(oldest_ages.unmarked_plus_groups(stock, draws, log_q)) == said
