"""The keys of economics and games."""

from assess.study.base import NonNegative, Section


class Economics(Section):
    """[economics]."""

    currency: str = "$"
    illustrative: bool = False


class Accounts(Section):
    """The keys of [fleets.NAME] that say what it earns and spends."""

    price: NonNegative | None = None
    price_at_age: list[NonNegative] | None = None


class Game(Section):
    """[game], or one of [games.NAME]."""

    type: str = "strategies"
