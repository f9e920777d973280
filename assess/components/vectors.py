"""Parameters with one value for each coordinate of a dimension, such as a catchability for each index."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np

from assess.labels import Label
from assess.study.priors import Prior


@dataclass(frozen=True)
class Vector:
    """`labels` names the prior that serves each of `coordinates`. Those with the same label share a value."""

    name: str
    dim: str
    coordinates: tuple[str, ...]
    labels: tuple[Label, ...]
    # The vector's name in the model. If that is not `name`, the model also has each element under its label.
    variable: str

    @classmethod
    def of(
        cls,
        name: str,
        dim: str,
        coordinates: Sequence[str],
        shared: Sequence[Sequence[str]] = (),
        variable: str | None = None,
    ) -> "Vector":
        """Each group in `shared` takes the label of its first member that is among the coordinates."""
        groups = [[member for member in group if member in coordinates] for group in shared]
        owners = {member: group[0] for group in groups for member in group}
        labels = tuple(Label(name, dim, owners.get(at, at)) for at in coordinates)
        return cls(name, dim, tuple(coordinates), labels, variable or name)

    def members(self, label: str) -> list[int]:
        """The positions of the coordinates that this label serves."""
        return [place for place, serving in enumerate(self.labels) if serving == label]

    def spread(self, values: Mapping[Any, Any]) -> dict[str, Any]:
        """Each coordinate's value under its own label, shared ones included."""
        pairs = zip(self.coordinates, self.labels, strict=True)
        return {Label(self.name, self.dim, at): values[label] for at, label in pairs}

    def stack(self, values: Mapping[Any, Any]) -> Any:
        """The labelled draws as one array, with the coordinates on its last axis."""
        return np.stack([values[label] for label in self.labels], axis=-1)

    def is_one_variable(self, priors: Mapping[str, Prior]) -> bool:
        """Whether one random variable will do: no value is fixed or shared, and the priors are alike."""
        kinds = {
            (p.dist, isfinite(p.lower), isfinite(p.upper), p.support[0] == 0)
            for p in (priors[label] for label in self.labels)
        }
        distinct = len(set(self.labels)) == len(self.labels)
        return distinct and len(kinds) == 1 and not priors[self.labels[0]].fixed


def by_series(
    series: Sequence[str],
    shared: Mapping[str, Sequence[Sequence[str]]] | None = None,
    *,
    labelled: bool = True,
) -> dict[str, Vector]:
    """A catchability `q` and an error `sigma` for each index, if there are any. `shared` has their groups.

    With `labelled`, the model has each element under its label, as in `model["q[cpue]"]`.
    """
    variables = {"q": "catchability", "sigma": "index_sigma"} if len(series) else {}
    return {
        name: Vector.of(name, "series", series, (shared or {}).get(name, ()), variable if labelled else None)
        for name, variable in variables.items()
    }
