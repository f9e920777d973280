"""Each law fails on a fault that is put in for the purpose. A release had most of these faults."""

from dataclasses import replace

import numpy as np
import pytest

from assess.age.biology.population import Population
from assess.economics.accounts import Accounts
from assess.economics.sharing import game as sharing
from assess.evaluation import loop
from assess.games import search
from assess.production import dynamics
from assess.production.continuous import long_run
from assess.production.continuous.indices import TimedIndex
from assess.production.continuous.operating import ContinuousOperatingModel
from assess.production.operating import ProductionOperatingModel
from assess.projection import policies
from assess.stock import fishing
from assess.stock.ensemble import Ensemble
from assess.stock.fishing import Plan
from tests.laws import catalogue, laws


def wrapped(target, name, change):
    """A fault that passes what a function returns, and its arguments, through `change`."""

    def put_in(patch):
        original = getattr(target, name)
        patch.setattr(target, name, lambda *given, **keys: change(original(*given, **keys), *given))

    return put_in


def poaching_follows_the_season(_, model, *given):
    model.even = set()


def index_between_the_years_ends(_, index, before, after):
    return (1 - index.timing) * np.log(before.biomass) + index.timing * np.log(after.biomass)


def least_limit_on_F(patch):
    step = Ensemble.step

    def capped(ensemble, state, plans, noise):
        most = ensemble.max_rate.min()
        return step(
            ensemble, state, {n: replace(x, rate=np.minimum(x.rate, most)) for n, x in plans.items()}, noise
        )

    patch.setattr(Ensemble, "step", capped)


def fitted_effort(plans, model, times, *_):
    return {name: Plan(effort=times * model.fleets[name].rate) for name in plans}


def nothing_decided(_, run, *given):
    run.interim, run.first, run.decided = 0, 0, []


def discards_sold(earned, accounts, harvest):
    return {name: x * harvest.catch[name] / harvest.landings(name) for name, x in earned.items()}


FAULTS = {
    "poaching follows the legal season": (
        wrapped(ContinuousOperatingModel, "__init__", poaching_follows_the_season),
        laws.past_catches_and_errors_give_the_fitted_history,
        ("continuous", "closed season", "unreported weight"),
    ),
    "a survey is read between the ends of its year": (
        wrapped(TimedIndex, "log_biomass", index_between_the_years_ends),
        laws.indices_read_as_they_were_fitted,
        ("continuous", "closed season"),
    ),
    "a calm year has median recruits": (
        wrapped(Population, "on_curve", lambda _, stock, ssb: stock.recruits(ssb, 0.0)),
        laws.a_calm_stock_settles_at_its_reference_points,
        ("age-production with no data",),
    ),
    "reference points leave out the seasons": (
        wrapped(long_run, "has_seasons", lambda *_: False),
        laws.a_calm_stock_settles_at_its_reference_points,
        ("continuous", "closed season"),
    ),
    "steady states are deterministic beside stochastic points": (
        wrapped(
            ContinuousOperatingModel, "__init__", lambda _, model, *x: setattr(model, "stochastic", False)
        ),
        laws.a_calm_stock_settles_at_its_reference_points,
        ("spict",),
    ),
    "FMSY is off the peak": (
        wrapped(
            dynamics, "reference_points", lambda x, *_: x | {"MSY": 0.99 * x["MSY"], "FMSY": 0.9 * x["FMSY"]}
        ),
        laws.no_rate_yields_more_than_FMSY,
        ("yearly",),
    ),
    "stochastic points have no correction": (
        wrapped(long_run, "corrections", lambda x, *_: {name: np.ones_like(x[name]) for name in x}),
        laws.stochastic_points_are_the_means_of_a_noisy_run,
        ("spict",),
    ),
    "MEY climbs the last peak": (
        wrapped(search, "_climb", lambda top, f, points, *_: (points[-len(points) // 6], top[1])),
        laws.no_rate_earns_more_than_MEY,
        ("yearly", "flexible price"),
    ),
    "a projection takes the fitted effort, and a game the stated one": (
        wrapped(policies, "spending", fitted_effort),
        laws.one_plan_gives_one_outcome_everywhere,
        ("yearly", "stated effort"),
    ),
    "an evaluation ignores decided catches": (
        wrapped(loop._Run, "__init__", nothing_decided),
        laws.one_plan_gives_one_outcome_everywhere,
        ("yearly", "decided"),
    ),
    "discards are sold": (
        wrapped(Accounts, "revenue", discards_sold),
        laws.catches_add_up_and_only_landings_are_sold,
        ("vpa", "discards"),
    ),
    "each fleet takes the whole quota": (
        wrapped(fishing, "catch_shares", lambda shares, *_: dict.fromkeys(shares, 1.0)),
        laws.splitting_a_fleet_changes_nothing_else,
        ("yearly",),
    ),
    "a sharing game loses some of the quota": (
        wrapped(sharing, "divided", lambda quotas, *_: {name: 0.99 * x for name, x in quotas.items()}),
        laws.todays_shares_divide_a_total_as_a_projection_does,
        ("yearly",),
    ),
    "a constant is in tonnes": (
        wrapped(ProductionOperatingModel, "step", lambda stepped, *_: (stepped[0] + 0.1, stepped[1])),
        laws.the_unit_of_weight_changes_nothing_else,
        ("yearly",),
    ),
}


@pytest.fixture
def afresh():
    """Cases are kept for other tests, so none may be made, or left, under a fault."""
    for made in (catalogue.case, catalogue.ensemble):
        made.cache_clear()
    yield
    for made in (catalogue.case, catalogue.ensemble):
        made.cache_clear()


@pytest.mark.parametrize("fault", FAULTS)
def test_a_law_catches_the_fault(fault, monkeypatch, afresh):
    put_in, law, (name, *options) = FAULTS[fault]
    put_in(monkeypatch)
    broken = catalogue.case(name, frozenset(options))
    with pytest.raises(AssertionError):
        law(broken)


def test_a_law_catches_one_member_capping_anothers_F(monkeypatch, afresh):
    least_limit_on_F(monkeypatch)
    broken = catalogue.ensemble(("yearly", "vpa"))
    with pytest.raises(AssertionError):
        laws.an_ensembles_draws_behave_as_in_their_members(broken)


def test_every_law_has_a_fault():
    caught = {law for _, law, _ in FAULTS.values()} | {laws.an_ensembles_draws_behave_as_in_their_members}
    assert caught == set(laws.LAWS)
