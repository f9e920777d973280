"""Each fleet's catch in every year of an age-structured production model."""

import numpy as np
import xarray as xr

from assess.errors import InputError
from assess.notes import Note
from assess.stock.operating import Array, Role
from assess.study.fleets import own_columns, shares
from assess.study.schema import Study


def by_fleet(study: Study, data: xr.Dataset, assumptions: list[Note]) -> tuple[dict[str, Role], Array, Array]:
    """The fleets' roles, their recorded catches as (years, fleets), and their shares of unreported catch."""
    catches = _managed(study, data["catch"], assumptions)
    roles: dict[str, Role] = dict.fromkeys(catches, "managed")
    other, hidden = data["other_catch"].to_numpy(), {}
    present: dict[Role, bool] = {"other": bool(other.any()), "unreported": bool(study.unreported)}
    for role, fishes in present.items():
        if fishes or any(study.role(name) == role for name in study.fleets):
            for name, share in shares(study, study.fleets_in(role), assumptions).items():
                roles[name] = role
                catches[name] = share * other * (role == "other")
                hidden[name] = share * (role == "unreported")
                if name not in study.fleets or study.fleets[name].selectivity is None:
                    assumptions.append(
                        Note("age_models.borrowed_selectivity", name=name, lender=next(iter(roles)))
                    )
    return roles, np.column_stack(list(catches.values())), np.array([hidden.get(name, 0.0) for name in roles])


def _managed(study: Study, catch: xr.DataArray, assumptions: list[Note]) -> dict[str, Array]:
    """Fleets with no columns of their own share the columns that are left."""
    fleets, managed = study.fleets, study.fleets_in("managed")
    for name in managed:
        if name not in fleets or fleets[name].selectivity is None:
            raise InputError(
                Note("age_models.selectivity_missing", key=f"fleets.{name}.selectivity", source=study.source)
            )
    columns = [str(name) for name in catch["fleet"].values]
    columns_of = own_columns(study, columns)
    sharing = [name for name in managed if name not in columns_of]
    rest = [column for column in columns if not any(column in listed for listed in columns_of.values())]
    if bool(rest) != bool(sharing) and (rest or any(fleets[name].share != 0 for name in sharing)):
        code = "age_models.catch_without_fleet" if rest else "age_models.fleet_without_catch"
        raise InputError(Note(code, key="fleets", source=study.source, names=rest or sharing))
    parts = shares(study, sharing, assumptions) if rest else {}
    return {
        name: parts.get(name, 1.0) * catch.sel(fleet=columns_of.get(name, rest)).sum("fleet").to_numpy()
        for name in managed
    }
