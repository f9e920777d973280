"""From standard coordinates to a path of log depletion, and derivatives back the other way.

Arrays have one value for each state, except `removed`, which has one for each catch year. The evidence on a
year's log depletion x is the log likelihood `pull` × x − `precision` × x² / 2.
"""

from math import inf, log, sqrt

import numpy as np

from assess.production.smoother import year as at
from assess.production.smoother.year import jit, linearise, linearise_back, lower_wall, upper_wall, wall_back
from assess.stock.operating import Array


@jit
def _filter(kept: Array, tau: float, precision: Array, pull: Array) -> None:
    """Gather what a year's data and all later data say of its state. `tau` is the process precision."""
    for t in range(len(kept) - 1, -1, -1):
        share, gain = kept[t, at.SHARE], kept[t, at.GAIN]
        # The terms without data come from the Jacobian, which keeps an unobserved state off the walls.
        curvature = share * (share * precision[t] + 1 - share)
        force = share * (pull[t] - precision[t] * kept[t, at.LOG_DEPLETION] - 1) + 5 * kept[t, at.FREEDOM] - 4
        if t < len(kept) - 1:
            later, next_share = kept[t + 1, at.CURVATURE], kept[t + 1, at.SHARE]
            shock = kept[t + 1, at.LOG_DEPLETION] - kept[t, at.LOG_EXPECTED]
            passed = gain * tau / (later + tau * next_share**2)
            curvature += passed * gain * later
            force += passed * (later * shock + next_share * kept[t + 1, at.FORCE])
        kept[t, at.CURVATURE], kept[t, at.FORCE] = curvature, force


@jit
def _filter_back(
    kept: Array, d: Array, tau: float, precision: Array, pull: Array, d_precision: Array, d_pull: Array
) -> float:
    """Returns the derivative in `tau`."""
    d_tau = 0.0
    for t in range(len(kept)):
        share, gain, x = kept[t, at.SHARE], kept[t, at.GAIN], kept[t, at.LOG_DEPLETION]
        d_curvature, d_force = d[t, at.CURVATURE], d[t, at.FORCE]
        d[t, at.SHARE] += d_curvature * (2 * share * (precision[t] - 1) + 1)
        d[t, at.SHARE] += d_force * (pull[t] - precision[t] * x - 1)
        d[t, at.LOG_DEPLETION] -= d_force * share * precision[t]
        d_precision[t] += share * (d_curvature * share - d_force * x)
        d_pull[t] += d_force * share
        d[t, at.FREEDOM] += 5 * d_force
        if t < len(kept) - 1:
            later, next_share = kept[t + 1, at.CURVATURE], kept[t + 1, at.SHARE]
            shock = kept[t + 1, at.LOG_DEPLETION] - kept[t, at.LOG_EXPECTED]
            variance = 1 / (later + tau * next_share**2)
            passed = gain * tau * variance
            d_passed = d_curvature * gain * later + d_force * (
                later * shock + next_share * kept[t + 1, at.FORCE]
            )
            d_total = -d_passed * passed * variance
            d[t, at.GAIN] += d_curvature * passed * later + d_passed * tau * variance
            d[t, at.LOG_EXPECTED] -= d_force * passed * later
            d[t + 1, at.LOG_DEPLETION] += d_force * passed * later
            d[t + 1, at.CURVATURE] += passed * (d_curvature * gain + d_force * shock) + d_total
            d[t + 1, at.FORCE] += d_force * passed * next_share
            d[t + 1, at.SHARE] += d_force * passed * kept[t + 1, at.FORCE] + 2 * d_total * tau * next_share
            d_tau += d_passed * gain * variance + d_total * next_share**2
    return d_tau


@jit
def forward(
    z: Array, theta: Array, removed: Array, precision: Array, pull: Array, guess: Array,
    passes: int, free_shape: bool,
) -> tuple[Array, float, Array]:  # fmt: skip
    """Log depletion, the log Jacobian, and the tape that `backward` reads.

    `guess` is the path of log depletion about which the first pass is linearised. The results are NaN where
    no stock survives some year's removals.
    """
    states, tau, log_jacobian = len(z), theta[at.PROCESS_SIGMA] ** -2, 0.0
    tape, x = np.empty((passes + 1, states, at.KEPT)), np.empty(states)
    for t in range(states):
        taken, low, high = 0.0, 0.0, inf
        if t < states - 1:
            taken, low = removed[t], lower_wall(removed[t], theta[at.R], theta[at.SHAPE])
            high = upper_wall(taken, low, theta[at.R], theta[at.SHAPE])
        # What is left above the lower wall is about next year's stock.
        tape[0, t, at.STATE], tape[0, t, at.LOW], tape[0, t, at.HIGH] = (
            guess[min(t + 1, states - 1)],
            low,
            high,
        )
        linearise(tape[0], t, taken, theta, free_shape)
    for page in range(1, passes + 1):
        old, new, expected = tape[page - 1], tape[page], log(theta[at.INITIAL_DEPLETION])
        _filter(old, tau, precision, pull)
        for t in range(states):
            share, taken = old[t, at.SHARE], removed[t] if t < states - 1 else 0.0
            variance = 1 / (old[t, at.CURVATURE] + tau * share * share)
            move = (old[t, at.FORCE] + tau * share * (expected - old[t, at.LOG_DEPLETION])) * variance
            if page == passes:
                move += z[t] * sqrt(variance)
            new[t, at.STATE] = old[t, at.STATE] + move
            new[t, at.LOW], new[t, at.HIGH] = old[t, at.LOW], old[t, at.HIGH]
            linearise(new, t, taken, theta, free_shape)
            x[t], expected = new[t, at.LOG_DEPLETION], new[t, at.LOG_EXPECTED]
            if page == passes:
                log_jacobian += log(new[t, at.SHARE] * sqrt(variance))
    return x, log_jacobian, tape


@jit
def backward(
    z: Array, theta: Array, precision: Array, pull: Array, tape: Array, d_x: Array, d_jacobian: float,
    free_shape: bool,
) -> tuple[Array, Array, Array, Array, Array]:  # fmt: skip
    """The derivatives in z, theta, removed, precision and pull, from those in `forward`'s two results."""
    states, passes, tau = len(z), len(tape) - 1, theta[at.PROCESS_SIGMA] ** -2
    d_tape, d_theta, d_tau = np.zeros(tape.shape), np.zeros(4), 0.0
    d_z, d_removed = np.empty(states), np.zeros(states)
    d_precision, d_pull = np.zeros(states), np.zeros(states)
    for t in range(states):
        d_tape[passes, t, at.LOG_DEPLETION] = d_x[t]
        d_tape[passes, t, at.SHARE] = d_jacobian / tape[passes, t, at.SHARE]
    for page in range(passes, -1, -1):
        new, d_new, old, d_old = tape[page], d_tape[page], tape[page - 1], d_tape[page - 1]
        if page < passes:
            d_tau += _filter_back(new, d_new, tau, precision, pull, d_precision, d_pull)
        for t in range(states - 1, -1, -1):
            d_removed[t] += linearise_back(new, d_new, t, theta, d_theta)
            if page == 0:
                continue
            share, d_state = old[t, at.SHARE], d_new[t, at.STATE]
            expected = new[t - 1, at.LOG_EXPECTED] if t else log(theta[at.INITIAL_DEPLETION])
            variance, gap = (
                1 / (old[t, at.CURVATURE] + tau * share * share),
                expected - old[t, at.LOG_DEPLETION],
            )
            d_force = d_state * variance
            d_total = -d_force * (old[t, at.FORCE] + tau * share * gap) * variance
            if page == passes:
                d_z[t] = d_state * sqrt(variance)
                d_total -= (d_z[t] * z[t] + d_jacobian) * variance / 2
            d_old[t, at.STATE], d_old[t, at.FORCE], d_old[t, at.CURVATURE] = d_state, d_force, d_total
            d_old[t, at.LOW], d_old[t, at.HIGH] = d_new[t, at.LOW], d_new[t, at.HIGH]
            d_old[t, at.SHARE] = tau * (d_force * gap + 2 * d_total * share)
            d_old[t, at.LOG_DEPLETION] = -d_force * tau * share
            d_tau += share * (d_force * gap + d_total * share)
            if t:
                d_new[t - 1, at.LOG_EXPECTED] += d_force * tau * share
            else:
                d_theta[at.INITIAL_DEPLETION] += d_force * tau * share / theta[at.INITIAL_DEPLETION]
    for t in range(states - 1):
        for side in (at.LOW, at.HIGH):
            d_removed[t] += wall_back(tape[0, t, side], d_tape[0, t, side], theta, d_theta, free_shape)
    d_theta[at.PROCESS_SIGMA] -= 2 * d_tau * tau / theta[at.PROCESS_SIGMA]
    return d_z, d_theta, d_removed[:-1], d_precision, d_pull
