"""The headline rule as a management procedure: each TAC comes from a new fit under the empirical preset."""

import warnings

import numpy as np
import pandas as pd

import assess
from assess.inference.settings import SamplerSettings
from assess.production import derived
from assess.projection.bases import rule_catches
from assess.projection.outcome import Horizon
from assess.stock.future import Future
from assess.workflow.prepare import build

YEARS, INTERVAL, REPLICATES = 20, 4, 4
STATISTICS = ["risk_1", "p_green", "p_no_overfishing", "mean_catch", "final_depletion", "aav"]


def headline(data):
    """What `assess run` would advise from these data, with short chains."""
    table = pd.DataFrame({"year": data.years, "catch": data.catch, "index": data.indices["index"]})
    study = assess.load_study({"data": {"index": "index"}, "model": {"preset": "empirical"}}, data=table)
    model, rule = build(study), study.advice.rule
    sampled, _ = model.draw(SamplerSettings(2, 150, 100, 0.8), int(data.tac_year))
    stock = model.operating_model(derived.dataset(model._draws(sampled), model.stock, model.priors))
    horizon = Horizon(len(data.agreed) + 1, Future.of(stock.draws, 0), list(data.agreed))
    return float(np.percentile(rule_catches(stock, rule, "continues", horizon), rule.percentile))


def evaluate(stock):
    """One stock's statistics by procedure. Its truths are draws of its own posterior."""
    procedures = {
        "headline": {"type": "python", "interval": INTERVAL},
        "last catch": {"type": "constant-catch"},
        "perfect knowledge": {"type": "perfect-information"},
        "no fishing": {"type": "constant-catch", "catch": 0},
    }
    study = stock.study(
        model={"preset": "empirical"},
        sampler={"draws": 500},
        likelihood={"profile": False},
        evaluation={"years": YEARS, "replicates": REPLICATES, "procedures": procedures},
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        performance = assess.run(study, procedures={"headline": headline}).tables["performance"]
    return performance.pivot(index="procedure", columns="statistic", values="value")[STATISTICS]


def summary(by_stock):
    """Means over the stocks with their standard errors. Catch is over that under perfect knowledge."""
    tables = [
        table.assign(mean_catch=table["mean_catch"] / table["mean_catch"].filter(like="perfect").item())
        for table in by_stock.values()
    ]
    groups = pd.concat(tables).groupby(level=0)
    both = groups.mean().round(2).astype(str) + " ± " + groups.sem().round(2).astype(str)
    return f"{len(tables)} stocks, each with {REPLICATES} replicates of {YEARS} years\n{both.to_string()}"
