"""The studies on which a release's posteriors are recorded: the examples, and one of each other kind."""

import pandas as pd

import assess
from assess.study.load import changed
from tests.age import stocks
from tests.helpers import ROOT, lognormal, simulated_stock, study_of

EXAMPLES = [
    "abalone-dives",
    "abalone-procedures",
    "abalone-zone-e",
    "abalone-zone-g",
    "cameroon-croakers",
    "geelbek",
    "hake-duopoly",
    "hake-west-coast",
]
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
PRODUCTION = {
    "defaults": [{}],
    "every option": [EVERY_OPTION],
    "every option, no process error": [EVERY_OPTION, {"model": {"process_error": False}}],
    "jabba": [BOTH, {"model": {"preset": "jabba", "type": "fox"}}],
    "fox, known q": [
        {
            "model": {"type": "fox"},
            "priors": {"q": 0.002, "K": {"dist": "LogUniform", "lower": 300, "upper": 9e3}},
        }
    ],
    "catch alone": [{"data": {"index": []}, "priors": {"depletion": {"2024": {"range": [0.3, 0.6]}}}}],
    "shared errors, changing q": [
        BOTH,
        {"model": {"shared_sigma": ["cpue", "survey"], "q_changes": {"cpue": [2015]}}},
    ],
    "reference error": [{"priors": {"reference_error": lognormal(1.3, 0.3)}}],
    "empirical": [{"model": {"preset": "empirical"}}],
    "empirical schaefer, with K": [
        {"model": {"preset": "empirical", "type": "schaefer"}, "priors": {"K": lognormal(1000, 0.5)}}
    ],
    "spict": [{"model": {"preset": "spict", "type": "schaefer"}, "projection": {"advice_year": 2026}}],
}
AGES = ["catch-at-age", "tuned vpa", "stock-recruit", "steady", "hake with priors"]
NAMES = [*EXAMPLES, *PRODUCTION, *AGES]
BIOLOGY = {
    "ages": [1, 6],
    "natural_mortality": lognormal(0.3, 0.1),
    "weight": stocks.WEIGHT.tolist(),
    "maturity": stocks.MATURITY.tolist(),
}
TRAWL = {"trawl": {"selectivity": {"age50": 2, "width": 0.5}, "F": lognormal(0.3, 0.2)}}


def study(name, folder):
    """The study of that name. Any files that it needs are written to `folder`."""
    if name in EXAMPLES:
        return assess.load_study(ROOT / "models" / f"{name}.toml")
    if name in PRODUCTION:
        return study_of(simulated_stock(), *PRODUCTION[name], sampler={"draws": 1000, "tune": 800})
    if name == "catch-at-age":
        return assess.load_study(stocks.noisy_stock(folder, 1)[1] | {"sampler": {"draws": 500, "tune": 500}})
    if name == "hake with priors":
        changes = {"biology": {"natural_mortality": lognormal(0.3, 0.1)}, "game": {}, "games": {}}
        changes |= {"unreported": {"all": {"years": [1950, 1970], "multiple": lognormal(0.1, 0.5)}}}
        changes |= {"alternatives": {}, "likelihood": {"profile": False}}
        return changed(study("hake-west-coast", folder), changes)
    truth = stocks.simulate(2, 25)
    if name == "tuned vpa":
        data = stocks.write_lowestoft(folder, truth, survey=stocks.index(truth, 0.15))
        return assess.load_study({"data": data, "model": {"type": "vpa"}, "sampler": {"draws": 250}})
    if name == "stock-recruit":
        table = pd.DataFrame({"year": truth.years, "ssb": truth.ssb[:-1], "recruits": truth.numbers[1:, 0]})
        keys = {"model": {"type": "stock-recruit"}, "biology": BIOLOGY, "fleets": TRAWL}
        return assess.load_study(keys, data=table)
    keys = {"model": {"type": "age-production"}, "biology": BIOLOGY, "fleets": TRAWL}
    return assess.load_study(keys | {"priors": {"SSB0": lognormal(500, 0.3)}, "projection": {"catch": [20]}})
