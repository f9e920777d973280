"""Only landings are sold, by whichever files tell of discards. The stock is simulated."""

import numpy as np
import pandas as pd
import pytest

from assess.economics.accounts import draw_accounts
from assess.readers import provenance
from assess.stock.operating import Fishing
from tests.age import stocks
from tests.age.stocks import WEIGHT
from tests.readers.said import has, refused, says

TRUTH = stocks.simulate(years=10)
PRICE = 10
KEPT = np.array([0, 0.5, 0.9, 1, 1, 1])  # by number
LIGHTER = np.array([1, 0.8, 0.5, 1, 1, 1])  # a discarded fish, beside the mean of the catch
SOLD = np.array([0, 0.6, 0.95, 1, 1, 1])  # by weight: 1 - (1 - KEPT) * LIGHTER
EVERY_YEAR = np.ones((10, 1))
TABLES = {
    "la": (1, EVERY_YEAR * WEIGHT),
    "cn": (25, TRUTH.catch),
    "cw": (26, EVERY_YEAR * WEIGHT),
    "ln": (2, TRUTH.catch * KEPT),
    "lw": (3, EVERY_YEAR * WEIGHT * [0, 1.2, 0.95 / 0.9, 1, 1, 1]),
    "dn": (22, TRUTH.catch * (1 - KEPT)),
    "dw": (23, EVERY_YEAR * WEIGHT * LIGHTER * (KEPT < 1)),
    "lf": (2, EVERY_YEAR * KEPT),
    "sw": (4, EVERY_YEAR * WEIGHT),
    "nm": (5, EVERY_YEAR * stocks.M),
    "mo": (6, EVERY_YEAR * stocks.MATURITY),
}


def write(folder, stems, *, index=False, code=None, prefix="", **changed):
    """The [data] of these files and the biology's. With `code`, every file has it, as SAM's do."""
    stems = ["la", *stems.split(), "sw", "nm", "mo"]
    for stem in stems:
        values = changed.get(stem, TABLES[stem][1])
        heading = (
            f"Simulated\n1 {code or TABLES[stem][0]}\n2000 {1999 + len(values)}\n1 {values.shape[1]}\n1\n"
        )
        (folder / f"{prefix}{stem}.dat").write_text(heading + stocks.rows(values))
    if index:
        (folder / "index.txt").write_text("Simulated\n1\n" + "".join(f"{prefix}{x}.dat\n" for x in stems))
    return {"lowestoft": str(folder / "index.txt" if index else folder)}


def build(data, kind="catch-at-age", **sections):
    study = {"data": data, "model": {"type": kind, "fbar_ages": [3, 4]}, "economics": {"price": PRICE}}
    return stocks.model(study | sections)


def assert_sells(model, **shares):
    """In a steady state at the true selectivity, each fleet earns the price of these shares of its catch."""
    draws = model.medians() | {"numbers": TRUTH.numbers[None], "F_at_age": TRUTH.F[None, [*range(10), 9]]}
    stock = model.operating_model(model.pack(model.derive(draws, np.random.default_rng(0)), 1))
    _, harvest = stock.equilibrium({name: Fishing(rate=0.05) for name in stock.fleets})
    revenue = draw_accounts(model.study, stock, 1).revenue(harvest)
    F = 0.05 * len(stock.fleets) * stocks.SELECTIVITY / 0.9
    Z = F + stocks.M
    alive = np.exp(-np.append(0, Z[:-1]).cumsum()) / [1, 1, 1, 1, 1, 1 - np.exp(-Z[-1])]
    caught = alive * F / Z * (1 - np.exp(-Z)) * WEIGHT
    for name, share in (shares or dict.fromkeys(stock.fleets, SOLD)).items():
        assert harvest.catch[name] > 0
        np.testing.assert_allclose(
            revenue[name], PRICE * harvest.catch[name] * (caught @ share) / caught.sum()
        )


def fleet(model):
    return model.reporting[0]


@pytest.mark.parametrize(
    ("stems", "form", "sold"),
    [
        ("ln lw dn dw", {"index": True}, SOLD),
        ("ln lw dn dw cn cw", {"index": True}, SOLD),
        ("ln lw cn cw", {"index": True}, SOLD),
        ("ln cn cw", {"index": True}, KEPT),
        ("cn cw dn dw", {"index": True}, SOLD),
        ("cn cw dn", {"index": True}, KEPT),
        ("cn cw lf", {"index": True}, KEPT),
        ("cn cw lf lw dw", {"code": 2}, SOLD),
        ("cn cw lf dw", {"code": 2}, SOLD),
        ("cn cw lf", {"code": 2, "prefix": "COD7"}, KEPT),
        ("cn cw ln lw dn dw", {}, SOLD),
        ("cn cw dn dw", {}, SOLD),
        ("cn cw lw dw", {"code": 2}, np.ones(6)),
    ],
)
def test_every_account_of_discards_takes_them_out_of_revenue_and_leaves_the_fit(tmp_path, stems, form, sold):
    model = build(write(tmp_path, stems, **form))
    assert_sells(model, **{fleet(model): sold})
    np.testing.assert_allclose(model.catch, TRUTH.catch)
    np.testing.assert_allclose(model.reported, TRUTH.catch @ WEIGHT)
    assert has(model.caveats, "age_models.discards") == (sold < 1).any()
    assert not provenance.caveats(model.data)


@pytest.mark.parametrize("kind", ["vpa", "catch-at-age"])
def test_reported_fleets_discard_alike_and_unreported_ones_sell_everything(tmp_path, kind):
    model = build(
        write(tmp_path, "ln lw dn dw", index=True),
        kind,
        fleets={"north": {"share": 0.7}, "south": {"share": 0.3}, "illegal": {}},
        unreported={"all": {"years": [2000, 2009], "multiple": 0.2}},
    )
    assert_sells(model, north=SOLD, south=SOLD, illegal=np.ones(6))


def table(folder, name, values):
    pd.DataFrame(values, pd.Index(TRUTH.years, name="year"), TRUTH.ages).to_csv(folder / f"{name}.csv")
    return str(folder / f"{name}.csv")


def test_fleets_with_only_their_catches_discard_as_the_stock_does(tmp_path):
    parts = {"north": 0.7, "south": 0.3}
    fleets = {name: {"catch_numbers": table(tmp_path, name, x * TRUTH.catch)} for name, x in parts.items()}
    assert_sells(build(write(tmp_path, "cn cw lf lw", code=2), fleets=fleets))


def test_a_fleets_own_discards_count_once_and_take_the_stocks_weights(tmp_path):
    data = write(tmp_path, "ln lw dn dw", index=True)
    tables = {"catch_numbers": str(tmp_path / "ln.dat"), "discard_numbers": str(tmp_path / "dn.dat")}
    assert_sells(build(data, fleets={"all": tables}))
    model = build(data, fleets={"all": {"landed_fraction": table(tmp_path, "all", EVERY_YEAR * np.ones(6))}})
    assert_sells(model, all=np.ones(6))
    assert says(model.data, "ages.fleet_discards_disagree", level="caveat")


def test_a_catch_that_the_study_names_is_divided_too(tmp_path):
    data = write(tmp_path, "ln lw dn dw", index=True)
    total = {"catch_numbers": table(tmp_path, "total", TRUTH.catch)}
    assert_sells(build(data | total | {"catch_weights": table(tmp_path, "mean", EVERY_YEAR * WEIGHT)}))
    landings = build(data | {"catch_numbers": str(tmp_path / "ln.dat")})
    assert landings.landings is None
    assert says(landings.data, "ages.parts_disagree", level="caveat")


def test_a_catch_that_may_be_the_landings_is_not_divided(tmp_path):
    data = write(tmp_path, "cn cw", code=2)
    write(tmp_path, "dn")
    model = build(data)
    assert model.landings is None
    assert says(model.data, "ages.total_unused", level="caveat")


def test_landings_under_an_unknown_name_are_pointed_out(tmp_path):
    data = write(tmp_path, "cn cw ln")
    (tmp_path / "ln.dat").rename(tmp_path / "sold.dat")
    assert says(build(data).data, "ages.discards_unused", level="caveat")


@pytest.mark.parametrize("blank", [0, np.nan])
def test_files_that_only_hold_a_place_discard_nothing(tmp_path, blank):
    nothing = np.full((10, 6), blank)
    assert build(write(tmp_path, "ln lw dn cn cw", index=True, ln=nothing, dn=nothing)).landings is None


def test_each_age_takes_its_last_known_years(tmp_path):
    fraction = EVERY_YEAR[:9] * KEPT
    fraction[:3], fraction[6:, 0] = 1, np.nan
    model = build(write(tmp_path, "cn cw lf", code=2, lf=fraction))
    assert_sells(model, **{fleet(model): KEPT})
    assert has(model.caveats, "age_models.discards", years=[*range(2003, 2009)])


def test_a_plus_group_pools_its_landings_by_weight(tmp_path):
    model = build(write(tmp_path, "cn cw lf lw", code=2) | {"ages": [1, 3]}, model={"type": "catch-at-age"})
    older = (TRUTH.catch * WEIGHT)[:, 2:]
    landed = model.data["catch_landed"] * model.data["catch_weights"]
    np.testing.assert_allclose(landed[:-1, -1], older @ SOLD[2:])


@pytest.mark.parametrize(
    ("changed", "code"),
    [
        ({"lf": 100 * EVERY_YEAR * KEPT}, "ages.fraction_over_one"),
        ({"lf": EVERY_YEAR * KEPT[:4]}, "ages.discard_ages"),
        ({"lw": 1000 * TABLES["lw"][1]}, "ages.weights_unit"),
    ],
)
def test_a_faulty_file_stops_only_a_study_with_prices(tmp_path, changed, code):
    data = write(tmp_path, "cn cw lf lw", code=2, **changed)
    with refused(code) as refusal:
        build(data)
    assert says(build(data, economics={}).data, "ages.discards_unknown", problem=refusal.value.problems[0])
