"""Where a Stock's draws come from: a posterior, or a user's own arrays."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from assess.errors import InputError, suggest
from assess.inference.draws import flat
from assess.inference.model import StockModel
from assess.notes import Note
from assess.stock.monitoring import IndexModel, Records
from assess.stock.operating import Array, OperatingModel
from assess.study.economics import AccountKeys
from assess.study.load import changed
from assess.study.schema import MAIN, Study


class Source(ABC):
    """Draws of a stock under one study's keys, with what is on record about it."""

    study: Study
    model: OperatingModel
    advice_year: int | None = None  # if that may be later than the first year with no decided catch

    @abstractmethod
    def under(self, study: Study) -> "Source":
        """The same draws under other keys. Raises InputError if those would need another fit."""

    @property
    def poached(self) -> bool:
        """Whether the stock has unreported catch, be it fitted or given."""
        fleets = self.model.fleets_in("unreported").values()
        return bool(self.study.unreported) or any(fleet.catch.any() for fleet in fleets)

    def records(self) -> Records:
        """The past catches and indices."""
        return Records(self.model.year, np.zeros(0), np.zeros(0), {})

    def fleet_catches(self) -> pd.DataFrame:
        """The yearly catch of each managed fleet that has a record of its own."""
        return pd.DataFrame()

    def indices(self) -> Mapping[str, IndexModel]:
        """What each of those indices would read in the years to come."""
        return {}

    def past_biomass(self) -> Array | None:
        """Biomass up to the first projected year, as (draws, years), if it is known."""
        return None


class Made(Source):
    """Draws with no data behind them. `make` builds the operating model for a study's fleets."""

    def __init__(self, study: Study, make: Callable[[Study], OperatingModel]) -> None:
        self.study, self.make, self.model = study, make, make(study)

    def under(self, study: Study) -> "Made":
        if study.family.ages:
            _refuse_new_gear(self, study)
        return Made(study, self.make)


class Posterior(Source):
    """A fitted model's draws. `rebuild` gives the same model for a study with other keys."""

    def __init__(
        self,
        fitted: StockModel,
        posterior: xr.Dataset,
        model: OperatingModel,
        rebuild: Callable[[Study], StockModel],
        study: Study | None = None,
    ) -> None:
        self.fitted, self.posterior, self.model, self.rebuild = fitted, posterior, model, rebuild
        self.study, self.advice_year = study or fitted.study, fitted.advice_year()

    @classmethod
    def of(
        cls, fitted: StockModel, posterior: xr.Dataset, rebuild: Callable[[Study], StockModel]
    ) -> "Posterior | None":
        """From a completed posterior, or None if the model has no dynamics."""
        model = fitted.operating_model(posterior)
        return None if model is None else cls(fitted, posterior, model, rebuild)

    def under(self, study: Study) -> "Posterior":
        if study.family.ages:
            _refuse_new_gear(self, study)
        scatters = any(fleet.scatter is not None for fleet in self.model.fleets.values())
        reseeded = scatters and study.sampler.seed != self.study.sampler.seed
        if _built_from(study) == _built_from(self.study) and not reseeded:
            return Posterior(self.fitted, self.posterior, self.model, self.rebuild, study)
        # A model refuses a projection too short to advise on, though a Stock may ask for one.
        enough = {"projection": {"to": self.model.year + len(study.projection.interim_catch) + 1}}
        fitted = self.rebuild(changed(study, enough))
        model = fitted.operating_model(self.posterior)
        assert model is not None
        return Posterior(fitted, self.posterior, model, self.rebuild, study)

    def records(self) -> Records:
        return self.fitted.records()

    def fleet_catches(self) -> pd.DataFrame:
        return self.fitted.fleet_catches()

    @cached_property
    def _indices(self) -> Mapping[str, IndexModel]:
        return self.fitted.index_models(self.posterior)

    def indices(self) -> Mapping[str, IndexModel]:
        return self._indices

    def past_biomass(self) -> Array | None:
        return next((flat(self.posterior[key]) for key in ("SSB", "B") if key in self.posterior), None)


def ready_made(study: Study, model: OperatingModel) -> dict[str, Source]:
    """The sources of a Stock whose operating model is already made."""
    return {MAIN: Made(study, partial(_unchanged, model))}


def _unchanged(model: OperatingModel, study: Study) -> OperatingModel:
    return model


class Lazily(Mapping[str, Source]):
    """Sources by name, each of which is made when it is first needed."""

    def __init__(self, names: Iterable[str], make: Callable[[str], Source]) -> None:
        self.names, self.make = list(names), make
        self.made: dict[str, Source] = {}

    def __getitem__(self, name: str) -> Source:
        if name not in self.made:
            self.made[name] = self.make(name)
        return self.made[name]

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


def _fishing_keys(study: Study) -> dict[str, dict[str, Any]]:
    """Each fleet's keys, apart from its title and its prices."""
    later = {"title", *AccountKeys.model_fields}
    return {name: x.model_dump(exclude=later, exclude_defaults=True) for name, x in study.fleets.items()}


def _built_from(study: Study) -> tuple[Any, ...]:
    """The keys that a Stock's call can change, and that go into an operating model or its advice year."""
    keys = study.projection
    fleets = None if study.family.ages else _fishing_keys(study)
    timing = keys.advice_year, len(keys.interim_catch) if study.continuous else 0
    return fleets, keys.creep_years, keys.release_mortality, timing


def _refuse_new_gear(source: Source, study: Study) -> None:
    """The fleets of a stock with ages are part of its history and of its reference points."""
    before = _fishing_keys(source.study)
    for name, keys in _fishing_keys(study).items():
        fleets = source.model.fleets
        if name not in fleets and name not in before:
            raise InputError(
                Note(
                    "economics.unknown_fleet",
                    source=study.source,
                    key=f"fleets.{name}",
                    suggestion=suggest(name, fleets),
                )
            )
        old = before.get(name, {})
        if moved := [key for key in {*keys, *old} if keys.get(key) != old.get(key)]:
            raise InputError(
                Note("api.gear_is_fixed", source=study.source, key=f"fleets.{name}.{min(moved)}")
            )
