"""How far each step of the bridge moved a quantity, and whether noise could have done it."""

import numpy as np
import pandas as pd

from assess.notes import Note

ERRORS = 3  # a bridge has some twenty moves, so at two standard errors noise would often pass for a cause
# A step needed a fit, or shared the one before, or changed nothing, or could not be taken alone.
FITTED, SHARED, UNCHANGED, JOINED = "fitted", "same fit", "unchanged", "with the next"


def title(step: str) -> Note:
    """What a step is called."""
    return Note(f"update.step_{step.replace(' ', '_')}")


def causes(bridge: pd.DataFrame, place: int) -> list[Note]:
    """All that changed between the step in this place and the last one before it that was worked out."""
    start = max(at for at in range(place) if not at or bridge["outcome"][at] in (FITTED, SHARED))
    rows = bridge.loc[start + 1 : place].query("outcome != @UNCHANGED")
    named = []
    for step in rows["step"]:
        named += [title(step), *[Note("update.time_passing")] * (step == "new catches")]
    is_other_basis = bridge["basis"][start] != bridge["basis"][place]
    return [Note("update.basis_changed")] * is_other_basis + named


def short_title(step: str) -> Note:
    """What a table or an axis calls a step."""
    return Note(f"bridge.step_{step.replace(' ', '_')}")


def moves(bridge: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """Each step that was worked out, with the values `before` and `after` it, and the `noise` in their gap.

    It is `real` if the gap passes that noise and both fits converged. An error that is not known is taken to
    be like that at the step's other end. `passing` is the part of a move that time accounts for, which for
    the advice is all of the step in which the year changes.
    """
    rows = bridge[bridge["outcome"].isin([FITTED, SHARED]) | (bridge.index == 0)]
    after, error = rows[quantity], rows[f"{quantity}_mc_error"]
    before, error_before = after.shift(), error.shift()
    noise = ERRORS * np.hypot(error.fillna(error_before), error_before.fillna(error))
    noise = noise.where(rows["outcome"] != SHARED, 0.0)  # the same draws give the same figure again
    sound = rows["converged"] & rows["converged"].shift(fill_value=True)
    real = sound & ((after - before).abs() > noise.fillna(0) + 1e-9 * before.abs())
    table = {
        "step": rows["step"],
        "before": before,
        "after": after,
        "noise": noise,
        "real": real,
        "sound": sound,
    }
    is_later = rows["year"] > rows["year"].shift()
    passing = after - rows.get(f"{quantity}_same_year", before)
    return pd.DataFrame(table).assign(passing=passing.where(is_later).fillna(0.0)).iloc[1:]
