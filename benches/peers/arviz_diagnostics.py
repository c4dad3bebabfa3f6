"""Time ArviZ's R-hat, bulk ESS and tail ESS. `cargo xtask compare` runs it."""

import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from serve import serve, use_one_core

with warnings.catch_warnings(action="ignore", category=FutureWarning):
    import arviz


def main(folder: Path) -> None:
    draws = np.moveaxis(np.load(folder / "draws.npy"), 0, -1).astype(np.float64)
    dataset = arviz.convert_to_dataset(draws)

    def answer(_: dict[str, Any]) -> float:
        started = time.perf_counter()
        found = [arviz.rhat(dataset), *(arviz.ess(dataset, method=m) for m in ("bulk", "tail"))]
        seconds = time.perf_counter() - started
        theirs = np.stack([each["x"].to_numpy() for each in found], axis=1)
        np.testing.assert_allclose(np.load(folder / "ours.npy"), theirs, rtol=1e-5)
        return seconds

    serve(f"ArviZ {arviz.__version__}", answer)


if __name__ == "__main__":
    use_one_core()
    main(Path(sys.argv[1]))
