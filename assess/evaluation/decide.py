"""From what was observed to a TAC."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import isfinite
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from assess.errors import InputError
from assess.evaluation import rules
from assess.evaluation.estimator import estimate
from assess.evaluation.observed import Array, Flags, Observed
from assess.notes import Note
from assess.study import procedures as types

Function = Callable[..., float | None]
BOUNDLESS = 1e30  # keeps a runaway TAC finite


@dataclass(frozen=True)
class Procedure:
    """A procedure's keys, with the user's function if it has one."""

    name: str
    keys: types.ProcedureKeys
    function: Function | None = None


@dataclass(frozen=True)
class Decision:
    """Each replicate's TAC. It `failed` if a refit did, and is `stale` if an index rule had nothing new."""

    tac: Array
    failed: Flags = False
    stale: bool = False


@dataclass
class Manager:
    """Carries out one procedure through one run of the loop, and remembers what it saw before."""

    procedure: Procedure
    seen_to: int | None = None  # the position of the last index value that it has acted on
    buffered: int | None = None  # the year of the last precautionary buffer
    fitted: Array | None = field(default=None, repr=False)

    def decide(self, data: Observed) -> Decision:
        """The TAC from `data.tac_year` on, within the procedure's limits and cap."""
        keys = self.procedure.keys
        base = data.catch[:, -1] if keys.base == "catch" and data.catch.size else data.last_tac
        failed: Flags = False
        if isinstance(keys, types.IndexRule):
            # To answer the same trend twice would compound it.
            if self.seen_to == data.spanned[-1]:
                return Decision(self._buffered(data.last_tac, data.tac_year), stale=True)
            if isinstance(keys, types.Islope) and self.seen_to is None:
                base = (1 - keys.cut) * data.catch[:, -keys.years :].mean(axis=1)
            self.seen_to = int(data.spanned[-1])
            proposed, low = keys.multiplier * _index_rule(keys, data, base), _is_low(keys, data)
        elif isinstance(keys, types.Refitted):
            proposed, low, failed = self._refit(keys, data)
        elif isinstance(keys, types.ConstantCatch):
            proposed = data.last_tac if keys.catch is None else np.full(len(base), keys.catch)
            low = _is_low(keys, data)
        else:
            proposed, low = self._call(data), _is_low(keys, data)
        tac = rules.limited(np.maximum(proposed, 0.0), base, low, keys)
        if isinstance(keys, types.Refitted):
            tac = np.where(failed, data.last_tac * (1 - keys.cut_on_failure), tac)
        return Decision(capped(self._buffered(tac, data.tac_year), keys), failed)

    def _buffered(self, tac: Array, year: int) -> Array:
        keys = self.procedure.keys
        if not (isinstance(keys, types.TwoOverThree) and keys.buffer):
            return tac
        if self.buffered is not None and year - self.buffered < keys.buffer_every:
            return tac
        self.buffered = year
        return tac * rules.BUFFER

    def _refit(self, keys: types.Refitted, data: Observed) -> tuple[Array, Flags, Flags]:
        fit = estimate(data, keys, self.fitted)
        self.fitted = fit.parameters
        with np.errstate(all="ignore"):
            if isinstance(keys, types.ConstantExploitation):
                rate = rules.exploitation(keys.F or 0.0) if keys.rate is None else keys.rate
                catch, low = (
                    rules.at_percentile(rate * fit.biomass, fit.biomass_sd, keys.percentile),
                    _is_low(keys, data),
                )
            else:
                assert isinstance(keys, types.HockeyStick)
                status = fit.biomass / (fit.BMSY if keys.relative_to == "BMSY" else fit.K)
                median = rules.ramp(status, keys) * fit.FMSY * fit.biomass
                catch, low = rules.at_percentile(median, fit.catch_sd, keys.percentile), status < keys.trigger
        return np.nan_to_num(catch), low, fit.failed | ~np.isfinite(catch)

    def _call(self, data: Observed) -> Array:
        name, function = self.procedure.name, self.procedure.function
        assert function is not None
        tacs = data.last_tac.copy()
        for at in range(len(tacs)):
            try:
                tac = function(data.replicate(at), **getattr(self.procedure.keys, "parameters", {}))
            except Exception as error:
                raise InputError(
                    Note(
                        "evaluation.function_failed",
                        key=f"evaluation.procedures.{name}",
                        name=name,
                        year=data.tac_year,
                        error=repr(error),
                    )
                ) from error
            if tac is not None and not (isinstance(tac, Real) and isfinite(tac) and float(tac) >= 0):
                raise InputError(
                    Note(
                        "evaluation.not_a_tac",
                        key=f"evaluation.procedures.{name}",
                        name=name,
                        given=repr(tac)[:60],
                        year=data.tac_year,
                    )
                )
            tacs[at] = tacs[at] if tac is None else tac
        return tacs


def capped(tac: Array, keys: types.ProcedureKeys) -> Array:
    """The TAC under the procedure's cap, which comes after every other limit."""
    return np.minimum(tac, BOUNDLESS if keys.cap is None else keys.cap)


def _past(data: Observed, years: list[int] | None = None) -> NDArray[np.intp]:
    """The positions of the index in these years, or in all that the first decision saw."""
    positions = data.spanned
    return (
        positions[positions < data.past]
        if years is None
        else positions[(data.years[positions] >= years[0]) & (data.years[positions] <= years[1])]
    )


def _safeguard(keys: types.ProcedureKeys, data: Observed) -> Array:
    """ICES's b: the index over its trigger, up to one."""
    trigger = keys.low_index * data.index[:, _past(data)].min(axis=1)
    return np.minimum(data.index[:, data.spanned[-1]] / np.maximum(trigger, 1e-300), 1.0)


def _is_low(keys: types.ProcedureKeys, data: Observed) -> Flags:
    return keys.limits != "always" and _safeguard(keys, data) < 1


def _index_rule(keys: types.IndexRule, data: Observed, base: Array) -> Array:
    index = data.index[:, data.spanned[0] : data.spanned[-1] + 1]
    match keys:
        case types.TwoOverThree():
            return base * rules.two_over_three(index)
        case types.Rb():
            return base * rules.two_over_three(index) * _safeguard(keys, data)
        case types.Chr():
            years = _past(data, keys.reference_years)
            return (
                index[:, -1]
                * (data.catch[:, years] / data.index[:, years]).mean(axis=1)
                * _safeguard(keys, data)
            )
        case types.Islope():
            return base * (1 + keys.gain * rules.slope(np.log(index[:, -keys.years :])))
        case types.Itarget():
            usual = data.index[:, _past(data)[-2 * keys.years :]].mean(axis=1)
            catch = (1 - keys.cut) * data.catch[:, : data.past][:, -keys.years :].mean(axis=1)
            return catch * rules.itarget(index[:, -keys.years :].mean(axis=1) / usual, keys.target)
        case types.LevelAndSlope():
            years = _past(data, keys.reference_years) if keys.reference_years else _past(data)[-5:]
            return base * rules.level_and_slope(
                index / data.index[:, years].mean(axis=1, keepdims=True), keys
            )
    assert isinstance(keys, types.AbaloneScore)
    reference = data.index[:, _past(data, keys.reference_years)] if keys.reference_years else index
    return base * rules.score_multiplier(rules.abalone_score(index, reference, keys.percentile))
