"""Coordinates in which the states of a catch-at-age model are nearly standard normal, whatever its SDs.

Each SD would otherwise make a funnel with the errors that it governs. The density stays the exact one: the
linear model only says where the states lie.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply

from assess.age.catch_at_age.cohorts import log_survivors
from assess.age.catch_at_age.inputs import CatchAtAgeInputs
from assess.age.catch_at_age.linearised import Linearised
from assess.components.compiled_op import CompiledOp, or_zeros
from assess.components.coordinates import Coordinates
from assess.components.graph import Graph
from assess.stock.operating import Array

STATES = ("log_first_numbers", "log_recruits", "survival_error", "log_F")
CURVATURE = 0.01  # about what linear equations miss of a year's log survival


class Unwhiten(CompiledOp):
    """Takes the arrays of `band.forward`, and gives its results."""

    __props__ = ()
    sources = (Path(__file__).with_stem("band"),)

    def make_node(self, *inputs: Any) -> Apply:
        outputs = [pt.dvector(), pt.dvector(), pt.dscalar(), pt.dmatrix(), pt.dvector()]
        return Apply(self, [pt.as_tensor(array) for array in inputs], outputs)

    def routine(self) -> Callable[..., Any]:
        from assess.age.catch_at_age.band import forward

        return forward

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True] * 3 + [False] * 2] * 4 + [[False] * 5] * 4

    def pullback(self, inputs: list[Any], outputs: list[Any], gradients: list[Any]) -> list[Any]:
        given = map(or_zeros, gradients[:3], outputs)
        slopes = _Gradient()(*inputs[1:], outputs[0], *outputs[3:], *given)
        return [*slopes, *(DisconnectedType()() for _ in range(4))]


class _Gradient(CompiledOp):
    __props__ = ()
    sources = Unwhiten.sources

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, list(inputs), [pt.dvector() for _ in range(4)])

    def routine(self) -> Callable[..., Any]:
        from assess.age.catch_at_age.band import backward

        return backward


class Whitened(Coordinates):
    """The coordinates about a reference history, which `move_reference` may change."""

    def __init__(self, graph: Graph, stock: CatchAtAgeInputs, values: dict[str, Any]) -> None:
        super().__init__(graph)
        self.linear = linear = Linearised(stock)
        lift, (numbers, F) = graph.number, linear.slots
        packed = linear.packed(linear.rough(), stock.one_draw(stock.medians()))
        self.reference = reference = {name: lift(array) for name, array in packed.items()}
        errors = linear.errors(values, graph.data, pt, lift)
        offsets = linear.offsets(
            values, reference["ssb"], values["natural_mortality"] - reference["M"], graph.data, pt, lift
        )
        z = pt.concatenate([self.inputs[name].ravel() for name in STATES])
        # Each coordinate goes with its own state, so that what the sampler learns of its scale holds for it.
        places = np.concatenate(
            [part.ravel() for part in (numbers[0, 1:], numbers[:, 0], numbers[1:, 1:], F)]
        )
        structure = errors.previous, reference["starts"], reference["columns"], reference["slopes"]
        shift, rows, log_jacobian, *_ = Unwhiten()(
            z[lift(np.argsort(places))], reference["errors"] + offsets, *errors.factors(), *structure
        )
        state = reference["state"] + shift
        survival = len(numbers) + numbers.shape[1] - 1 + np.arange(numbers[1:, 1:].size)
        log_numbers, log_F = (state[lift(x.ravel())].reshape((-1, x.shape[1])) for x in (numbers, F))
        Z = (
            stock.at_age(log_F, graph.data["fished"], pt)
            + (values["natural_mortality"] + 0 * log_numbers)[:-1]
        )
        exact = log_numbers[1:, 1:] - log_survivors(log_numbers[:-1], Z, stock.life.past_plus_group, pt)
        # What the linear model misses goes into the survival errors, unless they are too small to hold it.
        # It depends only on F and on earlier years, so the Jacobian does not change.
        room = values["sigma_survival"] ** 2 / (values["sigma_survival"] ** 2 + CURVATURE**2)
        survived = room * exact.ravel() + (1 - room) * rows[lift(survival)]
        moved = log_numbers[0, 1:], log_numbers[:, 0], survived, log_F
        for name, value in zip(STATES, moved, strict=True):
            self.move(
                name, value.reshape(self.inputs[name].shape), log_jacobian if name == STATES[0] else 0.0
            )
            graph.start(name, 0 * graph.starts[name][0], 1.0)

    def move_reference(self, state: Array, values: dict[str, Any]) -> None:
        """Linearise about these states and parameters instead."""
        for name, array in self.linear.packed(state, values).items():
            self.reference[name].set_value(array)


def scaled_errors(graph: Graph, values: dict[str, Any]) -> Coordinates:
    """A fixed selectivity leaves no band to factorise, so survival errors are only put over their SD."""
    coordinates = Coordinates(graph)
    z, sd = coordinates.inputs["survival_error"], values["sigma_survival"]
    coordinates.move("survival_error", sd * z, z.size * pt.log(sd))
    return coordinates
