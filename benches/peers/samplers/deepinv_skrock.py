"""deepinv's SK-ROCK with 10 stages, at half its longest stable step."""

from typing import Any

import langevin
from deepinv.sampling import SKRockIterator
from deepinv_chains import DAMPING, longest_skrock_step
from entry import Chain, Progress

import mlwg

VERSION = f"SK-ROCK of {langevin.VERSION}"
STAGES = 10


def iterator(lipschitz: float) -> Any:
    step_size = longest_skrock_step(STAGES, lipschitz) / 2
    settings = {"alpha": 1.0, "sigma": 0.0, "eta": DAMPING, "inner_iter": STAGES}
    return SKRockIterator({"step_size": step_size, **settings})


def chain(posterior: mlwg.Posterior, progress: Progress, seed: int) -> Chain:
    return langevin.iterated(posterior, seed, iterator, gradients=STAGES)
