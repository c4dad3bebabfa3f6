"""scikit-image's Richardson-Lucy on a z-stack. `files.json` names the stack and the PSF."""

import json
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray
from skimage import restoration


def read(path: str) -> NDArray[np.float32]:
    """In single precision, in which scikit-image is fastest."""
    values = np.load(path) if path.endswith(".npy") else tifffile.imread(path)
    return np.asarray(values, dtype=np.float32)


def prepare(folder: Path) -> tuple[str, Callable[[dict[str, Any]], float]]:
    data, psf = map(read, json.loads((folder / "files.json").read_text()))

    def seconds(question: dict[str, Any]) -> float:
        started = time.perf_counter()
        restoration.richardson_lucy(data, psf / psf.sum(), question["iterations"], clip=False)
        return time.perf_counter() - started

    return f"scikit-image {version('scikit-image')}", seconds
