"""Parameters and removals from their coordinates, with their priors."""

from math import exp, inf, log, log1p

from assess.production.kernel import layout as at
from assess.production.kernel.common import between, jit, option, part, spline, spread
from assess.production.kernel.tabulated import HIGH, LOW, SIZE
from assess.stock.operating import Array


@jit
def _set(inputs: Array, w: Array, slot: int, place: int, u: float) -> float:
    tables = part(inputs, at.TABLES)
    low, high = tables[place * SIZE + LOW], tables[place * SIZE + HIGH]
    if high == inf:
        w[at.STRETCH, slot] = exp(u)
        w[at.THETA, slot] = low + w[at.STRETCH, slot]
    else:
        share = 1 / (1 + exp(-u))
        w[at.THETA, slot], w[at.STRETCH, slot] = (
            low + (high - low) * share,
            (high - low) * share * (1 - share),
        )
    height, w[at.GRADIENT, place] = spline(tables, place, u)
    return height


@jit
def _plain(slot: int, indices: int) -> bool:
    return slot != at.K and not at.SCALARS <= slot < at.SCALARS + indices


@jit
def _burden(inputs: Array, w: Array) -> float:
    shear, total = part(inputs, at.SHEAR), 1.0
    for j in range(len(shear) - 2):
        total += shear[2 + j] * w[at.LEVEL, j]
    return total


@jit
def _growth(inputs: Array, w: Array) -> float:
    return part(inputs, at.SHEAR)[1] * w[at.THETA, at.R] * w[at.THETA, at.SHAPE] ** part(inputs, at.FUNNEL)[5]


@jit
def _log_width(inputs: Array, w: Array) -> float:
    funnel = part(inputs, at.FUNNEL)
    width = funnel[1] + funnel[2] * log(w[at.THETA, at.R])
    if funnel[3] != 0:
        width += funnel[3] * log(w[at.THETA, at.PROCESS_SIGMA])
    return width


@jit
def _log_ratio_per_K(inputs: Array, w: Array) -> tuple[float, float, float]:
    """The log of MSY_ratio over K, its slope in the shape, and the peak catch."""
    terms, r, shape = part(inputs, at.PEAK), w[at.THETA, at.R], w[at.THETA, at.SHAPE]
    peak, bend = terms[0], shape - 1
    for j in range(len(terms) - 1):
        peak += terms[1 + j] * w[at.LEVEL, j]
    if abs(bend) < 1e-6:
        return log(r / peak) - 1 - bend / 2, -0.5, peak
    return log(r / peak) - shape * log1p(bend) / bend, (log1p(bend) - bend) / bend**2, peak


@jit
def parameters(v: Array, inputs: Array, w: Array) -> float:
    """All but q."""
    fixed, places, shear = part(inputs, at.FIXED), part(inputs, at.PLACES), part(inputs, at.SHEAR)
    lineage, theta, indices = part(inputs, at.LINEAGE), w[at.THETA], option(inputs, at.INDICES)
    total, periods = 0.0, len(shear) - 2
    for slot in range(len(fixed)):
        theta[slot], i = fixed[slot], int(places[slot])
        if i >= 0 and _plain(slot, indices):
            total += _set(inputs, w, slot, i, v[i])
    for j in range(periods):
        w[at.LEVEL, j] = 1.0
        for k in range(periods):
            if lineage[j * periods + k] > 0:
                w[at.LEVEL, j] *= theta[len(fixed) - periods + k]
    i = int(places[at.K])
    if i >= 0:
        funnel, width = part(inputs, at.FUNNEL), exp(_log_width(inputs, w))
        centre = funnel[0] + log(_burden(inputs, w)) - shear[0] * log1p(_growth(inputs, w))
        size = centre + v[i] * width + funnel[4] * (max(v[i], 0.0) + log1p(exp(-abs(v[i]))))
        offset = _log_ratio_per_K(inputs, w)[0] if len(part(inputs, at.PEAK)) else 0.0
        total += _set(inputs, w, at.K, i, size + offset) + log(width + funnel[4] / (1 + exp(-v[i])))
        theta[at.K] *= exp(-offset)
        w[at.STRETCH, at.K] *= exp(-offset)
    return total


@jit
def parameters_back(v: Array, inputs: Array, w: Array) -> None:
    """Pass the derivatives in the parameters back to their coordinates."""
    places, shear, lineage = part(inputs, at.PLACES), part(inputs, at.SHEAR), part(inputs, at.LINEAGE)
    theta, d_theta, gradient = w[at.THETA], w[at.D_THETA], w[at.GRADIENT]
    periods, i = len(shear) - 2, int(places[at.K])
    if i >= 0:
        gradient[i] += d_theta[at.K] * w[at.STRETCH, at.K]
        terms = part(inputs, at.PEAK)
        if len(terms):
            _, by_shape, peak = _log_ratio_per_K(inputs, w)
            d_offset = gradient[i] - d_theta[at.K] * theta[at.K]
            d_theta[at.R] += d_offset / theta[at.R]
            d_theta[at.SHAPE] += d_offset * by_shape
            for j in range(periods):
                w[at.D_LEVEL, j] -= d_offset * terms[1 + j] / peak
        funnel, growth = part(inputs, at.FUNNEL), _growth(inputs, w)
        d_log_growth = -gradient[i] * shear[0] * growth / (1 + growth)
        d_theta[at.R] += d_log_growth / theta[at.R]
        d_theta[at.SHAPE] += d_log_growth * funnel[5] / theta[at.SHAPE]
        d_burden = gradient[i] / _burden(inputs, w)
        for j in range(periods):
            w[at.D_LEVEL, j] += d_burden * shear[2 + j]
        width, opened = exp(_log_width(inputs, w)), 1 / (1 + exp(-v[i]))
        slope = width + funnel[4] * opened
        d_log_width = width * (gradient[i] * v[i] + 1 / slope)
        gradient[i] = gradient[i] * slope + funnel[4] * opened * (1 - opened) / slope
        d_theta[at.R] += d_log_width * funnel[2] / theta[at.R]
        if funnel[3] != 0:
            d_theta[at.PROCESS_SIGMA] += d_log_width * funnel[3] / theta[at.PROCESS_SIGMA]
    for j in range(periods):
        for k in range(periods):
            slot = len(places) - periods + k
            if lineage[j * periods + k] > 0 and places[slot] >= 0:
                d_theta[slot] += w[at.D_LEVEL, j] * w[at.LEVEL, j] / theta[slot]
    for slot in range(len(places)):
        if places[slot] >= 0 and _plain(slot, option(inputs, at.INDICES)):
            gradient[int(places[slot])] += d_theta[slot] * w[at.STRETCH, slot]


@jit
def catchability(v: Array, inputs: Array, w: Array, path: Array) -> float:
    """Its coordinate is the mean log of the index fitted to `path`."""
    series, state, timing = part(inputs, at.SERIES), part(inputs, at.STATE), part(inputs, at.TIMING)
    places, share, theta = part(inputs, at.PLACES), part(inputs, at.SHARE), w[at.THETA]
    total, log_K = 0.0, log(theta[at.K])
    for n in range(len(series)):
        w[at.LOG_QK, int(series[n])] += share[n] * between(path, int(state[n]), timing[n])
    for s in range(option(inputs, at.INDICES)):
        i = int(places[at.SCALARS + s])
        if i >= 0:
            u = v[i] - log_K - theta[at.HYPERSTABILITY] * w[at.LOG_QK, s]
            total += _set(inputs, w, at.SCALARS + s, i, u)
        w[at.LOG_QK, s] = log(theta[at.SCALARS + s]) + log_K
    return total


@jit
def catchability_back(inputs: Array, w: Array, path: Array, d_path: Array) -> None:
    """Pass the derivatives in each log qK back to its coordinate, to K and to the path."""
    series, state, timing = part(inputs, at.SERIES), part(inputs, at.STATE), part(inputs, at.TIMING)
    places, share = part(inputs, at.PLACES), part(inputs, at.SHARE)
    theta, d_theta, gradient = w[at.THETA], w[at.D_THETA], w[at.GRADIENT]
    for s in range(option(inputs, at.INDICES)):
        slot, i = at.SCALARS + s, int(places[at.SCALARS + s])
        d_theta[at.K] += w[at.D_LOG_QK, s] / theta[at.K]
        if i >= 0:
            gradient[i] += w[at.D_LOG_QK, s] / theta[slot] * w[at.STRETCH, slot]
            d_theta[at.K] -= gradient[i] / theta[at.K]
    for n in range(len(series)):
        i = int(places[at.SCALARS + int(series[n])])
        if i >= 0:
            d_theta[at.HYPERSTABILITY] -= gradient[i] * share[n] * between(path, int(state[n]), timing[n])
            spread(d_path, int(state[n]), timing[n], -gradient[i] * share[n] * theta[at.HYPERSTABILITY])


@jit
def removals(v: Array, inputs: Array, w: Array) -> float:
    """Set each year's removals over K. Returns the log density of their yearly errors."""
    recorded, design = part(inputs, at.RECORDED), part(inputs, at.DESIGN)
    catch_at, varied_at = option(inputs, at.CATCH_AT), option(inputs, at.VARIED_AT)
    catch_sd, sd = part(inputs, at.OPTIONS)[at.CATCH_SD], w[at.THETA, at.UNREPORTED_SD]
    total, periods = 0.0, len(part(inputs, at.SHEAR)) - 2
    for t in range(len(recorded)):
        w[at.CAUGHT, t] = recorded[t]
        for j in range(periods):
            w[at.HIDDEN, t] += design[t * periods + j] * w[at.LEVEL, j]
        if catch_at >= 0:
            w[at.CAUGHT, t] *= exp(catch_sd * v[catch_at + t])
            total -= v[catch_at + t] ** 2 / 2
        if varied_at >= 0:
            w[at.HIDDEN, t] *= exp(sd * v[varied_at + t] - sd * sd / 2)
            total -= v[varied_at + t] ** 2 / 2
        w[at.REMOVED, t] = (w[at.CAUGHT, t] + w[at.HIDDEN, t]) / w[at.THETA, at.K]
    return total


@jit
def removals_back(v: Array, inputs: Array, w: Array) -> None:
    """Pass the derivatives in the removals back to K, the periods' levels and the yearly errors."""
    design, periods = part(inputs, at.DESIGN), len(part(inputs, at.SHEAR)) - 2
    catch_at, varied_at = option(inputs, at.CATCH_AT), option(inputs, at.VARIED_AT)
    catch_sd, sd = part(inputs, at.OPTIONS)[at.CATCH_SD], w[at.THETA, at.UNREPORTED_SD]
    for t in range(len(part(inputs, at.RECORDED))):
        d_catch = w[at.D_REMOVED, t] / w[at.THETA, at.K]
        w[at.D_THETA, at.K] -= d_catch * w[at.REMOVED, t]
        if catch_at >= 0:
            w[at.GRADIENT, catch_at + t] = d_catch * w[at.CAUGHT, t] * catch_sd - v[catch_at + t]
        if varied_at >= 0:
            w[at.GRADIENT, varied_at + t] = d_catch * w[at.HIDDEN, t] * sd - v[varied_at + t]
            w[at.D_THETA, at.UNREPORTED_SD] += d_catch * w[at.HIDDEN, t] * (v[varied_at + t] - sd)
            d_catch *= exp(sd * v[varied_at + t] - sd * sd / 2)
        for j in range(periods):
            w[at.D_LEVEL, j] += d_catch * design[t * periods + j]
