"""Write fixtures.json beside this script: chains, and what ArviZ 0.23 makes of them."""

import json
from pathlib import Path

import arviz as az
import numpy as np
from numpy.typing import NDArray

Draws = NDArray[np.float64]

CREDIBLE = 0.9
# Draws are stored as integer multiples of this power of two: short, and exact in f32.
UNIT = 2.0**-10


def autoregressive(rng: np.random.Generator, chains: int, length: int, memory: float) -> Draws:
    """Stationary AR(1) chains of unit variance."""
    draws = rng.standard_normal((chains, length))
    for i in range(1, length):
        draws[:, i] = memory * draws[:, i - 1] + np.sqrt(1 - memory**2) * draws[:, i]
    return draws


def metropolis(rng: np.random.Generator, chains: int, length: int, step: float) -> Draws:
    """Random-walk Metropolis on a standard normal. Each rejection repeats a draw."""
    draws = rng.standard_normal((chains, length))
    for i in range(1, length):
        current = draws[:, i - 1]
        proposal = current + step * draws[:, i]
        accepted = np.log(rng.random(chains)) < (current**2 - proposal**2) / 2
        draws[:, i] = np.where(accepted, proposal, current)
    return draws


def cases(rng: np.random.Generator) -> dict[str, Draws]:
    """Chains of every kind that takes a different way through the code."""
    return {
        "independent": autoregressive(rng, 4, 100, 0.0),
        "correlated": autoregressive(rng, 4, 400, 0.7),
        "odd length": autoregressive(rng, 3, 151, 0.5),
        "rejections": metropolis(rng, 4, 200, 2.4),
        "mostly rejections, odd length": metropolis(rng, 3, 301, 20.0),
        "few values": np.round(autoregressive(rng, 4, 100, 0.5)),
        "empty upper tail": np.minimum(autoregressive(rng, 2, 100, 0.3), 0.5),
        "anticorrelated": autoregressive(rng, 4, 200, -0.4),
        "strongly anticorrelated": autoregressive(rng, 2, 201, -0.95),
        "slow": autoregressive(rng, 2, 1000, 0.98),
        "very slow": autoregressive(rng, 3, 601, 0.999),
        "one chain": autoregressive(rng, 1, 300, 0.6),
        "one chain, odd length": metropolis(rng, 1, 129, 2.4),
        "heavy tails": rng.standard_cauchy((4, 150)),
        "skewed": np.exp(2 * autoregressive(rng, 3, 128, 0.5)),
        "different means": autoregressive(rng, 3, 100, 0.2) + np.array([[0], [0], [2]]),
        "different scales": autoregressive(rng, 3, 100, 0.2) * np.array([[1], [1], [5]]),
        "large offset": 10_000 + autoregressive(rng, 2, 100, 0.5),
        "four draws": autoregressive(rng, 2, 4, 0.0),
        "eleven draws": autoregressive(rng, 3, 11, 0.3),
    }


def rhat(draws: Draws) -> float:
    """ArviZ's R-hat. It refuses one chain, so that case is put together from its parts."""
    if len(draws) > 1:
        return float(az.rhat(draws))
    parts = az.stats.diagnostics
    halves = parts._split_chains(draws)
    return float(max(parts._rhat(parts._z_scale(halves)), parts._rhat(parts._z_fold(halves))))


def expected(draws: Draws) -> dict[str, float | None]:
    """Every quantity by name, with None for NaN."""
    lower, upper = np.quantile(draws, [(1 - CREDIBLE) / 2, (1 + CREDIBLE) / 2])
    hdi_lower, hdi_upper = az.hdi(draws.ravel(), hdi_prob=CREDIBLE)
    values = {
        "mean": draws.mean(),
        "std": draws.std(ddof=1),
        "lower": lower,
        "upper": upper,
        "hdi_lower": hdi_lower,
        "hdi_upper": hdi_upper,
        "psrf": az.rhat(draws, method="identity"),
        "rhat": rhat(draws),
        "ess_bulk": az.ess(draws, method="bulk"),
        "ess_tail": az.ess(draws, method="tail"),
        "ess_mean": az.ess(draws, method="mean"),
        "ness": np.mean([az.ess(chain, method="bulk") / len(chain) for chain in draws]),
        "mcse_mean": az.mcse(draws, method="mean"),
        "mcse_sd": az.mcse(draws, method="sd"),
    }
    return {name: None if np.isnan(x) else np.asarray(x).item() for name, x in values.items()}


def main() -> None:
    """Write one case a line."""
    lines = []
    for name, draws in cases(np.random.default_rng(0)).items():
        multiples = np.round(draws / UNIT).astype(np.int64)
        assert np.abs(multiples).max() < 2**24, f"{name} is not exact in f32"
        case = {
            "name": name,
            "arviz": az.__version__,
            "credible": CREDIBLE,
            "expected": expected(multiples.astype(np.float64) * UNIT),
            "unit": UNIT,
            "multiples": multiples.tolist(),
        }
        lines.append(json.dumps(case, separators=(",", ":")))
    Path(__file__).with_name("fixtures.json").write_text("[\n" + ",\n".join(lines) + "\n]\n")


if __name__ == "__main__":
    main()
