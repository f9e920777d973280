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
from assess.notes import Note
from assess.stock.operating import Array


@dataclass(frozen=True)
class Bounds:
    """The values that an argument may take, and how to say so."""

    words: Note
    low: float = 0.0
    high: float = np.inf
    closed: bool = False  # whether `low` itself is allowed


POSITIVE, NON_NEGATIVE = Bounds(Note("api.positive")), Bounds(Note("api.non_negative"), closed=True)
PROPORTION = Bounds(Note("api.up_to", high=1), high=1.0, closed=True)


def whole(name: str, value: Any, low: int, high: int) -> int:
    """An argument that must be a whole number within these limits."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(Note("api.not_whole", key=name, given=repr(value)[:40], low=low, high=high))
    return int(value)


def by_name(name: str, value: Any, default: str) -> dict[str, tuple[str, Any]]:
    """An argument that is one fleet's or a dict by fleet, as each fleet's value with its name in errors."""
    if not isinstance(value, Mapping):
        return {default: (name, value)}
    if not value or not all(isinstance(key, str) for key in value):
        raise InputError(Note("api.not_by_fleet", key=name))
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
        draws = axis == "draws"
        if size > (most := limits.DRAWS if draws else limits.AGES):
            raise InputError(
                Note("api.too_many_draws" if draws else "api.too_many_ages", key=name, size=size, most=most)
            )
        known, other = self.sizes.setdefault(axis, (size, name))
        if size != known:
            code = "api.draws_differ" if draws else "api.ages_differ"
            raise InputError(Note(code, key=name, size=size, other=other, known=known))

    def first_age(self, stated: Any) -> int:
        """The youngest age: as stated, or as the arguments are labelled, or else one."""
        labels, name = self.labels.get("age", (None, ""))
        if labels is None:
            return 1 if stated is None else whole("first_age", stated, 0, limits.AGES)
        if stated is not None and stated != labels[0]:
            raise InputError(
                Note(
                    "api.first_age_differs",
                    key="first_age",
                    given=repr(stated)[:40],
                    other=name,
                    age=labels[0],
                )
            )
        return int(labels[0])

    def _note_labels(self, name: str, value: Any, *, by_age: bool) -> None:
        """Values are paired by position, so the arguments that have labels must have the same ones."""
        for dim, labels in _labels(value, by_age=by_age).items():
            if dim == "age" and not _are_ages(labels):
                raise InputError(Note("api.ages_unsorted", key=name))
            known, other = self.labels.setdefault(dim, (labels, name))
            if len(labels) == len(known) and not np.array_equal(labels, known):
                raise InputError(Note("api.labels_differ", key=name, dim=dim, other=other))

    def by_draw(self, name: str, value: Any, bounds: Bounds = POSITIVE) -> Array:
        """A number, or one for each draw."""
        if isinstance(value, xr.DataArray) and (by_other := {"age", "year"} & set(value.dims)):
            raise InputError(Note("api.not_by_draw", key=name, dim=min(by_other)))
        self._note_labels(name, value, by_age=False)
        if isinstance(value, xr.DataArray) and set(value.dims) == {"chain", "draw"}:
            value = value.transpose("chain", "draw").to_numpy().ravel()
        array = _numbers(name, value, bounds)
        if array.ndim > 1:
            raise InputError(Note("api.shape_by_draw", key=name, shape=str(array.shape)))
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
            raise InputError(Note("api.shape_by_age", key=name, shape=str(array.shape)))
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
            raise InputError(Note("api.other_ages", key=place + key, youngest=ages[0], oldest=ages[-1]))


def _are_ages(labels: Array) -> bool:
    numeric = labels.dtype.kind in "iuf" and len(labels) > 0
    return bool(numeric and labels[0] >= 0 and labels[0] % 1 == 0 and (np.diff(labels) == 1).all())


def _ages_last(name: str, value: xr.DataArray) -> Array:
    if not set(value.dims) <= {"chain", "draw", "age"}:
        raise InputError(Note("api.dimensions", key=name, dims=str(value.dims)))
    ordered = value.transpose("chain", "draw", "age", missing_dims="ignore")
    return ordered.to_numpy().reshape(-1, value.sizes.get("age", 1))


def _numbers(name: str, value: Any, bounds: Bounds) -> Array:
    try:
        array = np.ma.filled(value, np.nan) if np.ma.is_masked(value) else np.asarray(value)
    except (TypeError, ValueError):
        raise InputError(Note("api.ragged", key=name)) from None
    if array.dtype.kind not in "biuf":
        raise InputError(Note("api.not_numbers", key=name, given=repr(value)[:40]))
    if not array.size:
        raise InputError(Note("api.empty", key=name))
    array = array.astype(float)
    inside = (array >= bounds.low if bounds.closed else array > bounds.low) & (array <= bounds.high)
    if (wrong := ~(inside & np.isfinite(array))).any():
        first = tuple(int(at) for at in np.argwhere(wrong)[0])
        where = Note("api.position", position=first) if first else ""
        raise InputError(
            Note("api.out_of_bounds", key=name, value=array[first], where=where, bounds=bounds.words)
        )
    return array
