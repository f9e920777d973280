"""What becomes of an index that shows no trend, because it has one value."""

from collections.abc import Collection, Mapping

from assess.labels import of_series
from assess.notes import Note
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
    shared = study.model.indices_sharing_q
    enough = sum(counts.values()) >= FEWEST_OBSERVATIONS
    single = [name for name, count in counts.items() if count == 1]
    known = [name for name in single if name in shared or has_known_catchability(study, name)]
    # Beside other data, an index whose q has any prior in the study stays, so that its q is reported.
    stated = [name for name in single if enough and {"q", f"q[{name}]"} & set(study.priors)]
    left_out = [name for name in single if name not in known + stated]

    def fate(name: str) -> Note:
        if name in known:
            return Note("series.q_known")
        if name not in left_out:
            return Note("series.q_too_wide")
        gone = Note("series.left_out")
        if len(left_out) == len(counts) and not study.logbooks:
            gone = Note("series.last_left_out")
        if {"q", f"q[{name}]"} & set(study.priors):
            return Note("series.left_out_q_too_wide", gone=gone)
        return Note("series.left_out_q_unknown", gone=gone, index=name)

    return left_out, [
        Note("series.single_value", file=source, index=name, fate=fate(name)) for name in single
    ]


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
    return study.model_copy(update={"priors": priors, "model": study.model.without_indices(left_out)})
