"""The result tables: each one's file stem, meaning and columns.

Users' programs read these names, so a table may gain a column but never lose or rename one. A model may
return a table that is not declared here; it is saved like any other, and its columns are not checked.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from assess.summaries import FEW_DRAWS

ENSEMBLE = "ensemble_"  # before a table's stem, it names the same table for an ensemble's pooled draws


@dataclass(frozen=True)
class Declaration:
    """What one table means, the `columns` that it always has, and the `optional` ones that it may have."""

    meaning: str
    columns: tuple[str, ...]
    optional: tuple[str, ...] = ()


def _table(meaning: str, columns: str, optional: str = "") -> Declaration:
    return Declaration(meaning, tuple(columns.split()), tuple(optional.split()))


def _game_table(meaning: str, columns: str, optional: str = "") -> Declaration:
    """Every table of the games has the column `prices` if they are illustrative."""
    return _table(meaning, columns, f"{optional} prices")


def _band(prefix: str) -> str:
    return f"{prefix}_q2.5 {prefix}_q50 {prefix}_q97.5"


_BAND = "q2.5 q50 q97.5"
_INTERVAL = f"mean {_BAND}"
_CHANGE = f"{_INTERVAL} chance_positive chance_negative"
_FINES = (
    "game player breach fine_per_year fine_per_tonne fine_per_year_95",
    "fine_if_caught worst_breach worst_from_year worst_years gain_kept_up gain_one_year",
)

_FIT = {
    "summary": _table(
        "The posterior of each quantity, with its convergence statistics",
        f"quantity mean sd {_BAND} ess_bulk ess_tail r_hat",
    ),
    "trajectory": _table("The posterior of each yearly series", f"quantity year {_INTERVAL}"),
    "within_year": _table("Biomass and F at each step in continuous time", f"quantity time {_INTERVAL}"),
    "kobe": _table(
        "The chance of each Kobe quadrant in the last catch year",
        "quadrant overfished overfishing probability",
    ),
    "profile": _table(
        "Maximum-likelihood estimates with their 95% profile intervals", "quantity estimate lower upper"
    ),
    "estimates": _table(
        "Likelihood, posterior and prior side by side",
        f"quantity estimate lower upper {_band('posterior')} {_band('prior')} contraction pinned_down",
        "pinned",
    ),
    "densities": _table("The prior and posterior density of each estimate", "quantity value prior posterior"),
    "comparison": _table(
        "PSIS-LOO and AIC of the study and its alternatives",
        "alternative elpd_loo se elpd_difference se_difference max_pareto_k high_pareto_k aic "
        "aic_difference warning",
    ),
}
_CHECKS = {
    "checks": _table("The acceptance checklist", "check verdict finding advice", "code"),
    "residuals": _table(
        "Each index value beside its fit and its prediction",
        f"series year observed {_band('fitted')} {_band('predictive')} residual pit",
        f"{_band('prior_predictive')} time",
    ),
    "osa_residuals": _table(
        "Each record against what the records before it predicted", "series time residual"
    ),
    "osa_tests": _table(
        "Tests of each series' one-step-ahead residuals",
        "series residuals mean sd bias_p shapiro_p acf_p ljung_box_p",
    ),
    "fishery_fit": _table(
        "Each catch and effort beside its fit", f"series time duration observed {_INTERVAL}"
    ),
    "index_fit": _table(
        "How well each series is fitted, and whether its residuals are on the log scale",
        "series observations rmse runs_p predictive_p outside_95",
        "scale",
    ),
    "sensitivity": _table(
        "How far each quantity moves when a prior or the likelihood is given more weight",
        "quantity powered sensitivity",
    ),
    "retrospective": _table(
        "The yearly series of each refit to fewer years", f"quantity year {_INTERVAL} last_year"
    ),
    "mohns_rho": _table("Mohn's rho of each yearly series", "quantity rho"),
    "hindcast": _table(
        "Index values predicted from the years before them", "series year observed predicted naive"
    ),
    "mase": _table("The mean absolute scaled error of each index's hindcasts", "series mase"),
    "dropped_index": _table(
        "Status and MSY with each index left out in turn", f"quantity {_INTERVAL} without change"
    ),
}
_ADVICE = {
    "advice": _table(
        "Next year's catch on each of three bases, with its risks",
        "basis year catch mc_error headline obstacle p_overfishing p_below_limit_next p_below_limit p_green "
        "p_low to unreported",
        f"p_below_limit_last last_catch npv_mean {_band('npv')} prices",
    ),
    "narrowing": _table(
        "How far each kind of new evidence would narrow the intervals, and move the advice",
        "evidence B_BMSY_span catch_span advice_q5 advice_q50 advice_q95 best keys",
    ),
    "projection": _table(
        "Biomass, fishing and catch in each year of each policy",
        f"policy unreported quantity year {_INTERVAL}",
    ),
    "decision": _table(
        "The risks and returns of each policy",
        "policy unreported type level year p_below_BMSY p_below_limit p_ever_below_limit p_decline p_green "
        f"p_shortfall rebuild_year B_BMSY_mean {_band('B_BMSY')} catch_mean {_band('catch')}",
        f"npv_mean {_band('npv')} npv_unsolved_draws prices p_below_target size_limit",
    ),
    "kobe_matrix": _table(
        "The Kobe II strategy matrices, by policy and year",
        "policy unreported year p_green p_not_overfished p_no_overfishing p_below_limit",
        "p_below_target",
    ),
    "safe_catch": _table(
        "The largest constant catch within the stated risk",
        "unreported risk_of risk holds_in catch",
        "p_over_MSY catch_at_MSY rule_catch",
    ),
    "ices_advice": _table(
        "The catch under the ICES rule and its parts",
        "rule year B_BMSY F_FMSY F_multiple percentile catch managed_catch",
    ),
    "threshold_risks": _table(
        "The chance of being under each share of unfished biomass, by policy and year",
        "policy unreported threshold year chance_below",
    ),
    "target": _table("The target, and the stock against it", f"quantity {_INTERVAL} chance_under"),
    "target_history": _table("Past biomass over a target that is not BMSY", f"year {_INTERVAL}"),
}
_AGES = {
    "thresholds": _table("The chance of being past each reference point", "event chance"),
    "size_limits": _table("Reference points under each size limit", f"size_limit quantity {_INTERVAL}"),
    "yield_curves": _table("Long-run yield and depletion against F", f"size_limit quantity F {_BAND}"),
    "selectivity": _table("Each fleet's F at age when its rate is one", f"fleet age {_BAND}"),
    "msy_by_fleet": _table("MSY if each managed fleet fished alone", f"fleet {_INTERVAL}"),
    "stock_recruit": _table(
        "Each year's recruits and their parents' biomass", f"year {_band('ssb')} {_band('recruits')}"
    ),
    "recruitment_curve": _table(
        "The stock-recruit curve, and the spread of single years about it", f"quantity ssb {_BAND}"
    ),
    "vpa": _table("The classical VPA by year and age", "year age numbers F"),
    "vpa_summary": _table("The classical VPA by year", "year SSB Fbar recruits"),
    "catch_fit": _table("Observed and fitted catch at age", f"year age observed {_band('fitted')} residual"),
    "survey_fit": _table("The residuals of the surveys at age", "survey year age residual"),
    "residual_correlations": _table(
        "The correlation of neighbouring residuals, beyond what the model allows for",
        "source across pairs correlation p",
    ),
    "fleet_fishing": _table(
        "Each fleet's landings, discards and part of Fbar", f"fleet year landings discards {_band('Fbar')}"
    ),
    "per_recruit": _table(
        "Yield and revenue from one recruit, before and after any change of gear or effort",
        "quantity fleet before",
        f"after {_band('change_percent')} chance_of_gain",
    ),
    "per_recruit_curves": _table(
        "Yield and revenue per recruit against effort", f"quantity fleet case effort {_BAND}"
    ),
}
_GAMES = {
    "games": _game_table(
        "Each game's horizon, discounting and named outcomes",
        "game title type years discount_rate discounting cooperation noncooperation fallback",
        "best decided_years unreported equilibrium_found p_several_equilibria",
    ),
    "payoffs": _game_table(
        "Each player's present value in each cell, and the stock at the end",
        f"game cell strategies player strategy {_INTERVAL} revenue yearly_catch {_band('B_BMSY')} depletion "
        "chance_below_BMSY",
    ),
    "payoff_densities": _game_table(
        "Histograms of the payoffs in each cell", "game cell player payoff share"
    ),
    "payoff_distributions": _game_table(
        "Histograms of each player's payoff with cooperation and without", "game player outcome payoff share"
    ),
    "equilibria": _game_table(
        "Whether each cell is an equilibrium, draw by draw and in expected payoffs",
        "game cell strategies chance chance_strict expected_payoffs expected_total",
        f"expected_legal_total expected_unreported_total {FEW_DRAWS}expected_total",
    ),
    "game_thresholds": _game_table(
        "The chance of being under each share of unfished biomass, in each cell",
        "game cell strategies threshold chance_below chance_ever_below",
    ),
    "mixed_equilibria": _game_table(
        "Mixed equilibria of two players' expected payoffs",
        "game equilibrium player strategy probability expected_payoff",
    ),
    "cooperation": _game_table(
        "The gain from cooperation, and each player's temptation to break it",
        f"game player quantity {_CHANGE} draws",
    ),
    "present_values": _game_table(
        "Revenue and profit with and without cooperation, by horizon and discount rate",
        f"game years discount_rate outcome player quantity {_CHANGE}",
    ),
    "gain_by_horizon": _game_table(
        "The gain from cooperation, counted up to each horizon", f"game player years {_CHANGE}"
    ),
    "break_even": _game_table(
        "The horizons and discount rates at which cooperation is expected to pay",
        "game player pays_from_years years_searched pays_from_rate pays_to_rate",
    ),
    "regimes": _game_table("The steady state under each regime", f"regime player quantity {_INTERVAL}"),
    "regime_changes": _game_table(
        "What changes in total from one regime to another", f"from to quantity {_CHANGE}"
    ),
    "yield_curve": _game_table("Steady harvest and profit against effort", f"effort quantity {_INTERVAL}"),
    "solutions": _game_table("The number of draws with no solution at each step", "game step draws unsolved"),
    "dynamic_payoffs": _game_table(
        "Present values of the cooperative and the Nash paths of effort", f"game solution player {_INTERVAL}"
    ),
    "dynamic_paths": _game_table(
        "Effort, catch and the stock in each year of those paths",
        f"game solution year player effort part_of_capacity catch {_band('B_BMSY')}",
        _band("B_BMSY_end"),
    ),
    "deviations": _game_table(
        "The most that a player was found to gain by leaving its equilibrium path",
        "game solution player best_gain best_gain_on_other_draws allowed draws verdict",
    ),
    "deal": _game_table(
        "The side payments that would make the best joint choice suit every player",
        "game rule player fallback cooperating payment_needed surplus share_of_surplus side_payment "
        f"{_INTERVAL} chance_better_off chance_all_better_off chance_no_coalition_leaves",
    ),
    "coalitions": _game_table(
        "Whether each coalition holds when a member can leave while the others stay together",
        "game scenario members size holds p_holds stable largest payoff surplus split total total_alone "
        "share_of_gain depletion depletion_alone newcomer_catch equilibrium several_equilibria",
    ),
    "coalition_members": _game_table(
        "What each member earns in its coalition, and what it would by leaving",
        f"game scenario members player earns outside split side_payment leaving_mean {_band('leaving')} "
        "leaving_chance_positive leaving_chance_negative",
    ),
    "sharing": _game_table(
        "Each party's catch and present value under each key, and its chance of being better off",
        f"game key player catch {_INTERVAL} p_better worth gain change_mean {_band('change')} share quota "
        "unused gain_by_staying_out discount_rate risk_aversion",
    ),
    "sharing_keys": _game_table(
        "Whether every party would accept each key, what it does to the stock, and what trade would add",
        "game key acceptable p_all_better gain catch depletion p_below_limit p_ever_below_limit quota "
        "safe_catch trade_adds acceptable_with_trade p_ever_below_limit_with_trade",
    ),
    "acceptable_shares": _game_table(
        "The range of each party's share at which nobody expects to lose, and the bargain within it",
        "game player lowest highest bargain needs traded",
    ),
    "gains_by_share": _game_table(
        "Each party's gain at a grid of divisions, for two or three parties", "game point player share gain"
    ),
    "enforcement": _game_table("The expected fines at which no breach of cooperation pays", *_FINES),
    "deal_enforcement": _game_table("The same for the best joint choice, where that is another", *_FINES),
    "self_enforcement": _game_table(
        "Whether the threat of a return to non-cooperation deters every breach",
        "game agreement player delay discount_rate holds chance_holds draws holds_from_rate holds_to_rate",
    ),
    "illegal_catch": _game_table(
        "What ending illegal catch is worth to each managed player", f"game player illegal_catch {_CHANGE}"
    ),
    "information": _game_table(
        "The expected value of learning something exactly before deciding",
        "game decision best_option expected_payoff learning value",
    ),
    "allocation": _game_table(
        "Total value against each managed fleet's share of the catch",
        f"game player offered share {_INTERVAL}",
    ),
}
_RISKS = " ".join(
    f"{name} {name}_mc_error"
    for name in ("risk_1", "risk_2", "risk_3", "p_green", "mean_catch", "unreported_catch")
)
_ENFORCED = f"detection yearly_cost exceeding {_RISKS} within_bounds behaviour"
_EVALUATION = {
    "procedures": _table(
        "Each management procedure as it was run, and whether it is shortlisted",
        "procedure type interval settings meets_objectives dominated_by fails_in shortlisted",
    ),
    "performance": _table(
        "Each procedure's statistics in each scenario",
        "procedure scenario statistic value mc_error",
        f"{FEW_DRAWS}value",
    ),
    "evaluation_paths": _table(
        "Catch, TAC and the stock in each year of each procedure and scenario",
        f"procedure scenario quantity year {_INTERVAL}",
    ),
    "evaluation_replicates": _table(
        "A few single replicates of the reference set",
        "procedure replicate year catch TAC B B_BMSY F_FMSY depletion unreported",
    ),
    "objectives": _table(
        "Each objective, and whether each procedure meets it in each scenario",
        "procedure scenario statistic first_year last_year must_be bound value mc_error met close",
    ),
    "tuning": _table(
        "Each tuned value, with its statistic in the tuning and on fresh random numbers",
        "procedure parameter value statistic aim reached runs met problem fresh fresh_mc_error",
    ),
    "exceptional_circumstances": _table(
        "The predictive intervals of each future index value", f"procedure series year {_BAND} q5 q95"
    ),
    "compliance": _game_table(
        "The stock with and without compliance, and in the equilibrium", f"procedure outcome {_ENFORCED}"
    ),
    "compliance_payoffs": _game_table(
        "Each fleet's present value in those outcomes",
        f"procedure outcome player {_INTERVAL} mc_error behaviour",
    ),
    "enforcement_levels": _game_table(
        "The equilibrium at each chance of detection", f"procedure {_ENFORCED} pure_equilibrium"
    ),
}
_LOGBOOKS = {
    "standardised_index": _table(
        "Each logbook's index, with a geometric mean of 1",
        "series year index se_log q2.5 q97.5 nominal records zeros method",
    ),
    "logbook_covariance": _table("The covariance of its logarithm", "series year other_year covariance"),
    "logbook_summary": _table(
        "Its model's parameters, and how well their chains mixed",
        f"series quantity {_INTERVAL} ess_bulk ess_tail r_hat",
    ),
    "logbook_steps": _table("The index as each term is added", "series term year index"),
    "logbook_influence": _table(
        "What each term did to the nominal index", "series term year influence overall trend"
    ),
    "logbook_effects": _table("The effect of each level of a term", f"series term level records {_INTERVAL}"),
    "logbook_records": _table("The number of records by year and level", "series term level year records"),
    "logbook_residuals": _table(
        "Quantiles of the residuals, in all and by year", "series year probability residual"
    ),
}
_UPDATE = {
    "changes": _table(
        "Each figure, series, prior and setting that differs from the earlier result's",
        "kind series year age old new old_text new_text",
    ),
    "bridge": _table(
        "Status and advice from the earlier result to this one, a change at a time",
        "step year B_BMSY F_FMSY advice advice_year basis B_BMSY_same_year F_FMSY_same_year MSY "
        "B_BMSY_mc_error F_FMSY_mc_error advice_mc_error B_BMSY_same_year_mc_error F_FMSY_same_year_mc_error "
        "outcome converged",
    ),
    "changed_estimates": _table(
        "Each quantity as the earlier result had it, and as this one does",
        f"quantity {_band('old')} {_band('new')}",
    ),
    "forecast": _table(
        "What the earlier result forecast from the catches that were then taken, and what was found",
        f"kind series year found {_BAND} percentile outside rescaled_by",
    ),
}
LOGBOOK_TABLES = tuple(_LOGBOOKS)
EVALUATION_TABLES = tuple(_EVALUATION)
TABLES: Mapping[str, Declaration] = (
    _FIT | _CHECKS | _ADVICE | _AGES | _GAMES | _EVALUATION | _LOGBOOKS | _UPDATE
)

# Pooled draws have no chains, so an ensemble's summary has only the interval of each quantity.
_POOLED = {"summary": replace(TABLES["summary"], columns=("quantity", *_INTERVAL.split()))}


def declaration(stem: str) -> Declaration | None:
    """The declaration of the table with this file stem, or None if it has none.

    `ensemble_NAME` has the columns of `NAME`, except that its summary has no sd or convergence statistics.
    """
    name = stem.removeprefix(ENSEMBLE)
    if name == stem or name not in TABLES:
        return TABLES.get(stem)
    return replace(_POOLED.get(name, TABLES[name]), meaning=f"As {name}.csv, for the ensemble's pooled draws")


def check_tables(tables: Mapping[str, pd.DataFrame], *, strict: bool = False) -> None:
    """Raise ValueError, naming every fault, if a declared table lacks a column that it must always have.

    That is a fault in the code that made the table, and not in the user's study. With `strict`, a table or
    a column that is not declared is a fault too.
    """
    if faults := [fault for stem, table in tables.items() for fault in _faults(stem, table, strict)]:
        raise ValueError(f"The tables do not match assess/results/tables.py: {'; '.join(faults)}.")


def _faults(stem: str, table: pd.DataFrame, strict: bool) -> Iterator[str]:
    declared = declaration(stem)
    if declared is None:
        if strict:
            yield f"{stem} is not declared"
        return
    if missing := [name for name in declared.columns if name not in table]:
        yield f"{stem} lacks {', '.join(missing)}"
    allowed = declared.columns + declared.optional + ("fit",)  # which marks an approximate one
    allowed += tuple(FEW_DRAWS + name for name in allowed if name.endswith("mean"))
    if strict and (extra := [str(name) for name in table if name not in allowed]):
        yield f"{stem} has the undeclared {', '.join(extra)}"
