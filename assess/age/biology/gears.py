"""From [fleets] to each fleet's selectivity."""

from typing import Any

import numpy as np

from assess.age.biology.fleet_mix import FleetMix, Gear
from assess.age.biology.life_history import LifeHistory, Values, proportions
from assess.age.biology.schedule import Schedule
from assess.errors import InputError
from assess.labels import of_fleet
from assess.notes import Note
from assess.stock.operating import Role
from assess.study.priors import Prior
from assess.study.schema import Study


class Gears:
    """The study's fleets, with the priors on their selectivity and F, named as in `age50[trawl]`."""

    def __init__(self, study: Study, life: LifeHistory) -> None:
        self.study, self.life = study, life
        self.priors: dict[str, Prior] = {}
        for name, fleet in study.fleets.items():
            life.check_length(f"fleets.{name}.share_at_age", fleet.share_at_age)
            if fleet.selectivity:
                life.check_ogive(f"fleets.{name}.selectivity", fleet.selectivity)
                self.priors |= {of_fleet(key, name): prior for key, prior in fleet.selectivity.priors.items()}
            if fleet.F:
                self.priors[of_fleet("F", name)] = fleet.F

    def _complain(self, code: str, key: str, **values: object) -> None:
        self.life.problems.append(Note(code, key=f"fleets.{key}", source=self.study.source, **values))

    def refuse(self, *keys: str, because: Note) -> None:
        """Record a problem for each of these keys that a fleet gives, since this model would ignore it."""
        for name, fleet in self.study.fleets.items():
            for key in keys:
                if getattr(fleet, key) not in (None, []):
                    self._complain("age_models.no_effect", f"{name}.{key}", because=because)

    def require(self, *keys: str) -> None:
        """Record a problem if there is no fleet, and for each of these keys that a fleet lacks."""
        if not self.study.fleets:
            self._complain("age_models.no_fleet", "NAME", keys=keys)
        for name, fleet in self.study.fleets.items():
            for key in keys:
                if getattr(fleet, key) is None:
                    self._complain("age_models.key_missing", f"{name}.{key}")

    def check_catches(self, values: Values, fbar: slice | None) -> None:
        """Raise InputError if a fleet selects no age, or none of the `fbar` ages where those are given."""
        schedule, whole = self.life.future(values), np.ones(len(self.life.ages))
        for name in self.study.fleets:
            selectivity = np.ravel(self.selectivity(name, values, schedule, (whole, whole))[0])
            if not selectivity[fbar or slice(None)].max() > 1e-3:
                ages = Note("age_models.fbar_ages") if fbar else Note("age_models.any_age")
                raise InputError(
                    Note(
                        "age_models.catches_nothing",
                        key=f"fleets.{name}",
                        source=self.study.source,
                        ages=ages,
                    )
                )

    def selectivity(
        self, name: str, values: Values, schedule: Schedule, otherwise: Any = None, xp: Any = np
    ) -> tuple[Any, Any]:
        """A fleet's selectivity at age, with its size limit and without, each times its `share_at_age`.

        Ages are on the last axis. A fleet with no selectivity of its own takes the pair `otherwise`.
        """
        fleet = self.study.fleets.get(name)
        both = otherwise
        if fleet and fleet.selectivity:
            lengths = schedule.length, schedule.length_cv
            both = proportions(fleet.selectivity, f"*[{name}]", values, schedule.ages, lengths, xp)
        share = np.array(fleet.share_at_age) if fleet and fleet.share_at_age else 1.0
        return both[0] * share, both[1] * share

    def gear(self, role: Role, selectivity: tuple[Any, Any], draws: int) -> Gear:
        """A fleet's gear from its selectivity with and without a size limit, each as (draws, ages)."""
        return Gear(role, *(np.broadcast_to(part, (draws, len(self.life.ages))) for part in selectivity))

    def given(self, values: Values, schedule: Schedule, draws: int, fbar: slice | None) -> FleetMix:
        """The mix of the study's fleets, each fishing at the fully selected F that the study gives it."""
        names = self.study.fleets
        gears = {
            n: self.gear(self.study.role(n), self.selectivity(n, values, schedule), draws) for n in names
        }
        rates = {name: np.broadcast_to(np.ravel(values[of_fleet("F", name)]), draws) for name in names}
        return FleetMix.of(gears, rates, fbar)
