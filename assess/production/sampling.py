"""Sample a production model with the compiled kernel: a short pilot run, then the real one."""

from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from assess.errors import InputError
from assess.inference import nuts, tabulated
from assess.inference.cache import compiled
from assess.inference.model import SamplerSettings
from assess.inference.progress import watching
from assess.inference.tabulated import coarse, tabulate
from assess.operating import Array
from assess.production.forward import with_neutral, yearly_errors
from assess.production.inputs import ProductionInputs
from assess.production.kernel import layout as at
from assess.production.priors import depletion_priors
from assess.production.ridge import straighten
from assess.study.priors import Prior

PILOT = SamplerSettings(chains=2, draws=100, tune=150, target_accept=0.8, mass_matrix="diagonal")
CANDIDATES = 10  # a chain starts from the best of this many possible stocks


def kernel() -> ModuleType:
    package = Path(__file__).parent
    sources = [*sorted(package.glob("kernel/*.py")), package / "equations.py", Path(tabulated.__file__)]
    return compiled("assess.production.kernel.entry", sources)


class Target:
    """A stock's posterior in the kernel's coordinates, with biomass in units of its largest catch."""

    def __init__(self, stock: ProductionInputs, priors: dict[str, Prior]) -> None:
        self.stock, self.priors = stock, priors
        seen, years = stock.observations, len(stock.reported)
        series = [f"{stem}[{name}]" for stem in ("q", "sigma") for name in stock.series]
        self.slots = [*at.NAMES, *series, *stock.history.names]
        self.units = {
            name: stock.scale if name.startswith(("K", "unreported[")) else 1.0 for name in self.slots
        }
        self.units |= zip(series, np.exp(stock.log_index_scale) / stock.scale, strict=False)
        self.free = [name for name in self.slots if name in priors and not priors[name].fixed]
        self.tables = [tabulate(priors[name], self.units[name]) for name in self.free]
        targets = depletion_priors(priors, stock)

        self.size, self.runs = len(self.free), {}
        for name in ["shock"] * ("process_sigma" in priors) + yearly_errors(priors, stock):
            self.runs[name] = self.size
            self.size += years + (name == "shock")
        constants = with_neutral({name: p.value for name, p in priors.items() if p.fixed}, stock)
        design = stock.history.design(stock.reported / stock.scale)
        rough = {place: np.log(prior.quantile([0.16, 0.5, 0.84])) for place, prior in targets.items()}
        self.parts: dict[int, Any] = {
            at.OPTIONS: [
                len(stock.series),
                len(self.free),
                *(self.runs.get(name, -1) for name in ("shock", "catch_error", "unreported_error")),
                stock.options.preset == "jabba",
                stock.options.catch_sd,
                (seen.state + (seen.timing > 0)).max(initial=0),
            ],
            at.FIXED: coarse(np.array([constants.get(name, 0.0) / self.units[name] for name in self.slots])),
            at.PLACES: [self.free.index(name) if name in self.free else -1 for name in self.slots],
            at.TABLES: self.tables + [tabulate(prior, jacobian=False) for prior in targets.values()],
            at.SHEAR: np.zeros(2 + design.shape[1]),
            at.FUNNEL: np.zeros(4),
            at.RECORDED: coarse(stock.recorded / stock.scale),
            at.DESIGN: coarse(design),
            at.LINEAGE: stock.history.lineage,
            at.SERIES: seen.series,
            at.STATE: seen.state,
            at.TIMING: seen.timing,
            at.LOG_INDEX: np.round(seen.log_index - stock.log_index_scale[seen.series], 9),
            at.KNOWN_VARIANCE: seen.known_variance,
            at.SHARE: 1 / np.bincount(seen.series)[seen.series],
            at.TARGETS: [[place, mid, 4 / (high - low) ** 2] for place, (low, mid, high) in rough.items()],
        }
        self.guess = self._guess()
        self.follow(np.full(years + 1, np.log(0.6)))

    def follow(self, reference: Array) -> None:
        self.parts |= {at.REFERENCE: reference, at.REFERENCE_DEPLETION: np.exp(reference)}
        self.inputs = at.pack(self.parts)

    def density(self) -> nuts.Density:
        size = self.size + len(self.slots) + len(self.stock.years)
        return nuts.Density(kernel().logp, kernel().expand, self.inputs, self.size, size, self.start)

    def values(self, expanded: Array) -> dict[str, Array]:
        """The variables of the PyMC model, in the user's units."""
        found = {
            name: expanded[..., self.size + slot] * self.units[name]
            for slot, name in enumerate(self.slots)
            if name in self.free
        }
        for name in yearly_errors(self.priors, self.stock):
            found[name] = expanded[..., self.runs[name] : self.runs[name] + len(self.stock.reported)]
        return found | {"log_depletion": expanded[..., self.size + len(self.slots) :]}

    def _guess(self) -> tuple[Array, Array]:
        """The centre and spread of each parameter's coordinate, from its prior."""
        guesses = [[table[tabulated.CENTRE], 1.5 * table[tabulated.WIDTH]] for table in self.tables]
        for place, name in enumerate(self.free):
            if name.startswith("q[") and self.priors[name].support == (0, np.inf):
                guesses[place] = [0.0, 0.15]
            elif name.startswith("sigma[") and self.priors[name].dist == "GammaPrecision":
                guesses[place] = [np.log(0.2), 0.4]
        centre, width = np.reshape(guesses, (-1, 2)).T
        return centre, width

    def start(self, seed: int) -> Array:
        """A stock that survives its catches."""
        rng, free, (centre, width) = np.random.default_rng(seed), len(self.free), self.guess
        density = self.density()
        found: list[tuple[float, Array]] = []
        for tried in range(50_000):
            point = 0.3 * rng.standard_normal(self.size)
            point[:free] = centre + width * rng.standard_normal(free) * (1 + min(tried, 5000) / 1500)
            if (height := density.at(point)[0]) > kernel().HOPELESS:
                found.append((height, point))
            if len(found) == CANDIDATES:
                break
        if not found:
            raise InputError("No stock that the priors allow fits the catches. Widen the priors.")
        return max(found, key=lambda candidate: candidate[0])[1]

    def learn(self, pilot: Array) -> None:
        """Fit the coordinates to a pilot run's draws."""
        theta = dict(zip(self.slots, pilot[:, self.size :].T, strict=False))
        if "K" in self.free:
            place, table = self.free.index("K"), self.tables[self.free.index("K")]
            size = tabulated.freed(theta["K"], table[tabulated.LOW], table[tabulated.HIGH])
            levels = np.reshape(self.stock.history.levels(theta), (-1, len(pilot))).T
            shear, funnel, standard = straighten(size, theta["r"], theta["process_sigma"], levels)
            self.parts |= {at.SHEAR: shear, at.FUNNEL: funnel}
            pilot = np.column_stack([pilot[:, :place], standard, pilot[:, place + 1 :]])
        self.guess = pilot[:, : len(self.free)].mean(axis=0), 2 * pilot[:, : len(self.free)].std(axis=0)
        self.follow(np.median(self.values(pilot)["log_depletion"], axis=0))


def sample(
    stock: ProductionInputs, priors: dict[str, Prior], sampler: SamplerSettings, seed: int
) -> tuple[dict[str, Array], xr.Dataset]:
    target = Target(stock, priors)
    target.start(seed)  # an error raised inside the sampler would lose its message
    with watching(None):
        pilot, _ = nuts.sample_density(
            target.density(), replace(PILOT, draws=PILOT.draws * (1 + sampler.attempt)), seed + 1
        )
    target.learn(pilot.reshape(-1, pilot.shape[-1]))
    draws, statistics = nuts.sample_density(target.density(), sampler, seed)
    return target.values(draws), statistics
