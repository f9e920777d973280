"""A user's numbers and arrays, checked by name and laid out by draw and age."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from assess import limits
from assess.errors import InputError
from assess.stock.operating import Array


@dataclass(frozen=True)
class Bounds:
    """The values that an argument may take, and how to say so."""

    words: str
    low: float = 0.0
    high: float = np.inf
    closed: bool = False  # whether `low` itself is allowed


POSITIVE, NON_NEGATIVE = Bounds("above zero"), Bounds("zero or more", closed=True)
PROPORTION = Bounds("from 0 to 1", high=1.0, closed=True)


def whole(name: str, value: Any, low: int, high: int) -> int:
    """An argument that must be a whole number within these limits."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name}: {value!r:.40} will not do. Give a whole number from {low} to {high:,}.")
    return int(value)


def by_name(name: str, value: Any, default: str) -> dict[str, tuple[str, Any]]:
    """An argument that is one fleet's or a dict by fleet, as each fleet's value with its name in errors."""
    if not isinstance(value, Mapping):
        return {default: (name, value)}
    if not value or not all(isinstance(key, str) for key in value):
        raise InputError(f'{name}: give a value for each fleet by its name, as in {{"trawl": ...}}.')
    return {fleet: (f'{name}["{fleet}"]', inner) for fleet, inner in value.items()}


@dataclass
class Layout:
    """Reads the arguments of one call, and holds them to one number of draws and one of ages.

    Each array comes back with an axis of length one where the argument had none.
    """

    sizes: dict[str, tuple[int, str]] = field(default_factory=dict)  # with the argument that set each
    labels: dict[str, tuple[Array, str]] = field(
        default_factory=dict
    )  # of xarray's and pandas' axes, likewise

    @property
    def draws(self) -> int:
        """The number of draws, which is one if no argument had any."""
        return self.sizes.get("draws", (1, ""))[0]

    @property
    def ages(self) -> int:
        """The number of ages, or zero if no argument had any."""
        return self.sizes.get("ages", (0, ""))[0]

    def expect(self, axis: str, size: int, name: str) -> None:
        """Note that this argument has so many "draws" or "ages", or refuse it if another disagrees."""
        if size > (most := limits.DRAWS if axis == "draws" else limits.AGES):
            raise InputError(f"{name}: {size:,} {axis} pass the limit of {most:,}.")
        known, other = self.sizes.setdefault(axis, (size, name))
        if size != known:
            hint = " An array with one axis is by age, so give draws as a column." * (axis == "ages")
            raise InputError(
                f"{name}: has {size:,} {axis}, but {other} has {known:,}. Make them agree.{hint}"
            )

    def first_age(self, stated: Any) -> int:
        """The youngest age: as stated, or as the arguments are labelled, or else one."""
        labels, name = self.labels.get("age", (None, ""))
        if labels is None:
            return 1 if stated is None else whole("first_age", stated, 0, limits.AGES)
        if stated is not None and stated != labels[0]:
            raise InputError(
                f"first_age: is {stated!r:.40}, but {name} starts at age {labels[0]:g}. Remove it."
            )
        return int(labels[0])

    def _note_labels(self, name: str, value: Any, *, by_age: bool) -> None:
        """Values are paired by position, so the arguments that have labels must have the same ones."""
        for dim, labels in _labels(value, by_age=by_age).items():
            if dim == "age" and not _are_ages(labels):
                raise InputError(
                    f"{name}: its ages must be whole numbers that rise by one. Sort or relabel them."
                )
            known, other = self.labels.setdefault(dim, (labels, name))
            if len(labels) == len(known) and not np.array_equal(labels, known):
                raise InputError(
                    f"{name}: its labels of {dim} are not those of {other}. Align the two first."
                )

    def by_draw(self, name: str, value: Any, bounds: Bounds = POSITIVE) -> Array:
        """A number, or one for each draw."""
        if isinstance(value, xr.DataArray) and (by_other := {"age", "year"} & set(value.dims)):
            raise InputError(f"{name}: is by {min(by_other)}. Give a number, or a value for each draw.")
        self._note_labels(name, value, by_age=False)
        if isinstance(value, xr.DataArray) and set(value.dims) == {"chain", "draw"}:
            value = value.transpose("chain", "draw").to_numpy().ravel()
        array = _numbers(name, value, bounds)
        if array.ndim > 1:
            raise InputError(
                f"{name}: has the shape {array.shape}. Give a number, or an array with one axis, of draws."
            )
        if array.size > 1:
            self.expect("draws", array.size, name)
        return array.reshape(-1)

    def by_age(self, name: str, value: Any, bounds: Bounds = NON_NEGATIVE) -> Array:
        """A number, one for each age, or an array of (draws, ages) in which either length may be one."""
        self._note_labels(name, value, by_age=True)
        if isinstance(value, xr.DataArray):
            value = _ages_last(name, value)
        array = _numbers(name, value, bounds)
        if array.ndim > 2:
            raise InputError(
                f"{name}: has the shape {array.shape}. Give a number, a value for each age, or an array of "
                "(draws, ages)."
            )
        array = np.atleast_2d(array)
        for axis, size in zip(("draws", "ages"), array.shape, strict=True):
            if size > 1:
                self.expect(axis, size, name)
        return array

    def full(self, array: Array) -> Array:
        """An array that this has read, with every draw, and every age if it is by age."""
        return np.array(np.broadcast_to(array, (self.draws, self.ages)[: array.ndim]))


def _labels(value: Any, *, by_age: bool) -> dict[str, Array]:
    """The labels of an argument's axes. A pandas index holds ages only if it is named so."""
    if isinstance(value, xr.DataArray):
        return {dim: value[dim].to_numpy() for dim in ("chain", "draw", "age") if dim in value.indexes}
    if not isinstance(value, pd.Series | pd.DataFrame):
        return {}
    last, rows = value.axes[-1], {"rows": value.index.to_numpy()} if value.ndim > 1 else {}
    kind = "age" if str(last.name).lower() in ("age", "ages") else "rows by age"
    return rows | {kind if by_age else "rows": last.to_numpy()}


def check_ages(keys: Mapping[str, Any], ages: Sequence[int], place: str = "") -> None:
    """Refuse a key, at any depth, whose values are labelled with other ages than the stock's."""
    for key, value in keys.items():
        if isinstance(value, Mapping):
            check_ages(value, ages, f"{place}{key}.")
        elif ages and list(_labels(value, by_age=True).get("age", ages)) != list(ages):
            raise InputError(
                f"{place}{key}: its labels of age must be the stock's, {ages[0]} to {ages[-1]} in order. "
                "Sort or relabel them."
            )


def _are_ages(labels: Array) -> bool:
    numeric = labels.dtype.kind in "iuf" and len(labels) > 0
    return bool(numeric and labels[0] >= 0 and labels[0] % 1 == 0 and (np.diff(labels) == 1).all())


def _ages_last(name: str, value: xr.DataArray) -> Array:
    if not set(value.dims) <= {"chain", "draw", "age"}:
        raise InputError(f"{name}: has the dimensions {value.dims}. They may be chain, draw and age.")
    ordered = value.transpose("chain", "draw", "age", missing_dims="ignore")
    return ordered.to_numpy().reshape(-1, value.sizes.get("age", 1))


def _numbers(name: str, value: Any, bounds: Bounds) -> Array:
    try:
        array = np.ma.filled(value, np.nan) if np.ma.is_masked(value) else np.asarray(value)
    except (TypeError, ValueError):
        raise InputError(f"{name}: is not an array of numbers with rows of one length.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name}: {value!r:.40} will not do. Give a number, or an array of numbers.")
    if not array.size:
        raise InputError(f"{name}: is empty. Give at least one value.")
    array = array.astype(float)
    inside = (array >= bounds.low if bounds.closed else array > bounds.low) & (array <= bounds.high)
    if (wrong := ~(inside & np.isfinite(array))).any():
        first = tuple(int(at) for at in np.argwhere(wrong)[0])
        where = f" at position {', '.join(map(str, first))}" if first else ""
        raise InputError(
            f"{name}: is {array[first]:g}{where}. Every value must be finite and {bounds.words}."
        )
    return array
