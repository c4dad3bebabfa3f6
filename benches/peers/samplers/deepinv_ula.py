"""deepinv's unadjusted Langevin algorithm, at half its longest stable step."""

from typing import Any

import langevin
from deepinv.sampling import ULAIterator
from entry import Chain, Progress

import mlwg

VERSION = f"ULA of {langevin.VERSION}"


def iterator(lipschitz: float) -> Any:
    return ULAIterator({"step_size": 1 / lipschitz, "alpha": 1.0, "sigma": 0.0})


def chain(posterior: mlwg.Posterior, progress: Progress, seed: int) -> Chain:
    return langevin.iterated(posterior, seed, iterator, gradients=1)
