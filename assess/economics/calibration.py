"""The fishing rates at which observed catches are a steady state (Fagerbakke 2016, section 5.3)."""

from collections.abc import Mapping

import numpy as np

from assess.errors import InputError
from assess.games.search import last_true, maximise
from assess.notes import Note
from assess.stock.fishing import Plan, as_before, steady
from assess.stock.operating import Array, Harvest, OperatingModel

ROUNDS = 30


def calibrate(
    model: OperatingModel, catches: Mapping[str, Array], last: Mapping[str, Array], side: str, source: str
) -> dict[str, Array]:
    """Each fleet's standard effort, as (draws,), at which the yearly `catches` are a steady state.

    A catch under MSY has two steady states, and `side` chooses "below-BMSY" or "above-BMSY". Other fleets
    keep their `last` rates. The effort is NaN in a draw that cannot sustain the catches.
    """
    others = {
        name: Plan(rate=rate)
        if np.isnan(model.fleets[name].multiple).all()
        else as_before(model.fleets[name])
        for name, rate in last.items()
        if name not in catches
    }
    wanted = np.array(list(catches.values()))
    total, none = wanted.sum(axis=0), np.zeros(model.draws)
    mix, most = wanted / total, none + model.max_rate

    def settled(rates: Array) -> tuple[Array, Harvest]:
        return steady(model, others | {name: Plan(rate=x) for name, x in zip(catches, rates, strict=True)})

    def yields(scale: Array) -> Array:
        harvest = settled(mix * scale)[1]
        return np.array([harvest.catch[name] for name in catches])

    # Fleets that select different fish need rates out of proportion to their catches.
    for _ in range(ROUNDS):
        peak = maximise(lambda scale: yields(scale).sum(axis=0), none, most)
        if side == "below-BMSY":
            scale = last_true(lambda scale: yields(scale).sum(axis=0) > total, peak, most)
        else:
            scale = last_true(lambda scale: yields(scale).sum(axis=0) < total, none, peak)
        got, rates = yields(scale), mix * scale
        better = mix * wanted / np.maximum(got, 1e-12 * wanted)
        better /= better.sum(axis=0)
        if np.abs(better - mix).max() < 1e-9:
            break
        mix = better
    solved = (np.abs(got / wanted - 1) < 1e-6).all(axis=0)
    if not solved.any():
        raise InputError(
            Note(
                "economics.never_steady",
                source=source,
                key="economics.calibration",
                catch=np.median(total),
                side=side.replace("-", " "),
                MSY=np.median(model.reference.MSY),
            )
        )
    efforts = rates / model.catchability(settled(rates)[0], 0)
    return dict(zip(catches, np.where(solved, efforts, np.nan), strict=True))
