"""The two passes that turn standard normal coordinates into paths of biomass and F.

The first runs backwards through a linearised model, and gathers what later records say of each state as a
quadratic form. The second runs the true model forwards, and draws each state from its own step and that form.
So an error of the linear model is corrected at the next step, however small the SDs are.

The state is x, log depletion; f, log F without its season; and C and E, the logs of the current records'
catch over K and effort so far. A last element of 1 makes the form's linear part one more row of its matrix.
With r as a further state, which never changes, the first pass says what the records say of r.
"""

from itertools import combinations_with_replacement
from types import SimpleNamespace
from typing import Any

import pytensor
import pytensor.tensor as pt

from assess.production.continuous import equations
from assess.production.dynamics import FOX, SCHAEFER

ONE, TRACE = "1", 1e-300
CURVATURE = 0.03  # about what linear equations miss of a year's change in log biomass
Form = dict[tuple[str, str], Any]  # a symmetric matrix, by row and column
Row = dict[str, Any]  # a linear function of the state


def entries(parts: str) -> dict[str, tuple[str, str]]:
    """The name of each entry that the form carries from step to step, for a state with these parts."""
    pairs = combinations_with_replacement(parts + ONE, 2)
    return {f"P{a}{b}": (a, b) for a, b in pairs if a != ONE}


def gains(parts: str) -> tuple[str, ...]:
    """What the first pass hands on: the form's rows for x and f, and the linear model's slopes."""
    return (
        *(f"g{row}{other}" for row in "xf" for other in parts + ONE),
        *(f"by{part}" for part in "xf" + ONE),
    )


def _parts(v: SimpleNamespace) -> str:
    """The parts of the state that this pass carries, going by the names that it was given."""
    parts = ["x", "f"]
    if "Prr" in vars(v):
        parts.append("r")
    parts.append("C")
    if "effort_share" in vars(v):
        parts.append("E")
    return "".join(parts)


def _add(form: Form, left: Row, right: Row) -> Form:
    """The form plus left·rightᵀ + right·leftᵀ."""
    total = {}
    for (a, b), entry in form.items():
        for one, other in ((a, b), (b, a)):
            if one in left and other in right:
                entry = entry + left[one] * right[other]
        total[a, b] = entry
    return total


def _row(form: Form, part: str) -> Row:
    return {b if a == part else a: entry for (a, b), entry in form.items() if part in (a, b)}


def _substitute(form: Form, part: str, change: Row) -> Form:
    """The form before a part of the state grew by this function of the state."""
    row = _row(form, part)
    return _add(form, change, row | {key: row[key] + row[part] / 2 * x for key, x in change.items()})


def _observe(form: Form, error: Row, precision: Any) -> Form:
    return {
        (a, b): x + precision * error[a] * error[b] if a in error and b in error else x
        for (a, b), x in form.items()
    }


def _blur(form: Form, part: str, variance: Any) -> Form:
    """The form before a normal step in one part of the state."""
    row = _row(form, part)
    return _observe(form, row, -variance / (1 + variance * row[part]))


def _change(v: SimpleNamespace, x: Any, f: Any) -> Any:
    """The expected change in x over the step."""
    total = pt.exp(f) * v.factor
    if hasattr(v, "weight"):
        total = total + v.weight * pt.exp(-x)
    shape = v.shape if hasattr(v, "shape") else FOX if hasattr(v, "fox") else SCHAEFER
    return v.length * equations.drift(x, total, v.r, shape, v.process_sigma, pt)


def _linearised(v: SimpleNamespace) -> Row:
    """That change as a linear function of the state, about `x_mark`, `f_mark` and `r`."""
    marks = {"x": v.x_mark, "f": v.f_mark} | ({"r": v.r} if "r" in _parts(v) else {})
    change = _change(v, v.x_mark, v.f_mark)
    slopes = dict(zip(marks, pytensor.grad(change, list(marks.values())), strict=True))
    return slopes | {ONE: change - sum(slopes[key] * marks[key] for key in marks)}


def _with_terms(v: SimpleNamespace) -> Any:
    """Add what both passes work out from a step's data. The first point has a prior in place of a step."""
    v.x_variance = v.process_sigma**2 * v.since + v.x_vagueness
    v.f_variance = v.F_sigma**2 * v.since + v.f_vagueness
    v.log_catch, v.catch_precision = v.catch_log - v.log_K, v.catch_weight / v.catch_sigma**2
    v.catch_offset = v.catch_share * v.log_exposure + v.catch_entropy
    if "E" in _parts(v):
        v.log_effort, v.effort_precision = v.effort_log + v.log_effort_q, v.effort_weight / v.effort_sigma**2
        v.effort_offset = v.effort_share * v.log_exposure + v.effort_entropy
    return v


def _caught(v: SimpleNamespace) -> Row:
    """The linear model's growth in C over the step."""
    share = v.catch_share
    return {"x": share, "f": share, "C": -share, ONE: v.catch_offset}


def backward(kind: int, v: SimpleNamespace) -> dict[str, Any]:
    """One step back in time."""
    parts = _parts(_with_terms(v))
    form = {pair: getattr(v, name) for name, pair in entries(parts).items()}
    linear = _linearised(v)
    form = _substitute(form, "x", linear)
    if "E" in parts:
        form = _observe(form, {"E": 1.0, ONE: -v.log_effort}, v.effort_precision)
        form = _substitute(form, "E", {"f": v.effort_share, "E": -v.effort_share, ONE: v.effort_offset})
    form = _substitute(form, "C", _caught(v))
    outputs = {f"gf{part}": entry for part, entry in _row(form, "f").items()}
    outputs |= {f"by{part}": slope for part, slope in linear.items()}
    if kind:
        error = _caught(v) | {"C": 1 - v.catch_share, ONE: v.catch_offset - v.log_catch}
        form = _observe(form, error, v.catch_precision)
    form = _blur(form, "f", v.f_variance)
    form["x", "x"], form["x", ONE] = form["x", "x"] + v.x_precision, form["x", ONE] - v.x_pull
    outputs |= {f"gx{part}": entry for part, entry in _row(form, "x").items()}
    form = _blur(form, "x", v.x_variance)
    return outputs | {name: form[pair] for name, pair in entries(parts).items()}


def _guided(v: SimpleNamespace, part: str, state: Row, variance: Any) -> tuple[Any, Any]:
    """The mean and variance of one part of the state, given its step from `state` and what is to come."""
    slope = getattr(v, f"g{part}{ONE}") + sum(getattr(v, f"g{part}{key}") * x for key, x in state.items())
    narrowed = variance / (1 + variance * getattr(v, f"g{part}{part}"))
    return state[part] - narrowed * slope, narrowed


def forward(kind: int, v: SimpleNamespace) -> dict[str, Any]:
    """One step on. A step of kind 1 ends a record of catch, which its F is chosen to meet."""
    state = {"x": v.expected, "f": v.f, "C": pt.log(v.caught + TRACE)}
    if "E" in _parts(_with_terms(v)):
        state["E"] = pt.log(v.spent + TRACE)
    mean, x_variance = _guided(v, "x", state, v.x_variance)
    # A fixed first depletion has no variance, and a root of exactly zero would have no gradient.
    x = state["x"] = mean + pt.sqrt(x_variance + TRACE) * v.x_normal
    mean, variance = _guided(v, "f", state, v.f_variance)
    earlier, level = pt.where(v.catch_share < 1, v.caught, 0.0), x + v.log_exposure
    if kind:
        # Gauss-Newton steps, since a catch that is nearly exact leaves no room for the linear model's error.
        f, share = mean, v.catch_share
        fitted = share * (x + f) + (1 - share) * state["C"] + v.catch_offset
        for turn in range(3):
            if turn:
                now = pt.exp(level + f)
                share, fitted = now / (earlier + now), pt.log(earlier + now)
            narrowed = variance / (1 + variance * share**2 * v.catch_precision)
            f = mean + narrowed * share * v.catch_precision * (v.log_catch - fitted + share * (f - mean))
        mean, variance = f, narrowed
    f = mean + pt.sqrt(variance) * v.f_normal
    # A stock that must give its catch can run away to nothing, so the path keeps to the linear model as far
    # as its process error can take up the difference.
    room = v.process_sigma**2 / (v.process_sigma**2 + CURVATURE**2)
    change = room * (v.byx * x + v.byf * f + v.by1) + (1 - room) * _change(v, x, f)
    outputs = {"x": x, "f": f, "expected": x + change, "caught": earlier + pt.exp(level + f)}
    if "E" in state:
        # A step that has no share is closed, or outside every record.
        now = pt.where(v.effort_share > 0, pt.exp(v.log_exposure + f), 0.0)
        outputs["spent"] = pt.where(v.effort_share < 1, v.spent, 0.0) + now
    return outputs | {"log_jacobian": pt.log((x_variance + TRACE) * variance) / 2}
