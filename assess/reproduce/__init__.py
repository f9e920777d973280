"""Each paper's printed figures beside ours."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def reproduce() -> "pd.DataFrame":
    """Compute the five papers' figures, and return a table with a row for each printed figure beside ours.

    Its verdict is "matches", "differs" or "calibrated", and the last two come with a reason.
    """
    import pandas as pd

    from assess.reproduce import abalone, age, duopoly, games

    table = pd.DataFrame([row for paper in (abalone, age, games, duopoly) for row in paper.rows()])
    order = {paper: at for at, paper in enumerate(table["paper"].unique())}
    return table.sort_values("paper", key=lambda papers: papers.map(order), kind="stable", ignore_index=True)
