"""A study's games on a stock that is built from a paper's printed parameters."""

import pandas as pd

from assess.api.sources import ready_made
from assess.api.stock import Stock
from assess.stock.operating import OperatingModel
from assess.study.schema import Study


def play(study: Study, model: OperatingModel) -> dict[str, pd.DataFrame]:
    """The tables of every game, by file stem."""
    return Stock(study, ready_made(study, model)).play(tables=True)
