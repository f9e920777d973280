"""The priors in force for one model: the study's where it has them, and defaults elsewhere."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

from assess.errors import InputError, suggest
from assess.labels import name_of
from assess.notes import Note
from assess.study.faults import Fault
from assess.study.priors import Prior


class PriorBook:
    """The study's priors, handed out to a model by name.

    A model takes each prior that it needs, and then closes the book to learn of any that were wrong or
    unused.
    """

    def __init__(self, written: Mapping[str, Prior], source: str) -> None:
        self.written, self.source = written, source
        self.in_force: dict[str, Prior] = {}
        self.asked: set[str] = set()
        self.problems: list[Note] = []

    def take(
        self,
        name: str,
        default: Prior | float | None,
        low: float = 0,
        high: float = inf,
        *,
        closed: bool = False,
        shared_with: Sequence[str] = (),
    ) -> Prior:
        """The study's prior for `name`, or else `default`, cut to the quantity's bounds `low` and `high`.

        A prior on `q` serves each `q[...]` that has none of its own. With no default the study must give one.
        `closed` lets a fixed value lie on a bound. Problems are kept until `close`.
        """
        stem, labels = name_of(name), [label for label in (name, *shared_with) if label in self.written]
        self.asked |= {name, stem, *shared_with}
        key = labels[0] if labels else stem
        if rivals := [label for label in labels if self.written[label] != self.written[key]]:
            self.problems.append(
                Note("priors.shared_differ", key="priors." + key, source=self.source, rival=rivals[0])
            )
        prior = Prior.parse(1.0) if default is None else replace(Prior.parse(default), default=True)
        try:
            if key in self.written:
                prior = self.written[key].within(low, high, closed=closed)
            elif default is None:
                raise Fault("priors.no_default")
            else:
                prior = prior.within(low, high, closed=closed)
        except ValueError as error:
            self.problems.append(Fault.of(error).note(f"{self.source}: priors.{key}", f"priors.{key}"))
        self.in_force[name] = prior
        return prior

    def close(self) -> dict[str, Prior]:
        """The priors taken. Raises InputError with every problem, including priors that nothing took."""
        for name in self.written:
            if name not in self.asked:
                hint = suggest(name, sorted(self.asked))
                self.problems.append(
                    Note("priors.unknown_quantity", key=f"priors.{name}", source=self.source, hint=hint)
                )
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))
        return self.in_force
