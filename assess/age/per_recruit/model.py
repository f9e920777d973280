"""Yield and revenue per recruit for fleets that share a stock, before and after a change of mesh.

Time is continuous: age a runs from t = a to a + 1, and fish grow and die throughout it.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.polynomial.laguerre import laggauss
from numpy.polynomial.legendre import leggauss

from assess.age.base import Draws, PriorsOnly, count, each_draw
from assess.age.biology.gears import Gears
from assess.age.biology.life_history import LifeHistory, proportions
from assess.errors import InputError
from assess.labels import of_fleet
from assess.notes import Note
from assess.stock.operating import Array
from assess.study.age import FLEET_TABLES
from assess.study.priors import Prior
from assess.study.schema import Study
from assess.summaries import bands, interval

TOTAL = "total"
_WITHIN_YEAR, _OPEN_ENDED = leggauss(12), laggauss(40)


class PerRecruitModel(PriorsOnly):
    """Yield and revenue for one recruit, from priors on biology, gear and prices."""

    @staticmethod
    def read(study: Study) -> xr.Dataset:
        if study.data is not None or study.unreported:
            raise InputError(Note("age_models.per_recruit_with_data", source=study.source))
        return xr.Dataset()

    def __init__(self, study: Study, data: xr.Dataset) -> None:
        super().__init__(study, data)
        self.life = life = LifeHistory(study, data, self.book, spawning=False)
        self.gears = Gears(study, life)
        self.refuse_projections()
        self.gears.require("selectivity", "F")
        self.gears.refuse("catch", "share", "index", *FLEET_TABLES, because=Note("age_models.no_data"))
        for key in ("maturity", "catch_timing"):
            if getattr(life.biology, key):
                self.complain("age_models.no_effect_per_recruit", f"biology.{key}")
        if TOTAL in study.fleets:
            self.complain("age_models.total_is_reserved", f"fleets.{TOTAL}")
        more: dict[str, Prior] = {}
        self.prices: dict[str, list[str]] = {}  # each fleet's priors, one for all ages or one each
        for name, fleet in study.fleets.items():
            if fleet.change and fleet.change.selectivity:
                life.check_ogive(f"fleets.{name}.change.selectivity", fleet.change.selectivity)
                more |= {
                    of_fleet(f"new_{key}", name): prior
                    for key, prior in fleet.change.selectivity.priors.items()
                }
            priced = fleet.price or fleet.price_at_age
            seller, label = (fleet, partial(of_fleet, fleet=name)) if priced else (study.economics, str)
            life.check_length(
                f"fleets.{name}.price_at_age" if priced else "economics.price_at_age", seller.price_at_age
            )
            prices = {
                label(f"price_age_{age}"): p
                for age, p in zip(life.ages, seller.price_at_age or [], strict=False)
            }
            if prices := {label("price"): seller.price} if seller.price else prices:
                self.prices[name] = list(prices)
                more |= prices
        self.changes = any(fleet.change for fleet in study.fleets.values())
        self.close(life.priors, self.gears.priors, more)
        self.assumptions += [
            *life.assumptions,
            Note("age_models.exact_ages", youngest=life.ages[0]),
        ]
        self.caveats.append(Note("age_models.per_recruit"))

    def _mean_biomass(self, values: dict[str, Any], Z: Array) -> Array:
        """The integral of numbers times weight over each age, for one recruit, by Gaussian quadrature."""
        ages = self.life.ages
        within: Any = sum(
            share / 2 * np.exp(-Z * t) * self.life.weight(values, ages + t)
            for t, share in zip((_WITHIN_YEAR[0] + 1) / 2, _WITHIN_YEAR[1], strict=True)
        )
        if self.life.biology.plus_group:
            last = Z[..., -1:]
            within[..., -1:] = sum(
                share / last * self.life.weight(values, ages[-1] + t / last)
                for t, share in zip(*_OPEN_ENDED, strict=True)
            )
        return np.exp(Z - np.cumsum(Z, axis=-1)) * within

    def outcome(
        self, draws: Draws, *, after: bool, effort: dict[str, float] | None = None
    ) -> dict[str, dict[str, Array]]:
        """Yield and revenue by fleet. `effort` multiplies some fleets' F."""
        values, size = self.values(draws), count(draws)
        schedule = self.life.future(values)
        F = {}
        for name, fleet in self.study.fleets.items():
            selectivity = self.gears.selectivity(name, values, schedule)[0]
            rate = values[of_fleet("F", name)] * (effort or {}).get(name, 1.0)
            if after and fleet.change:
                rate = rate * fleet.change.F_multiplier
                if new := fleet.change.selectivity:
                    lengths = schedule.length, schedule.length_cv
                    selectivity = proportions(new, f"new_*[{name}]", values, schedule.ages, lengths)[0]
                    selectivity = selectivity * np.array(fleet.share_at_age or 1.0)
            F[name] = rate * selectivity
        biomass = self._mean_biomass(values, schedule.natural_mortality + sum(F.values()))
        per_recruit = {
            "yield": {name: each_draw((F[name] * biomass).sum(axis=-1), size) for name in F},
            "revenue": {},
        }
        for name, keys in self.prices.items():
            price = np.column_stack([draws[key] for key in keys]) / self.settings.price_weight
            per_recruit["revenue"][name] = (price * F[name] * biomass).sum(axis=-1)
        for by_fleet in per_recruit.values():
            if len(by_fleet) == len(F):
                by_fleet[TOTAL] = np.sum(list(by_fleet.values()), axis=0)
        return per_recruit

    def results(self, draws: Draws) -> Draws:
        """Named as `yield[trawl]`, `yield_after[trawl]` and `yield_change[trawl]`, a share of the old."""
        by_label: Draws = {}
        after = self.outcome(draws, after=True)
        for measure, by_fleet in self.outcome(draws, after=False).items():
            for name, old in by_fleet.items():
                by_label[of_fleet(measure, name)] = old
                if self.changes:
                    by_label[of_fleet(f"{measure}_after", name)] = new = after[measure][name]
                    if (old > 0).all():
                        by_label[of_fleet(f"{measure}_change", name)] = new / old - 1
        return by_label

    def complete(self, posterior: xr.Dataset, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        draws = self.unpack(posterior)
        if (M := self.life.mortality(self.values(draws, 0))) is not None:
            draws["M"] = each_draw(M, count(draws))
        return {"posterior": self.pack(draws | self.results(draws), posterior.sizes["chain"])}

    def tables(self, posterior: xr.Dataset) -> dict[str, pd.DataFrame]:
        draws, rows, curves = self.unpack(posterior), [], []
        before, after = self.outcome(draws, after=False), self.outcome(draws, after=True)
        for measure, by_fleet in before.items():
            for name, old in by_fleet.items():
                row = {"quantity": measure, "fleet": name, "before": np.median(old)}
                if self.changes:
                    new = after[measure][name]
                    change = interval(100 * (new[old > 0] / old[old > 0] - 1))
                    row |= {
                        "after": np.median(new),
                        **{f"change_percent_{k}": v for k, v in change.items() if k != "mean"},
                    }
                    row["chance_of_gain"] = float((new > old * (1 + 1e-12)).mean())
                rows.append(row)
        # The fleet that changes varies its effort, while the others keep theirs.
        varied = [name for name, fleet in self.study.fleets.items() if fleet.change or not self.changes]
        some = {name: values[:: max(len(values) // 1000, 1)] for name, values in draws.items()}
        grid = np.linspace(0, 3, 31)
        for case in ("before", "after")[: 1 + self.changes]:
            runs = [
                self.outcome(some, after=case == "after", effort=dict.fromkeys(varied, step)) for step in grid
            ]
            for measure, by_fleet in runs[0].items():
                for name in by_fleet:
                    limits = bands(np.column_stack([run[measure][name] for run in runs]))
                    curves.append(
                        pd.DataFrame(
                            {"quantity": measure, "fleet": name, "case": case, "effort": grid, **limits}
                        )
                    )
        return {"per_recruit": pd.DataFrame(rows), "per_recruit_curves": pd.concat(curves, ignore_index=True)}
