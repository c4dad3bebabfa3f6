"""Draw with deepinv's SK-ROCK for a given time. `cargo xtask compare` runs it.

SK-ROCK has no accept step, so its draws follow a law that is only near the posterior.
"""

import json
import time
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import deepinv
import numpy as np
import torch
from scipy.linalg import convolution_matrix
from serve import Answer
from torch import Tensor

DAMPING = 0.05


def longest_skrock_step(stages: int, lipschitz: float) -> float:
    """The longest stable one, after Pereyra, Vargas Mieles and Zygalakis (2020)."""
    return ((stages - 0.5) ** 2 * (2 - 4 * DAMPING / 3) - 1.5) / lipschitz


def separable_blur(psf: Any, side: int) -> Any:
    """As two matrix products."""
    down, across = (
        torch.tensor(convolution_matrix(psf.sum(axis=axis), side, "same"), dtype=torch.float32)
        for axis in (1, 0)
    )
    return deepinv.physics.LinearPhysics(
        A=lambda x, **_: down @ x @ across.T, A_adjoint=lambda y, **_: down.T @ y @ across
    )


def prepare(folder: Path) -> tuple[str, Answer]:
    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    torch.manual_seed(0)
    model = json.loads((folder / "model.json").read_text())
    data, start, expected = (
        torch.tensor(np.load(folder / f"{name}.npy"), dtype=torch.float32)[None, None]
        for name in ("data", "draw", "gradient")
    )
    physics = separable_blur(np.load(folder / "psf.npy"), data.shape[-1])
    fidelity = deepinv.optim.L2(sigma=model["noise_std"])
    row, column = torch.zeros_like(data[..., :1, :]), torch.zeros_like(data[..., :1])

    def of_prior(x: Tensor, *_: float) -> Tensor:
        down, right = x.diff(dim=-2, append=row), x.diff(dim=-1, append=column)
        weight = -model["delta"] * (down * down + right * right + model["epsilon"]).rsqrt()
        return (weight * down).diff(dim=-2, prepend=row) + (weight * right).diff(prepend=column)

    gradient = fidelity.grad(start, data, physics) + of_prior(start)
    torch.testing.assert_close(gradient, expected, rtol=0, atol=float(expected.std()) / 1e3)
    lipschitz = model["noise_std"] ** -2 + 8 * model["delta"] / model["epsilon"] ** 0.5

    def answer(question: dict[str, Any]) -> float:
        stages = question["stages"]
        longest = longest_skrock_step(stages, lipschitz)
        settings = {"alpha": 1.0, "sigma": 0.0, "eta": DAMPING, "inner_iter": stages}
        step = deepinv.sampling.SKRockIterator(
            {"step_size": question["share"] * longest, **settings}
        )
        state, prior = {"x": start}, SimpleNamespace(grad=of_prior)
        draws, started = [], time.perf_counter()
        while time.perf_counter() - started < question["seconds"]:
            state = step(state, data, physics, fidelity, prior, 0)
            draws.append(state["x"][0, 0].numpy())
        seconds = time.perf_counter() - started
        np.save(folder / "draws.npy", np.stack(draws)[np.newaxis])
        return seconds

    return f"deepinv {deepinv.__version__} on PyTorch {torch.__version__}", answer
