"""PyMC's continuous distributions, by PyMC's parameter names, with their SciPy twins.

The twins give quantiles and draws without the seconds that importing PyMC takes.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import exp, inf, log, sqrt
from typing import Any

Params = dict[str, float]


@dataclass(frozen=True)
class Distribution:
    """How to read one of PyMC's distributions from a study, and build the same one in SciPy.

    `names` are its parameters. `spellings` converts other sets of them, such as a mean and an SD, into those.
    """

    names: tuple[str, ...]
    twin: Callable[..., Any]  # (scipy.stats, *parameters) to a frozen distribution
    signed: tuple[str, ...] = ()  # the parameters that may be zero or negative
    defaults: Params = field(default_factory=dict)
    spellings: dict[tuple[str, ...], Callable[..., tuple[float, ...]]] = field(default_factory=dict)


def _beta_from_moments(mu: float, sigma: float) -> tuple[float, float]:
    size = mu * (1 - mu) / sigma**2 - 1
    return mu * size, (1 - mu) * size


def _kumaraswamy(stats: Any, a: float, b: float) -> Any:
    class Kumaraswamy(stats.rv_continuous):
        def _pdf(self, x: float) -> float:
            return a * b * x ** (a - 1) * (1 - x**a) ** (b - 1)

        def _cdf(self, x: float) -> float:
            return 1 - (1 - x**a) ** b

        def _ppf(self, p: float) -> float:
            return (1 - (1 - p) ** (1 / b)) ** (1 / a)

    return Kumaraswamy(a=0, b=1)()


MU = ("mu",)
BY_TAU: dict[tuple[str, ...], Callable[..., tuple[float, ...]]] = {("mu", "tau"): lambda m, t: (m, t**-0.5)}

DISTRIBUTIONS = {
    "LogNormal": Distribution(
        ("mu", "sigma"),
        lambda s, mu, sigma: s.lognorm(sigma, scale=exp(mu)),
        MU,
        spellings={
            ("median", "sigma"): lambda median, sigma: (log(median), sigma),
            ("median", "cv"): lambda median, cv: (log(median), sqrt(log(1 + cv**2)) if cv > 0 else -inf),
            **BY_TAU,
        },
    ),
    "Normal": Distribution(("mu", "sigma"), lambda s, mu, sigma: s.norm(mu, sigma), MU, spellings=BY_TAU),
    "HalfNormal": Distribution(
        ("sigma",), lambda s, sigma: s.halfnorm(scale=sigma), spellings={("tau",): lambda tau: (tau**-0.5,)}
    ),
    "Uniform": Distribution(("lower", "upper"), lambda s, a, b: s.uniform(a, b - a), ("lower", "upper")),
    "Triangular": Distribution(
        ("lower", "c", "upper"),
        lambda s, a, c, b: s.triang((c - a) / (b - a), a, b - a),
        ("lower", "c", "upper"),
    ),
    "Gamma": Distribution(
        ("alpha", "beta"),
        lambda s, alpha, beta: s.gamma(alpha, scale=1 / beta),
        spellings={("mu", "sigma"): lambda mu, sigma: (mu**2 / sigma**2, mu / sigma**2)},
    ),
    "InverseGamma": Distribution(
        ("alpha", "beta"),
        lambda s, alpha, beta: s.invgamma(alpha, scale=beta),
        spellings={("mu", "sigma"): lambda mu, sigma: (2 + (mu / sigma) ** 2, mu * (1 + (mu / sigma) ** 2))},
    ),
    "Exponential": Distribution(
        ("lam",), lambda s, lam: s.expon(scale=1 / lam), spellings={("scale",): lambda scale: (1 / scale,)}
    ),
    "ChiSquared": Distribution(("nu",), lambda s, nu: s.chi2(nu)),
    "Weibull": Distribution(("alpha", "beta"), lambda s, alpha, beta: s.weibull_min(alpha, scale=beta)),
    "Pareto": Distribution(("alpha", "m"), lambda s, alpha, m: s.pareto(alpha, scale=m)),
    "Wald": Distribution(("mu", "lam"), lambda s, mu, lam: s.invgauss(mu / lam, scale=lam)),
    "Rice": Distribution(("nu", "sigma"), lambda s, nu, sigma: s.rice(nu / sigma, scale=sigma)),
    "Beta": Distribution(
        ("alpha", "beta"),
        lambda s, alpha, beta: s.beta(alpha, beta),
        spellings={
            ("mu", "sigma"): _beta_from_moments,
            ("mu", "nu"): lambda mu, nu: (mu * nu, (1 - mu) * nu),
        },
    ),
    "Kumaraswamy": Distribution(("a", "b"), _kumaraswamy),
    "LogitNormal": Distribution(
        ("mu", "sigma"), lambda s, mu, sigma: s.johnsonsb(-mu / sigma, 1 / sigma), MU
    ),
    "StudentT": Distribution(
        ("nu", "mu", "sigma"), lambda s, nu, mu, sigma: s.t(nu, mu, sigma), MU, {"mu": 0}
    ),
    # Half distributions are their whole twins cut at zero: see HALVES.
    "HalfStudentT": Distribution(("nu", "sigma"), lambda s, nu, sigma: s.t(nu, 0, sigma)),
    "Cauchy": Distribution(("alpha", "beta"), lambda s, alpha, beta: s.cauchy(alpha, beta), ("alpha",)),
    "HalfCauchy": Distribution(("beta",), lambda s, beta: s.halfcauchy(scale=beta)),
    "Laplace": Distribution(("mu", "b"), lambda s, mu, b: s.laplace(mu, b), MU),
    "AsymmetricLaplace": Distribution(
        ("kappa", "mu", "b"), lambda s, kappa, mu, b: s.laplace_asymmetric(kappa, mu, 1 / b), MU
    ),
    "Logistic": Distribution(("mu", "s"), lambda s, mu, scale: s.logistic(mu, scale), MU),
    "Gumbel": Distribution(("mu", "beta"), lambda s, mu, beta: s.gumbel_r(mu, beta), MU),
    "Moyal": Distribution(("mu", "sigma"), lambda s, mu, sigma: s.moyal(mu, sigma), MU),
    "SkewNormal": Distribution(
        ("alpha", "mu", "sigma"), lambda s, alpha, mu, sigma: s.skewnorm(alpha, mu, sigma), ("alpha", "mu")
    ),
    "SkewStudentT": Distribution(
        ("a", "b", "mu", "sigma"), lambda s, a, b, mu, sigma: s.jf_skew_t(a, b, mu, sigma), MU
    ),
    "ExGaussian": Distribution(
        ("mu", "sigma", "nu"), lambda s, mu, sigma, nu: s.exponnorm(nu / sigma, mu, sigma), MU
    ),
    # The next two are not PyMC's; inference/pymc_priors.py gives their densities.
    "LogUniform": Distribution(("lower", "upper"), lambda s, a, b: s.loguniform(a, b)),
    # A standard deviation whose precision is Gamma(alpha, beta), as in JAGS models.
    "GammaPrecision": Distribution(("alpha", "beta"), lambda s, a, b: s.gengamma(a, -2, scale=sqrt(b))),
}
HALVES = {"HalfStudentT"}
ALIASES = {"Lognormal": "LogNormal", "TruncatedNormal": "Normal"}
