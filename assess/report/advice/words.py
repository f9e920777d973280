"""The policies' risks and returns in a few sentences, for a commissioner."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from assess.notes import Note
from assess.report import facts, names
from assess.report.games.played import earnings
from assess.report.render import page
from assess.report.render.page import Block
from assess.report.stock import plots as stock_plots
from assess.report.words import (
    DAGGER,
    amount,
    capital,
    caption,
    footnote,
    likelihood,
    money,
    paragraph,
    rounded,
    with_range,
)
from assess.results.results import Results
from assess.summaries import driven

SHOWN = 10
CREEP = ("production.creep_goes_on", "production.creep_stops")  # assumptions that bear on every option


def option_rows(results: Results, most: int) -> pd.DataFrame:
    """The brief's table of options: the risks and returns of at most `most` policies, in plain words."""
    table, economics = stock_plots.shown_policies(results, most), results.study.economics
    unit, limit = results.study.unit, results.study.projection.limit
    chances = {
        Note("options.below_target"): "p_below_target" if "p_below_target" in table else "p_below_BMSY",
        Note("options.below_limit", limit=limit): "p_below_limit",
        Note("options.smaller"): "p_decline",
    }
    cells: dict[Note, Sequence[str]] = {
        Note("options.option"): [capital(names.policy(row, unit)) for _, row in table.iterrows()]
    }
    if results.tables["decision"]["unreported"].nunique() > 1:
        cells[Note("brief.unreported")] = [capital(name.replace("-", " ")) for name in table["unreported"]]
    cells |= {name: list(map(likelihood, table[key])) for name, key in chances.items()}
    cells[Note("options.yearly_catch")] = [
        amount(catch, unit, 3 if np.isclose(catch, quota) and catch >= 100 else 2)
        for catch, quota in zip(table["catch_q50"], table["level"], strict=True)
    ]
    if "npv_q50" in table:
        sums = [
            [money(x, economics.currency) for x in row]
            for row in table[["npv_mean", "npv_q2.5", "npv_q97.5"]].to_numpy()
        ]
        code = "options.earnings_illustrative" if economics.illustrative else "options.earnings"
        measure = earnings(results.study, results.study.fleets_in("managed"))
        cells[Note(code, measure=measure, years=results.tables["kobe_matrix"]["year"].nunique())] = [
            with_range(mid + DAGGER * few, low, high) if few or low != high else mid
            for (mid, low, high), few in zip(sums, driven(table, "npv_").tolist(), strict=True)
        ]
    return pd.DataFrame(cells)


def at_most(catch: float, unit: str) -> Note:
    """A limit on catch. It is rounded down, since rounding up would pass the risk."""
    return amount(rounded(catch, up=False, digits=3), unit, 3)


def allowed(catch: float, unit: str) -> Note:
    """The same, in words if it is nothing or has no bound."""
    if np.isinf(catch):
        return Note("options.any_catch")
    return at_most(catch, unit) if catch > 0 else Note("options.no_catch")


def _span(results: Results) -> tuple[str, str]:
    """The years over which the safe catch is held to the risk: from the first that a policy has changed."""
    years = results.tables["kobe_matrix"]["year"]
    first = years.min() + len(results.study.projection.interim_catch) + 1
    return facts.year_name(results, first), facts.year_name(results, years.max())


def low_mark(results: Results) -> tuple[Note, str]:
    """What counts as a low stock for the safe catch, in words and as a column of decision.csv."""
    settings = results.study.projection
    if settings.risk_of == "limit":
        return Note("names.of_unfished", share=settings.limit), "p_below_limit"
    if settings.risk_of == "BMSY" and settings.target != "BMSY":
        return Note("options.yields_most"), "p_below_BMSY"
    return Note("options.target_size"), f"p_below_{settings.risk_of}"


def keeps_safe(results: Results, start: str, end: str) -> Note:
    """What the safe catch does between these years, as a verb and what follows it."""
    code = "options.keeps_safe_in" if start == end else "options.keeps_safe"
    return Note(code, low=low_mark(results)[0], risk=results.study.projection.risk, start=start, end=end)


def steady_catch(results: Results, catch: float, aim: Note, clause: str) -> Note:
    """The steady catch that meets an aim, or that none or any does. `clause` ends the sentence."""
    if np.isnan(catch):
        return Note("options.none_will_do", aim=aim, clause=clause)
    if np.isinf(catch):
        return Note("options.any_will_do", aim=aim, clause=clause)
    return Note("options.steady_catch", catch=at_most(catch, results.study.unit), aim=aim, clause=clause)


def safe_catch(results: Results) -> Iterator[Note]:
    """The key message on the catch, for a result that has no advice.csv."""
    if (table := results.tables.get("safe_catch")) is None:
        return
    unit, (start, end), (safe, at_last) = results.study.unit, _span(results), table["catch"].iloc[:2]
    yield steady_catch(
        results, safe, keeps_safe(results, start, end), names.supposing(table["unreported"].iloc[0])
    )
    if np.isnan(safe) and np.isfinite(at_last):
        yield Note("options.gets_there", catch=at_most(at_last, unit), year=end)
    elif np.inf > at_last > 1.2 * safe:
        yield Note("options.only_the_end", year=end, catch=at_most(at_last, unit))
    yield from ceiling(results)
    if "ices_advice" in results.tables:
        rule = results.tables["ices_advice"].iloc[-1]
        yield Note("options.ices", catch=at_most(rule["managed_catch"], unit), year=rule["year"])
    yield from last_catch(results)
    yield from other_cases(results)


def ceiling(results: Results) -> Iterator[Note]:
    """A warning, to follow the safe catch, if that may be more than the stock can give for good."""
    safe, unit = results.tables["safe_catch"].iloc[0], results.study.unit
    if (chance := safe.get("p_over_MSY", 0)) >= 0.1:
        yield Note("options.ceiling", chance=chance, catch=amount(safe["catch_at_MSY"], unit))


def last_catch(results: Results) -> Iterator[Note]:
    """The last reported catch, if there is one."""
    if len(recorded := facts.recorded_catch(results)):
        catch = amount(recorded["reported"].iloc[-1], results.study.unit, 3)
        yield Note("options.last_catch", year=recorded.index[-1], catch=catch)


def other_cases(results: Results) -> Iterator[Note]:
    """The safe catch under the further scenarios and in the ensemble, and the best of any controls."""
    table, unit, end = results.tables["safe_catch"], results.study.unit, _span(results)[1]
    for name, other in table.iloc[2:].groupby("unreported", sort=False):
        does, safe = names.scenario(name), _safe(other, unit, end)
        if "rule_catch" in other:  # older results lack it
            yield Note(
                "options.scenario_with_rule",
                does=does,
                catch=allowed(other["rule_catch"].iloc[0], unit),
                safe=safe,
            )
        else:
            yield Note("options.scenario", does=does, safe=safe)
    if "ensemble_safe_catch" in results.tables:
        members = sum(weight > 0 for weight in results.study.ensemble.values())
        yield Note(
            "options.pooling", members=members, safe=_safe(results.tables["ensemble_safe_catch"], unit, end)
        )
    yield from _best_control(results)


def _safe(table: pd.DataFrame, unit: str, end: str) -> Note:
    always, at_last = table["catch"].iloc[:2]
    if np.isfinite(always):
        return Note("options.safe_catch", catch=at_most(always, unit))
    if np.isinf(always):
        return Note("options.any_is_safe")
    if np.isfinite(at_last):
        return Note("options.safe_at_last", catch=at_most(at_last, unit), year=end)
    return Note("options.nothing_is_safe")


def _best_control(results: Results) -> Iterator[Note]:
    """Where sizes and effort are what is managed, a catch is not advice that can be followed."""
    decision, key = results.tables["decision"], low_mark(results)[1]
    first = decision[decision["unreported"] == decision["unreported"].iloc[0]]
    if len(controls := first[first["type"] == "effort_multiple"]):
        enough = controls[controls[key] <= results.study.projection.risk]
        row = controls.loc[enough["catch_mean"].idxmax() if len(enough) else controls[key].idxmin()]
        code = "options.best_control" if len(enough) else "options.nearest_control"
        yield Note(code, year=_span(results)[1], policy=names.policy(row, results.study.unit), risk=row[key])


def blocks(results: Results) -> Iterator[Block]:
    """The brief's table of options, and what must be known to read it.

    There are none without projections.
    """
    if (decision := results.tables.get("decision")) is not None:
        yield paragraph(_terms(results, decision))
        yield page.table(caption(_caption(results, decision)), option_rows(results, SHOWN))


def _terms(results: Results, decision: pd.DataFrame) -> Iterator[str]:
    unit = results.study.unit
    if "ensemble_kobe" in results.tables:
        low = facts.chance(results.tables["ensemble_kobe"], "overfished")
        yield Note("options.main_alone", likely=likelihood(low))
    if interim := [amount(catch, unit, 3) for catch in results.study.projection.interim_catch]:
        catches = [interim[0], *(Note("options.then", catch=catch) for catch in interim[1:])]
        yield Note("options.interim", years=names.years(len(interim)), catches=catches)
    if len(scenarios := decision["unreported"].unique()) == 1 and scenarios[0] != "none":
        yield Note("options.in_every_option", does=names.scenario(scenarios[0]))
    yield from (note.plain for note in results.record["assumptions"] if note.code in CREEP)
    if (short := decision["p_shortfall"].max()) >= 0.1:
        policy = names.policies(decision, unit)[int(decision["p_shortfall"].argmax())]
        yield Note("options.shortfall", policy=policy, likely=likelihood(short))


def _caption(results: Results, decision: pd.DataFrame) -> Iterator[str]:
    yield Note("options.caption", year=_span(results)[1])
    if "npv_mean" in decision:
        yield Note("options.discounted", rate=results.study.economics.discount_rate)
        if decision["npv_q2.5"].min() < 0:
            yield Note("options.at_a_loss")
    if len(decision) > SHOWN:
        yield Note("options.more_in_report", count=len(decision))
    if "npv_unsolved_draws" in decision:
        posterior = results.fit["posterior"]
        part = decision["npv_unsolved_draws"].max() / (posterior.sizes["chain"] * posterior.sizes["draw"])
        yield Note("options.hopeful", share=part)
    if "npv_mean" in decision:
        yield footnote(needed=driven(stock_plots.shown_policies(results, SHOWN), "npv_").any())
