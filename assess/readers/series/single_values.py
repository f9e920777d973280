"""What becomes of an index that shows no trend, because it has one value."""

from collections.abc import Collection, Mapping
from typing import Any

from assess.labels import of_series
from assess.notes import Note, quote
from assess.readers.provenance import Caveat
from assess.study.schema import Study

FEWEST_OBSERVATIONS = 3  # over all indices, unless one has a known catchability
VAGUE = 10  # a prior on q whose 95% range spans this factor does not make it known


def has_known_catchability(study: Study, index: str) -> bool:
    """Whether the study fixes this index's q, or gives it a prior narrow enough to set the stock's size."""
    prior = study.priors.get(f"q[{index}]") or study.priors.get("q")
    if prior is None:
        return False
    try:
        low, high = prior.within().quantile([0.025, 0.975])
    except ValueError:  # the model refuses this prior, and says why
        return True
    return bool(high < VAGUE * low)


def sift(study: Study, counts: Mapping[str, int], source: str) -> tuple[list[str], list[Note]]:
    """The indices to leave out, and what to say of each that has one value. `counts` are their values.

    One value only sets its own q, unless that q is known or is shared with another index.
    """
    groups = getattr(study.model, "shared_q", [])
    shared = {name for group in groups for name in group}
    enough = sum(counts.values()) >= FEWEST_OBSERVATIONS
    single = [name for name, count in counts.items() if count == 1]
    known = [name for name in single if name in shared or has_known_catchability(study, name)]
    # Beside other data, an index whose q has any prior in the study stays, so that its q is reported.
    stated = [name for name in single if enough and {"q", f"q[{name}]"} & set(study.priors)]
    left_out = [name for name in single if name not in known + stated]

    def fate(name: str) -> str:
        if name in known:
            return "Its catchability is known or shared, so it does bear on the stock's size."
        if name not in left_out:
            return "The prior on its catchability is too wide for it to bear on the stock's size."
        rest = ", so the fit has no index" * (len(left_out) == len(counts) and not study.logbooks)
        if {"q", f"q[{name}]"} & set(study.priors):
            return f"It was left out{rest}. The prior on its catchability is too wide for it to be of use."
        return f"It was left out{rest}. If its catchability is known, give that as priors.q.{name}."

    said = "{}: the index {} has one value, which says nothing of the trend. {}"
    return left_out, [Caveat(said.format(source, quote(name), fate(name))) for name in single]


def without_indices(study: Study, left_out: Collection[str], *, any_left: bool) -> Study:
    """The study without the priors and options that only those indices would use. It is written as before."""
    if not left_out:
        return study
    unused = {of_series(name, index) for name in ("q", "sigma") for index in left_out}
    priors = {
        label: prior
        for label, prior in study.priors.items()
        if label not in unused and (any_left or label not in ("q", "sigma"))
    }
    options: dict[str, Any] = {}
    if isinstance(timing := getattr(study.model, "index_timing", None), Mapping):
        options["index_timing"] = {index: part for index, part in timing.items() if index not in left_out}
    if groups := getattr(study.model, "shared_sigma", None):
        kept = ([index for index in group if index not in left_out] for group in groups)
        options["shared_sigma"] = [group for group in kept if len(group) > 1]
    return study.model_copy(update={"priors": priors, "model": study.model.model_copy(update=options)})
