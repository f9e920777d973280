"""The stock-recruit curve of every VPA in a posterior."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from assess.inference.progress import announce, watching
from assess.inference.proposals import Proposal, traits_of
from assess.inference.settings import SamplerSettings
from assess.notes import Note
from assess.stock.operating import Array

if TYPE_CHECKING:
    from assess.inference.target import GraphTarget

PILOT = 100  # rows


def one_draw_each(
    target: "GraphTarget", data: Mapping[str, Array], sampler: SamplerSettings, rng: np.random.Generator
) -> tuple[dict[str, Array], Array]:
    """For each row of `data`, the end of a chain of its own, and whether that draw diverged.

    The first rows' chains use NUTS. They teach a proposal to the others, which go back to NUTS where it
    does not suit them. At the time limit it stops, once it has as many rows for every chain.
    """
    # Three parameters need little warm-up. The draws after it leave the adaptation behind.
    short = SamplerSettings(1, 10, max(sampler.tune // 8, 100), sampler.target_accept, "diagonal")
    total = sampler.chains * sampler.draws
    fitted, diverging = [], np.zeros(total, bool)
    walked: list[Array] = []
    traits, proposal = traits_of(np.hstack([np.reshape(x[:total], (total, -1)) for x in data.values()])), None
    for row in range(total):
        if sampler.overdue and row >= 10 * sampler.chains and row % sampler.chains == 0:
            break
        announce(Note("age_models.fitting_curves"), row, total)
        for name, values in data.items():
            target.graph.data[name].set_value(np.array(values[row]))
        target.refresh()
        if row == PILOT and not diverging.any():
            proposal = Proposal.fitted(traits[:row], np.array(walked))
        if (point := proposal.draw(traits[row], target.heights, rng) if proposal else None) is None:
            with watching(None):
                (points,), statistics = target.walk(short, int(rng.integers(2**62)))
            point, diverging[row] = points[-1], statistics["diverging"].values[0, -1]
            walked.append(points)
        fitted.append(target.values(point[None]))
    announce(Note("age_models.fitting_curves"), total, total)
    return {name: np.concatenate([draw[name] for draw in fitted]) for name in fitted[0]}, diverging[
        : len(fitted)
    ]
