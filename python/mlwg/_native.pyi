from collections.abc import Callable, Mapping, Sequence
from os import PathLike

import numpy as np
from numpy.typing import NDArray

from ._arguments import Process
from ._arrays import Borrowed

__version__: str

def main(words: list[str], program: list[str]) -> int: ...
def plan(
    command: str,
    inputs: Sequence[str | Borrowed],
    psf: str | Borrowed,
    keywords: Mapping[str, str | Borrowed],
    process: Process,
    listener: Callable[[str, str, float], None],
) -> tuple[int, int, int | None, float | None, int, int, str]: ...
def psf(description: str) -> NDArray[np.float64]: ...
def read(
    path: str | PathLike[str], plane: str | None, channel: int | None
) -> tuple[NDArray[np.float64], list[str]]: ...
def run(
    command: str,
    inputs: Sequence[str | Borrowed],
    psf: str | Borrowed,
    keywords: Mapping[str, str | Borrowed],
    process: Process,
    listener: Callable[[str, str, float], None],
) -> list[tuple[str, bytes | NDArray[np.float64]]]: ...
def run_tile(tile: bytes, listener: Callable[[str, str, float], None]) -> bytes: ...
def settings(command: str) -> dict[str, bool]: ...
def summarize(values: bytes, shape: tuple[int, int], credible: float) -> NDArray[np.float64]: ...
