"""One fit by JAGS, the engine under JABBA, through its own command line."""

import numpy as np

from tests.benchmarks import stocks
from tests.benchmarks.measure import measure

CHAINS, BURN_IN, THIN = 4, 5_000, 10
ITERATIONS = 50_000

ABALONE = """model {
  r ~ dlnorm(log(0.15), 1 / 0.5^2)
  K ~ dlnorm(log(800), 1 / 0.75^2)
  q ~ dlnorm(log(0.002), 1 / 1.5^2)
  sigma ~ dnorm(0, 1 / 0.2^2) T(0,)
  escalation ~ dnorm(0, 1 / 50^2) T(0,)
  peak ~ dnorm(0, 1 / 50^2) T(0,)
  B[1] <- K
  for (t in 1:years) {
    catch[t] <- known[t] + escalation * rising[t] + peak * height[t]
    B[t + 1] <- max(B[t] + r * B[t] * (1 - B[t] / K) - catch[t], 1e-6)
  }
  alive ~ dinterval(B[years + 1], 1e-6)
  for (i in 1:length(y)) { y[i] ~ dnorm(log(q * B[when[i] + 1]), 1 / sigma^2) }
  MSY <- r * K / 4
  B_BMSY <- 2 * B[years] / K
}"""
STATE_SPACE = """model {
  r ~ dlnorm(r_prior[1], 1 / r_prior[2]^2)
  K ~ dlnorm(K_prior[1], 1 / K_prior[2]^2)
  start ~ dlnorm(start_prior[1], 1 / start_prior[2]^2)
  process_precision ~ dgamma(4, 0.01)
  calm ~ dnorm(log(max(process_precision^-0.5 / 0.2, 1)), 1000)
  P[1] ~ dlnorm(log(start), process_precision)
  for (t in 1:years) {
    P[t + 1] ~ dlnorm(log(max(P[t] + r * P[t] * (1 - P[t]) - catch[t] / K, 0.001)), process_precision)
  }
  for (t in 1:(years + 1)) { inside[t] ~ dnorm(log(P[t] / min(max(P[t], 0.02), 1.3)), 1000) }
  for (s in 1:length(tight)) {
    q[s] ~ dunif(0, 1000)
    precision[s] ~ dgamma(0.001, 0.001)
    tight[s] ~ dnorm(log(max(precision[s]^-0.5, 1)), 1000)
  }
  for (i in 1:length(y)) {
    y[i] ~ dnorm(log(q[series[i] + 1] * K * P[when[i] + 1]), 1 / (variance[i] + 1 / precision[series[i] + 1]))
  }
  MSY <- r * K / 4
  B_BMSY <- 2 * P[years]
}"""


def _dump(path, values):
    lines = (f'"{name}" <- c({", ".join(map(repr, np.ravel(x).tolist()))})\n' for name, x in values.items())
    path.write_text("".join(lines).replace("'", '"'))


def fit(stock, folder):
    """Draws as (chain, draw) by name, and the cost of the process, which is nearly all sampling."""
    if stock == "abalone":
        data, start = stocks.abalone(), {"r": 0.1, "K": 800, "escalation": 10, "peak": 30, "sigma": 0.2}
        data |= {"years": len(data["known"]), "alive": 1}
    else:
        data = stocks.state_space(stock)
        years, q = len(data["catch"]), stocks.first_q(data)
        data |= {"years": years, "calm": 0, "inside": np.zeros(years + 1), "tight": 0 * q}
        start = {"q": q, "precision": 25 + 0 * q, "P": np.full(years + 1, 0.8)}
    folder.mkdir()
    (folder / "model").write_text(ABALONE if stock == "abalone" else STATE_SPACE)
    _dump(folder / "data", data)
    script = ['model in "model"', 'data in "data"', f"compile, nchains({CHAINS})"]
    for chain in range(1, CHAINS + 1):
        _dump(folder / f"start{chain}", start | {".RNG.seed": chain})
        with (folder / f"start{chain}").open("a") as file:
            file.write('".RNG.name" <- "base::Mersenne-Twister"\n')
        script.append(f'parameters in "start{chain}", chain({chain})')
    script += [
        "initialize",
        f"update {BURN_IN}",
        *(f"monitor {name}, thin({THIN})" for name in stocks.QUANTITIES),
    ]
    (folder / "script").write_text("\n".join([*script, f"update {ITERATIONS}", "coda *", "exit\n"]))
    cost = measure(["jags", "script"], cwd=folder)
    chains = np.array([np.loadtxt(folder / f"CODAchain{chain + 1}.txt")[:, 1] for chain in range(CHAINS)])
    rows = (line.split() for line in (folder / "CODAindex.txt").read_text().splitlines())
    return {name: chains[:, int(first) - 1 : int(last)] for name, first, last in rows}, cost
