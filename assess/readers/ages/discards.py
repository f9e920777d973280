"""The part of a stock's catch at age that was landed, from whichever of its Lowestoft files say so.

Nothing here changes the catch that is fitted.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.notes import Note
from assess.readers.ages import lowestoft, lowestoft_files
from assess.readers.ages.lowestoft import AgeTable
from assess.readers.ages.lowestoft_files import COUNTS
from assess.readers.ages.sources import Sources

AGREE = 0.05  # the most by which a year's total may differ from the sum of its parts


@dataclass(frozen=True)
class Landings:
    """A whole `catch` in numbers, and the part of it that was `landed`, by year and age.

    Landed fish weigh `landing_weights`, or else what `discard_weights` leave of the catch's weight, or else
    what the catch does.
    """

    catch: pd.DataFrame
    landed: pd.DataFrame
    landing_weights: AgeTable | None = None
    discard_weights: AgeTable | None = None

    def by_weight(self, weights: pd.DataFrame | None) -> pd.DataFrame:
        """The landings counted in fish of the catch's mean `weights`, which gives the landings by weight."""
        landed, catch = self.landed, self.catch
        if weights is None:
            return landed
        weights = weights.reindex_like(landed)
        counted = landed
        if self.discard_weights:
            counted = catch - (catch - landed) * _relative(self.discard_weights, weights, 0.02).fillna(1.0)
        if self.landing_weights:
            counted = (landed * _relative(self.landing_weights, weights, 0.5)).fillna(counted)
        return counted.clip(0, catch).where((landed > 0) & (landed < catch), landed)

    def on_grid(self, weights: pd.DataFrame | None, years: range, ages: range) -> tuple[np.ndarray, ...]:
        """The catch, and the landings `by_weight`, with older fish pooled. Both are NaN where either is."""
        landed, last = self.by_weight(weights), ages[-1]
        catch, landed = self.catch.where(landed.notna()), landed.where(self.catch.notna())
        each = 1.0 if weights is None else weights.reindex_like(catch).fillna(0.0) + 1e-100
        caught, landed_weight, caught_weight = (
            x.loc[:, last:].sum(axis=1, skipna=False) for x in (catch, landed * each, catch * each)
        )
        catch[last], landed[last] = caught, (caught * (landed_weight / caught_weight)).where(caught != 0, 0.0)
        return tuple(x.reindex(index=years, columns=ages).to_numpy(float) for x in (catch, landed))


def _relative(table: AgeTable, weights: pd.DataFrame, least: float) -> pd.DataFrame:
    """A table of weights over the catch's, or NaN where either has none. Its median must pass `least`."""
    ratio = table.frame.reindex_like(weights) / weights
    ratio = ratio.where(np.isfinite(ratio) & (ratio > 0))
    if ratio.notna().any(axis=None) and not least < float(np.nanmedian(ratio)) < 2:
        raise InputError(Note("ages.weights_unit", file=table.name))
    return ratio


def read_landings(sources: Sources, catch: pd.DataFrame, weights: pd.DataFrame | None) -> Landings | None:
    """What the Lowestoft files say was landed of this catch, or None if they tell of no discards.

    A fault in those files stops only a study with prices, since nothing else rests on them.
    """
    try:
        landings = _landings(sources, catch)
        if landings:
            landings.by_weight(weights)  # for any fault in the weights
        return landings
    except InputError as error:
        study = sources.study
        if any(keys.price or keys.price_at_age for keys in (study.economics, *study.fleets.values())):
            raise
        sources.assumptions += [Note("ages.discards_unknown", problem=problem) for problem in error.problems]
        return None


def _landings(sources: Sources, catch: pd.DataFrame) -> Landings | None:
    tables = _tables(sources)
    counts = {key: _aligned(tables[key], catch) for key in COUNTS if key in tables}
    if not counts:
        return None
    fraction, landed, discarded = (counts.get(key, catch * np.nan) for key in COUNTS)
    if (fraction > 1 + 1e-6).any(axis=None):
        raise InputError(Note("ages.fraction_over_one", file=tables["landed_fraction"].name))
    # Programs write zeros for both where they have only the total.
    blank = (landed == 0) & (discarded == 0) & (catch > 0)
    landed, discarded = landed.mask(blank), discarded.mask(blank)
    names = [tables[key].name for key in counts]
    _check_sum(sources, names, catch, landed, discarded)
    landed = (catch * fraction).fillna(landed).fillna(catch - discarded).clip(0, catch)
    landed = landed.where(catch > 0, catch)
    if not (landed > 0).any(axis=None):
        raise InputError(Note("ages.none_landed", files=names))
    if not (landed < catch * (1 - 1e-9)).any(axis=None):
        return None
    sources.assumptions.append(Note("ages.landings_from", files=names))
    return Landings(catch, landed, tables.get("landings_weights"), tables.get("discards_weights"))


def _tables(sources: Sources) -> dict[str, AgeTable]:
    """The tables of landings and discards. Landings or weights that are all zero only hold a place."""
    data, tables = sources.data, {}
    if data.lowestoft is None:
        return {}
    files = lowestoft_files.discard_files(
        sources.study.folder / data.lowestoft, data.encoding, total_is_named=bool(data.catch_numbers)
    )
    for quantity, path in files.items():
        name = sources.beside_lowestoft(path)
        table = lowestoft.read_quantity(sources.read(name, path), name, data.encoding)
        if (table.frame > 0).any(axis=None) or (quantity == "discards_numbers" and table.frame.count().any()):
            tables[quantity] = table
            sources.assumptions += [Note("ages.file_gave", file=name, quantity=quantity), *table.assumptions]
        else:
            sources.assumptions.append(Note("ages.placeholder", file=name))
    return tables


def _aligned(table: AgeTable, catch: pd.DataFrame) -> pd.DataFrame:
    ages = table.frame.columns
    if ages[0] > catch.columns[0] or ages[-1] != catch.columns[-1]:
        raise InputError(Note("ages.discard_ages", file=table.name, ages=ages, catch_ages=catch.columns))
    return table.frame.reindex_like(catch)


def _check_sum(
    sources: Sources, names: list[str], catch: pd.DataFrame, landed: pd.DataFrame, discarded: pd.DataFrame
) -> None:
    """The parts may not pass the catch, nor fall short of it where both are known."""
    excess = landed.add(discarded, fill_value=0.0) - catch
    gap = excess.abs().where(landed.notna() & discarded.notna(), excess.clip(lower=0)).sum(axis=1)
    if len(apart := catch.index[gap > AGREE * catch.sum(axis=1)]):
        sources.assumptions.append(Note("ages.parts_disagree", files=names, years=apart, agree=AGREE))
