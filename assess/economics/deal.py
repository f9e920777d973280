"""The side payments that would make cooperation hold, and the chance that they do."""

from collections.abc import Callable, Sequence

import numpy as np

from assess.economics.rows import Row, Tables, difference
from assess.games import bargaining
from assess.games.bargaining import Coalition
from assess.stock.operating import Array
from assess.summaries import interval


def deal(
    players: Sequence[str], together: Array, apart: Array, leaving: Callable[[Coalition], Array] | None
) -> Tables:
    """The rows of deal.csv: side payments that share the cooperative gain, and the chance that they hold.

    Payoffs are (players, draws): `together` under the agreement, `apart` with none, and `leaving(coalition)`
    when that group goes its own way. Payments are fixed from expected payoffs, and then tested draw by draw.
    With over two players and no `leaving`, there are no Shapley shares and no test of coalitions.
    """
    count = len(players)
    if count < 2:
        return {}
    total, fallback = float(together.sum(axis=0).mean()), apart.mean(axis=1)
    surplus = float(difference(np.array(total), np.array(fallback.sum())))
    shares = {"nash": bargaining.nash_bargain(total, fallback)}
    worth = {}
    if leaving or count == 2:
        for coalition in bargaining.coalitions(count):
            payoffs = leaving(coalition) if leaving and len(coalition) > 1 else apart
            worth[coalition] = payoffs[list(coalition)].sum(axis=0)
        expected = {coalition: float(value.mean()) for coalition, value in worth.items()}
        shares["shapley"] = bargaining.shapley(expected | {tuple(range(count)): total}, count)

    rows: list[Row] = []
    for rule, share in shares.items():
        payment = difference(share, together.mean(axis=1))
        paid = together + payment[:, None]
        better = bargaining.content(paid, apart)
        outcome = {
            "chance_all_better_off": better.all(axis=0).mean(),
            "chance_no_coalition_leaves": bargaining.in_core(paid, worth).mean() if worth else np.nan,
        }
        for at, player in enumerate(players):
            terms = {
                "fallback": fallback[at],
                "cooperating": together[at].mean(),
                "payment_needed": float(difference(fallback[at], together[at].mean())),
                "surplus": surplus,
                "share_of_surplus": (share[at] - fallback[at]) / surplus if surplus > 0 else np.nan,
                "side_payment": payment[at],
            }
            result = interval(paid[at]) | {"chance_better_off": better[at].mean()} | outcome
            # With nothing to share there is no deal, and no terms to quote.
            unquoted = {} if surplus > 0 else dict.fromkeys(["side_payment", *result], np.nan)
            rows.append({"rule": rule, "player": player} | terms | result | unquoted)
    return {"deal": rows}
