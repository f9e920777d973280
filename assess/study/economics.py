"""The keys of economics and games."""

from math import prod
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from assess import limits
from assess.errors import suggest
from assess.study.base import AboveZero, Amount, Flag, Names, NonNegative, OneOrMore, Positive, Section
from assess.study.faults import Fault

PLAYERS = 30
Horizon = Annotated[int, Field(ge=1, le=limits.YEARS, strict=True)]


class Prices(Section):
    """What a fleet earns and spends. Its kinds of cost add up."""

    price: NonNegative | None = None
    price_at_age: Annotated[list[NonNegative], Field(min_length=1, max_length=limits.AGES)] | None = None
    cost_per_tonne: NonNegative | None = None
    cost_reference_rate: Positive | None = None  # cost_per_tonne holds at this rate, and rises in proportion
    cost_per_effort: NonNegative | None = None
    catchability: Positive | None = None
    fixed_cost: NonNegative | None = None  # each year, whether it fishes or not
    price_flexibility: NonNegative | None = None  # the percentage fall in price for 1% more landings

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.price and self.price_at_age:
            raise Fault("study.rival_prices")
        return self


class AccountKeys(Prices):
    """The keys of [fleets.NAME] that say what it earns and spends."""

    current_effort: Positive | None = None
    current_catch: Positive | None = None  # for economics.calibration


def _not_a_percentage(rates: float | list[float] | None) -> float | list[float] | None:
    for rate in rates if isinstance(rates, list) else [rates or 0]:
        if rate >= 1:
            raise Fault("study.rate_as_percentage", rate=rate, percent=100 * rate)
    return rates


class Economics(Prices):
    """The keys of [economics]. A price or cost here is common to the fleets, so one draw serves them all."""

    currency: str = "$"
    illustrative: Flag = False
    years: Horizon = 20
    discount_rate: Amount = 0.05
    discounting: Literal["end-of-year", "mid-year", "start-of-year"] = "end-of-year"
    horizons: Annotated[list[Horizon], OneOrMore, Field(max_length=20)] = [5, 10, 20, 50]
    discount_rates: Annotated[list[Amount], OneOrMore, Field(max_length=20)] = [0.0, 0.05, 0.1, 0.15]
    calibration: Literal["below-BMSY", "above-BMSY"] | None = None
    reference_landings: AboveZero | None = None  # at which the prices hold; or else the last year's
    stock_value: NonNegative | None = None  # of each unit of biomass left at the horizon

    _rates = field_validator("discount_rate", "discount_rates")(_not_a_percentage)


class Strategy(Section):
    """A quota, an effort, a size limit, or several. With neither quota nor effort, effort stays as it is."""

    title: str | None = None  # its name in the brief, which otherwise describes it
    catch: Amount | None = None
    catch_multiple: Amount | None = None
    peak_multiple: Amount | None = None  # of an unreported fleet's catch at its estimated peak
    effort: Amount | None = None
    effort_multiple: Amount | None = None
    rate: Amount | None = None
    f_msy: Amount | None = None
    size_limit: Amount | None = None
    stop_at_loss: Flag = False  # stay in port in a year that would lose money

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        for keys in (
            ("catch", "catch_multiple", "peak_multiple"),
            ("effort", "effort_multiple", "rate", "f_msy"),
        ):
            if len(given := [key for key in keys if key in self.changed_keys()]) > 1:
                raise Fault("study.rival_keys", names=given)
        return self


GAME_KEYS = {
    "strategies": {"strategies", "cooperation", "noncooperation", "years", "discount_rate"},
    "steady-state": {"players", "leader", "draws", "discount_rate", "capacity"},
    "dynamic": {"players", "years", "discount_rate", "periods", "capacity", "draws"},
}


class Game(Section):
    """The keys of one game, under [game] or [games.NAME]."""

    type: Literal["strategies", "steady-state", "dynamic"] = "strategies"
    title: str | None = None
    years: Horizon | None = None
    discount_rate: Amount | None = None
    strategies: Annotated[dict[str, dict[str, Strategy]], Field(max_length=PLAYERS)] = {}
    noncooperation: dict[str, str] = {}  # each player's first strategy, unless named here
    cooperation: dict[str, str] = {}  # and its last
    detection: Annotated[float, Field(gt=0, le=1, strict=True)] | None = None
    delay: Annotated[int, Field(ge=1, le=50, strict=True)] = 1  # years of breach before the others answer
    players: Annotated[Names, Field(min_length=1, max_length=PLAYERS)] | None = None
    leader: str | None = None
    periods: Annotated[int, Field(ge=1, le=50, strict=True)] = 4
    capacity: AboveZero = 3.0  # times FMSY
    draws: Annotated[int, Field(ge=1, le=10_000, strict=True)] = 400  # where the solution is numerical

    _rate = field_validator("discount_rate")(_not_a_percentage)

    @model_validator(mode="after")
    def _keys_of_its_type(self) -> Self:
        used = GAME_KEYS[self.type] | {"type", "title", "detection", "delay"}
        if unused := sorted(set(self.changed_keys()) - used):
            raise Fault("study.key_of_other_game", type=self.type, name=unused[0])
        if self.players and len(set(self.players)) < len(self.players):
            raise Fault("study.player_twice")
        if self.type == "strategies":
            self._check_strategies()
        return self

    def _check_strategies(self) -> None:
        if not self.strategies or not all(self.strategies.values()):
            raise Fault("study.no_strategies")
        if self.cells > limits.GAME_CELLS:
            raise Fault("study.too_many_cells", cells=self.cells, limit=limits.GAME_CELLS)
        for key, chosen in (("cooperation", self.cooperation), ("noncooperation", self.noncooperation)):
            for player, name in chosen.items():
                if player not in self.strategies:
                    raise Fault(
                        "study.unknown_player",
                        key=key,
                        cell=key,
                        player=player,
                        hint=suggest(player, self.strategies),
                    )
                if name not in (strategies := self.strategies[player]):
                    raise Fault(
                        "study.unknown_strategy",
                        key=f"{key}.{player}",
                        cell=key,
                        player=player,
                        name=name,
                        hint=suggest(name, strategies),
                    )
        if self.cell(cooperating=True) == self.cell(cooperating=False):
            raise Fault("study.same_cell")

    @property
    def cells(self) -> int:
        """The number of ways to choose one strategy for each player."""
        return prod(map(len, self.strategies.values()))

    def cell(self, *, cooperating: bool) -> tuple[int, ...]:
        """The position of each player's strategy when all cooperate, or when none does."""
        named = self.cooperation if cooperating else self.noncooperation
        return tuple(
            list(strategies).index(named[player])
            if player in named
            else (len(strategies) - 1 if cooperating else 0)
            for player, strategies in self.strategies.items()
        )
