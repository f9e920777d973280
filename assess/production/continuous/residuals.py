"""One-step-ahead residuals: each record against what the records before it predicted."""

import numpy as np
import pandas as pd

from assess.production.continuous import equations
from assess.production.continuous.derived import Paths
from assess.production.equations import column
from assess.stock.operating import Array

X, F, CATCH, EFFORT = range(4)  # log depletion, log F, and the logs of the open records' totals
VAGUE = 100.0  # the variance of the first states


class _Filter:
    """A Kalman filter of departures from each draw's own path."""

    def __init__(self, draws: int) -> None:
        self.mean, self.covariance = np.zeros((draws, 4)), np.tile(VAGUE * np.eye(4), (draws, 1, 1))

    def observe(self, state: int, slope: Array, error: Array, sd: Array) -> float:
        """Take in one record, and return its standardised residual, averaged over the draws."""
        gain = self.covariance[:, state] * slope[:, None]
        variance, surprise = gain[:, state] * slope + sd**2, error - slope * self.mean[:, state]
        self.mean = self.mean + gain * (surprise / variance)[:, None]
        self.covariance = self.covariance - gain[:, :, None] * (gain / variance[:, None])[:, None]
        return float(np.mean(surprise / np.sqrt(variance)))

    def move(
        self,
        state: int,
        slopes: dict[int, Array | float],
        shift: Array | float = 0.0,
        variance: Array | float = 0.0,
    ) -> None:
        """Make one state a linear function of the states, plus noise."""
        matrix = np.tile(np.eye(4), (len(self.mean), 1, 1))
        matrix[:, state] = 0.0
        for other, slope in slopes.items():
            matrix[:, state, other] = slope
        self.mean = (matrix @ self.mean[..., None])[..., 0]
        self.covariance = matrix @ self.covariance @ matrix.transpose(0, 2, 1)
        self.mean[:, state] += shift
        self.covariance[:, state, state] += variance


def one_step_ahead(paths: Paths) -> pd.DataFrame:
    """The table `osa_residuals`, from paths as (draws, points). Records from the first year have none."""
    stock, values, x, f = paths.stock, paths.values, paths.log_depletion, paths.log_F
    lengths, errors, ones = stock.grid.lengths, paths.errors(), np.ones(len(x))
    r, shape, sd = (column(values[name]) for name in ("r", "shape", "process_sigma"))
    with_F = paths.F * (1 + paths.pressure.multiple)
    total = paths.F + paths.unreported_F
    by_x = 1 + lengths * (total - with_F - r * np.exp((shape - 1) * x[:, :-1]))
    missed = x[:, :-1] + lengths * equations.drift(x[:, :-1], total, r, shape, sd) - x[:, 1:]
    amounts = {"catch": paths.F * lengths * np.exp(x[:, :-1]), "effort": paths.F * lengths}
    ends = {name: intervals.last_steps for name, intervals in stock.intervals.items()}
    kalman, rows = _Filter(len(x)), []
    for point, time in enumerate(stock.grid.times):
        for at in np.flatnonzero(stock.index_points == point):
            residual = kalman.observe(
                X, values["hyperstability"] * ones, *(part[:, at] for part in errors["index"])
            )
            rows.append((stock.series[stock.observations.series[at]], time, residual))
        if point == len(lengths):
            break
        for name, records in stock.intervals.items():
            if (at := records.of_step[point]) < 0:
                continue
            so_far = amounts[name][:, : point + 1][:, records.of_step[: point + 1] == at].sum(axis=1)
            share, state = amounts[name][:, point] / so_far, CATCH if name == "catch" else EFFORT
            kalman.move(state, {X: share * (name == "catch"), F: share, state: 1 - share})
            if point == ends[name][at]:
                rows.append(
                    (
                        name,
                        records.starts[at],
                        kalman.observe(state, ones, *(part[:, at] for part in errors[name])),
                    )
                )
        length = lengths[point]
        kalman.move(
            X, {X: by_x[:, point], F: -length * with_F[:, point]}, missed[:, point], sd[:, 0] ** 2 * length
        )
        kalman.move(F, {F: 1.0}, f[:, point] - f[:, point + 1], values["F_sigma"] ** 2 * length)
    table = pd.DataFrame(rows, columns=["series", "time", "residual"])
    first = table["time"].min() + 1 - 1e-6
    return table[table["time"] >= first].sort_values("series", kind="stable").reset_index(drop=True)
