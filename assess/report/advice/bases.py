"""Next year's catch on its three bases, in sentences and as a table."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from assess.projection.bases import DECIDED_CATCH, DEPLETED, MOST_ERROR, OTHER_CATCH, REBUILDING, UNCERTAIN
from assess.report import facts, names
from assess.report.advice import words as advice_words
from assess.report.render import page
from assess.report.render.page import Block
from assess.report.words import amount, as_given, likelihood, percent, rounded
from assess.results.results import Results

TITLES = {"percentile": "Harvest rule", "green": "Healthy stock", "limit": "Safe catch"}
OBSTACLES = {
    DEPLETED: "the stock is depleted",
    REBUILDING: "the stock is more likely than not under that size, and needs longer to grow",
    OTHER_CATCH: "catch that managers do not control takes all that the stock can spare",
    DECIDED_CATCH: "the catch that is already decided leaves too little of the stock",
    UNCERTAIN: "the data are too weak to be that sure, and not because the stock is known to be depleted",
}
NOISY = 0.1  # a Monte Carlo error over this share of the headline is said beside it
UNMEASURED = (
    "No survey or catch rate measures this stock, so that figure rests on assumptions about its state, and "
    "would be far too high if the stock is lower than was assumed."
)
WHY_THEY_DIFFER = (
    "These bases can differ because the harvest rule sets one year's catch and counts on a new assessment, "
    "while the other two must hold for years unchanged, one to end with a healthy stock and one to avoid a "
    "low one."
)


def _rows(results: Results, stem: str = "advice") -> pd.DataFrame:
    return results.tables[stem].set_index("basis", drop=False)


def _headline(results: Results, stem: str = "advice") -> pd.Series:
    rows = _rows(results, stem)
    return rows[rows["headline"]].iloc[0]


def _at_most(results: Results, catch: float) -> str:
    return advice_words.at_most(catch, results.study.unit)


def _ordinal(number: float) -> str:
    last = number % 10 if number // 10 != 1 else 0.0
    return f"{number:g}" + {1.0: "st", 2.0: "nd", 3.0: "rd"}.get(last, "th")


def _aim(results: Results, row: pd.Series) -> str:
    """What a steady catch does on the basis "green" or "limit", as a verb and what follows it."""
    start, end = (facts.year_name(results, year) for year in (row["year"] + 1, row["to"]))
    if row["basis"] == "green":
        chance = as_given(results.study.advice.green_chance)
        return f"gives a chance of {chance} that in {end} the stock is neither overfished nor fished too hard"
    years = f"in each year from {start} to {end}" if start != end else f"in {end}"
    low, risk = advice_words.low_mark(results)[0], as_given(results.study.projection.risk)
    return f"keeps the chance of the stock being below {low} to {risk} or less {years}"


def _basis(results: Results, row: pd.Series) -> Iterator[str]:
    """What one basis allows, or why it allows nothing."""
    catch, because = row["catch"], OBSTACLES.get(row["obstacle"])
    if row["basis"] == "percentile":
        allowed = _at_most(results, catch) if catch > 0 else "no catch"
        year = facts.year_name(results, row["year"])
        yield f"The harvest rule allows {allowed} in {year}" + (f", because {because}." if because else ".")
    elif np.isnan(catch):
        yield f"No catch, not even zero, {_aim(results, row)}, because {because}."
        at_last = results.tables["safe_catch"]["catch"].iloc[1]
        if row["basis"] == "limit" and 0 < at_last < np.inf:
            end = facts.year_name(results, results.tables["kobe_matrix"]["year"].max())
            yield f"A steady catch of up to {_at_most(results, at_last)} a year meets that risk by {end}."
    elif np.isinf(catch):
        yield f"Any catch that the fleet can take {_aim(results, row)}."
    else:
        yield f"A steady catch of up to {_at_most(results, catch)} a year {_aim(results, row)}."
        if row["basis"] == "limit":
            yield from advice_words.ceiling(results)


def lead(results: Results) -> Iterator[str]:
    """The headline catch, where it comes from, and its risks."""
    row = _headline(results)
    year = facts.year_name(results, row["year"])
    given = (
        "" if row["unreported"] == "none" else f", if unreported catch {names.scenario(row['unreported'])}"
    )
    if np.isfinite(row["catch"]) and row["catch"] > 0:
        yield f"The advised catch for {year} is at most {_at_most(results, row['catch'])}{given}."
    elif np.isinf(row["catch"]):
        yield f"The chosen basis puts no limit on the catch for {year}{given}."
    elif np.isnan(row["catch"]) and row["obstacle"] == UNCERTAIN:
        yield f"The chosen basis gives no catch to advise for {year}{given}."
    else:
        yield f"The advised catch for {year} is zero{given}."
    if "ensemble_advice" in results.tables:
        yield "That is from the main assessment alone."
    if row["mc_error"] > NOISY * row["catch"] > 0:
        yield f"It is a rough figure, with a Monte Carlo error of {row['mc_error'] / row['catch']:.0%}."
    if row["catch"] > 0 and facts.has_history(results) and not facts.is_measured(results):
        yield UNMEASURED
    if row["basis"] == "percentile" and row["catch"] > 0:
        keys = results.study.advice
        cases = ["low"] * (keys.trigger > 0) + ["poorly known"] * (keys.percentile < 50)
        caution = f", which allows less for a stock that is {' or '.join(cases)}" if cases else ""
        yield f"The catch follows a harvest rule{caution}."
        lasting = results.tables["safe_catch"]["catch_at_MSY"].iloc[0]
        if rounded(row["catch"], up=False, digits=3) > max(lasting, float(f"{lasting:.2g}")):
            yield (
                "It holds for that year alone: the most that can be taken for good is about "
                f"{amount(lasting, results.study.unit)} a year."
            )
    else:
        yield from _basis(results, row)
    yield from _risks(results, row)


def _risks(results: Results, row: pd.Series) -> Iterator[str]:
    """The risks of a basis's catch, to follow it at once."""
    limit = as_given(results.study.projection.limit)
    year, after = (facts.year_name(results, row["year"] + ahead) for ahead in (0, 1))
    if not np.isinf(row["catch"]):
        yield (
            f"With {'this' if row['catch'] > 0 else 'no'} catch, overfishing in {year} is "
            f"{likelihood(row['p_overfishing'])}, and it is {likelihood(row['p_below_limit_next'])} that in "
            f"{after} the stock is below {limit} of its unfished size."
        )


def message(results: Results) -> Iterator[str]:
    """The key message on the catch: the headline, the other two bases, and all that could change them."""
    if "advice" not in results.tables:
        yield from advice_words.safe_catch(results)
        return
    rows = _rows(results)
    yield from lead(results)
    yield from advice_words.last_catch(results)
    first = int(results.tables["kobe_matrix"]["year"].min())
    decided = [
        f"{amount(catch, results.study.unit, 3)} in {facts.year_name(results, year)}"
        for year, catch in enumerate(results.study.projection.interim_catch, first)
    ]
    if decided:
        yield f"The advice counts on a catch of {names.listed(decided)}."
    for _, row in rows[~rows["headline"]].iterrows():
        yield from _basis(results, row)
    if (rows["catch"] > 0).any():
        yield WHY_THEY_DIFFER
    yield from advice_words.other_cases(results)
    if "ensemble_advice" in results.tables:
        pooled = _headline(results, "ensemble_advice")
        catch = pooled["catch"]
        allowed = "any catch" if np.isinf(catch) else _at_most(results, catch) if catch > 0 else "no catch"
        yield f"With the chosen versions pooled, the same basis allows {allowed}."
        yield from _risks(results, pooled)


def table(results: Results, stem: str = "advice") -> pd.DataFrame:
    """Each basis with its catch, Monte Carlo error and risks."""
    rows, limit = _rows(results, stem), as_given(results.study.projection.limit)
    year, after, end = (
        facts.year_name(results, at)
        for at in (rows["year"].iloc[0], rows["year"].iloc[0] + 1, rows["to"].iloc[0])
    )
    risks = {
        f"Overfishing in {year}": "p_overfishing",
        f"Below {limit} in {after}": "p_below_limit_next",
        f"If kept up: below {advice_words.low_mark(results)[0]}, worst year": "p_low",
        f"If kept up: healthy in {end}": "p_green",
    }
    cells = {
        "Basis": [TITLES[row.basis] + " (advised)" * row.headline for row in rows.itertuples()],
        "Catch": [
            "none" if np.isnan(catch) else "any" if np.isinf(catch) else _at_most(results, catch)
            for catch in rows["catch"]
        ],
        "Monte Carlo error": [
            f"±{row.mc_error / row.catch:.1%}" if row.catch > 0 and np.isfinite(row.mc_error) else "–"
            for row in rows.itertuples()
        ],
    }
    return pd.DataFrame(cells | {name: list(map(percent, rows[key])) for name, key in risks.items()})


def _rule(results: Results) -> str:
    keys = results.study.advice
    rate = f"{keys.target:g} times " * (keys.target != 1) + "the sustainable fishing rate"
    if keys.trigger:
        trigger = as_given(keys.trigger)
        rate += f", which is lowered once the stock is under {trigger} of the size that yields most"
    if keys.cutoff:
        rate += f", and is zero under {as_given(keys.cutoff)} of it"
    return (
        f"The harvest rule works out, for each stock that fits what is known, the catch at {rate}. Any other "
        f"and unreported catch is taken off. The rule then takes the {_ordinal(keys.percentile)} percentile "
        "of those catches."
    )


def blocks(results: Results) -> Iterator[Block]:
    """How the advice was reached, and the table of its three bases."""
    if "advice" not in results.tables:
        return
    row, sentences = _headline(results), [_rule(results)]
    if "ices_advice" in results.tables:
        rule = results.tables["ices_advice"].iloc[-1]
        sentences.append(
            f"The ICES advice rule gives {_at_most(results, rule['managed_catch'])} for {rule['year']}, "
            "since it scales the present fishing rate once for all those stocks, and closes a very low one."
        )
    if row["mc_error"] > MOST_ERROR * row["catch"] > 0:
        sentences.append(
            f"The advised catch would move by over {as_given(MOST_ERROR)} if the calculation were repeated. "
            "Raise sampler.draws to steady it."
        )
    yield " ".join(sentences)
    caption = (
        "The three bases, and the chance of each outcome. The Monte Carlo error is how far a catch would "
        "move if the calculation were repeated. Where there is no catch, the chances are those of a closure"
    )
    yield page.table(caption, table(results))
