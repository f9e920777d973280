"""The policies' risks and returns in a few sentences, for a commissioner."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from assess.report import facts, names
from assess.report.games.played import earnings
from assess.report.render import page
from assess.report.render.page import Block
from assess.report.stock import plots as stock_plots
from assess.report.words import DAGGER, FOOTNOTE, amount, as_given, likelihood, money, percent, rounded
from assess.results.results import Results
from assess.summaries import driven

SHOWN = 10
CREEP = ("production.creep_goes_on", "production.creep_stops")  # assumptions that bear on every option


def option_rows(results: Results, most: int) -> pd.DataFrame:
    """The brief's table of options: the risks and returns of at most `most` policies, in plain words."""
    table, economics = stock_plots.shown_policies(results, most), results.study.economics
    unit, limit = results.study.unit, results.study.projection.limit
    chances = {
        "Below target size": "p_below_target" if "p_below_target" in table else "p_below_BMSY",
        f"Below {as_given(limit)} of unfished size": "p_below_limit",
    }
    chances["Smaller than now"] = "p_decline"
    cells = {"Option": [names.capital(names.policy(row, unit)) for _, row in table.iterrows()]}
    if results.tables["decision"]["unreported"].nunique() > 1:
        cells["Unreported catch"] = [names.capital(name.replace("-", " ")) for name in table["unreported"]]
    cells |= {name: list(map(likelihood, table[key])) for name, key in chances.items()}
    cells["Yearly catch"] = [
        amount(catch, unit, 3 if np.isclose(catch, quota) and catch >= 100 else 2)
        for catch, quota in zip(table["catch_q50"], table["level"], strict=True)
    ]
    if "npv_q50" in table:
        sums = [
            [money(x, economics.currency) for x in row]
            for row in table[["npv_mean", "npv_q2.5", "npv_q97.5"]].to_numpy()
        ]
        measure = earnings(results.study, results.study.fleets_in("managed"))
        heading = f"Expected {measure} over {_years(results)} years"
        heading += " (illustrative)" * economics.illustrative
        cells[heading] = [
            f"{mid}{DAGGER * few} ({low} to {high})" if few or low != high else mid
            for (mid, low, high), few in zip(sums, driven(table, "npv_").tolist(), strict=True)
        ]
    return pd.DataFrame(cells)


def _years(results: Results) -> int:
    return results.tables["kobe_matrix"]["year"].nunique()


def at_most(catch: float, unit: str) -> str:
    """A limit on catch. It is rounded down, since rounding up would pass the risk."""
    return amount(rounded(catch, up=False, digits=3), unit, 3)


def _span(results: Results) -> tuple[str, str]:
    """The years over which the safe catch is held to the risk: from the first that a policy has changed."""
    years = results.tables["kobe_matrix"]["year"]
    first = years.min() + len(results.study.projection.interim_catch) + 1
    return facts.year_name(results, first), facts.year_name(results, years.max())


def low_mark(results: Results) -> tuple[str, str]:
    """What counts as a low stock for the safe catch, in words and as a column of decision.csv."""
    settings = results.study.projection
    if settings.risk_of == "limit":
        return f"{as_given(settings.limit)} of its unfished size", "p_below_limit"
    if settings.risk_of == "BMSY" and settings.target != "BMSY":
        return "the size that yields most", "p_below_BMSY"
    return "its target size", f"p_below_{settings.risk_of}"


def safe_catch(results: Results) -> Iterator[str]:
    """The key message on the catch, for a result that has no advice.csv."""
    if "safe_catch" not in results.tables:
        return
    settings, unit, (start, end) = results.study.projection, results.study.unit, _span(results)
    table = results.tables["safe_catch"]
    safe, by_the_end = table.iloc[0], table.iloc[1]
    low = low_mark(results)[0]
    aim = f"keeps the chance of the stock being below {low} to {as_given(settings.risk)} or less"
    aim += (
        f" {'from' if 'year' in start else 'in each year from'} {start} to {end}"
        if start != end
        else f" in {end}"
    )
    if safe["unreported"] != "none":
        aim += f", if unreported catch {names.scenario(safe['unreported'])}"
    if np.isnan(safe["catch"]):
        yield f"No catch, not even zero, {aim}."
        if np.isfinite(by_the_end["catch"]):
            yield f"A steady catch of up to {at_most(by_the_end['catch'], unit)} a year gets there by {end}."
    elif np.isinf(safe["catch"]):
        yield f"Any catch that the fleet can take {aim}."
    else:
        yield f"A steady catch of up to {at_most(safe['catch'], unit)} a year {aim}."
        if np.inf > by_the_end["catch"] > 1.2 * safe["catch"]:
            yield f"If only {end} counts, up to {at_most(by_the_end['catch'], unit)} would do."
    yield from ceiling(results)
    if "ices_advice" in results.tables:
        rule = results.tables["ices_advice"].iloc[-1]
        yield f"The ICES advice rule gives {at_most(rule['managed_catch'], unit)} for {rule['year']}."
    yield from last_catch(results)
    yield from other_cases(results)


def ceiling(results: Results) -> Iterator[str]:
    """A warning, to follow the safe catch, if that may be more than the stock can give for good."""
    safe, unit = results.tables["safe_catch"].iloc[0], results.study.unit
    if (chance := safe.get("p_over_MSY", 0)) >= 0.1:
        yield (
            f"That is a ceiling and not a target, since the chance is {percent(chance)} that it is more "
            f"than can be taken for good. That lasting catch is about {amount(safe['catch_at_MSY'], unit)} a "
            "year."
        )


def last_catch(results: Results) -> Iterator[str]:
    """The last reported catch, if there is one."""
    if len(recorded := facts.recorded_catch(results)):
        catch = amount(recorded["reported"].iloc[-1], results.study.unit, 3)
        yield f"The reported catch in {recorded.index[-1]} was {catch}."


def other_cases(results: Results) -> Iterator[str]:
    """The safe catch under the further scenarios and in the ensemble, and the best of any controls."""
    table, unit, end = results.tables["safe_catch"], results.study.unit, _span(results)[1]
    for name, other in table.iloc[2:].groupby("unreported", sort=False):
        rule = ""
        if "rule_catch" in other:  # older results lack it
            catch = other["rule_catch"].iloc[0]
            rule = f"the harvest rule allows {at_most(catch, unit) if catch > 0 else 'no catch'}, and "
        yield f"If unreported catch {names.scenario(name)}, {rule}{_safe(other, unit, end)}."
    if "ensemble_safe_catch" in results.tables:
        members = sum(weight > 0 for weight in results.study.ensemble.values())
        pooled = results.tables["ensemble_safe_catch"]
        yield f"Pooling the {members} chosen versions, {_safe(pooled, unit, end)}."
    yield from _best_control(results)


def _safe(table: pd.DataFrame, unit: str, end: str) -> str:
    always, at_last = table["catch"].iloc[:2]
    if not np.isnan(always):
        return f"the safe catch is {at_most(always, unit)}" if np.isfinite(always) else "any catch is safe"
    if np.isfinite(at_last):
        return f"no catch is safe in every year, but up to {at_most(at_last, unit)} gets there by {end}"
    return "not even a closure meets the limit on risk"


def _best_control(results: Results) -> Iterator[str]:
    """Where sizes and effort are what is managed, a catch is not advice that can be followed."""
    decision, key = results.tables["decision"], low_mark(results)[1]
    first = decision[decision["unreported"] == decision["unreported"].iloc[0]]
    if len(controls := first[first["type"] == "effort_multiple"]):
        enough = controls[controls[key] <= results.study.projection.risk]
        row = controls.loc[enough["catch_mean"].idxmax() if len(enough) else controls[key].idxmin()]
        words, end = names.policy(row, results.study.unit), _span(results)[1]
        if len(enough):
            yield f"Of the limits on size and effort that meet that risk by {end}, {words} yields most."
        else:
            yield (
                f"None of the limits on size and effort that were tried meets that risk by {end}; the "
                f"nearest is {words}, at {percent(row[key])}."
            )


def _ensemble(results: Results) -> Iterator[str]:
    if "ensemble_kobe" in results.tables:
        low = facts.chance(results.tables["ensemble_kobe"], "overfished")
        yield (
            "The table is from the main assessment alone. With the chosen versions pooled, it is "
            f"{likelihood(low)} that the stock was below the size that yields most. The report has more."
        )


def blocks(results: Results) -> Iterator[Block]:
    """The brief's table of options, and what must be known to read it.

    There are none without projections.
    """
    if (decision := results.tables.get("decision")) is None:
        return
    unit, sentences = results.study.unit, list(_ensemble(results))
    if interim := [amount(catch, unit, 3) for catch in results.study.projection.interim_catch]:
        years = "a year" if len(interim) == 1 else f"{len(interim)} years"
        sentences.append(f"Each option starts after {years} with a catch of {', then '.join(interim)}.")
    if len(scenarios := decision["unreported"].unique()) == 1 and scenarios[0] != "none":
        sentences.append(f"In every option, unreported catch {names.scenario(scenarios[0])}.")
    sentences += [note.plain for note in results.record["assumptions"] if note.code in CREEP]
    if (short := decision["p_shortfall"].max()) >= 0.1:
        name = names.policies(decision, unit)[int(decision["p_shortfall"].argmax())]
        outcome = "the stock could not supply the catch in some year"
        sentences.append(f"With {name}, it is {likelihood(short)} that {outcome}.")
    yield " ".join(sentences)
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
    if "npv_mean" in decision and driven(stock_plots.shown_policies(results, SHOWN), "npv_").any():
        caption += f". {FOOTNOTE}"
    yield page.table(caption, option_rows(results, SHOWN))
