"""A stock-recruit curve from a table of `year`, `ssb` and `recruits`."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from assess.age.base import PRIOR_DRAWS, AgeStockModel, Draws, count, each_draw, refuse_unread
from assess.age.biology.fleet_mix import FleetMix
from assess.age.biology.gears import Gears
from assess.age.biology.life_history import LifeHistory
from assess.age.biology.population import Population
from assess.age.biology.recruitment import SIGMA_R, Recruitment
from assess.age.biology.reference import reference_points
from assess.age.stock_recruit.likelihood import least_squares
from assess.age.tables import recruitment_tables, steady_tables
from assess.components.observation import index_site
from assess.errors import InputError
from assess.inference.observations import record_indices
from assess.inference.profile import Likelihood
from assess.notes import Note
from assess.readers import provenance
from assess.readers.meaning.ledger import account_for
from assess.readers.table.table import read_table
from assess.study.age import FLEET_TABLES, AgeKeys
from assess.study.schema import Study

if TYPE_CHECKING:
    from assess.components.graph import Graph

FEWEST_PAIRS = 5
SPELLINGS = {"ssb": ("ssb", "spawners", "spawning_biomass"), "recruits": ("recruits", "recruitment", "rec")}


class StockRecruitModel(AgeStockModel):
    """With [biology] it also gives steepness and R0, and with fleets, reference points."""

    @staticmethod
    def read(study: Study) -> xr.Dataset:
        refuse_unread(study, ["file"])
        data, settings = study.data, study.model
        assert isinstance(settings, AgeKeys)
        if data is None or (data.file is None and study.frame is None):
            raise InputError(Note("age_models.pairs_missing", key="data.file", source=study.source))
        source = study.folder / str(data.file) if study.frame is None else study.frame
        table = read_table(source, data, name=data.file if study.frame is None else None)
        columns = [table.find(*spellings) or name for name, spellings in SPELLINGS.items()]
        frame = table.by_year(columns, gaps=True).loc[data.first_year : data.last_year]
        for column in columns:
            table.refuse(frame[column] <= 0, column, "table.not_above_zero")
        account_for(table, named=True)  # the model's two columns have set names
        table.finish()
        lag = settings.recruit_lag
        ssb = frame[columns[0]].set_axis(frame.index + lag)
        pairs = pd.DataFrame({"ssb": ssb, "recruits": frame[columns[1]]}).dropna().sort_index()
        if len(pairs) < FEWEST_PAIRS:
            raise InputError(
                Note("age_models.few_pairs", table=table.name, count=len(pairs), fewest=FEWEST_PAIRS)
            )
        assumptions = [
            *table.assumptions,
            Note(
                "age_models.paired_with_lag" if lag else "age_models.paired_in_row",
                key="model.recruit_lag",
                lag=lag,
            ),
        ]
        if unpaired := set(frame.index) - set(pairs.index):
            assumptions.append(Note("age_models.unpaired_recruits", table=table.name, years=unpaired))
        return xr.Dataset(
            {name: ("year", pairs[name].to_numpy(float)) for name in pairs},
            {"year": pairs.index.to_numpy(int)},
            provenance.attributes(assumptions, {table.name: table.checksum}),
        )

    def __init__(self, study: Study, data: xr.Dataset) -> None:
        super().__init__(study, data)
        self.ssb, self.recruits = data["ssb"].to_numpy(), data["recruits"].to_numpy()
        self.life = LifeHistory(study, data, self.book) if study.biology else None
        self.gears = Gears(study, self.life) if self.life and study.fleets else None
        self.refuse_projections()
        if study.unreported:
            self.complain("age_models.pairs_with_unreported", "unreported")
        if self.gears:
            self.gears.require("selectivity", "F")
            self.gears.refuse(
                "catch", "share", "index", "change", *FLEET_TABLES, because=Note("age_models.no_catches")
            )
            if self.settings.size_limits:
                self.gears.life.check_lengths_known("model.size_limits")
        elif study.fleets or self.settings.size_limits or self.settings.fbar_ages:
            self.complain("age_models.points_need_biology", "fleets")
        span = self.settings.fbar_ages
        self.fbar = self.age_slice("model.fbar_ages", span, self.life.ages) if span and self.life else None
        typical = {"recruits": float(np.exp(np.log(self.recruits).mean())), "ssb": float(np.median(self.ssb))}
        self.recruitment = Recruitment.take(
            self.book, self.settings, **typical, scale="R0" if self.life else None
        )
        self.book.take("sigma_R", SIGMA_R)
        self.close(*(part.priors for part in (self.life, self.gears) if part))
        if self.gears:
            self.gears.check_catches(self.values(self.medians()), self.fbar)
        self.held = self.held_in_likelihood([*self.recruitment.curve.names, "sigma_R"])
        self.assumptions += self.life.assumptions if self.life else []
        self.caveats.append(Note("age_models.exact_pairs"))

    def graph_data(self) -> xr.Dataset:
        pairs = {"ssb": ("year", self.ssb), "log_recruits": ("year", np.log(self.recruits))}
        return xr.Dataset(pairs, {"year": self.data["year"].to_numpy(), "obs": np.arange(len(self.ssb))})

    def define(self, graph: "Graph") -> None:
        import pytensor.tensor as pt

        from assess.age.stock_recruit.graph import observe_pairs

        values = self.variables(graph)
        phi0 = self.life.future(values, xp=pt).spawners_per_recruit(xp=pt) if self.life else None
        observe_pairs(graph, self.recruitment, values, phi0)

    def _phi0(self, draws: Draws) -> np.ndarray | None:
        return self.life.future(self.values(draws)).spawners_per_recruit() if self.life else None

    def _fished(self, draws: Draws, gears: Gears) -> tuple[Population, FleetMix]:
        values = self.values(draws)
        schedule = gears.life.future(values)
        a, b = (draws[name] for name in self.recruitment.curve.names)
        stock = Population(schedule, self.recruitment, a, b, draws["sigma_R"])
        return stock, gears.given(values, schedule, count(draws), self.fbar)

    def _derive(self, draws: Draws) -> Draws:
        forms = self.recruitment.describe(draws, self._phi0(draws))
        draws = draws | {name: each_draw(value, count(draws)) for name, value in forms.items()}
        if self.gears:
            stock, fishery = self._fished(draws, self.gears)
            draws |= reference_points(stock, fishery.pattern(stock.schedule))
        a, b, sigma = (draws[name][:, None] for name in (*self.recruitment.curve.names, "sigma_R"))
        fitted = self.recruitment.log_median(self.ssb, a, b, sigma)
        return draws | {"fitted": fitted, "fitted_sd": sigma + 0 * fitted}

    def complete(self, posterior: xr.Dataset, rng: np.random.Generator) -> dict[str, xr.Dataset]:
        packed = self.pack(self._derive(self.unpack(posterior)), posterior.sizes["chain"])
        prior = self.pack(self._derive(self.from_priors(rng, PRIOR_DRAWS)), 1)
        years = list(self.data["year"].to_numpy())
        groups = {"posterior": packed, "prior": prior}
        record_indices(groups, index_site(["recruits"] * len(years), years), np.log(self.recruits), rng)
        return groups | {"posterior": packed.assign_coords(groups["observed_data"].coords)}

    def likelihood(self, posterior: xr.Dataset) -> Likelihood | None:
        phi0 = self._phi0(self.medians())
        phi0 = None if phi0 is None else phi0.item()
        note = Note("age_models.recruit_least_squares")
        return least_squares(self.recruitment.curve, self.ssb, self.recruits, self.held, phi0, note)

    def tables(self, posterior: xr.Dataset) -> dict[str, pd.DataFrame]:
        draws, years = self.unpack(posterior), self.data["year"].to_numpy()
        tables = recruitment_tables(self.recruitment, draws, years, self.ssb[None], self.recruits[None])
        if self.gears:
            tables |= steady_tables(*self._fished(draws, self.gears), self.settings.size_limits)
        return tables
