"""The public Stock."""

from collections.abc import Mapping
from html import escape
from typing import Any, Literal, overload

import pandas as pd
import xarray as xr

from assess.api import keys as changes
from assess.api import labelled
from assess.api.ages import age_source
from assess.api.arrays import check_ages
from assess.api.assembly import Assembly
from assess.api.keys import Keys
from assess.api.production import production_source
from assess.api.sources import Source
from assess.economics import analysis as games
from assess.economics import keys as game_keys
from assess.errors import InputError
from assess.evaluation.functions import with_evaluation
from assess.notes import Note
from assess.parallel import check_workers
from assess.projection.advice import advise
from assess.stock.future import Future
from assess.study.advice import Advice
from assess.study.economics import Game
from assess.study.evaluation import Evaluation
from assess.study.load import as_written, with_keys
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
        self._assembly = Assembly(study, sources, pooled=pooled)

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
        check_ages({"economics": economics, "fleets": fleets}, source.model.ages)
        return cls(source.study, {MAIN: source})

    @property
    def year(self) -> int:
        """The year at whose start the stock stands, and in which projections begin."""
        return self._assembly.model.year

    @property
    def draws(self) -> int:
        """The number of draws, each of which is one possible stock."""
        return self._assembly.model.draws

    @property
    def fleets(self) -> dict[str, str]:
        """Each fleet's role by its name: "managed", "other" or "unreported"."""
        return {name: fleet.role for name, fleet in self._assembly.model.fleets.items()}

    @property
    def status(self) -> xr.Dataset:
        """Each draw's biomass at the start of `year`, with its reference points."""
        return labelled.described(labelled.of_stock(self._assembly.model), self._assembly.study)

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
        given = self._sections(seed, projection=keys, economics=economics, fleets=fleets)
        assembly = self._assembly.laid_over(given, years)
        several = isinstance(changes.plain(keys.get("unreported")), list)
        projected = labelled.of_projection(assembly.projector(advising=False), by_scenario=several)
        return labelled.described(projected, assembly.study)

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
            raise InputError(Note("api.policy_in_advice", key=min(policies)))
        given = self._sections(seed, advice=advice, projection=others, economics=economics, fleets=fleets)
        assembly = self._assembly.laid_over(given, years)
        study, projector, lead = assembly.study, assembly.projector(advising=True), assembly.lead
        if not tables:
            return labelled.described(labelled.of_advice(projector, study.advice, lead.advice_year), study)
        past = None if self._assembly.pooled else lead.past_biomass()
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
        assembly, (keys, projection) = self._assembly, changes.divided(keys, Game, projection)
        if name is not None or keys or not tables:
            kept = {key: x for key, x in as_written(assembly.study).items() if key not in ("game", "games")}
            written = kept | changes.playing(assembly.study, name, keys)
            assembly = assembly.under(with_keys(assembly.study, written))
        given = self._sections(seed, projection=projection, economics=economics, fleets=fleets)
        assembly = assembly.laid_over(given)
        study, (model, accounts) = assembly.study, assembly.priced
        if not (matches := {name: assembly.match(name) for name in game_keys.games(study)}):
            return {}
        assert accounts is not None  # the check of the keys has found a price for every player
        future = Future.of(model.draws, study.sampler.seed)
        fishery = games.fishery_of(model, accounts, future, study.projection)
        if tables:
            more: dict[str, Any] = {"thresholds": study.thresholds, "quotas": study.projection.catch}
            return flag_means(games.analyse(matches, fishery, study.economics, draws=model.draws, **more))
        (match,) = matches.values()
        outcomes = games.outcomes(match, fishery, study.economics)
        return labelled.described(labelled.of_game(outcomes, match.players, model, accounts.solved), study)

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
        assembly = self._assembly.under(with_evaluation(self._assembly.study, changes.plain(keys), called))
        given = self._sections(seed, projection=projection, economics=economics, fleets=fleets)
        assembly = assembly.laid_over(given)
        evaluator = assembly.evaluator(called, workers, scheduler)
        if tables:
            return flag_means(evaluator.tables(illustrative=assembly.study.economics.illustrative))
        return labelled.described(labelled.of_evaluation(evaluator), assembly.study)

    def _sections(self, seed: int | None, **given: Any) -> dict[str, Any]:
        """The sections that a call was given, as a study would hold them."""
        check_ages(given, self._assembly.model.ages)
        return changes.sections(seed, **given)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        ages, count = self._assembly.model.ages, f"{self.draws:,} draw{'s' * (self.draws > 1)}"
        kind = f", ages {ages[0]} to {ages[-1]}" if ages else ""
        fleets = ", ".join(f"{name} ({role})" for name, role in self.fleets.items())
        what = "Ensemble" if self._assembly.pooled else "Stock"
        heading = f"{what} at the start of {self.year}: {count}{kind}."
        table = self.status.to_dataframe().drop(columns="year").quantile(list(LEVELS.values())).T
        table = table.set_axis(["2.5%", "median", "97.5%"], axis=1)[["median", "2.5%", "97.5%"]]
        shown = table if self.draws > 1 else table[["median"]].set_axis(["value"], axis=1)
        return f"{heading} Weights are in {self._assembly.study.unit}. Fleets: {fleets}.", shown.map(_figure)

    def __repr__(self) -> str:
        heading, table = self._summary()
        return f"{heading}\n{table.to_string()}"

    def _repr_html_(self) -> str:
        heading, table = self._summary()
        return f"<p>{escape(heading)}</p>{table.to_html()}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
