"""The policies' risks and returns in a few sentences, for a commissioner."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from assess.economics.keys import has
from assess.inference.draws import flat
from assess.projection.policies import REMAINING
from assess.report import game_words, page, stock, stock_plots
from assess.report.page import Block
from assess.report.words import amount, as_given, likelihood, percent
from assess.results.results import Results

SHOWN = 10
SCENARIOS = {"continues": "continues at its last level", "follows-biomass": "rises and falls with the stock"}


def option_rows(results: Results, most: int) -> pd.DataFrame:
    """The brief's table of options: the risks and returns of at most `most` policies, in plain words."""
    table, economics = stock_plots.shown_policies(results, most), results.study.economics
    unit, limit = results.study.unit, results.study.projection.limit
    names = map(stock.plain_policy, table["name"])
    chances = {
        "Below target size": "p_below_BMSY",
        f"Below {as_given(limit)} of unfished size": "p_below_limit",
    }
    chances["Smaller than now"] = "p_decline"
    cells = {"Option": list(names)} | {
        name: list(map(likelihood, table[key])) for name, key in chances.items()
    }
    cells["Yearly catch"] = [
        amount(catch, unit, 3 if np.isclose(catch, quota) and catch >= 100 else 2)
        for catch, quota in zip(table["catch_q50"], table["level"], strict=True)
    ]
    if "npv_q50" in table:
        sums = [
            [game_words.money(x, economics.currency) for x in row]
            for row in table[["npv_mean", "npv_q2.5", "npv_q97.5"]].to_numpy()
        ]
        heading = f"Expected total {_earnings(results)} in today's money"
        heading += " (illustrative)" * economics.illustrative
        cells[heading] = [mid if low == high else f"{mid} ({low} to {high})" for mid, low, high in sums]
    return pd.DataFrame(cells)


def _earnings(results: Results) -> str:
    study = results.study
    costs = product(study.fleets_in("managed"), ("cost_per_tonne", "cost_per_effort"))
    return "profit" if any(has(study, fleet, key) for fleet, key in costs) else "revenue"


def _at_most(catch: float, unit: str) -> str:
    """Rounded down, since rounding up would pass the risk."""
    step = 10 ** (np.floor(np.log10(max(catch, 1e-300))) - 1)
    return amount(catch // step * step, unit)


def _span(results: Results) -> tuple[str, str]:
    """The years over which the safe catch is held to the risk: from the first that a policy has changed."""
    years, word = results.tables["kobe_matrix"]["year"], "" if stock.has_history(results) else "year "
    first = years.min() + len(results.study.projection.interim_catch) + 1
    return f"{word}{first}", f"{word}{years.max()}"


def _safe_catch(results: Results) -> Iterator[str]:
    settings, unit, (start, end) = results.study.projection, results.study.unit, _span(results)
    safe, by_the_end = (results.tables["safe_catch"].iloc[row] for row in (0, 1))
    level = (
        "its target size"
        if settings.risk_of == "BMSY"
        else f"{as_given(settings.limit)} of its unfished size"
    )
    aim = f"keeps the chance of the stock being below {level} to {as_given(settings.risk)} or less"
    aim += f" in each year from {start} to {end}" if start != end else f" in {end}"
    if np.isnan(safe["catch"]):
        yield f"No catch, not even zero, {aim}."
        if np.isfinite(by_the_end["catch"]):
            yield f"A steady catch of up to {_at_most(by_the_end['catch'], unit)} gets there by {end}."
    elif np.isinf(safe["catch"]):
        yield f"Any catch that the fleet can take {aim}."
    else:
        yield f"The largest steady catch that {aim} is about {_at_most(safe['catch'], unit)}."
        yield from _against_msy(results, safe["catch"], safe["unreported"])
    if interim := [amount(catch, unit, 3) for catch in settings.interim_catch]:
        years = "a year" if len(interim) == 1 else f"{len(interim)} years"
        yield f"Each option starts after {years} with a catch of {', then '.join(interim)}."
    if safe["unreported"] != "none":
        yield f"This assumes that unreported catch {SCENARIOS.get(safe['unreported'], safe['unreported'])}."


def _against_msy(results: Results, catch: float, scenario: str) -> Iterator[str]:
    """A catch can be safe for some years and still not last. Other and unreported catch come on top of it."""
    posterior = results.fit["posterior"]
    beside = np.full(1, stock.recorded_catch(results)["other"].tail(1).sum(), float)
    if len(hidden := stock.path(results, "unreported")):
        last = flat(posterior["unreported_t"].sel(year=hidden["year"].max()))
        beside = beside + REMAINING.get(scenario, 1.0) * last
    chance = (catch + beside > flat(posterior["MSY"])).mean() if "MSY" in posterior else 0.0
    if chance >= 0.1:
        together = ", with catch outside the quota," if beside.any() else ""
        yield (
            f"That is a ceiling and not a target: it is {likelihood(chance)} that it{together} is more than "
            "the stock can yield for good."
        )


def _ensemble(results: Results) -> Iterator[str]:
    if "ensemble_safe_catch" not in results.tables:
        return
    catch = results.tables["ensemble_safe_catch"]["catch"].iloc[0]
    members = sum(weight > 0 for weight in results.study.ensemble.values())
    found = "no catch is safe" if np.isnan(catch) else "any catch is safe"
    if np.isfinite(catch):
        found = f"the largest such catch is about {_at_most(catch, results.study.unit)}"
    yield f"That is from the main assessment alone. Pooling the {members} chosen versions, {found}"
    if "ensemble_kobe" in results.tables:
        low = results.tables["ensemble_kobe"].query("overfished")["probability"].sum()
        yield f", and it is {likelihood(low)} that the stock was below its target size"
    yield ". The report has their table of options."


def blocks(results: Results) -> Iterator[Block]:
    """The brief's paragraphs on the safe catch, and its table of options.

    There are none without projections.
    """
    if (decision := results.tables.get("decision")) is None:
        return
    sentences = list(_safe_catch(results))
    if (short := decision["p_shortfall"].max()) >= 0.1:
        name = stock.policy_names(decision)[decision["p_shortfall"].idxmax()]
        outcome = "the stock could not supply the catch in some year"
        sentences.append(f"Under “{name}” it is {likelihood(short)} that {outcome}.")
    yield " ".join(sentences)
    if pooled := "".join(_ensemble(results)):
        yield pooled
    caption = f"The chance of each outcome in {_span(results)[1]}, and the middle estimate of the catch"
    if "npv_mean" in decision:
        rate = as_given(results.study.economics.discount_rate)
        caption += f". Money is discounted at {rate} a year, and any 95% range is in brackets"
        if decision["npv_q2.5"].min() < 0:
            caption += ". The fleets are assumed to keep fishing even at a loss"
    if len(decision) > SHOWN:
        caption += f". The report has all {len(decision)} options"
    if "npv_unsolved_draws" in decision:
        posterior = results.fit["posterior"]
        part = decision["npv_unsolved_draws"].max() / (posterior.sizes["chain"] * posterior.sizes["draw"])
        caption += (
            f". Profits are hopeful: they leave out the {percent(part)} of possible stocks that could not "
            "sustain the current catch"
        )
    yield page.table(caption, option_rows(results, SHOWN))
