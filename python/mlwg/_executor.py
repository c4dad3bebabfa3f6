"""Tiles on an executor of `concurrent.futures`, or on a Dask client."""

import threading
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any, Protocol

from . import _native
from ._errors import Error

# The runs of this process that have ended early. A thread that is on one of their tiles stops.
_CANCELLED: set[str] = set()


class Executor(Protocol):
    """What spreads tiles: anything whose `submit` gives a future."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any: ...


class Pending:
    """A tile that an executor has."""

    def __init__(self, future: Any, run: str) -> None:
        self._future, self._run, self._is_done = future, run, threading.Event()
        future.add_done_callback(lambda _, is_done=self._is_done: is_done.set())

    def answer(self, seconds: float) -> bytes | None:
        """The answer, if it comes within so many seconds."""
        return bytes(self._future.result()) if self._is_done.wait(seconds) else None

    def cancel(self) -> None:
        _CANCELLED.add(self._run)
        self._future.cancel()


def submitter(executor: Executor) -> Callable[[bytes], Pending]:
    """What hands the tiles of one run to `executor`."""
    if not callable(getattr(executor, "submit", None)):
        raise Error(f"executor must be one of concurrent.futures or a Dask client: {executor!r}")
    run = uuid.uuid4().hex
    return lambda tile: Pending(executor.submit(run_tile, tile, run), run)


def run_tile(tile: bytes, run: str) -> bytes:
    """Does one tile, wherever the executor calls it."""

    def stop_if_cancelled(kind: str, text: str, share: float) -> None:
        if run in _CANCELLED:
            raise CancelledError

    return _native.run_tile(tile, stop_if_cancelled)
