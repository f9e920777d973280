"""Which studies the accelerator covers, and how it samples them: a short pilot run, then the real one."""

import ctypes
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from assess.inference import chains, nuts
from assess.inference.chains import Density
from assess.inference.compile.cache import compiled
from assess.inference.settings import SamplerSettings
from assess.labels import name_of
from assess.production import ridge
from assess.production.forward import for_equations, with_fixed
from assess.production.inputs import ProductionInputs
from assess.production.kernel import layout as at
from assess.production.kernel import level, tabulated
from assess.production.kernel.tabulated import coarse, tabulate
from assess.production.priors import constants, depletion_priors, yearly_errors
from assess.production.size import RATIO, peak_terms, ratio_per_K, size_name
from assess.production.smoother import evidence
from assess.stock.operating import Array
from assess.study.priors import Prior

# All that the accelerator knows. A study with anything else goes through PyMC, so these lists never grow.
OPTIONS = {"type", "preset", "process_error", "added_index_sd", "index_timing", "index_errors", "catch_sd"}
PRESETS = (None, "jabba", "empirical")  # the last only chooses priors
PARAMETERS = {*at.NAMES, RATIO, "q", "sigma", "unreported", "multiple", "depletion"}
_FROM_PYTHON = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)


def covers(stock: ProductionInputs, priors: Mapping[str, Prior]) -> bool:
    """Whether the accelerator has this model's density."""
    used = set(stock.options.model_dump(exclude_defaults=True))
    known = used <= OPTIONS and stock.options.preset in PRESETS and set(map(name_of, priors)) <= PARAMETERS
    return known and not stock.correlated


def kernel() -> ModuleType:
    """The compiled density, from the cache if it is there."""
    here = Path(__file__).parent
    sources = [
        *sorted(here.glob("*.py")),
        here.parent / "equations.py",
        Path(chains.__file__),
        *evidence.SOURCES,
    ]
    return compiled("assess.production.kernel.entry", sources)


class KernelTarget:
    """A stock's posterior in the kernel's coordinates, with biomass in units of its largest catch."""

    def __init__(self, stock: ProductionInputs, priors: dict[str, Prior]) -> None:
        self.stock, self.priors = stock, priors
        seen, years = stock.observations, len(stock.reported)
        series = [label for vector in stock.vectors.values() for label in vector.labels]
        self.slots = [*at.NAMES, *series, *stock.history.names]
        self.units = {
            name: stock.scale if name_of(name) in ("K", "unreported") else 1.0 for name in self.slots
        }
        self.units |= zip(series, np.exp(stock.log_index_scale) / stock.scale, strict=False)
        by_slot = priors | {"K": priors[size_name(priors)]}
        units = self.units | ({"K": 1.0} if RATIO in priors else {})  # the ratio has no unit
        self.free = [name for name in self.slots if name in by_slot and not by_slot[name].fixed]
        self.tables = [tabulate(by_slot[name], units[name]) for name in self.free]
        targets = depletion_priors(priors, stock)

        self.size, self.runs = len(self.free), {}
        for name in ["shock"] * ("process_sigma" in priors) + yearly_errors(priors, stock):
            self.runs[name] = self.size
            self.size += years + (name == "shock")
        fixed = for_equations({name: p.value for name, p in priors.items() if p.fixed}, stock)
        design = stock.history.design(stock.reported / stock.scale)
        precision, pull = evidence.from_priors(targets, years + 1)
        self.parts: dict[int, Any] = {
            at.OPTIONS: [
                len(stock.series),
                len(self.free),
                *(self.runs.get(name, -1) for name in ("shock", "catch_error", "unreported_error")),
                stock.options.jabba,
                stock.options.catch_sd,
                stock.last_seen,
                evidence.PASSES,
            ],
            at.FIXED: coarse(np.array([fixed.get(name, 0.0) / self.units[name] for name in self.slots])),
            at.PLACES: [self.free.index(name) if name in self.free else -1 for name in self.slots],
            at.TABLES: self.tables + [tabulate(prior, jacobian=False) for prior in targets.values()],
            at.SHEAR: np.zeros(2 + design.shape[1]),
            at.FUNNEL: np.zeros(ridge.FUNNEL_SIZE),
            at.RECORDED: coarse(stock.recorded / stock.scale),
            at.DESIGN: coarse(design),
            at.LINEAGE: stock.history.lineage,
            at.SERIES: seen.series,
            at.STATE: seen.state,
            at.TIMING: seen.timing,
            at.LOG_INDEX: np.round(seen.log_index - stock.log_index_scale[seen.series], 9),
            at.KNOWN_VARIANCE: seen.known_variance,
            at.SHARE: 1 / np.bincount(seen.series)[seen.series],
            at.TARGETS: list(targets),
            at.PRIOR_PRECISION: precision,
            at.PRIOR_PULL: pull,
            at.PEAK: self._peak_terms() if RATIO in priors else [],
            at.FOLLOW: [],
        }
        self.guess = self._guess()
        self.follow(np.full(years + 1, evidence.FIRST_GUESS))

    def _peak_terms(self) -> Array:
        """In the kernel's units, in which a level that is a weight is over the largest catch too."""
        stock = self.stock
        return coarse(
            peak_terms(stock) / np.append(stock.scale, np.where(stock.history.of_reported, stock.scale, 1))
        )

    def _offset(self, values: Mapping[str, Any]) -> Any:
        """What is added to the log of K, in the kernel's unit, to give that of what has the prior on size."""
        return np.log(ratio_per_K(values, self.stock) * self.stock.scale) if RATIO in self.priors else 0.0

    def follow(self, reference: Array) -> None:
        """Take this path of log depletion as the smoother's first guess."""
        self.parts |= {at.REFERENCE: reference}
        self.inputs = at.pack(self.parts)

    def density(self) -> Density:
        """The density in the present coordinates."""
        address = kernel().logp.address
        return Density(_FROM_PYTHON(address), address, self.inputs, self.size)

    def expanded(self, points: Array) -> Array:
        """Each point on the last axis, followed by the parameters and the path that it stands for."""
        rows = kernel().expand(np.array(points.reshape(-1, self.size), order="C"), self.inputs)
        return rows.reshape(*points.shape[:-1], -1)

    def values(self, expanded: Array) -> dict[str, Array]:
        """The variables of the PyMC model, in the user's units."""
        variables = {
            name: expanded[..., self.size + slot] * self.units[name]
            for slot, name in enumerate(self.slots)
            if name in self.free
        }
        for name in yearly_errors(self.priors, self.stock):
            variables[name] = expanded[..., self.runs[name] : self.runs[name] + len(self.stock.reported)]
        if RATIO in self.priors:
            fixed = {label: prior.value for label, prior in self.priors.items() if prior.fixed}
            variables[RATIO] = variables["K"] * ratio_per_K(
                constants(self.stock) | variables | fixed, self.stock
            )
        return variables | {"log_depletion": expanded[..., self.size + len(self.slots) :]}

    def _guess(self) -> tuple[Array, Array]:
        """The centre and spread of each parameter's coordinate, from its prior."""
        guesses = [[table[tabulated.CENTRE], 1.5 * table[tabulated.WIDTH]] for table in self.tables]
        for place, name in enumerate(self.free):
            if name_of(name) == "q" and self.priors[name].support == (0, np.inf):
                guesses[place] = [0.0, 0.15]
            elif name_of(name) == "sigma" and self.priors[name].dist == "GammaPrecision":
                guesses[place] = [np.log(0.2), 0.4]
            elif name == "K" and RATIO in self.priors:
                medians = {label: prior.value for label, prior in self.priors.items()}
                guesses[place][0] -= round(float(self._offset(constants(self.stock) | medians)), 6)
        centre, width = np.reshape(guesses, (-1, 2)).T
        return centre, width

    def start(self, seed: int) -> Array:
        """A stock that survives its catches."""
        (centre, width), density, yearly = self.guess, self.density(), np.ones(self.size - len(self.free))
        return nuts.best_start(
            lambda point: density.at(point)[0],
            np.append(centre, 0 * yearly),
            np.append(width, 0.3 * yearly),
            seed,
        )

    def walk(self, sampler: SamplerSettings, seed: int) -> tuple[Array, xr.Dataset]:
        """Expanded draws as (chain, draw, value), and the sampler's statistics."""
        points, statistics = nuts.sample(self.density(), self.start, sampler, seed)
        return self.expanded(points), statistics

    def learn(self, pilot: Array) -> None:
        """Fit the coordinates to a pilot run's draws."""
        theta = dict(zip(self.slots, pilot[:, self.size :].T, strict=False))
        if "K" in self.free:
            place, table = self.free.index("K"), self.tables[self.free.index("K")]
            levels = np.reshape(self.stock.history.levels(theta), (-1, len(pilot)))
            values = for_equations(with_fixed(self.values(pilot), self.priors), self.stock)
            offset = self._offset(values)
            size = (
                tabulated.freed(theta["K"] * np.exp(offset), table[tabulated.LOW], table[tabulated.HIGH])
                - offset
            )
            shear, funnel, standard = ridge.learn(size, levels, values, self.stock, self.priors)
            self.parts |= {at.SHEAR: shear, at.FUNNEL: funnel}
            pilot = np.column_stack([pilot[:, :place], standard, pilot[:, place + 1 :]])
        coordinates = pilot[:, : len(self.free)]
        if places := self._level_places():
            self.parts[at.FOLLOW], coordinates = level.learn(coordinates, *places)
        self.guess = coordinates.mean(axis=0), 2 * coordinates.std(axis=0)
        self.follow(np.median(self.values(pilot)["log_depletion"], axis=0))

    def _level_places(self) -> tuple[int, int] | None:
        """The places of r and of the first q, if the priors are of the kind that leaves the level so free."""
        names = [name for name in self.free if name_of(name) == "q"]
        unknown = all(self.priors[name].default for name in names) and len(names) == len(self.stock.series)
        if not (names and unknown and "r" in self.free and {RATIO, "process_sigma"} <= set(self.priors)):
            return None
        return self.free.index("r"), self.free.index(names[0])


def sample(
    stock: ProductionInputs, priors: dict[str, Prior], sampler: SamplerSettings, seed: int
) -> tuple[dict[str, Array], xr.Dataset]:
    """Labelled draws with (chain, draw) as their first axes, and the sampler's statistics."""
    target = KernelTarget(stock, priors)
    target.learn(ridge.pilot(target.walk, sampler, seed))
    draws, statistics = target.walk(sampler, seed)
    return target.values(draws), statistics
