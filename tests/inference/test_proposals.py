"""Independence Metropolis on many like posteriors, against their known distributions."""

import numpy as np
from scipy import stats

from assess.inference.proposals import Proposal, traits_of


def test_each_draw_is_from_its_own_skewed_posterior():
    """The first coordinate is the log of a gamma variable, and the second follows its square root."""
    rng = np.random.default_rng(0)
    scales = rng.lognormal(0, 1, 2100)
    logs = np.log(rng.gamma(2, scales[:100, None], (100, 10)))
    pilot = np.stack([logs, rng.normal(np.sqrt(np.exp(logs) / scales[:100, None]), 0.3)], axis=-1)
    traits = traits_of(scales[:, None])
    proposal, scores = Proposal.fitted(traits[:100], pilot), []
    for trait, scale in zip(traits[100:], scales[100:], strict=True):

        def heights(x, scale=scale):
            size = np.exp(x[:, 0].clip(max=50)) / scale
            return 2 * x[:, 0] - size - ((x[:, 1] - np.sqrt(size)) / 0.3) ** 2 / 2

        log, second = proposal.draw(trait, heights, rng)
        scores.append((np.exp(log) / scale, (second - np.sqrt(np.exp(log) / scale)) / 0.3))
    for values, truth in zip(np.transpose(scores), (stats.gamma(2), stats.norm()), strict=True):
        assert stats.kstest(values, truth.cdf).pvalue > 0.01


def test_a_posterior_that_the_proposal_does_not_suit_gets_no_draw():
    proposal, rng = Proposal(np.zeros((1, 2)), np.eye(2)), np.random.default_rng(0)
    for centre, sd in ((6, 1), (0, 0.05)):
        assert (
            proposal.draw(np.ones(1), lambda x, c=centre, s=sd: -(((x - c) / s) ** 2).sum(axis=1) / 2, rng)
            is None
        )
    assert proposal.draw(np.ones(1), lambda x: np.full(len(x), -np.inf), rng) is None
