"""A PyMC model as something to sample: its compiled density, where chains start, and its draws by name."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from assess.inference import nuts
from assess.inference.chains import Density
from assess.inference.compile.density import compile_density, pack
from assess.inference.draws import SAMPLE_DIMS
from assess.inference.settings import SamplerSettings
from assess.stock.operating import Array

if TYPE_CHECKING:
    from assess.components.coordinates import Coordinates


class GraphTarget:
    """A graph's posterior in the sampler's coordinates."""

    def __init__(self, coordinates: "Coordinates") -> None:
        self.graph, self.model = coordinates.graph, coordinates.model
        density, past_boundary, self._variables = coordinates.outputs()
        self._names = list(coordinates.inputs)
        self._function, self._shared = compile_density(
            list(coordinates.inputs.values()), [density, past_boundary, *self._variables.values()]
        )
        if unknown := [name for name in self._names if name not in self.graph.starts]:
            # Variables that a family or a user made with PyMC itself start where PyMC would start them.
            point = self.model.initial_point(0)
            for name in unknown:
                self.graph.start(name, point[self.model.rvs_to_values[self.model[name]].name], 0.5)
        self.refresh()

    def refresh(self) -> None:
        """Take up any new values of the graph's data, numbers and starts."""
        starts = [self.graph.starts[name] for name in self._names]
        self.centre = np.concatenate([centre.ravel() for centre, _ in starts])
        self._spread = np.concatenate(
            [np.broadcast_to(spread, centre.shape).ravel() for centre, spread in starts]
        )
        self._plain = self.density(np.arange(0), np.empty(0), np.empty((0, 0)))
        self.at = self._plain.at  # the log density and gradient at a point
        self.heights = self._plain.heights

    def density(self, free: NDArray[np.intp], centre: Array, root: Array) -> Density:
        """The density of points whose coordinates at `free` stand for `centre` + `root` × themselves."""
        shapes = [self.graph.starts[name][0].shape for name in self._names]
        values = [np.asarray(variable.get_value(borrow=True)) for variable in self._shared]
        packed = pack(shapes, values, free, centre, root)
        return Density(self._function.call, self._function.address, packed, len(self.centre))

    def start(self, seed: int) -> Array:
        """A possible point, near the graph's starts."""
        return nuts.best_start(lambda point: self.at(point)[0], self.centre, self._spread, seed)

    def coordinates(self, points: Array) -> dict[str, Array]:
        """(points, coordinates) divided among the free variables."""
        shapes = [self.graph.starts[name][0].shape for name in self._names]
        parts = np.split(points, np.cumsum([int(np.prod(shape)) for shape in shapes])[:-1], axis=1)
        return {
            name: x.reshape(len(x), *shape) for name, x, shape in zip(self._names, parts, shapes, strict=True)
        }

    def values(self, points: Array) -> dict[str, Array]:
        """The model's free and deterministic variables at each of (points, coordinates)."""
        ranks = [variable.ndim for variable in self._variables.values()]
        return dict(
            zip(self._variables, self._function.variables(self._plain.inputs, points, ranks), strict=True)
        )

    def walk(self, sampler: SamplerSettings, seed: int) -> tuple[Array, xr.Dataset]:
        """Draws as (chain, draw, coordinates), and the sampler's statistics."""
        return nuts.sample(self._plain, self.start, sampler, seed)

    def sample(self, sampler: SamplerSettings, seed: int) -> tuple[xr.Dataset, xr.Dataset]:
        """The posterior of the model's variables, and the sampler's statistics."""
        points, statistics = self.walk(sampler, seed)
        return self.posterior(points), statistics

    def posterior(self, points: Array) -> xr.Dataset:
        """The model's variables at each of (chain, draw, coordinates)."""
        posterior = xr.Dataset(
            coords={dim: np.arange(size) for dim, size in zip(SAMPLE_DIMS, points.shape, strict=False)}
        )
        for name, values in self.values(points.reshape(-1, points.shape[-1])).items():
            named = self.model.named_vars_to_dims.get(name) or [None] * (values.ndim - 1)
            dims = [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(named)]
            posterior[name] = (*SAMPLE_DIMS, *dims), values.reshape(*points.shape[:2], *values.shape[1:])
        used = {dim: list(at) for dim, at in self.model.coords.items() if dim in posterior.dims and at}
        return posterior.assign_coords(used)
