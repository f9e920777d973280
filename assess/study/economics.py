"""The keys of economics and games."""

from math import prod
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from assess import limits
from assess.errors import suggest
from assess.study.base import AboveZero, Amount, Flag, Names, NonNegative, OneOrMore, Positive, Section
from assess.study.faults import Fault
from assess.study.projection import Rule
from assess.study.sharing import AllocationKey, DiscountRate, Party, check_keys

PLAYERS = 30
COALITION_PLAYERS = 8  # coalitions grow as 2 to this power
KEYS = 20  # of a sharing game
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


class Economics(Prices):
    """The keys of [economics]. A price or cost here is common to the fleets, so one draw serves them all."""

    currency: str = "$"
    illustrative: Flag = False
    years: Horizon = 20
    discount_rate: DiscountRate = 0.05
    discounting: Literal["end-of-year", "mid-year", "start-of-year"] = "end-of-year"
    horizons: Annotated[list[Horizon], OneOrMore, Field(max_length=20)] = [5, 10, 20, 50]
    discount_rates: Annotated[list[DiscountRate], OneOrMore, Field(max_length=20)] = [0.0, 0.05, 0.1, 0.15]
    calibration: Literal["below-BMSY", "above-BMSY"] | None = None
    reference_landings: AboveZero | None = None  # at which the prices hold; or else the last year's
    stock_value: NonNegative | None = None  # of each unit of biomass left at the horizon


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


class Newcomer(Section):
    """A fleet that enters and joins no agreement. With no `catch`, it fishes as much as pays it best."""

    catch: AboveZero | None = None
    like: str | None = None  # the fleet whose gear, prices and costs it has; or else the first player
    cost_multiple: Amount = 1.0

    @model_validator(mode="after")
    def _costs_matter(self) -> Self:
        if self.catch and self.cost_multiple != 1:
            raise Fault("study.newcomer_ignores_cost")
        return self

    @property
    def multiples(self) -> tuple[float, ...]:
        """The multiples of FMSY among which it chooses in a strategy game, unless it has a catch."""
        return () if self.catch else (0.0, 0.1, 0.25, 0.5, 1.0, 2.0)


def _word_or_table(word: object, table: object) -> object:
    """A value that may be either, and whose faults are those of the form in which it was written."""
    form = Discriminator(lambda written: "str" if isinstance(written, str) else "dict[str,any]")
    return Annotated[Annotated[word, Tag("str")] | Annotated[table, Tag("dict[str,any]")], form]


if TYPE_CHECKING:
    RuleOrName = str | Rule
    NoAgreement = Literal["equilibrium", "today"] | dict[str, Strategy]
else:
    RuleOrName = _word_or_table(str, Rule)
    NoAgreement = _word_or_table(Literal["equilibrium", "today"], dict[str, Strategy])

ENFORCING, FREE_RIDING = {"detection", "delay"}, {"coalitions", "newcomer"}
GAME_KEYS = {
    "strategies": {"strategies", "cooperation", "noncooperation", "years"} | ENFORCING | FREE_RIDING,
    "steady-state": {"players", "leader", "draws", "capacity"} | ENFORCING | FREE_RIDING,
    "dynamic": {"players", "years", "periods", "capacity", "draws"} | ENFORCING,
    "sharing": {"players", "years", "capacity", "keys", "catch", "rule", "no_agreement", "parties"},
}


class Game(Section):
    """The keys of one game, under [game] or [games.NAME]."""

    type: Literal["strategies", "steady-state", "dynamic", "sharing"] = "strategies"
    title: str | None = None
    years: Horizon | None = None
    discount_rate: DiscountRate | None = None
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
    coalitions: Flag | None = None  # or else they are solved if there are few enough players
    newcomer: Newcomer | None = None
    keys: Annotated[dict[str, AllocationKey], Field(max_length=KEYS)] = {}
    catch: Amount | None = None  # the total that the keys divide; or else the rule's, or the advice
    rule: RuleOrName | None = None
    no_agreement: NoAgreement = "equilibrium"
    parties: dict[str, Party] = {}

    @model_validator(mode="after")
    def _keys_of_its_type(self) -> Self:
        used = GAME_KEYS[self.type] | {"type", "title", "discount_rate"}
        if unused := sorted(set(self.changed_keys()) - used):
            raise Fault("study.key_of_other_game", type=self.type, name=unused[0])
        if self.players and len(set(self.players)) < len(self.players):
            raise Fault("study.player_twice")
        if self.type == "strategies":
            self._check_strategies()
        if self.newcomer and self.coalitions is False:
            raise Fault("study.newcomer_needs_coalitions")
        if self.catch is not None and self.rule is not None:
            raise Fault("study.catch_and_rule")
        check_keys(self.keys)
        return self

    def solves_coalitions(self, players: int) -> bool:
        """Whether every coalition is solved, if the game has so many players."""
        return self.coalitions is not False and 2 <= players <= COALITION_PLAYERS

    @property
    def allocation_keys(self) -> dict[str, AllocationKey]:
        """The keys of a sharing game, which are today's shares and equal ones if it lists none."""
        return self.keys or {name: AllocationKey.model_validate(name) for name in ("today", "equal")}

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
