"""How much the data taught, and how much rests on the priors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from assess.diagnostics.check import HEADLINE, Check, judged, not_run
from assess.inference.convergence import varies
from assess.inference.draws import quantities
from assess.inference.profile import Profile
from assess.labels import Label
from assess.notes import Note
from assess.stock.operating import Array
from assess.study.priors import Prior
from assess.summaries import LEVELS, interval

LITTLE_LEARNT = 0.3  # a contraction under this leaves the 95% interval over five sixths as wide
SENSITIVE = 0.05  # the threshold of Kallioinen and others' power-scaling diagnostic
WIDE = 10  # a profile interval that spans more than this factor pins nothing down
# What an error in the reference points moves, whatever the likelihood says.
MISPLACED = ("reference_error", "unfished", "BMSY", "FMSY", "B_BMSY", "F_FMSY", "depletion")
# No data bear on the first. The second is judged as MSY, against the stocks that survive their catches.
UNJUDGED = {"reference_error", "MSY_ratio"}
PINNED = "checks.pinned"
VERDICTS = {PINNED: "yes", "checks.narrower": "narrower", "checks.not_known": "unknown"}  # any other is "no"
STEP = 1.01
BINS = 40


def estimates(fit: xr.DataTree, priors: Mapping[str, Prior], profile: Profile | None) -> pd.DataFrame:
    """The table `estimates`: each uncertain quantity's likelihood fit, posterior and prior, side by side.

    `contraction` is the share of the prior's variance that the data removed, and `pinned_down` says whether
    the data alone bound the quantity.
    """
    drawn = quantities(fit["prior"].to_dataset()) if "prior" in fit.children else {}
    profiled = {} if profile is None else profile.table.set_index("quantity").to_dict("index")
    grid, rows = (np.arange(2000) + 0.5) / 2000, []
    for name, after in quantities(fit["posterior"].to_dataset()).items():
        if not varies(after):
            continue
        # A parameter is set against the prior as written; what follows from it, against surviving stocks.
        before = drawn.get(name, np.full(1, np.nan)).ravel()
        with np.errstate(all="ignore"):
            if name in priors and priors[name].dist != "Flat":
                before = priors[name].quantile(grid)
            if not np.isfinite(before).all():  # too vague to describe
                before = np.full(1, np.nan)
            logged = (after > 0).all() and (before > 0).all() and _skew(np.log(before)) < _skew(before)
            scale = np.log if logged else np.asarray
            contraction = 1 - scale(after).var() / scale(before).var() if varies(before) else np.nan
        row = (
            {"quantity": name}
            | {"estimate": np.nan, "lower": np.nan, "upper": np.nan}
            | profiled.get(name, {})
        )
        for label, values in {"posterior": after, "prior": before}.items():
            row |= {f"{label}_{key}": value for key, value in interval(values).items() if key in LEVELS}
        pinned = _pinned(row, contraction)
        if pinned.code == PINNED and profile is not None:
            pinned = _doubt(profile, name) or pinned
        if name in MISPLACED and "reference_error" in priors and not priors["reference_error"].fixed:
            pinned = Note("checks.loose_reference")
        rows.append(row | {"contraction": contraction} | verdict(pinned))
    return pd.DataFrame(rows)


def verdict(pinned: Note) -> dict[str, str]:
    """The columns that say whether the data bound a quantity: in words, and as a code."""
    return {"pinned_down": str(pinned), "pinned": VERDICTS.get(pinned.code, "no")}


def _skew(values: Array) -> float:
    """Variances are compared on the scale, plain or logarithmic, on which the prior is more symmetric."""
    return abs(float(np.mean(((values - values.mean()) / values.std()) ** 3)))


def densities(fit: xr.DataTree, priors: Mapping[str, Prior], table: pd.DataFrame) -> pd.DataFrame:
    """The table `densities`: the prior and posterior density of each quantity in the table of estimates.

    The values span the posterior, and the profile interval where that is near.
    """
    drawn = quantities(fit["prior"].to_dataset()) if "prior" in fit.children else {}
    after, parts = quantities(fit["posterior"].to_dataset()), []
    for row in table.itertuples():
        low, high = np.quantile(after[row.quantity], [0.001, 0.995])
        ends = [x for x in (row.lower, row.estimate, row.upper) if 2 * low - high < x < 2 * high - low]
        edges = np.linspace(min([low, *ends]), max([high, *ends]), BINS + 1)
        shares = {"posterior": np.histogram(after[row.quantity], edges)[0] / after[row.quantity].size}
        if row.quantity in priors and priors[row.quantity].dist != "Flat":
            shares["prior"] = np.diff(priors[row.quantity].cdf(edges))
        elif row.quantity in drawn:
            shares["prior"] = np.histogram(drawn[row.quantity], edges)[0] / drawn[row.quantity].size
        columns = {"quantity": row.quantity, "value": (edges[1:] + edges[:-1]) / 2, "prior": np.nan}
        parts.append(pd.DataFrame(columns | {name: x / (edges[1] - edges[0]) for name, x in shares.items()}))
    return pd.concat(parts, ignore_index=True)


def _pinned(row: Mapping[str, float], contraction: float) -> Note:
    low, high = row["lower"], row["upper"]
    if np.isnan(low) or np.isnan(high):
        if np.isnan(contraction):
            return Note("checks.not_known")
        return Note("checks.loose_as_prior") if contraction < LITTLE_LEARNT else Note("checks.narrower")
    if np.isinf(low) or np.isinf(high):
        return Note("checks.loose_above" if np.isinf(high) else "checks.loose_below")
    if low == 0:
        return Note("checks.loose_to_zero")
    return Note("checks.loose_tenfold") if low > 0 and high >= 0.999 * WIDE * low else Note(PINNED)


def _doubt(profile: Profile, name: str) -> Note | None:
    """Why a quantity is not pinned down although its interval is narrow, if there is a reason."""
    if profile.knife_edge:
        return Note("checks.loose_knife_edge")
    if not profile.converged or name in profile.unsettled:
        return Note("checks.loose_unsettled")
    return None


def check_contraction(table: pd.DataFrame, priors: Mapping[str, Prior]) -> Check:
    """Warn of parameters and headline quantities whose prior variance the data cut by less than 30%."""
    name = "Prior to posterior"
    known = table.dropna(subset="contraction") if len(table) else table
    if len(known):
        known = known[known["quantity"].isin({*priors, *HEADLINE} - UNJUDGED)]
    if known.empty:
        return not_run(name, Note("checks.nothing_to_contract"))
    little = list(known["quantity"][known["contraction"] < LITTLE_LEARNT])
    finding = Note("checks.all_narrowed")
    if little:
        finding = Note("checks.little_narrowed", quantities=little[:12])
    advice = Note("checks.contraction_advice")
    return judged(name, not little, finding, advice)


def _log_priors(posterior: xr.Dataset, priors: Mapping[str, Prior]) -> dict[str, Array]:
    """Of the logarithm of a positive quantity, so that a vague prior is a flat one whatever the units."""
    draws, densities = quantities(posterior), {}
    if "depletion_t" in posterior and "K" in posterior:
        path = posterior["B"] / posterior["K"]
        yearly = [name for name in priors if isinstance(name, Label) and name.name == "depletion"]
        draws |= {label: path.sel(year=label.at).to_numpy() for label in yearly}
    for name, prior in priors.items():
        if name in draws and not prior.fixed:
            with np.errstate(all="ignore"):
                density = prior.log_density(draws[name]) + (
                    np.log(draws[name]) if prior.support[0] >= 0 else 0
                )
            if varies(density):
                densities[name] = density
    return densities


def check_sensitivity(fit: xr.DataTree, priors: Mapping[str, Prior]) -> tuple[Check, dict[str, pd.DataFrame]]:
    """Check whether the priors drive the headline quantities, and return the table `sensitivity` too.

    The table says how far each posterior moves when a prior, or the likelihood, is raised to a power near
    one.
    """
    from arviz_stats.base import array_stats

    name, posterior = "Prior sensitivity", fit["posterior"].to_dataset()
    draws, parts = quantities(posterior), _log_priors(posterior, priors)
    wanted = [key for key in HEADLINE if key in draws] or list(parts)[:6]
    wanted = [key for key in wanted if varies(draws[key])]
    if not parts or not wanted:
        return not_run(name, Note("checks.nothing_to_power")), {}
    parts = {"all priors": np.sum(list(parts.values()), axis=0)} | parts
    if "log_likelihood" in fit.children:
        terms = [values.to_numpy() for values in fit["log_likelihood"].data_vars.values()]
        parts["likelihood"] = np.nansum(
            np.dstack([term.reshape(*term.shape[:2], -1) for term in terms]), axis=-1
        )
    rows = []
    for part, density in parts.items():
        # Powers so near one give nearly equal weights, which need no smoothing.
        less, more = (np.exp((power - 1) * (density - np.mean(density))) for power in (1 / STEP, STEP))
        for key in wanted:
            moved = array_stats.power_scale_sense(
                draws[key], less / less.sum(), more / more.sum(), 1 / STEP, STEP
            )
            rows.append({"quantity": key, "powered": part, "sensitivity": float(moved)})
    table = pd.DataFrame(rows)
    overall = table[(table["powered"] == "all priors") & (table["sensitivity"] > SENSITIVE)]
    single = table[~table["powered"].isin(["all priors", "likelihood"])].set_index("powered")
    sensitive = [
        Note("checks.most_on", quantity=key, prior=single["sensitivity"][single["quantity"] == key].idxmax())
        for key in overall["quantity"]
    ]
    finding = (
        Note("checks.sensitive", quantities=sensitive)
        if sensitive
        else Note("checks.insensitive", quantities=wanted)
    )
    advice = Note("checks.sensitivity_advice")
    return judged(name, not sensitive, finding, advice), {"sensitivity": table}
