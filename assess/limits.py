"""Sizes past which input is refused before anything is allocated. docs/study-file.md lists them."""

from typing import NamedTuple


class Size(NamedTuple):
    """The most that a kind of file may hold."""

    bytes: int
    cells: int


FILE_BYTES = 50_000_000
TABLE, LOGBOOK = Size(FILE_BYTES, 2_000_000), Size(200_000_000, 16_000_000)
RECORDS = 1_500_000  # of a logbook
SAMPLED_RECORDS = 50_000  # past this, any family but the lognormal is approximated
EFFECTS = 2_000  # of a logbook's model
LOGBOOK_YEARS = 200
STUDY_BYTES = 1_000_000
YEARS = 1_000
STEPS = 5_000  # of a model in continuous time
AGES = 200
INDICES = 100
DRAWS = 200_000  # over all chains
POLICIES = 200
ALTERNATIVES = 50
GAME_CELLS = 4_096
DRAW_VALUES = 100_000_000  # draws × (years + observations) of one fit
CELL_DRAWS = 20_000_000  # policies or game cells × draws
BATCH = 100_000  # studies
EVALUATION_YEARS = 200
REPLICATES = 20_000
REPLICATE_YEARS = 1_000_000
INDEX_VALUES = 10_000_000  # replicates × past and future years × indices
PROCEDURES = 50
TRIALS = 20
EVALUATION_HOURS = 4.0  # unless the study allows more
