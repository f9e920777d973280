"""Coordinates in which the paths of biomass and F are nearly standard normal, whatever the SDs.

They leave the posterior as it is. `guide` does the work, about a reference history that `move_reference`
sets.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy.special import entr

from assess.components.coordinates import Coordinates
from assess.components.graph import Graph
from assess.components.recursion import recur
from assess.production.continuous import equations, guide
from assess.production.continuous.inputs import ContinuousInputs, Intervals
from assess.production.continuous.priors import FIRST_LOG_F
from assess.production.dynamics import FOX, SCHAEFER
from assess.production.priors import depletion_priors
from assess.stock.operating import Array
from assess.study.priors import Prior

STATES = ("log_F", "log_depletion")
USUAL_DEPLETION = 0.6
FIRM_PRIOR = 0.4  # a prior with a smaller log SD leaves no ridge to straighten
ON_R = ("Pxr", "Pfr", "Prr", "Pr1")  # the row of `guide`'s form that says what the records say of r


def _log_normal(prior: Prior) -> tuple[float, float]:
    """The mean and variance of a normal that is about as wide as the log of this prior."""
    low, middle, high = np.log(np.maximum(prior.quantile([0.16, 0.5, 0.84]), 1e-6))
    return float(middle), float((high - low) / 2) ** 2


def _shares(records: Intervals, amounts: Array) -> Array:
    """For each point, its step's part of its record's total so far."""
    shares = np.zeros(len(amounts) + 1)
    for place in range(len(records)):
        steps = np.flatnonzero(records.of_step == place)
        shares[steps] = np.maximum(amounts[steps] / np.cumsum(amounts[steps]), 1e-9)
    return shares


def _padded(steps: Any) -> Any:
    """The last point has no step."""
    return pt.concatenate([steps, pt.zeros(1)])


class Guided(Coordinates):
    """The sampler's coordinates for a continuous-time model."""

    def __init__(
        self, graph: Graph, stock: ContinuousInputs, priors: Mapping[str, Prior], values: dict[str, Any]
    ) -> None:
        super().__init__(graph)
        self.stock, self.priors, self.values = stock, priors, values
        self._move_catchabilities()
        self._move_sds("F_sigma", "catch_ratio" if "catch_ratio" in priors else "catch_sigma")
        if stock.series:
            self._move_sds("process_sigma", "index_ratio" if "index_ratio" in stock.vectors else "sigma")
        start = self._reference(*self.rough()) | {"log_r": np.log(priors["r"].value), "features": np.zeros(3)}
        start |= {"slopes": np.zeros((len(stock.grid.times) + 1, 3)), "r_slopes": 0 * start["x"]}
        self.reference = {name: graph.number(x) for name, x in start.items()}
        drawn = self._is_logged("initial_depletion")
        first = self.inputs["initial_depletion"] if drawn else pt.zeros(())
        path = self._paths(pt.concatenate([first[None], self.inputs["log_depletion"]]), drawn)
        if drawn:
            self.move("initial_depletion", path["x"][0])
            graph.start("initial_depletion", 0.0, 1.0)
        self.move("log_F", path["f"], path["log_jacobian"].sum())
        self.move("log_depletion", path["x"][1:])
        graph.start("log_F", np.zeros(len(stock.grid.times)), 1.0)
        graph.start("log_depletion", np.zeros(len(stock.fished)), 1.0)

    def _is_logged(self, name: str) -> bool:
        transform = self.model.rvs_to_transforms[self.model[name]] if name in self.inputs else None
        return transform is not None and transform.name == "log"

    def _move_catchabilities(self) -> None:
        """q is sampled as the index of an unfished stock, since the data bear on that."""
        stock, log_K = self.stock, pt.log(self.values["K"])
        if stock.series:
            levels = stock.log_index_scale - np.log(USUAL_DEPLETION)
            self.shift(stock.vectors["q"], log_K + pt.zeros(len(levels)), levels, 0.3)
        if self._is_logged("effort_q"):
            self.move("effort_q", self.inputs["effort_q"] - log_K)
            rate = (
                stock.recorded.mean()
                / USUAL_DEPLETION
                / np.mean(np.exp(stock.efforts.logs) / stock.efforts.durations)
            )
            self.graph.start("effort_q", np.log(rate), 0.3)

    def _move_sds(self, walk: str, noise: str) -> None:
        """Sample a walk's SD and that of its records as their total and their ratio.

        The data fix the total, so the two SDs lie on a ridge with a corner, where either may vanish.
        """
        vector = self.stock.vectors.get(noise)
        name, labels = (vector.variable, vector.labels) if vector else (noise, (noise,))
        if not (self._is_logged(walk) and self._is_logged(name)):
            return
        if min(_log_normal(self.priors[label])[1] for label in (walk, *labels)) < FIRM_PRIOR**2:
            return
        ratios, starts = self.inputs[name], self.graph.starts
        self.move(walk, self.inputs[walk] - pt.log1p(2 / pt.exp(-2 * ratios).sum()) / 2)
        if noise not in ("index_ratio", "catch_ratio"):
            self.move(name, ratios + pt.log(self.values[walk]))
            self.graph.start(name, starts[name][0] - starts[walk][0], starts[name][1])
        self.graph.start(walk, starts[walk][0] + 0.7, starts[walk][1])

    def rough(self) -> tuple[Array, Array]:
        """A first reference: log depletion at each point, and the log of the yearly rate of catch."""
        stock = self.stock
        known, rates = stock.catches, stock.catches.logs - np.log(stock.catches.durations)
        rate = np.interp(stock.grid.times, known.starts + known.durations / 2, rates)
        rate[:-1] = np.where(known.of_step >= 0, rates[known.of_step], rate[:-1])
        return np.full(len(rate), np.log(USUAL_DEPLETION)), rate

    def features(self, values: Mapping[str, Any], xp: Any = np) -> Any:
        """What the reference follows, on the last axis: log K, the depletion that q implies, and shape."""
        logs = [xp.log(values["q"]).mean(axis=-1)] if "q" in values else []
        logs += [xp.log(values["effort_q"])] if "effort_q" in values else []
        log_K, shape = xp.log(values["K"]), values["shape"]
        level = -log_K - sum(logs) / len(logs) if logs else 0 * log_K
        return xp.stack([log_K, level, 0 * log_K + xp.log1p(shape)], axis=-1)

    def _reference(
        self, x: Array, log_rate: Array, log_season: Any = 0.0, trust: Mapping[str, Array] | None = None
    ) -> dict[str, Array]:
        stock = self.stock
        caught = np.exp(log_rate[:-1] + log_season) * stock.grid.lengths
        reference = {"x": x, "log_rate": log_rate}
        for name, records in stock.intervals.items():
            reference[f"{name}_share"] = share = _shares(
                records, caught if name == "catch" else caught / np.exp(x[:-1])
            )
            reference[f"{name}_entropy"] = entr(share) + entr(1 - share)
            reference[f"{name}_weight"] = np.zeros(len(x))
            reference[f"{name}_weight"][records.last_steps] = (trust or {}).get(
                name, 1.0
            ) / records.factors**2
        reference["index_weight"] = (trust or {}).get("index", np.ones(len(stock.observations)))
        return reference

    def move_reference(self, x: Array, log_rate: Array, about: Mapping[str, Any], **more: Any) -> None:
        """Linearise about this log depletion and log rate of catch without its season.

        `about` has `log_r`, the `features` that went with them, and the `slopes` of x and then log r in
        those. `r_slopes` are those of x in what they leave of log r. `trust` weighs records that have
        Student-t errors.
        """
        for name, array in (self._reference(x, log_rate, **more) | dict(about)).items():
            self.reference[name].set_value(np.asarray(array))

    def _move_r(self, precision: Any, pull: Any) -> None:
        """Centre and scale r by its prior and a normal likelihood, which is what the other parameters leave.

        That cures the ridge between r and K. A softplus is linear where the data bear on r, and logarithmic
        below.
        """
        mean, variance = _log_normal(self.priors["r"])
        weight = self.graph.number(0.5 + 1 / variance)  # of a gamma that is like the prior
        precision, pull = pt.maximum(precision, 0) + 1, pull - weight * self.graph.number(np.exp(-mean))
        mode = (pull + pt.sqrt(pull**2 + 4 * precision * weight)) / (2 * pt.sqrt(precision))  # in SDs
        bend = -pt.expm1(-mode)
        scale = mode / bend / pt.sqrt(mode**2 + weight)
        t = mode + pt.log(bend) + scale * self.inputs["r"]
        log_r = pt.log(pt.softplus(t))
        self.move("r", log_r - pt.log(precision) / 2, pt.log(scale) - pt.softplus(-t) - log_r)
        self.graph.start("r", 0.0, 1.0)

    def _on_depletion(self) -> dict[str, Any]:
        """The precision with which each point's log depletion is seen, and that times what is seen."""
        stock, values, data, lift = self.stock, self.values, self.graph.data, self.graph.number
        known = np.zeros((2, len(stock.grid.times)))
        for place, prior in depletion_priors(self.priors, stock).items():
            mean, variance = _log_normal(prior)
            known[:, stock.year_points[place]] = 1 / variance, mean / variance
        precision, pull = lift(known[0]), lift(known[1])
        if stock.series:
            power = values["hyperstability"]
            weight = self.reference["index_weight"] * power / equations.index_sd(values, data, pt) ** 2
            above = data["observed_log_index"] - equations.log_index(values, 0.0, data, pt)
            precision = precision[data["index_point"]].inc(weight * power)
            pull = pull[data["index_point"]].inc(weight * above)
        return {"x_precision": precision, "x_pull": pull}

    def _paths(self, x_normal: Any, drawn: bool) -> dict[str, Any]:
        stock, values, reference, lift = self.stock, self.values, self.reference, self.graph.number
        pressure = equations.Pressure.of(values, self.graph.data, stock.history, pt)
        lengths, log_K = stock.grid.lengths, pt.log(values["K"])
        first, spread = _log_normal(self.priors["initial_depletion"]) if drawn else (0.0, 0.0)
        constants = {name: values[name] for name in ("r", "process_sigma", "F_sigma")} | {"log_K": log_K}
        if (shape := stock.options.family.shape) != SCHAEFER:
            constants["fox" if shape == FOX else "shape"] = values["shape"]
        fixed = {
            "length": lift(np.append(lengths, 0.0)),
            "since": lift(np.append(0.0, lengths)),
            "x_vagueness": lift(np.append(spread, 0 * lengths)),
            "f_vagueness": lift(np.append(FIRST_LOG_F[1] ** 2, 0 * lengths)),
        }
        varying: dict[str, Any] = {}
        log_lengths, factor = lift(np.log(np.append(lengths, 1.0))), pressure.factor * (1 + pressure.multiple)
        (varying if stock.knots else fixed)["log_exposure"] = log_lengths + (
            _padded(pressure.log_season) if stock.knots else 0
        )
        (varying if stock.knots or stock.history.periods else fixed)["factor"] = _padded(factor)
        if stock.history.periods:
            varying["weight"] = _padded(pressure.weight)
        for name, records in stock.intervals.items():
            logs = np.zeros(len(lengths) + 1)
            logs[records.last_steps] = records.logs
            fixed |= {f"{name}_{key}": reference[f"{name}_{key}"] for key in ("share", "entropy", "weight")}
            fixed[f"{name}_log"] = lift(logs)
            constants[f"{name}_sigma"] = values[f"{name}_sigma"]
        if "effort_q" in values:
            constants["log_effort_q"] = pt.log(values["effort_q"])
        ends = np.isin(np.arange(len(lengths) + 1), stock.catches.last_steps)
        totals = ("caught", "spent")[: len(stock.intervals)]
        shared = {"fixed": fixed, "kind": lift(ends.astype(np.int64)), "kinds": 2}
        start = {
            "expected": lift(first) if drawn else pt.log(values["initial_depletion"]),
            "f": FIRST_LOG_F[0],
        }
        seen = self._on_depletion()

        def backward(parts: str, r: Any, x_mark: Any, results: tuple[str, ...]) -> dict[str, Any]:
            marks = {"x_mark": x_mark, "f_mark": reference["log_rate"] - log_K - x_mark}
            given: dict[str, Any] = {
                "states": dict.fromkeys(guide.entries(parts), 0.0),
                "constants": constants | {"r": r},
            }
            return recur(
                guide.backward, results, **given, varying=varying | seen | marks, reverse=True, **shared
            )

        followed = (reference["slopes"] * (self.features(values, pt) - reference["features"])).sum(axis=1)
        x_mark, log_r, sums = (
            reference["x"] + followed[:-1],
            reference["log_r"] + followed[-1],
            "CE"[: len(totals)],
        )
        if self._is_logged("r"):
            by_x, by_f, precision, rest = (
                x[0] for x in backward(f"xfr{sums}", pt.exp(log_r), x_mark, ON_R).values()
            )
            self._move_r(precision, -by_x * start["expected"] - by_f * start["f"] - rest)
        x_mark = x_mark + reference["r_slopes"] * (pt.log(values["r"]) - log_r)
        gains = backward(f"xf{sums}", values["r"], x_mark, guide.gains(f"xf{sums}"))
        return recur(
            guide.forward,
            ("x", "f", "log_jacobian"),
            states=start | dict.fromkeys(totals, 1.0),
            constants=constants,
            varying=varying | gains | {"x_normal": x_normal, "f_normal": self.inputs["log_F"]},
            **shared,
        )
