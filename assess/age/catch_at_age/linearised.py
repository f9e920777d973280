"""The model as a linear Gaussian one about a reference history, which gives the sampler its coordinates.

The states are log numbers and log F, year by year. Every normal term of the density is one row: an error,
which depends on the states of its own year and the one before. So the states' precision is a band matrix.
None of this bears on the posterior; a poor reference only slows the sampler.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded

from assess.age.biology.baranov import mean_survival
from assess.age.catch_at_age import structure
from assess.age.catch_at_age.cohorts import log_survivors
from assess.age.catch_at_age.inputs import CatchAtAgeInputs
from assess.age.catch_at_age.structure import FIRST_LOG_F, FIRST_NUMBERS_SD, FIRST_SD, OLDEST_SD
from assess.components.chained import Chained
from assess.stock.operating import Array

STEP = 1e-6


@dataclass(frozen=True)
class Linearised:
    """Rows come in this order: first numbers, recruits, survival, F, catches and index values."""

    stock: CatchAtAgeInputs

    @cached_property
    def slots(self) -> tuple[Any, Any]:
        """The positions among the states of log numbers and of log F, as (years, ages).

        Each age's F follows its numbers, which keeps the band narrow.
        """
        stock = self.stock
        ages, free, years = len(stock.ages), stock.free_ages - stock.lag, len(stock.catch)
        order = np.argsort(np.argsort(np.append(np.arange(ages), free + 0.5)))
        whole = np.arange(years)[:, None] * len(order) + order
        return np.vstack([whole[:, :ages], whole.size + np.arange(ages)]), whole[:, ages:]

    @cached_property
    def row_years(self) -> list[Any]:
        """The year of each row, for each kind of row."""
        stock, (numbers, F) = self.stock, self.slots
        years, older = np.arange(len(numbers)), numbers.shape[1] - 1
        of_states = [np.zeros(older, int), years, years[1:].repeat(older), years[:-1].repeat(F.shape[1])]
        return [*of_states, np.nonzero(stock.observed)[0], stock.observations[1]]

    @cached_property
    def previous(self) -> Any:
        """The row with which each one is correlated, or itself."""
        stock, sizes = self.stock, [len(years) for years in self.row_years]
        within_kind = [np.arange(size) for size in sizes]
        if stock.settings.recruitment_errors == "autocorrelated":
            within_kind[1][stock.lag + 1 :] -= 1
        within_kind[3].reshape(self.slots[1].shape)[1:, 1:] -= 1
        within_kind[4:] = stock.arrays["catch_previous"], stock.arrays.get("index_previous", within_kind[5])
        return np.concatenate(
            [start + rows for start, rows in zip(np.cumsum([0, *sizes]), within_kind, strict=False)]
        )

    def rough(self) -> Array:
        """The states of the rough VPA, with its F smoothed."""
        stock, (numbers, F) = self.stock, self.slots
        state, log_F = (
            np.empty(numbers.size + F.size),
            np.log(stock.rough["F_at_age"][0, :-1][:, stock.free_ages - stock.lag]),
        )
        state[numbers], state[F] = np.log(stock.rough["numbers"][0]), (log_F + log_F.mean(axis=0)) / 2
        return state

    def _history(self, state: Array, values: Any) -> tuple[Array, Array, Any]:
        stock = self.stock
        F = stock.at_age(state[..., self.slots[1]], stock.fished)
        return (
            state[..., self.slots[0]],
            np.concatenate([F, F[..., -1:, :]], axis=-2),
            stock.life.past(values),
        )

    def spawners(self, state: Array, values: Any) -> Array:
        """SSB in each year."""
        log_numbers, F, past = self._history(state, values)
        return (np.exp(log_numbers) * past.spawning_weight(F)).sum(axis=-1)

    def bare_errors(self, state: Array, values: Any) -> Array:
        """Every row's error, before `offsets`, for one set of states or for several on a first axis."""
        stock, data, lead = self.stock, self.stock.arrays, state.shape[:-1]
        (log_numbers, F, past), rough = self._history(state, values), np.log(stock.rough["numbers"][0])
        Z, recruits, log_F = F + past.natural_mortality, log_numbers[..., 0], state[..., self.slots[1]]
        if stock.settings.recruitment_errors == "random-walk":
            recruits = np.diff(recruits, prepend=rough[0, 0])
        else:
            recruits = recruits - rough[:, 0] * (np.arange(len(rough)) < stock.lag)
        caught = (np.exp(log_numbers) * F * mean_survival(Z)).reshape(*lead, -1)[..., data["catch_cell"]]
        steps = np.diff(log_F, axis=-2, prepend=FIRST_LOG_F)
        if stock.tied:
            steps[..., 0, -1] -= steps[..., 0, -2]
        parts = [
            log_numbers[..., 0, 1:] - rough[0, 1:],
            recruits,
            log_numbers[..., 1:, 1:] - log_survivors(log_numbers, Z, past.plus_group)[..., :-1, :],
            steps,
            data["observed_log_catch"] - np.log(caught),
        ]
        if stock.series:
            log_ssb = np.log(self.spawners(state, values))
            parts.append(data["observed_log_index"] - stock.surveyed(log_numbers, F, past, log_ssb))
        return np.concatenate([part.reshape(*lead, -1) for part in parts], axis=-1)

    def offsets(
        self, values: Any, ssb: Any, more_M: Any, data: Any, xp: Any = np, lift: Any = np.asarray
    ) -> Any:
        """What the parameters add to each row. The curve takes the reference's `ssb` as given.

        `more_M` is M less the reference's, as (years, ages). `lift` makes tensors of arrays by year.
        """
        stock, lag = self.stock, self.stock.lag
        parts = [lift(np.zeros(len(years))) for years in self.row_years]
        if "curve" in values:
            a, b = values["curve"]
            curve = stock.recruitment.log_median(ssb[: -lag or None], a, b, values["sigma_R"], xp)
            parts[1] = xp.concatenate([np.zeros(lag), -curve])
        parts[2] = more_M[:-1, :-1].ravel()
        if "multiplier" in values:
            parts[4] = xp.log(values["multiplier"])[data["catch_cell"] // len(stock.ages)]
        if stock.series:
            parts[5] = -xp.log(values["q"])[data["index_q_group"]] - values.get("logbook_error", 0.0)
        return xp.concatenate(parts)

    def errors(self, values: Any, data: Any, xp: Any = np, lift: Any = np.asarray) -> Chained:
        """Every row's SD, and its correlation with its previous row."""
        stock, (first, years, survival, steps, *_) = self.stock, self.row_years
        walks = stock.settings.recruitment_errors == "random-walk"
        drawn, later = lift(1.0 * (years >= (1 if walks else stock.lag))), lift(1.0 * (steps > 0))
        age = np.arange(len(steps)) % self.slots[1].shape[1]
        if grouped := stock.grouped.get("sigma_F"):
            step, tied = values["sigma_F"][lift(grouped.group[age])], values["rho_F"]
        else:  # a shared step is taken for a correlation between neighbours
            step = xp.sqrt(values["sigma_F"] ** 2 + values["sigma_selectivity"] ** 2)
            tied = (values["sigma_F"] / step) ** 2
        opening = lift((steps == 0) * np.where(stock.tied & (age == age[-1]), OLDEST_SD, FIRST_SD))
        none = lift(np.zeros(len(survival)))
        parts = [
            (np.full(len(first), FIRST_NUMBERS_SD), np.zeros(len(first))),
            (
                FIRST_NUMBERS_SD + drawn * (values["sigma_R"] - FIRST_NUMBERS_SD),
                lift(1.0 * (years > stock.lag)) * values.get("rho_R", 0.0),
            ),
            (none + values["sigma_survival"], none),
            (opening + later * step, lift(1.0 * (steps > 0) * (age > 0)) * tied),
        ]
        observed = [structure.catch_errors(values, data, len(stock.ages))]
        observed += [structure.index_errors(values, data)] if stock.series else []
        parts += [(kind.sd, kind.rho) for kind in observed]
        sd, rho = (xp.concatenate(list(column)) for column in zip(*parts, strict=True))
        return Chained(sd, rho, lift(self.previous))

    def jacobian(self, state: Array, values: Any) -> Any:
        """Of the rows in the states, as a sparse matrix. States two years apart are nudged together."""
        (numbers, F), years = self.slots, np.concatenate(self.row_years)
        width = numbers.shape[1] + F.shape[1]
        year, place = np.divmod(np.arange(len(state)), width)
        colours = (year % 2) * width + place == np.arange(2 * width)[:, None]
        slopes = (self.bare_errors(state + STEP * colours, values) - self.bare_errors(state, values)) / STEP
        colour, row = np.nonzero(np.abs(slopes) > 1e-7)
        year = years[row] - (years[row] - colour // width) % 2
        return sparse.csr_array(
            (slopes[colour, row], (row, year * width + colour % width)), (len(years), len(state))
        )

    def improved(self, state: Array, values: Any, rounds: int) -> Array:
        """The states after so many Gauss-Newton steps towards their mode, given these parameters."""
        data = self.stock.arrays
        errors, still = self.errors(values, data), np.zeros(self.slots[0].shape)
        on_itself, before = errors.factors()
        for _ in range(rounds):
            offsets = self.offsets(values, self.spawners(state, values), still, data)
            jacobian = self.jacobian(state, values)
            whitened = sparse.csr_array(
                jacobian * on_itself[:, None] - jacobian[self.previous] * before[:, None]
            )
            residuals = errors.standardised(self.bare_errors(state, values) + offsets)
            lower = sparse.tril(whitened.T @ whitened).tocoo()
            band = np.zeros(((lower.row - lower.col).max() + 1, len(state)))
            band[lower.row - lower.col, lower.col] = lower.data
            step = -solveh_banded(band, whitened.T @ residuals, lower=True)
            trials = state + 0.5 ** np.arange(6)[:, None] * step / max(np.abs(step).max() / 2, 1)
            with np.errstate(all="ignore"):
                costs = (errors.standardised(self.bare_errors(trials, values) + offsets) ** 2).sum(axis=1)
            state = trials[np.nanargmin(costs)]
            if np.abs(step).max() < 0.005:
                break
        return state

    def packed(self, state: Array, values: Any) -> dict[str, Any]:
        """The reference as `band.py` takes it: each row's slopes and its previous row's, on one pattern."""
        jacobian = self.jacobian(state, values)
        before = jacobian[self.previous]
        pattern = sparse.csr_array(abs(jacobian) + abs(before))
        pattern.sort_indices()
        rows, columns = np.arange(pattern.shape[0]).repeat(np.diff(pattern.indptr)), pattern.indices
        return {
            "starts": pattern.indptr.astype(np.int64),
            "columns": columns.astype(np.int64),
            "slopes": np.array([jacobian[rows, columns], before[rows, columns]]),
            "state": state,
            "errors": self.bare_errors(state, values),
            "ssb": self.spawners(state, values),
            "M": self.stock.life.past(values).natural_mortality + np.zeros(self.slots[0].shape),
        }
