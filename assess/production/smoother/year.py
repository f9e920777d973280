"""One year of the smoother: its wall, its linearised dynamics, and their derivatives."""

from math import exp, expm1, inf, log, log1p, nan, sqrt

from numba import njit

from assess.stock.operating import Array

jit = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy", forceinline=True)

# The parameters of the dynamics, in the order of the array that holds them.
R, SHAPE, PROCESS_SIGMA, INITIAL_DEPLETION = range(4)
# What is kept of a year at each pass.
(
    STATE, LOW, HIGH,  # the state, and the two walls
    MARGIN, FREEDOM,  # depletion above the lower wall, and the slope of its log in the state
    LOG_DEPLETION, SHARE,  # SHARE is the slope of log depletion in the state
    GROWTH, GROWTH_BY_SHAPE,
    EXPECTED, LOG_EXPECTED, GAIN,  # next year's expected depletion; GAIN is its log's slope in the state
    CURVATURE, FORCE,  # the log likelihood of a move in the state, from this year's data and all later
    KEPT,
) = range(15)  # fmt: skip
FAR = 7.0  # an upper wall beyond this log depletion is never met


@jit
def growth(x: float, depletion: float, shape: float, slope_wanted: bool) -> tuple[float, float]:
    """Production over r × depletion at log depletion x, and its slope in the shape."""
    bend = shape - 1
    if shape == 2 and not slope_wanted:
        return 1 - depletion, 0.0
    if abs(bend) < 1e-6:
        return -x - bend * x * x / 2, -x * x / 2
    rate = -expm1(bend * x) / bend
    return rate, -(x * (1 - bend * rate) + rate) / bend


@jit
def lower_wall(removed: float, r: float, shape: float) -> float:
    """The least depletion that survives these removals over K, or NaN if none does."""
    if removed <= 0:
        return 0.0
    if shape == 2:
        room = (1 + r) ** 2 - 4 * r * removed
        return 2 * removed / (1 + r + sqrt(room)) if room > 0 else nan
    target = log(removed)
    x = min(target, 0.0) - r / (1 + r)
    for _ in range(60):
        rate = growth(x, 0.0, shape, True)[0]
        slope = 1 + r * (shape * rate - 1)
        if slope <= 0:
            x -= 0.5
            continue
        step = (target - x - log(1 + r * rate)) * (1 + r * rate) / slope
        x += min(max(step, -2.0), 0.5)
        if abs(step) < 1e-7:  # the error left is about its square
            return exp(x)
    return nan


@jit
def upper_wall(removed: float, low: float, r: float, shape: float) -> float:
    """The depletion past which crowding and these removals leave nothing. Infinite if there is none."""
    if shape == 2:
        return (1 + r) / r - low
    bend = shape - 1
    x = 1 / r if abs(bend) < 1e-9 else log1p(bend / r) / bend if bend > -r else inf
    if x > FAR or not low >= 0:
        return inf
    high = exp(x)
    for _ in range(60):
        rate = growth(log(high), 0.0, shape, True)[0]
        step = (removed - high * (1 + r * rate)) / (1 + r * (shape * rate - 1))
        high += step
        if abs(step) < 1e-7 * high:
            break
    return high


@jit
def wall_back(wall: float, d_wall: float, theta: Array, d_theta: Array, free_shape: bool) -> float:
    """Add either wall's derivatives in the parameters, and return that in the removals."""
    if wall == 0 or wall == inf:
        return 0.0
    r, shape = theta[R], theta[SHAPE]
    rate, by_shape = growth(log(wall) if free_shape or shape != 2 else 0.0, wall, shape, free_shape)
    d_removed = d_wall / (1 + r * (shape * rate - 1))
    d_theta[R] -= d_removed * wall * rate
    d_theta[SHAPE] -= d_removed * wall * r * by_shape
    return d_removed


@jit
def linearise(kept: Array, t: int, removed: float, theta: Array, free_shape: bool) -> None:
    """Fill row `t` of `kept` from its state and walls, as far as GAIN."""
    r, shape, unbounded = theta[R], theta[SHAPE], exp(kept[t, STATE])
    # The fourth power leaves the state as the plain log of the margin until the upper wall is near.
    freedom = 1 / (1 + (unbounded / (kept[t, HIGH] - kept[t, LOW])) ** 4)
    margin = unbounded * sqrt(sqrt(freedom))
    depletion = kept[t, LOW] + margin
    x = log(depletion)
    rate, by_shape = growth(x, depletion, shape, free_shape)
    expected = depletion * (1 + r * rate) - removed
    kept[t, MARGIN], kept[t, FREEDOM] = margin, freedom
    kept[t, LOG_DEPLETION], kept[t, SHARE] = x, margin * freedom / depletion
    kept[t, GROWTH], kept[t, GROWTH_BY_SHAPE] = rate, by_shape
    kept[t, EXPECTED], kept[t, LOG_EXPECTED] = expected, log(expected)
    kept[t, GAIN] = (1 + r * (shape * rate - 1)) * margin * freedom / expected


@jit
def linearise_back(kept: Array, d: Array, t: int, theta: Array, d_theta: Array) -> float:
    """Pass row `t` of `d` on to its state, its walls and the parameters. Returns that in the removals."""
    r, shape, rate = theta[R], theta[SHAPE], kept[t, GROWTH]
    margin, freedom = kept[t, MARGIN], kept[t, FREEDOM]
    depletion, slope, d_stretch, d_slope, d_next = (
        kept[t, LOW] + margin,
        1 + r * (shape * rate - 1),
        0.0,
        0.0,
        0.0,
    )
    if t < len(kept) - 1:
        by_gain = d[t, GAIN] / kept[t, EXPECTED]
        d_stretch, d_slope = by_gain * slope, by_gain * margin * freedom
        d_next = d[t, LOG_EXPECTED] / kept[t, EXPECTED] - by_gain * kept[t, GAIN]
    d_stretch += d[t, SHARE] / depletion
    d_rate = r * (d_next * depletion + d_slope * shape)
    d_theta[R] += d_next * depletion * rate + d_slope * (shape * rate - 1)
    d_theta[SHAPE] += d_slope * r * rate + d_rate * kept[t, GROWTH_BY_SHAPE]
    d_x = d[t, LOG_DEPLETION] - d_rate * (1 - (shape - 1) * rate)
    d_depletion = d_next * (1 + r * rate) + (d_x - d[t, SHARE] * kept[t, SHARE]) / depletion
    d_log_margin = (d_depletion + d_stretch * freedom) * margin
    d_crowding = -(4 * freedom * (d[t, FREEDOM] + d_stretch * margin) + d_log_margin) * (1 - freedom)
    d_room = -d_crowding / (kept[t, HIGH] - kept[t, LOW])
    d[t, STATE] += d_log_margin + d_crowding
    d[t, LOW] += d_depletion - d_room
    d[t, HIGH] += d_room
    return -d_next
