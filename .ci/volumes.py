#!/usr/bin/env python3
"""Hold the optical PSFs against psfmodels, and the files of volumes against tifffile.

Usage: .ci/volumes.py MLWG, where MLWG is the command.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psfmodels
import tifffile
from numpy.typing import NDArray
from scipy.signal import fftconvolve

Array = NDArray[Any]
# What was tried, its error, and the most that it may be.
Outcomes = Iterator[tuple[str, float, float]]

# As a share of the peak.
PSF_TOLERANCE = 0.01
VOXEL = (0.2, 0.08)
# The planes and the pixels on each side of the peak that are compared.
DEPTH, RADIUS = 8, 15
# psfmodels takes each pixel as the mean of so many points along each side.
OVERSAMPLING = 9


def mlwg(*words: object) -> str:
    command = [sys.argv[1], *map(str, words)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stderr


def ours(description: str, folder: Path) -> Array:
    out = folder / "psf.npy"
    out.unlink(missing_ok=True)
    voxel = ",".join(map(str, VOXEL))
    mlwg("psf", "--volume", "--psf", description, "--voxel", voxel, "--out", out)
    psf = np.load(out)
    plane, row, _ = (side // 2 for side in psf.shape)
    lateral = slice(row - RADIUS, row + RADIUS + 1)
    part = psf[plane - DEPTH : plane + DEPTH + 1, lateral, lateral]
    return np.asarray(part / part.max())


def theirs(foci: Array, pixel: float, radius: int, parts: int, **optics: float) -> Array:
    depth, wavelength = optics.pop("pz"), optics.pop("wvl")
    params = {**optics, "ni0": optics["ni"], "sf": parts}
    return np.asarray(
        psfmodels.vectorial_psf(foci, 2 * radius + 1, pixel, depth, wavelength, params, False)
    )


def widefield(folder: Path) -> Outcomes:
    for na, immersion, sample, depth in [
        (1.4, 1.515, 1.515, 0.0),
        (0.8, 1.0, 1.0, 0.0),
        (1.2, 1.333, 1.38, 10.0),
        (1.3, 1.515, 1.333, 5.0),
        (1.4, 1.515, 1.42, 8.0),
    ]:
        optics = {"NA": na, "ni": immersion, "ns": sample, "pz": depth, "wvl": 0.52}
        tried = np.arange(-2.0, 1.6 * depth + 2, 0.002)
        focus = tried[theirs(tried, 0.001, 1, 1, **optics)[:, 1, 1].argmax()]
        foci = focus + VOXEL[0] * np.arange(-DEPTH, DEPTH + 1)
        expected = theirs(foci, VOXEL[1], RADIUS, OVERSAMPLING, **optics)
        text = (
            f"widefield:na={na},wavelength=520,immersion={immersion},sample={sample},depth={depth}"
        )
        yield text, np.abs(ours(text, folder) - expected / expected.max()).max(), PSF_TOLERANCE


def confocal(folder: Path) -> Outcomes:
    """The product of two of their widefield PSFs, of which one is blurred by the pinhole."""
    parts, margin = 5, 8
    fine, radius = VOXEL[1] / parts, parts * (RADIUS + margin) + parts // 2
    foci = VOXEL[0] * np.arange(-DEPTH, DEPTH + 1)
    optics = {"NA": 1.3, "ni": 1.515, "ns": 1.515, "pz": 0.0}
    exciting, emitted = (theirs(foci, fine, radius, 1, wvl=own, **optics) for own in (0.488, 0.52))
    steps = np.arange(-radius, radius + 1)
    for pinhole in (0.5, 1.0, 2.0):
        edge = pinhole * 0.61 * 0.52 / 1.3 / fine
        disk = np.clip(edge + 0.5 - np.hypot(steps[:, None], steps), 0, 1)
        product = exciting * fftconvolve(emitted, disk[None], mode="same", axes=(1, 2))
        side = len(steps) // parts
        pixels = product.reshape(len(foci), side, parts, side, parts).sum(axis=(2, 4))
        expected = pixels[:, margin:-margin, margin:-margin]
        text = f"confocal:na=1.3,wavelength=0.52,excitation=0.488,pinhole={pinhole}"
        yield text, np.abs(ours(text, folder) - expected / expected.max()).max(), PSF_TOLERANCE


def hyperstacks(folder: Path) -> Outcomes:
    """An OME file states the optics, and the results have its axes and its voxel."""
    data = np.random.default_rng(1).poisson(50, (2, 2, 6, 20, 24)).astype(np.uint16)
    channels = {"EmissionWavelength": [520, 610], "ExcitationWavelength": [488, 561]}
    sizes = {"PhysicalSizeZ": 300, "PhysicalSizeZUnit": "nm", "PhysicalSizeY": 0.1}
    metadata = {"axes": "TCZYX", "Channel": channels, "PhysicalSizeX": 0.1, **sizes}
    path = folder / "cells.ome.tif"
    tifffile.imwrite(path, data, metadata=metadata, photometric="minisblack")
    objective = '<Objective ID="Objective:0" LensNA="1.2" Immersion="Water"/>'
    instrument = f'<Instrument ID="Instrument:0">{objective}</Instrument><Image '
    tifffile.tiffcomment(path, str(tifffile.tiffcomment(path)).replace("<Image ", instrument))
    said = mlwg("map", path, "--volume", "--psf", "confocal", "--out", folder / "out")
    taken = "confocal:na=1.2,wavelength=0.61,immersion=1.334,sample=1.334,depth=0,excitation=0.561"
    yield "the optics of an OME file", float(taken not in said), 0
    with tifffile.TiffFile(folder / "out" / "map.tif") as file:
        stated, series = file.imagej_metadata or {}, file.series[0]
        pixels, microns = file.pages.first.tags["XResolution"].value
        yield "a hyperstack's axes", float((series.axes, stated["unit"]) != ("TZCYX", "micron")), 0
        yield "its voxel", abs(stated["spacing"] - 0.3) + abs(microns / pixels - 0.1), 1e-9
        alone = np.load(folder / "out" / "frames" / "1-c0" / "map.npy")
        yield "its values", np.abs(series.asarray()[1, :, 0] / alone - 1).max(), 1e-6


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        checks = (check(Path(folder)) for check in (widefield, confocal, hyperstacks))
        outcomes = [outcome for check in checks for outcome in check]
    for what, error, most in outcomes:
        print(f"{'ok' if error <= most else 'FAILED'}: {what} is off by {error:.2g}")
    return int(not all(error <= most for _, error, most in outcomes))


if __name__ == "__main__":
    sys.exit(main())
