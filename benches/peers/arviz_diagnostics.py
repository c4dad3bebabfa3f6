"""Time ArviZ's R-hat, bulk ESS and tail ESS. `cargo xtask compare` runs it."""

import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from serve import Answer

with warnings.catch_warnings(action="ignore", category=FutureWarning):
    import arviz


def prepare(folder: Path) -> tuple[str, Answer]:
    draws = np.moveaxis(np.load(folder / "draws.npy"), 0, -1).astype(np.float64)
    dataset = arviz.convert_to_dataset(draws)

    def answer(_: dict[str, Any]) -> float:
        started = time.perf_counter()
        found = [arviz.rhat(dataset), *(arviz.ess(dataset, method=m) for m in ("bulk", "tail"))]
        seconds = time.perf_counter() - started
        theirs = np.stack([each["x"].to_numpy() for each in found], axis=1)
        np.testing.assert_allclose(np.load(folder / "ours.npy"), theirs, rtol=1e-5)
        return seconds

    return f"ArviZ {arviz.__version__}", answer
