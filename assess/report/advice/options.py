"""The brief's catch options, each with its change from today, its risks and its earnings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from assess.notes import Note
from assess.report import facts, names
from assess.report.advice import bases
from assess.report.games.panels import scale, scaled_money
from assess.report.games.played import earnings
from assess.report.render import page
from assess.report.render.page import Block, Tone
from assess.report.stock import plots as stock_plots
from assess.report.words import (
    DAGGER,
    amount,
    capital,
    caption,
    change,
    footnote,
    likelihood,
    number,
    one_line,
    paragraph,
    percent,
    rounded,
    with_range,
)
from assess.results.results import Results
from assess.summaries import driven

SHOWN = 7  # policies, beside the three bases
CREEP = ("production.creep_goes_on", "production.creep_stops")  # assumptions that bear on every option
NPV = ["npv_mean", "npv_q2.5", "npv_q97.5"]


def _year(results: Results) -> int:
    """The year whose catch and fishing the table gives, which is that of the advice."""
    return (
        int(results.tables["advice"]["year"][0])
        if "advice" in results.tables
        else facts.projected_years(results)[0]
    )


def of_policies(results: Results, policies: pd.DataFrame) -> pd.DataFrame:
    """These rows of decision.csv as options: each with a `name`, a `catch`, its risks and any earnings."""
    year, options = _year(results), []
    for _, policy in policies.iterrows():
        catch = stock_plots.future(results, policy, "catch").set_index("year")["q50"].get(year, np.nan)
        restrained = facts.policy_rows(results, "kobe_matrix", policy).set_index("year")["p_no_overfishing"]
        is_quota = policy["type"] == "catch"
        options.append(
            {
                "name": capital(names.policy(policy, results.study.unit)),
                "catch": policy["level"] if is_quota else catch,
                "digits": _figures_in(policy["level"]) if is_quota else 2,
                "p_overfishing": 1 - restrained.get(year, np.nan),
                "p_below_limit_last": policy["p_below_limit"],
                "chosen": False,
                **policy.filter(["p_green", *NPV]),
            }
        )
    return pd.DataFrame(options)


def _figures_in(quota: float) -> int:
    """The significant figures that a quota was written with, up to six."""
    return len(f"{quota:.5e}".partition("e")[0].replace(".", "").rstrip("0"))


def _of_bases(results: Results) -> pd.DataFrame:
    """The advised catch, and then each other basis that allows one, as options."""
    options, last = [], facts.projected_years(results)[1]
    for _, row in results.tables.get("advice", pd.DataFrame()).iterrows():
        if not bases.is_silent(row) and (row["headline"] or row["catch"] > 0):
            catch = rounded(np.nan_to_num(row["catch"]), up=False, digits=3)
            lasting = ["p_below_limit_last", "p_green", *NPV] if row["to"] == last else []
            named = {"name": bases.title(row), "catch": catch, "digits": 3, "chosen": row["headline"]}
            options.append(named | dict(row.filter(["p_overfishing", *lasting])))
    return pd.DataFrame(sorted(options, key=lambda option: not option["chosen"]))


def shown(results: Results) -> pd.DataFrame:
    """The options of the brief's table, which are those of the first scenario of unreported catch."""
    decision = stock_plots.first_scenario(results.tables["decision"])
    chosen = [
        *stock_plots.shown_policies(results, SHOWN)["policy"],
        *_best_of_controls(results, decision)["policy"],
    ]
    policies = of_policies(results, decision[decision["policy"].isin(chosen)])
    return pd.concat([table for table in (_of_bases(results), policies) if len(table)], ignore_index=True)


def cells(results: Results, options: pd.DataFrame) -> pd.DataFrame:
    """These options as text, under the headings of the brief."""
    study, (since, today) = results.study, facts.last_catch(results)
    year, last = (facts.year_name(results, at) for at in (_year(results), facts.projected_years(results)[1]))
    digits = options["digits"].clip(2)
    columns = {
        Note("options.option"): list(options["name"]),
        Note("options.catch_in", year=year): [
            amount(catch, study.unit, figures)
            for catch, figures in zip(options["catch"], digits, strict=True)
        ],
    }
    if today > 0:
        heading = Note("options.change_from", year=since) if since else Note("options.change_from_today")
        columns[heading] = [change(catch, today) for catch in options["catch"]]
    risks = {
        Note("bases.overfishing_in", year=year): "p_overfishing",
        Note("options.below_limit_in", year=last): "p_below_limit_last",
        Note("options.healthy_in", year=last): "p_green",
    }
    columns |= {heading: list(map(percent, options[key])) for heading, key in risks.items()}
    if "npv_mean" in options:
        size = scale(options["npv_mean"])
        measure, unit = (
            earnings(study, study.fleets_in("managed")),
            scaled_money(study.economics.currency, size),
        )
        columns[Note("options.earnings", measure=measure, unit=unit)] = [
            _sum(row, size) for _, row in options.iterrows()
        ]
    return pd.DataFrame(columns)


def _sum(option: pd.Series, size: float) -> str:
    mean, low, high = (number(option[key] / size, 2) for key in NPV)
    few = bool(driven(option, "npv_")) and len({mean, low, high}) > 1
    return one_line(with_range(mean + DAGGER * few, low, high)) if few or low != high else mean


def blocks(results: Results) -> Iterator[Block]:
    """The table of options, and what must be known to read it. There are none without projections."""
    if "decision" not in results.tables:
        return
    options = shown(results)
    table = page.table(caption(_caption(results, options)), cells(results, options), stacked=True)
    tones: list[list[Tone]] = [
        ["chosen" if chosen else ""] * len(table.columns) for chosen in options["chosen"]
    ]
    yield replace(table, tones=tones)
    yield paragraph(_terms(results))


def _caption(results: Results, options: pd.DataFrame) -> Iterator[str]:
    study, last = results.study, facts.year_name(results, facts.projected_years(results)[1])
    yield Note("options.caption", year=last)
    yield Note("options.meanings", limit=study.projection.limit)
    if "npv_mean" in options:
        years = results.tables["kobe_matrix"]["year"].nunique()
        yield Note("options.discounted", years=years, rate=study.economics.discount_rate)
        if study.economics.illustrative:
            yield Note("options.illustrative")
        size = scale(options["npv_mean"])
        yield footnote(needed=any(DAGGER in _sum(option, size) for _, option in options.iterrows()))


def _terms(results: Results) -> Iterator[str]:
    decision, unit = results.tables["decision"], results.study.unit
    decision, first = stock_plots.first_scenario(decision), facts.projected_years(results)[0]
    yield from bases.scope(results)
    yield names.supposing(decision["unreported"].iloc[0])
    if "advice" in results.tables and bases.headline(results)["basis"] == "percentile":
        yield Note("options.rule_kept_up")
    if not decision["type"].isin(["catch", "effort_multiple"]).all():
        yield Note("options.known_stock")
    if results.study.projection.interim_catch:
        yield Note("options.interim", year=facts.year_name(results, first))
    if _year(results) > first:
        yield Note("options.later_advice", year=_year(results), first=first)
    yield from (note.plain for note in results.record["assumptions"] if note.code in CREEP)
    if (worst := decision.loc[decision["p_shortfall"].idxmax()])["p_shortfall"] >= 0.1:
        yield Note(
            "options.shortfall", policy=names.policy(worst, unit), likely=likelihood(worst["p_shortfall"])
        )
    if "npv_mean" in decision and decision["npv_q2.5"].min() < 0:
        yield Note("options.at_a_loss")
    if "npv_unsolved_draws" in decision:
        posterior = results.fit["posterior"]
        part = decision["npv_unsolved_draws"].max() / (posterior.sizes["chain"] * posterior.sizes["draw"])
        yield Note("options.hopeful", share=part)
    yield from _best_control(results, decision)
    if len(decision) > SHOWN:
        yield Note("options.more_in_report", count=len(decision))


def _best_control(results: Results, decision: pd.DataFrame) -> Iterator[Note]:
    """Where sizes and effort are what is managed, a catch is not advice that can be followed."""
    (low, key), risk = bases.low_mark(results), results.study.projection.risk
    for _, row in _best_of_controls(results, decision).iterrows():
        yield Note(
            "options.best_control" if row[key] <= risk else "options.nearest_control",
            low=low,
            year=facts.year_name(results, row["year"]),
            risk=risk,
            policy=names.policy(row, results.study.unit),
            chance=row[key],
        )


def _best_of_controls(results: Results, decision: pd.DataFrame) -> pd.DataFrame:
    """The row of the control that yields most within the risk, or else of the safest. There may be none."""
    key, controls = bases.low_mark(results)[1], decision[decision["type"] == "effort_multiple"]
    if controls.empty:
        return controls
    enough = controls[controls[key] <= results.study.projection.risk]
    return enough.nlargest(1, "catch_mean") if len(enough) else controls.nsmallest(1, key)
