"""The data that a stock gives, year by year, and the part of them that a procedure may see."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from assess.evaluation.observed import Observed
from assess.evaluation.replicates import Replicates
from assess.stock.loop import Year
from assess.stock.monitoring import IndexErrors, Records
from assess.stock.operating import Array
from assess.study.evaluation import Conditions


def coming_years(records: Records, index: str, conditions: Conditions, years: int) -> NDArray[np.bool_]:
    """Whether the index is measured in each of so many years after the last catch."""
    ahead = records.first_year + len(records.catch) + np.arange(years)
    gap, since = conditions.index_every.get(index, records.usual_gap(index)), ahead - records.last_seen(index)
    return (gap > 0) & (since > 0) & (since % max(gap, 1) == 0) & (ahead < conditions.lost.get(index, np.inf))


def future_errors(fitted: IndexErrors, noise: Array, since: int, conditions: Conditions) -> Array:
    """An index's errors as (years, draws), from standard `noise`, starting `since` years after its last."""
    sd = fitted.sd if conditions.index_sd is None else conditions.index_sd
    rho = fitted.autocorrelation if conditions.autocorrelation is None else conditions.autocorrelation
    last, errors = fitted.last * sd / np.maximum(fitted.sd, 1e-300), np.empty(noise.shape)
    for at, shock in enumerate(noise):
        kept = rho ** (since if at == 0 else 1)
        errors[at] = last = kept * last + sd * np.sqrt(1 - kept**2) * shock
    return errors


class Monitor:
    """Keeps the records of one run of the loop. Its arrays are (years, replicates), from the first catch."""

    def __init__(self, stocks: Replicates, conditions: Conditions, names: Sequence[str]) -> None:
        self.stocks, self.conditions, records = stocks, conditions, stocks.records
        self.start, (years, count) = len(records.catch), (stocks.years, stocks.model.draws)

        def extended(values: Array) -> Array:
            table = np.full((self.start + years, count), np.nan)
            table[: len(values)] = values[:, None]
            return table

        catch, other = records.catch, records.other_catch
        fleets = stocks.model.fleets.values()
        last = [np.mean(sum(f.catch for f in fleets if f.role == role)) for role in ("managed", "other")]
        if self.start and last[1] > 0 and not other.any():  # one record holds both, as a catch at age does
            catch, other = catch * last[0] / sum(last), catch * last[1] / sum(last)
        self.catch, self.other_catch = extended(catch), extended(other)
        self.indices = {name: extended(records.indices[name]) for name in names}
        self.due = {name: coming_years(records, name, conditions, years) for name in names}
        self.errors = {name: self._errors(name) for name in names if self.due[name].any()}

    def _errors(self, name: str) -> Array:
        stocks, conditions = self.stocks, self.conditions
        errors, noise = stocks.indices[name].errors, stocks.normal(f"index {name}")
        if np.isfinite(errors.nu).all():
            nu = np.ones(stocks.total)
            nu[stocks.places] = errors.nu
            spread = stocks.stream(f"tails {name}").chisquare(nu, (len(noise), stocks.total)) / nu
            noise = noise / np.sqrt(spread[:, stocks.places])
        return future_errors(errors, noise, stocks.model.year - stocks.records.last_seen(name), conditions)

    def record(self, year: Year, catch: Array, other_catch: Array) -> None:
        """Add a year's reported catches, and the indices that its true states give."""
        at = year.opening.elapsed
        self.catch[self.start + at], self.other_catch[self.start + at] = catch, other_catch
        for name, errors in self.errors.items():
            if self.due[name][at]:
                expected = self.stocks.indices[name].log_expected(year.opening.state, year.after, at + 1)
                crept = (at + 1) * np.log1p(self.conditions.creep)
                self.indices[name][self.start + at] = np.exp((expected + crept + errors[at]).clip(-300, 300))

    def observed(self, at: int, first: int, tacs: Array, last_tac: Array, names: Sequence[str]) -> Observed:
        """Copies of the records that the TAC of year `at` may rest on.

        `first` is the year of the first TAC, and both count from 0. `tacs` are those of earlier years.
        """
        lags = self.conditions.data_lag + self.conditions.management_lag
        end = max(self.start + at - lags + 1, 0)
        agreed = np.vstack([self.catch[end : self.start], tacs[max(end - self.start, 0) : at]])
        return Observed(
            self.stocks.records.first_year + np.arange(end),
            self.catch[:end].T.copy(),
            self.other_catch[:end].T.copy(),
            {name: self.indices[name][:end].T.copy() for name in names},
            last_tac.copy(),
            agreed.T,
            self.stocks.model.year + at,
            max(self.start + first - lags + 1, 0),
        )
