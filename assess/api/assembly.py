"""What a Stock's calls work on: its fits, put together under one study."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from assess.api import keys as changes
from assess.api.keys import Keys
from assess.api.sources import Lazily, Source
from assess.economics import keys as game_keys
from assess.economics.accounts import Accounts, draw_accounts
from assess.economics.analysis import Match
from assess.economics.sharing.game import Commission
from assess.economics.sharing.quota import Advising
from assess.economics.stated import as_stated
from assess.errors import InputError
from assess.evaluation import keys as evaluation_keys
from assess.evaluation.analysis import Evaluator
from assess.evaluation.replicates import Fitted
from assess.notes import Note
from assess.production.effort import creep_years
from assess.projection.advice import Projector, years_to_project
from assess.projection.outcome import Money
from assess.stock.ensemble import Ensemble, picks
from assess.stock.operating import OperatingModel
from assess.study.load import alternatives
from assess.study.schema import MAIN, Study


class Assembly:
    """The fits that a study names, as one operating model with its prices, ready to project or evaluate.

    With `pooled` the model is the study's ensemble, and otherwise its main fit.
    """

    def __init__(self, study: Study, sources: Mapping[str, Source], *, pooled: bool = False) -> None:
        self.study, self.sources, self.pooled = study, sources, pooled

    def laid_over(self, sections: Keys, years: int | None = None) -> "Assembly":
        """The same draws, with these sections laid over the study's."""
        return self.under(changes.laid_over(self.study, sections, self.model.year, years))

    def under(self, study: Study) -> "Assembly":
        """The same draws under another study, which differs only in what follows the fit."""
        if study is self.study:
            return self
        studies = {MAIN: study} | alternatives(study)
        sources = Lazily(self.sources, partial(_restated, self.sources, studies))
        return Assembly(study, sources, pooled=self.pooled)

    @property
    def lead(self) -> Source:
        """The source whose year of advice and history stand for the stock."""
        return self.sources[next(name for name in (MAIN, *self.study.ensemble) if name in self.sources)]

    @cached_property
    def _members(self) -> list[tuple[Source, NDArray[np.intp]]]:
        """The sources of the study's ensemble, each with the draws that it gives."""
        weights = {name: weight for name, weight in self.study.ensemble.items() if weight}
        sources = [self.sources[name] for name in weights]
        chosen = picks([source.model.draws for source in sources], list(weights.values()))
        return [(source, rows) for source, rows in zip(sources, chosen, strict=True) if len(rows)]

    @cached_property
    def model(self) -> OperatingModel:
        if not self.pooled:
            return _creeping(self.sources[MAIN])
        return Ensemble([_creeping(source).take(rows) for source, rows in self._members])

    @cached_property
    def priced(self) -> tuple[OperatingModel, Accounts | None]:
        """The operating model with its fleets as the study states them, and their accounts."""
        game_keys.check(self.study, self.model.draws)
        accounts = draw_accounts(self.study.pricing, self.model, self.study.sampler.seed)
        return as_stated(self.model, accounts), accounts

    def projector(self, *, advising: bool) -> Projector:
        study, (model, accounts), money = self.study, self.priced, None
        if not (managed := list(model.fleets_in("managed"))):
            raise InputError(Note("advice.no_managed_fleet", source=study.source, key="fleets"))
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

    def match(self, name: str) -> Match:
        """The study's game of this name, ready to play."""
        game = game_keys.games(self.study)[name]
        self._check_players(players := game_keys.players(self.study, game))
        commission = self._commission if game.type == "sharing" else None
        return Match(game, players, game_keys.place(self.study, name), commission)

    @cached_property
    def _commission(self) -> Commission:
        accounts, lead = self.priced[1], self.lead
        assert accounts is not None  # the check of the keys has found a price for every party
        advising = Advising(self.projector(advising=True), self.study.advice, lead.advice_year)
        return Commission(
            advising, lead.fleet_catches(), self.study.sampler.seed, np.flatnonzero(accounts.solved)
        )

    def _check_players(self, players: Collection[str]) -> None:
        """Refuse a game whose managed players a member of the ensemble knows by other names."""
        managed = set(players) & set(self.model.fleets_in("managed"))
        for source, _ in self._members if self.pooled else ():
            theirs = source.model.fleets_in("managed")
            if (absent := managed - set(theirs)) and (others := set(theirs) - set(players)):
                raise InputError(
                    Note(
                        "economics.member_lacks_player",
                        source=self.study.source,
                        key="ensemble",
                        absent=min(absent),
                        other=min(others),
                    )
                )

    def evaluator(self, functions: Keys, workers: int | None, scheduler: str | None) -> Evaluator:
        study = self.study
        if (settings := study.evaluation) is None:
            raise InputError(Note("api.no_procedures", key="procedures"))
        trials = settings.conditions().values()
        named = dict.fromkeys(name for x in trials for name in evaluation_keys.members(study.ensemble, x))
        sources = {name: self.sources[name] for name in (MAIN, *named) if name in self.sources}
        truths = {
            name: evaluation_keys.Truth(source.study, source.records(), source.poached)
            for name, source in sources.items()
        }
        evaluation_keys.check(study, {MAIN: next(iter(truths.values()))} | truths)
        for name in named:
            if not sources[name].model.fleets_in("managed"):
                raise InputError(
                    Note("evaluation.no_managed_fleet", source=study.source, key="evaluation", fit=name)
                )
        fits: dict[str | None, list[Fitted]] = {x.model: _alone(sources[x.model]) for x in trials if x.model}
        pooled = Assembly(study, self.sources, pooled=True)._as_members() if study.ensemble else None
        fits[None] = pooled or _alone(sources[MAIN])
        return Evaluator(settings, study.projection, fits, study.sampler.seed, functions, workers, scheduler)

    def _as_members(self) -> list[Fitted]:
        """An ensemble's members as an evaluation takes them, with the study's own prices and scenario."""
        (model, accounts), fits = self.priced, []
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
                theirs = alone.accounts and alone.accounts.take(rows)
                if priced and theirs:
                    priced = replace(priced, fleets={**theirs.fleets, **priced.fleets})
                    member = member.with_fleets(
                        {**alone.model.take(rows).fleets, **{name: member.fleets[name] for name in ledgers}}
                    )
                elif theirs:
                    member, priced = alone.model.take(rows), theirs
            keys = self.study.projection.model_copy(
                update={"creep_years": source.study.projection.creep_years}
            )
            indices = {name: index.take(rows) for name, index in source.indices().items()}
            fits.append(Fitted(keys, member, priced, source.records(), indices))
        return fits


def _creeping(source: Source) -> OperatingModel:
    """The source's model, with any creep lasting as long as its study's keys now ask."""
    return source.model.creeping(creep_years(source.study, source.model.year - 1))


def _alone(source: Source) -> list[Fitted]:
    """One fit as an evaluation takes it, under its own study's keys."""
    priced = Assembly(source.study, {MAIN: source}).priced
    return [Fitted(source.study.projection, *priced, source.records(), source.indices())]


def _restated(sources: Mapping[str, Source], studies: Mapping[str, Study], name: str) -> Source:
    return sources[name].under(studies[name])
