"""Each figure in the brief is the figure of the table that it reports, for the year that it names.

A sentence with a figure in it must match one of the claims below, so a new sentence needs a new claim.
"""

import re

import numpy as np
import pandas as pd
import pytest

import assess
from assess.report import brief
from assess.report.checks.words import WARNINGS
from assess.report.games.played import Played
from assess.report.render.page import PageTable
from tests.age import stocks
from tests.economics.stocks import row
from tests.laws.catalogue import CATCH, FIRST, LAST, YEARS, about

FIGURE = re.compile(r"(?<![\w.])(under |[<>])?([−+]?)\$?(\d+(?:,\d{3})*(?:\.\d+)?)(%| million)?")
BAND = ["q50", "q2.5", "q97.5"]
FLEETS = {name: {"catchability": 1, "cost_per_effort": 1e5} for name in "ab"}
STUDIES = {
    "yearly": {
        "data": {"catch": "catch", "index": []},
        "priors": {
            "r": about(0.4, 0.2),
            "K": about(900, 0.2),
            "initial_depletion": about(0.6),
            "process_sigma": 0.08,
        },
        "unreported": {"all": {"years": [FIRST, LAST], "catch": about(8, 0.3)}},
        "fleets": {name: keys | {"share": 0.5} for name, keys in FLEETS.items()},
        "projection": {"catch": [0, 60, 140], "interim_catch": 50, "target": 0.45},
        "game": {"type": "dynamic", "draws": 2, "periods": 2, "capacity": 1.5},
        "evaluation": {
            "years": 8,
            "replicates": 50,
            "objectives": {"risk_3": {"at_most": 0.1}},
            "procedures": {"flat": {"type": "constant-catch", "catch": 60}},
        },
    },
    "ages": {
        "model": {"type": "age-production"},
        "biology": {"ages": [1, 6], "natural_mortality": about(0.3), "weight": stocks.WEIGHT.tolist()}
        | {"maturity": stocks.MATURITY.tolist()},
        "priors": {"steepness": 0.75, "SSB0": about(900), "sigma_R": 0.4},
        "fleets": {
            name: x | {"F": about(0.15), "selectivity": {"first_age": 3}} for name, x in FLEETS.items()
        },
        "projection": {"f_msy": [0.5, 1], "effort_multiple": 1},
        "game": {"strategies": {name: {"race": {"rate": 0.4}, "hold": {"rate": 0.1}} for name in "ab"}},
    },
}


@pytest.fixture(scope="module", params=STUDIES)
def results(request):
    keys = STUDIES[request.param] | {
        "sampler": {"chains": 2, "draws": 50},
        "economics": {"price": 1000, "years": 4},
    }
    table = pd.DataFrame({"year": FIRST + np.arange(YEARS), "catch": CATCH}) if "data" in keys else None
    return assess.run(assess.load_study(keys, data=table))


def assert_shows(text, values):
    """The text's figures are these values in turn, each within a unit of its last digit that counts."""
    figures = FIGURE.findall(text.replace("95% range", ""))
    assert len(figures) == len(values), (text, values)
    for (bound, sign, digits, suffix), value in zip(figures, values, strict=True):
        scale = {"%": 0.01, " million": 1e6, "": 1}[suffix] * (-1 if sign == "−" else 1)
        shown, plain = float(digits.replace(",", "")) * scale, digits.replace(",", "")
        if bound:
            assert value > shown if bound == ">" else value < shown, (text, value)
        elif isinstance(value, int | np.integer):
            assert shown == value, (text, value)
        else:
            zeros = min(len(plain) - len(plain.rstrip("0")), max(len(plain) - 2, 0)) * (suffix != "%")
            unit = 10.0 ** -len(plain.partition(".")[2]) if "." in plain else 10.0**zeros
            assert abs(shown - value) <= unit * abs(scale), (text, value)


class Claims:
    """What each sentence says, by how it begins, from the tables and the study alone."""

    def __init__(self, results):
        self.results, self.tables, self.keys = results, results.tables, results.study.projection
        self.advice = self.tables["advice"].set_index("basis")
        self.year, self.to = (int(self.advice[key].iloc[0]) for key in ("year", "to"))
        self.now = int(self.tables["projection"]["year"].min())
        self.dated = [self.now] * ("data" in results.study.model_fields_set)

    def past(self, quantity, year):
        return row(self.tables["trajectory"], quantity=quantity, year=year)[BAND].tolist()

    def kobe(self, column):
        return self.tables["kobe"].query(column)["probability"].sum()

    def gain(self, player="total"):
        return row(self.tables["cooperation"], player=player, quantity="gain")

    def left(self, outcome):
        """From the draws, since a table of the wrong year would agree with a sentence of the wrong year."""
        draws = self.played.sel(outcome=self.played.attrs[outcome])
        dynamic = self.results.study.game.type == "dynamic"
        return float((draws["B_BMSY"] if dynamic else draws["B_left"] / self.stock.status["B0"]).median())

    def sentences(self):
        advice, tables, keys, summary = self.advice, self.tables, self.keys, self.results.summary
        rule, safe, years = (
            advice.loc["percentile"],
            tables["safe_catch"].iloc[0],
            self.results.study.economics.years,
        )
        target, before = tables["target"].set_index("quantity"), [year - 1 for year in self.dated]
        verdicts = tables["checks"]["verdict"][tables["checks"]["check"].isin(list(WARNINGS))]
        aim = [keys.target] * isinstance(keys.target, float)
        biomass = "B" if "B" in set(tables["trajectory"]["quantity"]) else "SSB"
        return {
            "The advised catch for": lambda: [self.year, rule["catch"]],
            "It holds for that year alone": lambda: [safe["catch_at_MSY"]],
            "With this catch": lambda: [
                *(self.year, rule["p_overfishing"], rule["p_below_limit_next"], self.year + 1, keys.limit)
            ],
            "The (reported|recorded) catch in": lambda: [LAST, CATCH[-1]],
            "The advice counts on": lambda: [*keys.interim_catch, self.now],
            "A steady catch .* gives a chance": lambda: [advice["catch"]["green"], 0.6, self.to],
            "A steady catch .* keeps": lambda: [safe["catch"], keys.limit, keys.risk, self.year + 1, self.to],
            "That is a ceiling": lambda: [safe["p_over_MSY"]],
            "That lasting catch": lambda: [safe["catch_at_MSY"]],
            ".* at about .* of its unfished size": lambda: [*self.dated, *summary.loc["depletion", BAND]],
            "It is .* below its target": lambda: [target["chance_under"]["B_target"], *aim],
            "It is .* that fishing": lambda: [self.kobe("overfishing"), *before],
            "At the start of .* was about": lambda: [self.now, *self.past(biomass, self.now)],
            "It is .* it was below the size": lambda: [self.kobe("overfished"), *before],
            "The largest sustainable catch": lambda: summary.loc["MSY", BAND].tolist(),
            "At its target": lambda: [*target.loc["B", BAND], *target.loc["catch", BAND]],
            "It is expected to": lambda: [abs(self.gain()["mean"]), years, *self.gain()[BAND[1:]]],
            "That is [+−]": lambda: [self.gain(player)["mean"] for player in "ab"],
            "It leaves the stock": lambda: [self.left("cooperation"), self.left("noncooperation")],
            "Cooperation means": lambda: [0.1],
            "The greatest total": lambda: [
                self.results.study.game.strategies[player][choice].rate
                for player, choice in (x.split(": ") for x in tables["games"]["best"][0].split(", "))
            ],
            "To suit everyone": lambda: tables["deal"].query("rule == 'nash' and payment_needed > 0")[
                "payment_needed"
            ],
            "(Cooperation|This) earns": lambda: [tables["deal"]["surplus"][0], years],
            "If the gain is shared": lambda: [
                row(tables["self_enforcement"], agreement="deal", player="total")["chance_holds"]
            ],
            "It .*pays only when": lambda: [row(tables["break_even"], player="total")["pays_from_years"]],
            "Of the limits on size and effort": lambda: [self.to],
            "The model passed": lambda: [int(x.sum()) for x in (verdicts == "pass", verdicts != "not run")],
        }

    def cells(self):
        """Each table's columns of figures, by how its caption begins."""
        advice, decision, tables = self.advice, self.tables["decision"], self.tables
        assert (decision["year"] == self.to).all()
        risks = ["p_overfishing", "p_below_limit_next", "p_below_limit", "p_green"]
        options = [
            "p_below_target",
            "p_below_limit",
            "p_decline",
            "catch_q50",
            "npv_mean",
            "npv_q2.5",
            "npv_q97.5",
        ]
        columns = {
            "The three bases": advice.assign(error=advice["mc_error"] / advice["catch"])[
                ["catch", "error", *risks]
            ],
            rf"The chance of each outcome in (year )?{self.to}\b": decision[options],
        }
        if "performance" in tables:
            figures = tables["performance"].pivot(index="procedure", columns="statistic", values="value")
            columns["How the rules did"] = figures[["risk_3", "p_green", "mean_catch", "aav", "npv"]]
        return columns

    def outcome(self, name):
        payoffs = self.played["payoff"].sel(outcome=self.played.attrs[name]).mean("draw").to_numpy()
        return [*payoffs, payoffs.sum(), self.left(name)]


def assert_true_to_its_tables(results):
    claims = Claims(results)
    claims.stock = results.stock()
    claims.played, contents = claims.stock.play(), brief.contents(results)
    texts = [text for _, text in brief.messages(results)] + list(contents["The state of the stock"])
    sentences = [x for text in texts for x in re.split(r"(?<=\.) (?=[A-Z])", text) if re.search(r"\d", x)]
    assert len(sentences) > 10
    for sentence in sentences:
        claim = next((x for start, x in claims.sentences().items() if re.match(start, sentence)), None)
        assert claim, f"no claim covers: {sentence}"
        assert_shows(sentence, claim())
    headings = ("The advice", "The options", "Rules for setting the quota", "What cooperation is worth")
    for table in (x for heading in headings for x in contents[heading] if isinstance(x, PageTable)):
        if table.caption.startswith("Expected profit"):
            for cells, name in zip(table.rows, ("noncooperation", "cooperation"), strict=False):
                assert_shows(" ".join(cells[1:]), claims.outcome(name))
            continue
        figures = next(x for start, x in claims.cells().items() if re.match(start, table.caption))
        for cells, values in zip(table.rows, figures.to_numpy(), strict=True):
            assert_shows(" ".join(cells[1:]), values)


def test_each_figure_is_its_tables(results):
    assert_true_to_its_tables(results)


def test_the_law_catches_a_stock_of_the_wrong_year(results, monkeypatch):
    paths = results.tables.get("dynamic_paths")
    if paths is None:
        monkeypatch.setattr(brief.facts, "last_year", lambda _: 1999)
    else:
        monkeypatch.setattr(Played, "stock", lambda *_: f"{paths['B_BMSY_q50'].iloc[-1]:.0%}")
    with pytest.raises(AssertionError):
        assert_true_to_its_tables(results)
