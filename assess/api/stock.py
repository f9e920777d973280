"""The public Stock."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial
from html import escape
from itertools import pairwise
from typing import Any, Literal, overload

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from assess.api import keys as changes
from assess.api import labelled
from assess.api.ages import age_source
from assess.api.keys import Keys
from assess.api.production import production_source
from assess.api.sources import Lazily, Source
from assess.economics import analysis as games
from assess.economics import keys as game_keys
from assess.economics.accounts import Accounts, draw_accounts
from assess.economics.stated import as_stated
from assess.errors import InputError
from assess.evaluation import keys as evaluation_keys
from assess.evaluation.analysis import Evaluator
from assess.evaluation.functions import with_evaluation
from assess.evaluation.replicates import Fitted
from assess.parallel import check_workers
from assess.production.effort import creep_years
from assess.projection.advice import Projector, advise, years_to_project
from assess.projection.outcome import Money
from assess.stock.ensemble import Ensemble, picks
from assess.stock.future import Future
from assess.stock.operating import OperatingModel
from assess.study.advice import Advice
from assess.study.economics import Game
from assess.study.evaluation import Evaluation
from assess.study.load import alternatives, as_written, with_keys
from assess.study.schema import MAIN, Study
from assess.summaries import LEVELS, flag_means

Tables = dict[str, pd.DataFrame]


class Stock:
    """Draws of a stock at the start of `year`, to project, to advise on, to play games on and to manage.

    Get one from `results.stock()`, `Stock.production` or `Stock.age_structured`. Its calls take the keys of
    the study file, laid over those of the study that it came from, and none of them changes it. They also
    take `economics` and `fleets`, as dicts with the keys of those sections, and a `seed` for the random
    future. With `tables=True` a call gives the tables that a run would write, by file stem.
    """

    def __init__(self, study: Study, sources: Mapping[str, Source], *, pooled: bool = False) -> None:
        self._study, self._sources, self._pooled = study, sources, pooled

    @classmethod
    def production(
        cls,
        r: Any,
        K: Any,
        biomass: Any,
        year: int = 1,
        *,
        shape: Any = 2.0,
        process_sigma: Any = 0.0,
        catch: Any = 0.0,
        draws: int | None = None,
        unit: str = "t",
        economics: Keys | None = None,
        fleets: Keys | None = None,
    ) -> "Stock":
        """A surplus-production stock whose `biomass` is that at the start of `year`.

        Each argument is a number, or an array with a value for each draw. A `shape` of 2 is Schaefer's curve
        and 1 is Fox's, and FMSY is r / shape. `catch` is the last year's, or a dict of them by fleet. `draws`
        repeats plain numbers, so that process error gives them several futures.
        """
        curve = {"r": r, "K": K, "biomass": biomass, "shape": shape, "process_sigma": process_sigma}
        sections = changes.sections(economics=economics, fleets=fleets, data={"unit": unit})
        source = production_source(curve, catch, year, draws, sections)
        return cls(source.study, {MAIN: source})

    @classmethod
    def age_structured(
        cls,
        numbers: Any,
        year: int = 1,
        *,
        natural_mortality: Any,
        weight: Any,
        maturity: Any,
        selectivity: Any,
        steepness: Any,
        R0: Any = None,
        SSB0: Any = None,
        recruitment: str = "beverton-holt",
        sigma_R: Any = 0.0,
        F: Any = None,
        first_age: int | None = None,
        plus_group: bool = True,
        catch_weight: Any = None,
        f_before_spawning: Any = 0.0,
        m_before_spawning: Any = 0.0,
        fbar_ages: Any = None,
        past_SSB: Any = None,
        draws: int | None = None,
        unit: str = "t",
        economics: Keys | None = None,
        fleets: Keys | None = None,
    ) -> "Stock":
        """An age-structured stock with these `numbers` at the start of `year`, youngest first.

        What varies with age is a number, an array by age, or one of (draws, ages). The rest are numbers or
        arrays by draw. F at age is `F` times `selectivity`, and both may be dicts by fleet; `F` is the last
        year's. The curve, from `steepness` with `R0` or `SSB0`, is mean recruitment. `past_SSB` spawned the
        fish that are still too young to recruit, and is today's by default. `first_age` is 1 unless it is
        given, or the arguments have labels of age.
        """
        given = {name: value for name, value in locals().items() if name != "cls"}
        source = age_source(given, changes.sections(economics=economics, fleets=fleets, data={"unit": unit}))
        return cls(source.study, {MAIN: source})

    @property
    def year(self) -> int:
        """The year at whose start the stock stands, and in which projections begin."""
        return self._model.year

    @property
    def draws(self) -> int:
        """The number of draws, each of which is one possible stock."""
        return self._model.draws

    @property
    def fleets(self) -> dict[str, str]:
        """Each fleet's role by its name: "managed", "other" or "unreported"."""
        return {name: fleet.role for name, fleet in self._model.fleets.items()}

    @property
    def status(self) -> xr.Dataset:
        """Each draw's biomass at the start of `year`, with its reference points."""
        return self._described(labelled.of_stock(self._model))

    def project(
        self,
        years: int | None = None,
        *,
        economics: Keys | None = None,
        fleets: Keys | None = None,
        seed: int | None = None,
        **keys: Any,
    ) -> xr.Dataset:
        """Every draw under each policy, as (policy, draw, year), for so many `years` from `year` on.

        `keys` are those of [projection], such as `catch=[0, 50]` or `f_msy=1`. A list of scenarios as
        `unreported` adds a first dimension of that name.
        """
        given = changes.sections(seed, projection=keys, economics=economics, fleets=fleets)
        stock, several = self._with(given, years), isinstance(changes.plain(keys.get("unreported")), list)
        return stock._described(labelled.of_projection(stock._projector(advising=False), by_scenario=several))

    @overload
    def advise(self, years: int | None = None, *, tables: Literal[True], **keys: Any) -> Tables: ...
    @overload
    def advise(self, years: int | None = None, **keys: Any) -> xr.Dataset: ...
    def advise(
        self,
        years: int | None = None,
        *,
        projection: Keys | None = None,
        economics: Keys | None = None,
        fleets: Keys | None = None,
        seed: int | None = None,
        tables: bool = False,
        **keys: Any,
    ) -> xr.Dataset | Tables:
        """Next year's catch on each basis, with its risks, and each draw's catch under the harvest rule.

        `keys` are those of [advice] and [projection]. Both have a `target`, so give the second's in
        `projection`.
        """
        advice, others = changes.divided(keys, Advice, projection)
        if not tables and (policies := set(others) & set(changes.POLICIES)):
            raise InputError(
                f"{min(policies)}: is a policy, which the advice does not use. Give it to project."
            )
        given = changes.sections(seed, advice=advice, projection=others, economics=economics, fleets=fleets)
        stock = self._with(given, years)
        study, projector, lead = stock._study, stock._projector(advising=True), stock._lead
        if not tables:
            return stock._described(labelled.of_advice(projector, study.advice, lead.advice_year))
        past = None if self._pooled else lead.past_biomass()
        return flag_means(advise(projector, study.advice, study.thresholds, past, lead.advice_year))

    @overload
    def play(self, name: str | None = None, *, tables: Literal[True], **keys: Any) -> Tables: ...
    @overload
    def play(self, name: str | None = None, **keys: Any) -> xr.Dataset: ...
    def play(
        self,
        name: str | None = None,
        *,
        projection: Keys | None = None,
        economics: Keys | None = None,
        fleets: Keys | None = None,
        seed: int | None = None,
        tables: bool = False,
        **keys: Any,
    ) -> xr.Dataset | Tables:
        """One game's payoffs as (outcome, player, draw), with the catches and the stock that is left.

        `keys` are those of [game]. With `strategies` or `type` they make a new game, and otherwise they are
        laid over the study's game of this `name`, or its only one. With neither, `tables` has all its games.
        """
        stock, (keys, projection) = self, changes.divided(keys, Game, projection)
        if name is not None or keys or not tables:
            kept = {key: x for key, x in as_written(self._study).items() if key not in ("game", "games")}
            written = kept | changes.playing(self._study, name, keys)
            stock = self._under(with_keys(self._study, written))
        stock = stock._with(changes.sections(seed, projection=projection, economics=economics, fleets=fleets))
        study, (model, accounts) = stock._study, stock._priced
        matches = {
            key: games.Match(game, game_keys.players(study, game), game_keys.place(study, key))
            for key, game in game_keys.games(study).items()
        }
        if not matches:
            return {}
        assert accounts is not None  # the check of the keys has found a price for every player
        future = Future.of(model.draws, study.sampler.seed)
        fishery = games.fishery_of(model, accounts, future, study.projection)
        if tables:
            more: dict[str, Any] = {"thresholds": study.thresholds, "quotas": study.projection.catch}
            return flag_means(games.analyse(matches, fishery, study.economics, draws=model.draws, **more))
        (match,) = matches.values()
        outcomes = games.outcomes(match, fishery, study.economics)
        return stock._described(labelled.of_game(outcomes, match.players, model, accounts.solved))

    @overload
    def evaluate(self, procedures: Keys | None = None, *, tables: Literal[True], **keys: Any) -> Tables: ...
    @overload
    def evaluate(self, procedures: Keys | None = None, **keys: Any) -> xr.Dataset: ...
    def evaluate(
        self,
        procedures: Keys | None = None,
        *,
        functions: Keys | None = None,
        projection: Keys | None = None,
        economics: Keys | None = None,
        fleets: Keys | None = None,
        seed: int | None = None,
        workers: int | None = 1,
        scheduler: str | None = None,
        tables: bool = False,
        **keys: Any,
    ) -> xr.Dataset | Tables:
        """Management procedures in a closed loop, as (procedure, scenario, replicate, year), with statistics.

        `keys` are those of [evaluation]. Each of `procedures` is a dict of its keys or a function, and joins
        the study's. `functions` are those of the procedures whose type is "python".
        """
        check_workers(workers)
        keys, projection = changes.divided(keys, Evaluation, projection)
        listed = changes.sections(procedures=procedures).get("procedures", {})
        called = {name: x for name, x in listed.items() if callable(x)}
        called |= changes.sections(functions=functions).get("functions", {})
        if written := {name: x for name, x in listed.items() if not callable(x)}:
            keys["procedures"] = written
        stock = self._under(with_evaluation(self._study, changes.plain(keys), called))
        stock = stock._with(changes.sections(seed, projection=projection, economics=economics, fleets=fleets))
        evaluator = stock._evaluator(called, workers, scheduler)
        if tables:
            return flag_means(evaluator.tables(illustrative=stock._study.economics.illustrative))
        return stock._described(labelled.of_evaluation(evaluator))

    def _with(self, sections: Keys, years: int | None = None) -> "Stock":
        """The same draws, with these sections laid over the study's."""
        return self._under(changes.laid_over(self._study, sections, self.year, years))

    def _under(self, study: Study) -> "Stock":
        if study is self._study:
            return self
        studies = {MAIN: study} | alternatives(study)
        return Stock(
            study,
            Lazily(self._sources, partial(_restated, self._sources, studies)),
            pooled=self._pooled,
        )

    @property
    def _lead(self) -> Source:
        """The source whose year of advice and history stand for the stock."""
        return self._sources[next(name for name in (MAIN, *self._study.ensemble) if name in self._sources)]

    @cached_property
    def _members(self) -> list[tuple[Source, NDArray[np.intp]]]:
        """The sources of the study's ensemble, each with the draws that it gives."""
        weights = {name: weight for name, weight in self._study.ensemble.items() if weight}
        sources = [self._sources[name] for name in weights]
        chosen = picks([source.model.draws for source in sources], list(weights.values()))
        return [(source, rows) for source, rows in zip(sources, chosen, strict=True) if len(rows)]

    @cached_property
    def _model(self) -> OperatingModel:
        if not self._pooled:
            return _creeping(self._sources[MAIN])
        return Ensemble([_creeping(source).take(rows) for source, rows in self._members])

    @cached_property
    def _priced(self) -> tuple[OperatingModel, Accounts | None]:
        """The operating model with its fleets as the study states them, and their accounts."""
        game_keys.check(self._study, self.draws)
        accounts = draw_accounts(self._study.pricing, self._model, self._study.sampler.seed)
        return as_stated(self._model, accounts), accounts

    def _projector(self, *, advising: bool) -> Projector:
        study, (model, accounts), money = self._study, self._priced, None
        if not (managed := list(model.fleets_in("managed"))):
            raise InputError(
                f"{study.source}: fleets: none is managed, so there is no catch for a policy to set."
            )
        years = years_to_project(study.projection, model.year, model.draws, study.source, advising=advising)
        if accounts and set(managed) <= set(accounts.fleets):
            profit = accounts.profit
            money = Money(
                lambda harvest: np.sum([*map(profit(harvest).__getitem__, managed)], axis=0),
                accounts.discount,
                sum(accounts.fleets[name].stock_value for name in managed),
                study.economics.illustrative,
            )
        return Projector.of(model, study.projection, years, study.sampler.seed, money, study.unit)

    def _evaluator(self, functions: Keys, workers: int | None, scheduler: str | None) -> Evaluator:
        study = self._study
        if (settings := study.evaluation) is None:
            raise InputError(
                'procedures: there is none. Give some, as in {"ices": {"type": "two-over-three"}}.'
            )
        trials = settings.conditions().values()
        named = dict.fromkeys(name for x in trials for name in evaluation_keys.members(study.ensemble, x))
        sources = {name: self._sources[name] for name in (MAIN, *named) if name in self._sources}
        records = {name: source.records() for name, source in sources.items()}
        known = {name: (source.study, records[name]) for name, source in sources.items()}
        evaluation_keys.check(study, {MAIN: next(iter(known.values()))} | known)
        for name in named:
            if not sources[name].model.fleets_in("managed"):
                raise InputError(f"{study.source}: evaluation: {name} has no managed fleet to set a TAC for.")
        fits: dict[str | None, list[Fitted]] = {x.model: _alone(sources[x.model]) for x in trials if x.model}
        pooled = Stock(study, self._sources, pooled=True)._as_members() if study.ensemble else None
        fits[None] = pooled or _alone(sources[MAIN])
        return Evaluator(settings, study.projection, fits, study.sampler.seed, functions, workers, scheduler)

    def _as_members(self) -> list[Fitted]:
        """An ensemble's members as an evaluation takes them, with the study's own prices and scenario."""
        (model, accounts), fits = self._priced, []
        assert isinstance(model, Ensemble)
        for (source, rows), member, ends in zip(
            self._members, model.members, pairwise(model.ends), strict=True
        ):
            ledgers = (
                {name: x for name, x in accounts.fleets.items() if name in member.fleets} if accounts else {}
            )
            priced = accounts and replace(accounts, fleets=ledgers).take(np.arange(*ends))
            # A member may have priced fleets of which the study knows nothing.
            if any(game_keys.has_prices(source.study, name) for name in set(member.fleets) - set(ledgers)):
                (alone,) = _alone(source)
                member, priced = alone.model.take(rows), alone.accounts and alone.accounts.take(rows)
            keys = self._study.projection.model_copy(
                update={"creep_years": source.study.projection.creep_years}
            )
            indices = {name: index.take(rows) for name, index in source.indices().items()}
            fits.append(Fitted(keys, member, priced, source.records(), indices))
        return fits

    def _described(self, data: xr.Dataset) -> xr.Dataset:
        return labelled.described(data, self._study.unit, self._study.economics)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        ages, count = self._model.ages, f"{self.draws:,} draw{'s' * (self.draws > 1)}"
        kind = f", ages {ages[0]} to {ages[-1]}" if ages else ""
        fleets = ", ".join(f"{name} ({role})" for name, role in self.fleets.items())
        heading = f"{'Ensemble' if self._pooled else 'Stock'} at the start of {self.year}: {count}{kind}."
        table = self.status.to_dataframe().drop(columns="year").quantile(list(LEVELS.values())).T
        table = table.set_axis(["2.5%", "median", "97.5%"], axis=1)[["median", "2.5%", "97.5%"]]
        shown = table if self.draws > 1 else table[["median"]].set_axis(["value"], axis=1)
        return f"{heading} Weights are in {self._study.unit}. Fleets: {fleets}.", shown.map(_figure)

    def __repr__(self) -> str:
        heading, table = self._summary()
        return f"{heading}\n{table.to_string()}"

    def _repr_html_(self) -> str:
        heading, table = self._summary()
        return f"<p>{escape(heading)}</p>{table.to_html()}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def _creeping(source: Source) -> OperatingModel:
    """The source's model, with any creep lasting as long as its study's keys now ask."""
    return source.model.creeping(creep_years(source.study, source.model.year - 1))


def _alone(source: Source) -> list[Fitted]:
    """One fit as an evaluation takes it, under its own study's keys."""
    priced = Stock(source.study, {MAIN: source})._priced
    return [Fitted(source.study.projection, *priced, source.records(), source.indices())]


def _restated(sources: Mapping[str, Source], studies: Mapping[str, Study], name: str) -> Source:
    return sources[name].under(studies[name])
