"""What every operating model obeys. Each law takes a case of the catalogue, and asserts."""

import numpy as np
from numpy.testing import assert_allclose

from assess.projection.target import rate_shares
from assess.stock.fishing import Plan, as_before, catching, steady
from assess.stock.future import Future
from assess.stock.loop import simulate
from assess.stock.operating import Harvest

YEARS = 6  # of a projection, a game or an evaluation
LONG_RUN = 150


def last(years):
    *_, year = years
    return year


def at_rate(model, rate):
    return {name: Plan(rate=rate * share) for name, share in rate_shares(model).items()}


def in_usual_mix(model, rate):
    """The fishing that the reference points assume. With ages, that is every fleet's share of the last F."""

    def shares(member):
        whole = sum(fleet.rate for fleet in member.fleets.values())
        return (
            {name: x.rate / whole for name, x in member.fleets.items()}
            if member.ages
            else rate_shares(member)
        )

    members = getattr(model, "members", [model])
    parts = [(shares(member), np.zeros(member.draws)) for member in members]
    return {
        name: Plan(rate=rate * np.concatenate([part.get(name, none) for part, none in parts]))
        for name in model.fleets
    }


def total(harvest):
    return sum(harvest.catch.values())


def by_draw(case, test):
    """Whether each draw comes from a case that passes this test: the case itself, or a member of it."""
    sizes = [len(rows) for rows in case.rows] or [case.model.draws]
    return np.repeat([test(member) for member in case.members or [case]], sizes)


def is_stochastic(case):
    return getattr(case.study.model, "reference_points", "") == "stochastic"


def past_catches_and_errors_give_the_fitted_history(case):
    if (past := case.past) is None:
        return
    count = len(past.plans)
    years = list(
        simulate(past.model, lambda x: past.plans[x.elapsed], count, past.errors, in_year=past.in_year)
    )
    assert_allclose(np.transpose([year.biomass for year in years]), past.biomass, rtol=1e-6)
    # The last year's fishing is known, and in a projection's first year it only stands in for that year's.
    if past.in_year is None:
        assert_allclose(years[-1].biomass_left, case.model.biomass(case.model.start()), rtol=1e-6)
    else:
        assert_allclose(years[-1].after.numbers, case.model.start().numbers, rtol=1e-6)


def indices_read_as_they_were_fitted(case):
    """Any stock's indices do so along its past, and so a steady stock's go on as they were."""
    if (past := case.past) is None:
        return
    count, indices = len(past.plans), case.stock._assembly.lead.indices()
    years = list(
        simulate(past.model, lambda x: past.plans[x.elapsed], count, past.errors, in_year=past.in_year)
    )
    for name, fitted in past.indices.items():
        for ahead, logs in fitted.items():
            year = years[ahead - 1]
            assert_allclose(
                indices[name].log_expected(year.opening.state, year.after, ahead), logs, atol=1e-6
            )


def a_calm_stock_settles_at_its_reference_points(case):
    if "reference_error" in case.options:  # which moves the points off the curve on purpose
        return
    draws = case.model.draws
    model = case.model.take(np.tile(np.arange(draws), 2))
    points, fished = model.reference, np.arange(2 * draws) >= draws
    plans = in_usual_mix(model, fished * points.FMSY)
    year = last(simulate(model, lambda _: plans, LONG_RUN, Future()))
    assert_allclose(year.biomass[~fished], points.unfished[~fished], rtol=1e-4)
    biomass, harvest = steady(model, plans)
    deterministic = fished & ~np.tile(by_draw(case, is_stochastic), 2)
    outcomes = (fished, biomass, total(harvest)), (deterministic, year.biomass, total(year.harvest))
    for chosen, biomass, catch in outcomes:
        assert_allclose(biomass[chosen], points.BMSY[chosen], rtol=2e-4)
        assert_allclose(catch[chosen], points.MSY[chosen], rtol=2e-4)
    assert_allclose(year.harvest.total_rate[fished], points.FMSY[fished], rtol=1e-6)


def no_rate_yields_more_than_FMSY(case):
    if "reference_error" in case.options:
        return
    multiples = np.repeat([0.2, 0.5, 0.8, 0.95, 0.99, 1.01, 1.05, 1.2, 1.5, 2, 4], case.model.draws)
    model = case.model.take(np.arange(len(multiples)) % case.model.draws)
    catch = total(steady(model, in_usual_mix(model, multiples * model.reference.FMSY))[1])
    assert (catch <= model.reference.MSY * (1 + 1e-9)).all()


def stochastic_points_are_the_means_of_a_noisy_run(case):
    if not (draws := len(chosen := np.flatnonzero(by_draw(case, is_stochastic)))):
        return
    model, points = case.model.take(chosen.repeat(400)), case.model.take(chosen).reference
    plans = at_rate(model, model.reference.FMSY)
    years = list(simulate(model, lambda _: plans, 80, Future.of(model.draws, 0)))[30:]
    means = np.mean([(year.biomass, total(year.harvest)) for year in years], axis=0).reshape(2, draws, -1)
    # The formulas are expansions in the variance, and the mean has a Monte Carlo error near 0.5%.
    assert_allclose(means.mean(axis=2), [points.BMSY, points.MSY], rtol=0.025)


def no_rate_earns_more_than_MEY(case):
    assembly = case.stock._assembly.laid_over({"projection": {"target": "MEY"}})
    target, (model, accounts) = assembly.projector(advising=False).target, assembly.priced

    def profit(draws, rate):
        some = model.take(draws)
        earned = accounts.take(draws).profit(steady(some, at_rate(some, rate))[1])
        return sum(earned[name] for name in model.fleets_in("managed"))

    every = np.arange(model.draws)
    draws = np.tile(every, 150)
    rates = np.repeat(np.linspace(0, 5, 150), model.draws) * model.reference.FMSY[draws]
    best = profit(draws, np.minimum(rates, model.take(draws).max_rate)).reshape(-1, model.draws).max(axis=0)
    assert (profit(every, target.rate) >= best - 1e-6 * np.abs(best)).all()


def one_plan_gives_one_outcome_everywhere(case):
    stock, catch = case.stock, float(0.6 * np.median(case.model.reference.MSY))
    policies = {"catch": catch, "f_msy": 0.7, "effort_multiple": 1.3}
    projected = stock.project(years=YEARS, **policies)
    played = stock.play(years=YEARS, strategies={"a": {key: {key: x} for key, x in policies.items()}})
    assert_allclose(played["catch"][:, 0], projected["catch"].mean("year"), rtol=1e-7)
    assert_allclose(played["B_left"], projected["B_end"][..., -1], rtol=1e-7)
    assert_allclose(played["payoff"][:, 0], projected["npv"], rtol=1e-7)

    procedures = {"catch": {"type": "constant-catch", "catch": catch}}
    procedures["f_msy"] = {"type": "perfect-information", "target": 0.7, "trigger": 0}
    managed = stock.evaluate(procedures, years=YEARS, replicates=stock.draws, management_lag=0)
    for name in ("catch", "B", "F", "npv"):
        assert_allclose(managed[name][:, 0], projected[name][: len(procedures)], rtol=1e-5)


def catches_add_up_and_only_landings_are_sold(case):
    model, accounts = case.stock._assembly.priced
    plans = {name: as_before(fleet) for name, fleet in model.fleets.items()} | catching(model, 20.0)
    (year,) = simulate(model, lambda _: plans, 1, Future.of(model.draws, case.study.sampler.seed))
    harvest, first = (
        year.harvest,
        case.stock.project(catch=20, years=1, interim_catch=[], unreported="as-fitted"),
    )
    assert_allclose(sum(harvest.catch[name] for name in model.fleets_in("managed")), 20)
    assert_allclose(first["total_catch"].squeeze(), total(harvest))
    assert_allclose(harvest.total_rate, sum(harvest.rate.values()))
    landed = {name: harvest.landings(name) for name in model.fleets}
    assert ((landed["a"] < 0.99 * 20) == by_draw(case, lambda member: "discards" in member.options)).all()
    assert_allclose(first["landings"].squeeze(), landed["a"])
    sold = accounts.revenue(Harvest(landed, harvest.rate, harvest.total_rate))
    for name, revenue in accounts.revenue(harvest).items():
        assert_allclose(revenue, sold[name])


def _projected(case, tonne=1.0):
    policies = {"catch": 35 * tonne, "f_msy": 1, "effort_multiple": 1.2, "f_target": 1, "target": 0.45}
    policies["harvest_rate"] = 1.1
    return case.stock.project(years=YEARS, rules={"rule": {"trigger": 1.5}}, **policies)


def splitting_a_fleet_changes_nothing_else(case):
    if case.variant is None or "discards" in case.options:  # discards are read from each fleet's own tables
        return
    whole, parts = _projected(case), _projected(case.variant(split=True))
    for name in ("B", "catch", "F", "total_catch", "npv"):
        assert_allclose(parts[name], whole[name], rtol=1e-5)


def todays_shares_divide_a_total_as_a_projection_does(case):
    if case.variant is None or "discards" in case.options:
        return
    stock, catch = case.variant(split=True).stock, float(0.5 * np.median(case.model.reference.MSY))
    # With no costs nobody stays in port.
    free = {
        name: {"cost_per_tonne": 0, "cost_per_effort": 0}
        for name, role in stock.fleets.items()
        if role == "managed"
    }
    rule = {"type": "percentile", "target": 0.6, "counts": "all", "every": 2}
    projected = stock.project(years=YEARS, catch=catch, effort_multiple=1, rules={"rule": rule}, fleets=free)
    for total, policies in (({"catch": catch}, [0, 1]), ({"rule": rule}, [2, 1])):
        played = stock.play(type="sharing", years=YEARS, no_agreement="today", fleets=free, **total)
        played, same = played.sel(outcome=["today", "no agreement"]), projected.isel(policy=policies)
        assert_allclose(played["catch"].sum("player"), same["catch"].mean("year"), rtol=1e-6)
        assert_allclose(played["B_left"], same["B_end"][..., -1], rtol=1e-6)
        assert_allclose(played["payoff"].sum("player"), same["npv"], rtol=1e-6)


def the_unit_of_weight_changes_nothing_else(case):
    if case.variant is None:
        return
    tonnes, kilograms = _projected(case), _projected(case.variant(tonne=1000.0), 1000.0)
    for name, factor in {"B": 1000, "catch": 1000, "landings": 1000, "F": 1, "B_BMSY": 1, "npv": 1}.items():
        assert_allclose(kilograms[name], factor * tonnes[name], rtol=1e-5)


def an_ensembles_draws_behave_as_in_their_members(case):
    if not case.members:
        return
    future, start = Future.of(case.model.draws, 0), 0
    pooled, _ = case.stock._assembly.priced
    for member, rows in zip(case.members, case.rows, strict=True):
        alone, places = (
            member.stock._assembly.priced[0].take(rows),
            np.arange(start, start := start + len(rows)),
        )
        for plan in (Plan(30.0), Plan(rate=1.6), Plan(effort=0.2)):

            def ending(model, future, plan=plan):
                plans = {name: as_before(fleet) for name, fleet in model.fleets.items()} | {"a": plan}
                year = last(simulate(model, lambda _: plans, 3, future))
                lasting = steady(model, {"a": plan if plan.catch is None else Plan(rate=0.1)})
                return np.array([year.biomass_left, total(year.harvest), lasting[0], total(lasting[1])])

            assert_allclose(ending(pooled, future)[:, places], ending(alone, future.take(places)), rtol=1e-6)


LAWS = [
    past_catches_and_errors_give_the_fitted_history,
    indices_read_as_they_were_fitted,
    a_calm_stock_settles_at_its_reference_points,
    no_rate_yields_more_than_FMSY,
    stochastic_points_are_the_means_of_a_noisy_run,
    no_rate_earns_more_than_MEY,
    one_plan_gives_one_outcome_everywhere,
    catches_add_up_and_only_landings_are_sold,
    splitting_a_fleet_changes_nothing_else,
    todays_shares_divide_a_total_as_a_projection_does,
    the_unit_of_weight_changes_nothing_else,
    an_ensembles_draws_behave_as_in_their_members,
]
