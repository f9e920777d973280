"""What the age-structured models share: their priors, and the way from a posterior to arrays and back."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import xarray as xr

from assess.errors import InputError
from assess.inference.draws import SAMPLE_DIMS, flat, gather, quantities
from assess.inference.model import StockModel
from assess.inference.settings import SamplerSettings
from assess.labels import name_of, pymc_name
from assess.notes import Note
from assess.stock.operating import Array
from assess.study.age import AgeData, AgeKeys
from assess.study.book import PriorBook
from assess.study.data import Data, Reading
from assess.study.priors import Prior
from assess.study.schema import Study

if TYPE_CHECKING:
    from assess.components.graph import Graph

Draws = dict[str, Array]  # by name in summary.csv or the posterior, with the draws on the first axis

_YEARLY = ("SSB", "Fbar", "recruits", "B_BMSY_t", "F_FMSY_t", "unreported_t")
PRIOR_DRAWS = 1000


class AgeStockModel(StockModel):
    """An age-structured study. Its methods pass `Draws`, in which chains are laid end to end."""

    # The posterior's arrays. Any other that a sampler returns is working, and is dropped.
    ARRAYS: ClassVar[dict[str, tuple[str, ...]]] = {
        **dict.fromkeys((*_YEARLY, "year_weight"), ("year",)),
        **dict.fromkeys(("fitted", "fitted_sd"), ("obs",)),
        **dict.fromkeys(("numbers", "F_at_age"), ("year", "age")),
        **dict.fromkeys(("numbers_next", "catch_sigma"), ("age",)),
    }

    def __init__(self, study: Study, data: xr.Dataset) -> None:
        super().__init__(study, data)
        assert isinstance(study.model, AgeKeys)
        self.settings: AgeKeys = study.model
        self.book = PriorBook(study.priors, study.source)
        self.coords: dict[str, Any] = {}

    def close(self, *others: Mapping[str, Prior]) -> None:
        """Settle the priors in force: those of [priors], and the `others` from other sections."""
        self.priors = dict(self.book.close())
        for more in others:
            self.priors |= more

    def complain(self, code: str, key: str, **values: object) -> None:
        """Record a problem with a key, to be reported with the study's other problems."""
        self.book.problems.append(Note(code, key=key, source=self.study.source, **values))

    def refuse_projections(self) -> None:
        """Record a problem for each section that needs a stock to project."""
        for key in ("projection", "game", "games"):
            if key in self.study.model_fields_set:
                self.complain("age_models.nothing_to_project", key, type=self.settings.type)

    def age_slice(self, key: str, span: list[int], ages: Any) -> slice:
        """The positions among `ages` of a key's youngest to oldest age. Raises InputError if it strays."""
        if span[0] < ages[0] or span[1] > ages[-1]:
            raise InputError(
                Note(
                    "age_models.ages_outside",
                    key=key,
                    source=self.study.source,
                    span=span,
                    youngest=ages[0],
                    oldest=ages[-1],
                )
            )
        return slice(span[0] - ages[0], span[1] - ages[0] + 1)

    def held_in_likelihood(self, names: list[str]) -> dict[str, float]:
        """Those of `names` that a number under [priors] or likelihood.fixed holds still."""
        held = {
            name: self.priors[name].value for name in names if name in self.priors and self.priors[name].fixed
        }
        for name, value in self.study.likelihood.fixed.items():
            if name not in names or value <= 0:
                raise InputError(
                    Note(
                        "age_models.cannot_be_held",
                        key=f"likelihood.fixed.{name}",
                        source=self.study.source,
                        value=value,
                        names=names,
                    )
                )
            held[name] = value
        return held

    def values(self, draws: Mapping[str, Array], axes: int = 1) -> dict[str, Any]:
        """Each prior's number, or its draws with `axes` more axes to broadcast against years and ages."""
        return {
            name: prior.value if prior.fixed else draws[name].reshape(-1, *[1] * axes)
            for name, prior in self.priors.items()
            if prior.fixed or name in draws
        }

    def filled(self, draws: Draws) -> Draws:
        """With the median of each prior that has no draws."""
        return {name: np.full(count(draws), prior.value) for name, prior in self.priors.items()} | draws

    def medians(self) -> Draws:
        """One draw, at each prior's median."""
        return {name: np.array([prior.value]) for name, prior in self.priors.items()}

    def variables(
        self, graph: "Graph", labels: Collection[str] | None = None, starts: Mapping[str, float] | None = None
    ) -> dict[str, Any]:
        """These priors, or all, as variables of the graph. Fixed ones are numbers, unless in a vector."""
        chosen = {label: prior for label, prior in self.priors.items() if labels is None or label in labels}
        vectors = {name: vector for name, vector in self.vectors.items() if vector.labels[0] in chosen}
        numbers = {
            label: np.float64(prior.value)
            for label, prior in chosen.items()
            if prior.fixed and name_of(label) not in vectors
        }
        others = {label: prior for label, prior in chosen.items() if label not in numbers}
        return numbers | graph.parameters(others, vectors, starts)

    def from_priors(self, rng: np.random.Generator, count: int) -> Draws:
        """That many independent draws from each prior."""
        return {name: prior.draw(rng, count) for name, prior in self.priors.items()}

    def prior_only(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        """The posterior of a study in which no data bear on the priors."""
        return self.independent(
            self.from_priors(np.random.default_rng(seed), sampler.chains * sampler.draws), sampler
        )

    def draw(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        if all(prior.fixed for prior in self.priors.values()):
            return self.prior_only(sampler, seed)
        return super().draw(sampler, seed)

    def independent(self, draws: Draws, sampler: SamplerSettings) -> tuple[xr.Dataset, xr.Dataset]:
        """Draws that needed no sampler, in the form that `draw` returns."""
        posterior = self.pack(draws, sampler.chains)
        posterior.attrs["independent"] = 1
        calm = np.zeros((sampler.chains, posterior.sizes["draw"]), bool)
        return posterior, xr.Dataset(
            {"diverging": (SAMPLE_DIMS, calm)}, {d: posterior[d] for d in SAMPLE_DIMS}
        )

    def unpack(self, posterior: xr.Dataset) -> Draws:
        """A posterior as labelled arrays with the draws on their first axis, fixed priors included."""
        spelled = {pymc_name(name): name for name in self.priors}
        scalars = quantities(posterior)
        draws = {spelled.get(name, name): values.ravel() for name, values in scalars.items()}
        draws |= {name: flat(posterior[name]) for name in self.ARRAYS if name in posterior}
        count = posterior.sizes["chain"] * posterior.sizes["draw"]
        return {name: np.full(count, p.value) for name, p in self.priors.items() if p.fixed} | draws

    def pack(self, draws: Draws, chains: int) -> xr.Dataset:
        """The reverse of `unpack`. Fixed biology and gear stay out, since they would crowd the summary."""
        shaped = {name: values.reshape(chains, -1, *values.shape[1:]) for name, values in draws.items()}
        inputs = {name for name, prior in self.priors.items() if prior.fixed} - {"M", *self.book.in_force}
        scalars = {n: v for n, v in shaped.items() if v.ndim == 2 and n not in inputs}
        # PyMC matches a saved vector to its variable by position, so the order must be the graph's.
        packed = gather(scalars, {vector.dim: vector.coordinates for vector in self.vectors.values()})
        for name, extra in self.ARRAYS.items():
            if name in shaped and shaped[name].ndim > 2:
                packed[name] = (*SAMPLE_DIMS, *extra), shaped[name]
        return packed.assign_coords({dim: self.coords[dim] for dim in self.coords if dim in packed.dims})

    def rebuilt(self, data: xr.Dataset, dropped: Collection[str] = (), **changes: Any) -> Self:
        """This model on other data, keeping the priors that the whole data gave it."""
        priors = {name: prior for name, prior in self.book.in_force.items() if name not in dropped}
        return type(self)(self.study.model_copy(update={"priors": priors, **changes}), data)


class PriorsOnly(AgeStockModel):
    """A model with no data, whose posterior is its prior."""

    def define(self, graph: "Graph") -> None:
        self.variables(graph)

    def draw(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        return self.prior_only(sampler, seed)


def count(draws: Draws) -> int:
    """How many draws there are."""
    return len(next(iter(draws.values())))


def each_draw(value: Any, draws: int) -> Array:
    """A number, or a column of draws, as one value for each draw."""
    return np.array(np.broadcast_to(np.ravel(value), draws), float)


def refuse_unread(study: Study, read: Collection[str]) -> None:
    """A key of [data] that this type of model would silently ignore is an error."""
    if study.data is None:
        return
    kept = {*read, *Reading.model_fields, "unit", "simulated", "first_year", "last_year"}
    fields = Data.model_fields | AgeData.model_fields
    if unread := [
        key for key in fields if key not in kept and getattr(study.data, key) != fields[key].default
    ]:
        raise InputError(
            *(
                Note("age_models.key_unread", key=f"data.{key}", source=study.source, type=study.model.type)
                for key in unread
            )
        )
