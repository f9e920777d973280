"""Simulated stocks, and studies to play on them."""

import numpy as np

from assess.economics.accounts import draw_accounts
from assess.economics.fishery import Fishery
from assess.economics.stated import as_stated
from assess.production.operating import ProductionOperatingModel
from assess.stock.future import Future
from assess.stock.operating import Fleet
from assess.study.load import load_study


def stock(catches, *, r=0.4, K=1000.0, depletion=0.5, draws=1, spread=0.0, **more):
    """`catches` is each fleet's last catch. A fleet named "illegal" is unreported."""
    rng = np.random.default_rng(7)
    r, K = (value * np.exp(spread * rng.standard_normal(draws)) for value in (r, K))
    biomass = depletion * K
    fleets = {
        name: Fleet("unreported" if name == "illegal" else "managed", catch + 0 * K, catch / biomass)
        for name, catch in catches.items()
    }
    return ProductionOperatingModel(2020, biomass, r, K, fleets, **more)


def fishery(model, fleets, **economics):
    accounts = draw_accounts(load_study({"fleets": fleets, "economics": economics}).pricing, model, 1)
    return Fishery(as_stated(model, accounts), accounts, list(fleets), Future.of(model.draws, 1))


def row(table, **keys):
    """The one row with these values."""
    for key, value in keys.items():
        table = table[table[key] == value]
    assert len(table) == 1, f"{len(table)} rows have {keys}"
    return table.iloc[0]
