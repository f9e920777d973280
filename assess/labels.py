"""Labels such as `q[cpue]`, which name one element of a parameter for people."""

from typing import Self


class Label(str):
    """The text `name[at]`, which keeps its parts, so that no code has to take the text apart.

    `name` is the parameter, `dim` its dimension, and `at` the element's coordinate on that dimension.
    """

    name: str
    dim: str
    at: str | int

    def __new__(cls, name: str, dim: str, at: str | int) -> Self:
        label = super().__new__(cls, f"{name}[{at}]")
        label.name, label.dim, label.at = name, dim, at
        return label

    def __getnewargs__(self) -> tuple[str, str, str | int]:  # type: ignore[override]
        return self.name, self.dim, self.at


def name_of(quantity: str) -> str:
    """The parameter that a label belongs to. A scalar quantity is its own parameter."""
    return quantity.name if isinstance(quantity, Label) else quantity


def of_series(name: str, series: str) -> Label:
    """The label of one index's parameter, such as its catchability `q`."""
    return Label(name, "series", series)


def of_fleet(name: str, fleet: str) -> Label:
    """The label of one fleet's parameter, such as its `F`."""
    return Label(name, "fleet", fleet)


def read_label(text: str) -> tuple[str, str]:
    """The parameter and the coordinate in a label that a person wrote, or that a saved table holds.

    The coordinate of a scalar is empty.
    """
    name, _, rest = text.partition("[")
    return name, rest.removesuffix("]")


def pymc_name(label: str) -> str:
    """The name of a label's PyMC variable. PyMC forbids a slash, so one that looks the same stands in."""
    return label.replace("/", "∕")


def random_name(label: str) -> str:
    """The name of the random variable behind a label, such as `q(cpue)` for `q[cpue]`.

    A fit holds it beside the vector `q`, whose rows ArviZ labels with square brackets and needs to be unique.
    """
    return pymc_name(f"{label.name}({label.at})" if isinstance(label, Label) else label)
