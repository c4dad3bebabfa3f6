"""Results, and the output folders that hold them."""

import csv
import html
import inspect
import io
import itertools
import json
from collections.abc import Callable
from pathlib import Path, PurePath
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import _options
from ._errors import Error

Image = NDArray[np.float64]
Files = dict[str, bytes | NDArray[Any]]
Reader = Callable[[PurePath], bytes | NDArray[Any] | None]
"""Gives the file of this name in an output folder, or its array; or None if there is none."""

_SUMMARY = "summary.json"
_VERSION = 1
# That of a pickled result. The first had no number, and the same attributes.
_PICKLE_VERSION = 1
_OTHER_FILES = ("report.html", "regions.csv", "sources.csv", "frames.csv", "psf.fits", "psf.tif")
# The folder of numbered files that the report of a large image reads.
_REPORT_VALUES = "report-values"
_PICTURES = ("data", "width", "residual")


class MapResult:
    """The most probable image, without error bars. Its arrays have the image's shape and units."""

    _ARRAYS: ClassVar[tuple[str, ...]] = ("map", "noise_std", "defects", "background")

    summary: dict[str, Any]
    """The run in numbers, as in summary.json."""
    frames: "list[MapResult | None]"
    """Of many frames, each one's own result, or None if it has failed. Otherwise empty."""

    # Whether the image had three equal channels, of which the arrays hold one.
    _repeats_grey = False

    def __init__(self, read: Reader, summary_file: bytes) -> None:
        self.summary = json.loads(summary_file)
        # Where the arrays have their channels, and where they are shown.
        self._channel_axes = (0, 0)
        names = [f"{name}.{end}" for name in self._ARRAYS for end in ("npy", "tif", "fits", "png")]
        names += [*_OTHER_FILES, *(f"{name}.png" for name in _PICTURES), "draws.npy"]
        self._files: dict[str, bytes] = {}
        self._arrays: dict[str, NDArray[Any]] = {}
        # Files of these names may be the user's own, unless the run has written them.
        settings = self.summary["settings"]
        is_found = settings.get("background") == "auto"
        written = {"sources": settings.get("sources"), "background": is_found}
        written["psf.fits"] = self.summary.get("psf_of_stars") or self.summary.get("psf_of_shake")
        written["psf.tif"] = self.summary.get("volume", {}).get("beads")
        for name in map(PurePath, names):
            if not written.get(name.stem, written.get(name.name, True)):
                continue
            content = read(name)
            if isinstance(content, bytes) and name.suffix != ".npy":
                self._files[name.name] = content
            elif content is not None:
                self._arrays[name.stem] = as_array(content)
        for values in (f"{_REPORT_VALUES}/{number}.js" for number in itertools.count()):
            if not isinstance(content := read(PurePath(values)), bytes):
                break
            self._files[values] = content
        self._files[_SUMMARY] = summary_file
        self.frames = [
            None if row["status"] == "failed" else opened(_within(read, row["folder"]))
            for row in self.summary.get("frames", [])
        ]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "format_version": _PICKLE_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.pop("format_version", 0) > _PICKLE_VERSION:
            raise Error("this result has a newer format than this mlwg reads: upgrade it")
        self.__dict__.update(state)

    @property
    def map(self) -> Image:
        """The most probable image."""
        return self._array("map")

    @property
    def noise_std(self) -> Image:
        """Each pixel's noise as the model has it, and NaN where it is ignored."""
        return self._array("noise_std")

    @property
    def defects(self) -> NDArray[np.bool_]:
        """Whether each pixel is a defect."""
        return np.equal(self._array("defects"), 1)

    @property
    def background(self) -> Image | None:
        """What `background="auto"` has found, and the results leave out. Otherwise None."""
        return self._array("background") if "background" in self._arrays else None

    @property
    def converged(self) -> bool:
        """Whether the search, or the chains at every pixel, have converged."""
        return bool(self.summary["converged"])

    @property
    def fits(self) -> bool:
        """Whether the model explains the data. If not, the result is not to be trusted."""
        return bool(self.summary.get("fits", True))

    @property
    def warnings(self) -> list[str]:
        """What is doubtful about the input and the model."""
        return list(self.summary["warnings"])

    def save(self, folder: _options.Path) -> None:
        """Writes an output folder that `mlwg.load` opens. The folder must be new or empty."""
        folder = Path(folder)
        if folder.exists() and (folder.is_file() or any(folder.iterdir())):
            raise Error(f"{folder} already holds something: choose another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for frame, row in zip(self.frames, self.summary.get("frames", []), strict=True):
            if frame is not None:
                frame.save(folder / _inner(row["folder"]))
        for name, array in self._arrays.items():
            np.save(folder / f"{name}.npy", array)
        # The summary comes last, and marks the folder as whole.
        for name, content in self._files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(content)

    def _array(self, name: str) -> Image:
        if name not in self._arrays:
            where = "each of `frames` has its own" if self.frames else "its run did not write it"
            raise AttributeError(f"this result has no {name}: {where}")
        return self._shown(self._arrays[name])

    def _shown(self, array: NDArray[Any], leading_axes: int = 0) -> NDArray[Any]:
        """With the channels where the image had them, but never before the leading axes."""
        array = as_colour(array) if self._repeats_grey else array
        source, target = self._channel_axes
        if source == target:
            return array
        # A pickled result may count the target from the image's first axis.
        target = max(target, leading_axes - array.ndim) if target < 0 else target + leading_axes
        return np.moveaxis(array, source, target)

    def _show_channels(self, source: int, target: int) -> None:
        """Shows the arrays' axis `source` at `target`, which counts from the end."""
        self._channel_axes = (source, target)
        frames = [frame for frame in self.frames if frame is not None]
        if source == -1:
            self._repeats_grey = all(
                each.summary["settings"].get("colour") is None for each in frames or [self]
            )
            for frame in frames:
                frame._show_channels(source, target)
        elif self.map.ndim == 2:
            # A stack of one plane has lost that axis.
            self._arrays = {name: array[None] for name, array in self._arrays.items()}

    def __repr__(self) -> str:
        size = f"of shape {self.map.shape}" if "map" in self._arrays else "of many files"
        return f"<mlwg.{type(self).__name__} {size}: {self.summary.get('verdict', 'a MAP')}>"

    def _repr_png_(self) -> bytes | None:
        return self._files.get("mean.png") or self._files.get("map.png")

    def _repr_html_(self) -> str | None:
        if "report.html" not in self._files:
            return None
        page = html.escape(self._files["report.html"].decode())
        style = "width: 100%; height: 700px; border: 0"
        return (
            f'<div><iframe sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe></div>'
        )


class Result(MapResult):
    """The posterior of each pixel. Its arrays have the image's shape and units."""

    _ARRAYS = (*MapResult._ARRAYS, "mean", "std", "lower", "upper", "rhat", "ess_bulk", "ess_tail")

    @property
    def mean(self) -> Image:
        """The posterior mean: the sharp image."""
        return self._array("mean")

    @property
    def std(self) -> Image:
        """The posterior standard deviation."""
        return self._array("std")

    @property
    def lower(self) -> Image:
        """The lower end of the credible interval."""
        return self._array("lower")

    @property
    def upper(self) -> Image:
        """The upper end of the credible interval."""
        return self._array("upper")

    @property
    def rhat(self) -> Image:
        """The rank-normalised split R-hat."""
        return self._array("rhat")

    @property
    def ess_bulk(self) -> Image:
        """The bulk effective sample size."""
        return self._array("ess_bulk")

    @property
    def ess_tail(self) -> Image:
        """The tail effective sample size."""
        return self._array("ess_tail")

    @property
    def verdict(self) -> str:
        """Whether the result can be trusted, in words."""
        return str(self.summary["verdict"])

    @property
    def draws(self) -> NDArray[np.floating[Any]] | None:
        """Shaped (chain, draw, row, column), with any channels as in the image.

        It is None without `keep_draws=True`.
        """
        draws = self._arrays.get("draws")
        return None if draws is None else self._shown(draws, leading_axes=2)

    @property
    def regions(self) -> dict[str, NDArray[Any]] | None:
        """The columns of regions.csv by name, as `pandas.DataFrame` takes them; or None."""
        return self._table("regions.csv")

    @property
    def sources(self) -> dict[str, NDArray[Any]] | None:
        """The columns of sources.csv by name, with the names in `source` as text; or None."""
        return self._table("sources.csv")

    def _table(self, file: str) -> dict[str, NDArray[Any]] | None:
        if file not in self._files:
            return None
        names, *rows = csv.reader(io.StringIO(self._files[file].decode()))
        types = {"frame": str, "channel": str, "source": str, "region": int, "pixels": int}
        table: dict[str, NDArray[Any]] = {}
        for index, name in enumerate(names):
            kind = types.get(name, float)
            cells = [row[index] or ("nan" if kind is float else "") for row in rows]
            table[name] = np.array(cells, dtype=str).astype(np.int64 if kind is int else kind)
        return table

    def to_arviz(self) -> Any:
        """The draws for ArviZ, as the variable `scene` of the group `posterior`."""
        if self.draws is None:
            raise Error("there are no draws: pass keep_draws=True, and take a stack frame by frame")
        import arviz

        posterior, names = {"scene": self.draws}, ["row", "column"]
        if self.draws.ndim > 4:
            source, target = self._channel_axes
            names.insert(2 if source == target else max(target, -3) % 3, "channel")
        dims = {"scene": names}
        # From version 1 on, ArviZ takes all groups in one argument.
        if "posterior" in inspect.signature(arviz.from_dict).parameters:
            return arviz.from_dict(posterior=posterior, dims=dims)
        return arviz.from_dict({"posterior": posterior}, dims=dims)


def load(folder: _options.Path) -> MapResult:
    """Opens an output folder: `deblur`'s as a `Result`, and `map`'s as a `MapResult`."""

    def read(name: PurePath) -> bytes | NDArray[Any] | None:
        path = Path(folder, name)
        if not path.exists():
            return None
        return np.asarray(np.load(path)) if path.suffix == ".npy" else path.read_bytes()

    try:
        return opened(read)
    except Error as error:
        raise Error(f"{folder} {error}") from None
    except (ValueError, KeyError, TypeError, EOFError, NotADirectoryError) as error:
        raise Error(f"{folder} is damaged, or is no output folder ({error!r})") from error


def opened(read: Reader) -> MapResult:
    """The result in the files that `read` gives. A refusal lacks its subject, the folder."""
    file = read(PurePath(_SUMMARY))
    if not isinstance(file, bytes):
        raise Error(f"holds no finished run: it has no {_SUMMARY}")
    summary = json.loads(file)
    if summary["format_version"] > _VERSION:
        raise Error("has a newer format than this mlwg reads: upgrade it")
    return (MapResult if summary["command"] == "map" else Result)(read, file)


def as_array(content: bytes | NDArray[Any]) -> NDArray[Any]:
    return np.asarray(np.load(io.BytesIO(content)) if isinstance(content, bytes) else content)


def as_colour(grey: NDArray[Any]) -> NDArray[Any]:
    return np.repeat(grey[..., None], 3, axis=-1)


def _within(read: Reader, folder: str) -> Reader:
    inner = _inner(folder)
    return lambda name: read(inner / name)


def _inner(folder: str) -> PurePath:
    path = PurePath(folder)
    if path.anchor or not path.parts or ".." in path.parts:
        raise Error(f"is damaged: its frame {folder} lies outside it")
    return path
