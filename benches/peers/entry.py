"""Run a sampler of the folder `samplers` on a posterior, against the clock.

`cargo xtask leaderboard` and `cargo xtask references` ask for that through `serve.py`.
"""

import contextlib
import importlib
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from serve import Answer

import mlwg

Progress = Callable[[], float]
"""Tells the share of the warm-up that has passed. A sampler must not tune itself from 1 on."""
Chain = Iterator[tuple[ArrayLike, float]]
"""Each state of a chain without end, with the evaluations of the gradient that it took."""


class Run:
    """One chain, of which evenly spaced draws are kept."""

    def __init__(self, posterior: mlwg.Posterior, question: dict[str, Any]) -> None:
        self.sampler = importlib.import_module(f"samplers.{question['sampler']}")
        self.posterior, self.most_draws = posterior, question["most_draws"]
        self.draws: list[NDArray[np.float32]] = []
        # The seconds and the gradients from the end of the warm-up to each draw.
        self.costs: list[tuple[float, float]] = []
        self.seconds, self.gradients, self.steps, self.thin = 0.0, 0.0, 0, 1
        self.warmup_seconds = 0.0
        self.chain: Chain = self.sampler.chain(
            posterior, lambda: self.warmup_seconds / question["warmup"], question["seed"]
        )
        # The first step is not timed, so that it may compile.
        shape = np.shape(next(self.chain)[0])
        if shape != posterior.shape:
            raise NotImplementedError(f"its states have the shape {shape}, not {posterior.shape}")
        while self.warmup_seconds < question["warmup"]:
            started = time.perf_counter()
            next(self.chain)
            self.warmup_seconds += time.perf_counter() - started

    def draw_until(self, seconds: float) -> None:
        started = time.perf_counter() - self.seconds
        while self.seconds < seconds:
            scene, gradients = next(self.chain)
            self.seconds = time.perf_counter() - started
            self.gradients += float(gradients)
            self.steps += 1
            if self.steps % self.thin == 0:
                self.draws.append(self.posterior.crop(scene).astype(np.float32))
                self.costs.append((self.seconds, self.gradients))
            if len(self.draws) == self.most_draws:
                self.draws, self.costs, self.thin = (
                    self.draws[1::2],
                    self.costs[1::2],
                    2 * self.thin,
                )


def prepare(folder: Path) -> tuple[str, Answer]:
    runs: list[Run] = []

    def start(question: dict[str, Any]) -> dict[str, Any]:
        posterior = mlwg.Posterior.__new__(mlwg.Posterior)
        posterior.__setstate__((folder / "posterior.bin").read_bytes())
        try:
            runs[:] = [Run(posterior, question)]
        except NotImplementedError as cause:
            return {"refusal": str(cause)}
        version = getattr(runs[0].sampler, "VERSION", "")
        return {"version": version, "warmup_seconds": runs[0].warmup_seconds}

    def draw(seconds: float) -> dict[str, Any]:
        runs[0].draw_until(seconds)
        np.save(folder / "draws.npy", np.stack(runs[0].draws))
        return {"costs": runs[0].costs}

    def answer(question: dict[str, Any]) -> dict[str, Any]:
        # Standard output carries the answers, so a sampler's own lines go elsewhere.
        with contextlib.redirect_stdout(sys.stderr):
            return start(question) if "sampler" in question else draw(question["seconds"])

    return "", answer
