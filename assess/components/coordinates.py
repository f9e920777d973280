"""The coordinates in which the sampler moves: PyMC's unconstrained ones, unless a family has better."""

from typing import Any

import pytensor.tensor as pt
from pytensor.graph import graph_replace

from assess.components.graph import Graph
from assess.components.vectors import Vector
from assess.labels import random_name
from assess.stock.operating import Array


class Coordinates:
    """An exact change of variables on a graph, which leaves its posterior as it is.

    A variable that is never moved keeps PyMC's own coordinate, so a new one needs nothing here.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph, self.model = graph, graph.model
        self.inputs = {rv.name: self.model.rvs_to_values[rv].type(rv.name) for rv in self.model.free_RVs}
        self._moves: list[tuple[str, Any]] = []
        self._log_jacobian: Any = pt.constant(0.0, dtype="float64")
        # True past a cliff edge of the posterior, where a rejected step is no sign of bad geometry.
        self.past_boundary: Any = pt.constant(False, dtype="bool")

    def move(self, name: str, unconstrained: Any, log_jacobian: Any = 0.0) -> None:
        """Make a variable's unconstrained value a function of `inputs[name]`.

        That function may use any of the model's variables that is never moved, or was moved before.
        """
        self._moves.append((name, unconstrained))
        self._log_jacobian += log_jacobian

    def shift(self, vector: Vector, offsets: Any, starts: Array, spread: float) -> None:
        """Sample the log of each free element of a positive vector with its offset added."""
        whole = vector.variable in self.inputs
        parts: dict[str, Any] = {vector.variable: slice(None)}
        if not whole:
            parts = {random_name(label): vector.members(label)[0] for label in vector.labels}
        for name, place in parts.items():
            transform = self.model.rvs_to_transforms[self.model[name]] if name in self.inputs else None
            if transform is not None and transform.name == "log":
                self.move(name, self.inputs[name] - offsets[place])
                self.graph.start(name, starts[place], spread)

    def outputs(self) -> tuple[Any, Any, dict[str, Any]]:
        """The log density, `past_boundary`, and the model's variables by name, as functions of `inputs`."""
        model, moved = self.model, [name for name, _ in self._moves]
        named = model.free_RVs + model.deterministics
        wanted = [self._log_jacobian, self.past_boundary, *named, *(value for _, value in self._moves)]
        log_jacobian, *others = model.replace_rvs_by_values(wanted)
        outputs = [model.logp() + log_jacobian, *others]
        # Later moves may use earlier ones, so they are put in first.
        for name in reversed(moved):
            value, unconstrained = model.rvs_to_values[model[name]], outputs.pop()
            outputs = graph_replace(outputs, {value: value.type.filter_variable(unconstrained)}, strict=False)
        plain = {model.rvs_to_values[model[name]]: x for name, x in self.inputs.items() if name not in moved}
        density, past_boundary, *values = graph_replace(outputs, plain, strict=False)
        return density, past_boundary, {x.name: value for x, value in zip(named, values, strict=True)}
