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
from assess.report.games import words as game_words
from assess.report.games.played import Played
from assess.report.render.page import PageTable
from tests.age import stocks
from tests.economics.stocks import row
from tests.helpers import brief_text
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
    figures = FIGURE.findall(text.replace("95% range", "").replace("stock is under", ""))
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
        target, worst = tables["target"].set_index("quantity"), tables["decision"].nlargest(1, "p_shortfall")

        def hidden():
            return self.results.fit["posterior"]["unreported_t"].sum("year")

        verdicts = tables["checks"]["verdict"][tables["checks"]["check"].isin(list(WARNINGS))]
        aim = [keys.target] * isinstance(keys.target, float)
        biomass = "B" if "B" in set(tables["trajectory"]["quantity"]) else "SSB"
        return {
            "The advised catch for": lambda: [self.year, rule["catch"]],
            "The advice holds for that year alone": lambda: [safe["catch_at_MSY"]],
            "With this catch": lambda: [
                *(self.year, rule["p_overfishing"], rule["p_below_limit_next"], self.year + 1, keys.limit)
            ],
            "The advice is a rough": lambda: [rule["mc_error"] / rule["catch"]],
            "The advised catch would move": lambda: [0.02],
            "It then takes the": lambda: [35],
            "The rate is lowered": lambda: [0.5],
            "Each option starts": lambda: [self.year],
            "With .* could not supply": lambda: [*worst["level"][worst["level"] != 1], *worst["p_shortfall"]],
            "Unreported catch in": lambda: [LAST, *self.past("unreported", LAST)],
            "Since .* made up": lambda: [
                FIRST,
                *np.quantile(hidden() / (hidden() + sum(CATCH)), [0.5, 0.025, 0.975]),
            ],
            "The advice counts on": lambda: [*keys.interim_catch, self.now],
            "A steady catch .* gives a chance": lambda: [advice["catch"]["green"], 0.6, self.to],
            "A steady catch .* keeps": lambda: [safe["catch"], keys.limit, keys.risk, self.year + 1, self.to],
            "That is a ceiling": lambda: [safe["p_over_MSY"]],
            "That lasting catch": lambda: [safe["catch_at_MSY"]],
            "(That is|.* taken to be at) about .* of its unfished size": lambda: summary.loc[
                "depletion", BAND
            ].tolist(),
            "It is .* below its target": lambda: [target["chance_under"]["B_target"], *aim],
            "It is .* that fishing": lambda: [self.kobe("overfishing")],
            "At the start of .* was about": lambda: [self.now, *self.past(biomass, self.now)],
            "The MSY": lambda: summary.loc["MSY", BAND].tolist(),
            "At its target": lambda: [*target.loc["B", BAND], *target.loc["catch", BAND]],
            "Cooperation is expected to": lambda: [abs(self.gain()["mean"]), years],
            "The 95% range of the change": lambda: self.gain()[BAND[1:]],
            "It is set against": lambda: [0.4],
            "The expected change is": lambda: [self.gain(player)["mean"] for player in "ab"],
            "Cooperation leaves the stock": lambda: [self.left("cooperation"), self.left("noncooperation")],
            "Cooperation means": lambda: [0.1],
            "The greatest total": lambda: [
                self.results.study.game.strategies[player][choice].rate
                for player, choice in (x.split(": ") for x in tables["games"]["best"][0].split(", "))
            ],
            "To suit everyone": lambda: (
                tables["deal"]
                .query("rule == 'nash' and payment_needed > 0")["payment_needed"]
                .sort_values(ascending=False)
            ),
            "This earns": lambda: [tables["deal"]["surplus"][0], years],
            "If the gain is shared": lambda: [
                row(tables["self_enforcement"], agreement="deal", player="total")["chance_holds"]
            ],
            "Cooperation pays only when": lambda: [
                row(tables["break_even"], player="total")["pays_from_years"]
            ],
            "Of the limits on size and effort": lambda: [keys.limit, self.to, keys.risk],
            "The model passed": lambda: [int(x.sum()) for x in (verdicts == "pass", verdicts != "not run")],
        }

    def outcome(self, name):
        payoffs = self.played["payoff"].sel(outcome=self.played.attrs[name]).mean("draw").to_numpy()
        return [*payoffs, payoffs.sum(), self.left(name)]

    def options(self, earnings):
        """The figures of each option in turn. The heading of the `earnings` gives their unit."""
        size = next((x for word, x in (("million", 1e6), ("thousand", 1e3)) if word in earnings), 1)
        today = CATCH[-1] if self.results.study.data else self.advice["last_catch"].iloc[0]
        lines = [
            (x["catch"], x["p_overfishing"], x["p_below_limit_last"], x)
            for _, x in self.advice.iterrows()
            if x["catch"] > 0
        ]
        for _, x in self.tables["decision"].iterrows():
            at = {"policy": x["policy"], "year": self.year}
            catch = (
                x["level"]
                if x["type"] == "catch"
                else row(self.tables["projection"], quantity="catch", **at)["q50"]
            )
            lines.append(
                (catch, 1 - row(self.tables["kobe_matrix"], **at)["p_no_overfishing"], x["p_below_limit"], x)
            )
        for catch, overfishing, low, x in lines:
            sums = x[["npv_mean", "npv_q2.5", "npv_q97.5"]] / size
            yield [catch, catch / today - 1, overfishing, low, x["p_green"], *sums[: 3 if sums.any() else 1]]

    def status(self):
        """The rows of the table of status, from the draws."""
        years = range(LAST - 4, LAST + 1)
        fishing, stock = (
            self.results.fit["posterior"][name].sel(year=years) for name in ("F_FMSY_t", "B_BMSY_t")
        )
        over = ("chain", "draw")
        return [
            CATCH[-5:],
            *(
                x.values
                for x in (
                    fishing.median(over),
                    (fishing > 1).mean(over),
                    stock.median(over),
                    (stock < 1).mean(over),
                )
            ),
        ]


def assert_true_to_its_tables(results):
    claims = Claims(results)
    claims.stock = results.stock()
    claims.played, sheet = claims.stock.play(), brief.document(results)
    sentences = [x for x in re.split(r"(?<=\.) (?=[A-Z])", brief_text(results)) if re.search(r"\d", x)]
    assert len(sentences) > 10
    for sentence in sentences:
        claim = next((x for start, x in claims.sentences().items() if re.match(start, sentence)), None)
        assert claim, f"no claim covers: {sentence}"
        assert_shows(sentence, claim())
    *status, options = sheet.tables
    assert_shows(
        " ".join(options.columns), [claims.year, *[LAST] * len(status), claims.year, claims.to, claims.to]
    )
    for table, figures in [
        (options, claims.options(options.columns[-1])),
        *((x, claims.status()) for x in status),
    ]:
        for cells, values in zip(table.rows, figures, strict=True):
            assert_shows(" ".join(cells[1:]), list(values))
    for axes, player in zip(sheet.pictures[-1].plot.figure.axes, "ab", strict=True):
        assert_draws_the_payoffs(axes, claims.played.sel(player=player))
    outcomes = next(x for x in game_words.blocks(results) if isinstance(x, PageTable))
    for cells, name in zip(outcomes.rows, ("noncooperation", "cooperation"), strict=False):
        assert_shows(" ".join(cells[1:]), claims.outcome(name))


def assert_draws_the_payoffs(axes, played):
    assert_shows(axes.get_title("left"), [float((played["gain"] > 0).mean())])
    size = next((x for word, x in (("million", 1e6), ("thousand", 1e3)) if word in axes.get_xlabel()), 1)
    for shape, mark, name in zip(axes.patches, axes.lines, ("noncooperation", "cooperation"), strict=True):
        draws, (heights, edges, _) = played["payoff"].sel(outcome=played.attrs[name]) / size, shape.get_data()
        counts = np.histogram(draws, edges)[0]
        assert heights == pytest.approx(counts / counts.max()) and counts.sum() >= 0.97 * draws.size
        assert mark.get_xdata()[0] == pytest.approx(float(draws.mean()))


def test_each_figure_is_its_tables(results):
    assert_true_to_its_tables(results)


def test_the_law_catches_a_stock_of_the_wrong_year(results, monkeypatch):
    paths = results.tables.get("dynamic_paths")
    if paths is None:
        monkeypatch.setattr(brief.facts, "projected_years", lambda _: (1, 3))
    else:
        monkeypatch.setattr(Played, "stock", lambda *_: f"{paths['B_BMSY_q50'].iloc[-1]:.0%}")
    with pytest.raises(AssertionError):
        assert_true_to_its_tables(results)
