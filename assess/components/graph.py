"""The builder in which a family writes its PyMC model, once, for users and for the sampler alike."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr

from assess.components import priors as distributions
from assess.components.correlated import Correlated
from assess.components.observation import INDEX, Observation, Site, index_values
from assess.components.vectors import Vector
from assess.labels import Label, pymc_name, random_name
from assess.stock.operating import Array
from assess.study.priors import Prior


class Graph:
    """A PyMC model in the making. Its methods add variables to `model`, which must be the current one.

    A `reusable` graph is the same model with every `number` as an input, so that one compilation serves any
    stock of that structure. Users get the other form, in which PyMC can see that priors never change.
    """

    def __init__(self, data: xr.Dataset, *, reusable: bool) -> None:
        self.reusable = reusable
        self.model = pm.Model(coords={dim: data[dim].to_numpy() for dim in data.sizes}, model=None)
        with self.model:
            self.data = {
                str(name): pm.Data(str(name), array.to_numpy(), dims=array.dims or None)
                for name, array in data.items()
            }
        # The centre and spread of each free variable's starting points, in the sampler's coordinates.
        self.starts: dict[str, tuple[Array, Array]] = {}

    def number(self, value: Any) -> Any:
        """A tensor for numbers that differ between stocks but are not data, such as those of a prior."""
        value = np.asarray(value)
        if self.reusable:
            return pytensor.shared(value)
        return pt.constant(value, dtype=value.dtype.name)

    def start(self, name: str, centre: Any, spread: Any) -> None:
        """Say where chains start for a free variable, on its unconstrained scale and in its whole shape."""
        self.starts[name] = np.asarray(centre, float), np.asarray(spread, float)

    def random(self, name: str, priors: Prior | Sequence[Prior], start: Any = None, **keys: Any) -> Any:
        """A random variable with one prior, or with a prior of one kind for each coordinate of `dims`."""
        each = [priors] if isinstance(priors, Prior) else priors
        starts = np.array([distributions.unconstrained_start(prior) for prior in each])
        self.start(name, *(starts[0] if isinstance(priors, Prior) else starts.T))
        start = None if self.reusable else start
        return distributions.variable(name, priors, self.number, start=start, lean=self.reusable, **keys)

    def parameter(self, label: str, prior: Prior, start: float | None = None) -> Any:
        """A scalar under its label in summary.csv. `start` is where `pm.sample` should begin."""
        value = self._scalar(label, prior, start)
        return self._labelled(label, value) if prior.fixed or isinstance(label, Label) else value

    def _scalar(self, label: str, prior: Prior, start: float | None = None) -> Any:
        return (
            self.number(float(prior.value)) if prior.fixed else self.random(random_name(label), prior, start)
        )

    @staticmethod
    def _labelled(label: str, value: Any) -> Any:
        """The model goes on through what this returns, so that `pm.do` on the label takes effect."""
        return pm.Deterministic(pymc_name(label), value)

    def parameters(
        self,
        priors: Mapping[str, Prior],
        vectors: Mapping[str, Vector] | None = None,
        starts: Mapping[str, float] | None = None,
    ) -> dict[str, Any]:
        """Each prior's variable by its label, and each of `vectors` by its name in place of its elements."""
        vectors, starts = vectors or {}, starts or {}
        elements = {label for vector in vectors.values() for label in vector.labels}
        scalars = {label: prior for label, prior in priors.items() if label not in elements}
        variables = {
            label: self.parameter(label, prior, starts.get(label)) for label, prior in scalars.items()
        }
        return variables | {name: self._vector(vector, priors) for name, vector in vectors.items()}

    def _vector(self, vector: Vector, priors: Mapping[str, Prior]) -> Any:
        self.model.add_coord(vector.dim, vector.coordinates)
        labelled = vector.variable != vector.name and not self.reusable
        if vector.is_one_variable(priors):
            whole = self.random(vector.variable, [priors[label] for label in vector.labels], dims=vector.dim)
        else:
            by_label = {label: self._scalar(label, priors[label]) for label in dict.fromkeys(vector.labels)}
            whole = pm.Deterministic(
                vector.variable, pt.stack([by_label[x] for x in vector.labels]), dims=vector.dim
            )
        if not labelled:
            return whole
        labels = (Label(vector.name, vector.dim, at) for at in vector.coordinates)
        return pt.stack([self._labelled(label, whole[place]) for place, label in enumerate(labels)])

    def standard_normal(self, name: str, dim: str) -> Any:
        """Independent standard normal deviations, one for each coordinate of `dim`."""
        self.start(name, np.zeros(len(self.model.coords[dim])), 0.3)
        return pm.Normal(name, dims=dim)

    def observe(self, site: Site, observation: Observation) -> None:
        """Add an observation's likelihood, and its dimension if that is new."""
        if site.dim not in self.model.coords:
            self.model.add_coord(site.dim, np.arange(len(site.years)))
        observation.observe(site)

    def observe_indices(self, mean: Any, sd: Any, nu: Any = None) -> None:
        """The likelihood of the data `observed_log_index`: normal, Student-t with `nu`, or correlated."""
        data = self.data
        correlated = Correlated(data["index_axes"], data["index_extra"]) if "index_axes" in data else None
        self.observe(INDEX, index_values(data["observed_log_index"], mean, sd, nu, correlated))
