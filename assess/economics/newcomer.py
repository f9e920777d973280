"""A fleet that enters the fishery, and joins no agreement."""

from dataclasses import replace

import numpy as np

from assess.economics.accounts import Ledger
from assess.economics.fishery import Fishery
from assess.stock.fishing import Plan
from assess.study.economics import Newcomer


def entering(fishery: Fishery, keys: Newcomer) -> Fishery:
    """The fishery with the newcomer as its last player.

    One that takes a stated catch sells it at a price of one and has no costs.
    """
    like, none = keys.like or fishery.players[0], np.zeros(fishery.model.draws)
    name = "+".join(["newcomer", *fishery.model.fleets])  # which no fleet can have
    ledger = Ledger(none + 1, none, none, None, None, None, None)
    if keys.catch is None:
        usual = fishery.accounts.fleets[like]
        costs = {
            key: keys.cost_multiple * getattr(usual, key) for key in ("cost_per_tonne", "cost_per_effort")
        }
        ledger = replace(usual, fixed_cost=0.0, stock_value=0.0, **costs)
    return replace(
        fishery,
        model=fishery.model.joined_by(name, like),
        accounts=replace(fishery.accounts, fleets={**fishery.accounts.fleets, name: ledger}),
        players=[*fishery.players, name],
    )


def choices(fishery: Fishery, keys: Newcomer) -> list[Plan]:
    """The plans among which the newcomer chooses in a strategy game."""
    if keys.catch is not None:
        return [Plan(np.full(fishery.model.draws, keys.catch))]
    return [Plan(rate=x * fishery.model.reference.FMSY, stop_at_loss=True) for x in keys.multiples]
