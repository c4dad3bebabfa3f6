#!/usr/bin/env python3
"""Hold the readers of varying PSFs against GalSim and photutils.

Usage: .ci/psfs.py MLWG [FILE.psf], where MLWG is the command. It blurs single points with each
model, and their images are compared with the library's. A PSFEx file of your own is checked alone.
"""

import itertools
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import galsim
import galsim.des
import numpy as np
from astropy.io import fits
from astropy.nddata import NDData
from numpy.typing import NDArray
from photutils.psf import GriddedPSFModel

Array = NDArray[Any]
# The library's image of a point at a row and a column, on these offsets from it.
Reference = Callable[[int, int, Array], Array]
# What was tried, its largest error as a share of the peak, and the most that it may be.
Outcomes = Iterator[tuple[str, float, float]]

# The grid follows a polynomial within 0.1% along each axis. GalSim's kernel is the same as ours
# but for how it keeps a constant, which is given as much again.
POLYNOMIAL_TOLERANCE = 0.003
# Where a pixel falls between two samples, photutils has a cubic spline and we have Lanczos' kernel.
BETWEEN_SAMPLES_TOLERANCE = 0.003
ON_SAMPLES_TOLERANCE = 1e-6
# The points of one image lie this many rows and columns apart, so that their light does not mix.
SPACING = 80
RADIUS = 12


def largest_error(
    file: Path, shape: tuple[int, int], reference: Reference, plane: str | None = None
) -> float:
    """Over four crops, at the corners of a detector of this shape, and one inside it."""
    side, worst = 3 * SPACING, 0.0
    steps = np.arange(-RADIUS, RADIUS + 1)
    corners = list(itertools.product(*[(0, length - side) for length in shape]))
    corners.append(((shape[0] - side) // 3, (shape[1] - side) * 3 // 5))
    offsets = range(SPACING // 2, side, SPACING)
    with tempfile.TemporaryDirectory() as folder:
        sharp, out = Path(folder, "sharp.npy"), Path(folder, "out.npy")
        for top, left in corners:
            points = np.zeros(shape, "u1")
            points[np.ix_([top + i for i in offsets], [left + j for j in offsets])] = 1
            np.save(sharp, points)
            out.unlink(missing_ok=True)
            crop = f"{top}:{top + side},{left}:{left + side}"
            options = ["--psf", file, "--noise-std", "0", "--crop", crop, "--out", out]
            options += ["--psf-plane", plane] if plane else []
            run = subprocess.run([sys.argv[1], "simulate", sharp, *options], capture_output=True)
            if run.returncode != 0:
                sys.exit(run.stderr.decode())
            blurred = np.load(out)
            for i, j in itertools.product(offsets, offsets):
                found = blurred[np.ix_(i + steps, j + steps)]
                expected = reference(top + i, left + j, steps)
                found, expected = found / found.sum(), expected / expected.sum()
                worst = max(worst, np.abs(found - expected).max() / expected.max())
    return worst


def spot(side: int, step: float, across: float, down: float, shear: float) -> Array:
    """A slanted Gaussian with a lopsided lobe, of these widths in pixels. It sums to 1."""
    y, x = (np.indices((side, side)) - (side - 1) / 2) * step
    core = np.exp(-0.5 * ((x / across) ** 2 + ((y - shear * x) / down) ** 2))
    values = core + 0.2 * np.exp(-0.5 * ((x - 1.5) ** 2 + (y + 0.7) ** 2) / 1.2**2)
    return np.asarray(values / values.sum())


def psfex_table(degree: int, step: float, shape: tuple[int, int], width: float) -> Any:
    side, random = 2 * int(10 / step) + 1, np.random.default_rng(degree)
    terms = (degree + 1) * (degree + 2) // 2
    base = spot(side, step, width, 1.1 * width, 0.1)
    others = [spot(side, step, *width * random.uniform(0.8, 1.3, 2), 0.3) for _ in range(terms - 1)]
    basis = np.array([base, *(0.5 * (other - base) for other in others)], "f4")
    column = fits.Column("PSF_MASK", f"{basis.size}E", dim=str(basis.shape[::-1]), array=[basis])
    table = fits.BinTableHDU.from_columns([column], name="PSF_DATA")
    table.header.update(POLNAXIS=2, POLNGRP=1, POLDEG1=degree, PSF_SAMP=step, PSFNAXIS=3)
    table.header.update(PSFAXIS1=side, PSFAXIS2=side, PSFAXIS3=terms)
    for axis, name, length in [(1, "XWIN_IMAGE", shape[1]), (2, "YWIN_IMAGE", shape[0])]:
        cards = {"GRP": 1, "NAME": name, "ZERO": 0.51 * length, "SCAL": 0.95 * length}
        table.header.update({f"POL{key}{axis}": value for key, value in cards.items()})
    return table


def by_galsim(table: Any) -> Reference:
    model = galsim.des.DES_PSFEx(table)

    def image(row: int, column: int, steps: Array) -> Array:
        psf = model.getPSF(galsim.PositionD(column + 1, row + 1))
        # The model holds the pixel's response already.
        return np.asarray(
            psf.drawImage(nx=len(steps), ny=len(steps), scale=1, method="no_pixel").array
        )

    return image


def check_psfex(folder: Path) -> Outcomes:
    file, shape = folder / "model.psf", (500, 380)
    for degree, step in [(0, 1.0), (1, 0.5), (2, 0.73), (3, 1.0), (2, 1.3)]:
        tables = [psfex_table(degree, step, shape, width) for width in (1.6, 2.1)]
        fits.HDUList([fits.PrimaryHDU(), *tables]).writeto(file, overwrite=True)
        for ccd, table in enumerate(tables):
            error = largest_error(file, shape, by_galsim(table), str(ccd))
            yield f"PSFEx, degree {degree}, step {step}, CCD {ccd}", error, POLYNOMIAL_TOLERANCE


def by_photutils(model: Any) -> Reference:
    def image(row: int, column: int, steps: Array) -> Array:
        x, y = np.meshgrid(column + steps, row + steps)
        return np.asarray(model.evaluate(x, y, 1.0, column, row))

    return image


def library(count: int, side: int, oversampling: int) -> Array:
    """PSFs that all differ. Each sums to 1 over the whole pixels around its middle."""
    random = np.random.default_rng(count)
    shapes = [(*random.uniform(1.2, 1.8, 2), random.uniform(-0.3, 0.3)) for _ in range(count)]
    return np.array([spot(side, 1 / oversampling, *shape) for shape in shapes]) * oversampling**2


def check_stdpsf(folder: Path) -> Outcomes:
    def singly(prefix: str, positions: list[int]) -> dict[str, Any]:
        return {f"{prefix}{number:02}": at for number, at in enumerate(positions, 1)}

    def in_fives(prefix: str, chips: str) -> dict[str, Any]:
        nodes = np.array([1, 512, 1024, 1536, 2048])
        texts = [" ".join(f"{at:04}" for at in nodes + 2048 * chip) for chip in range(len(chips))]
        return {f"{prefix}{letter}5": text for letter, text in zip(chips, texts, strict=True)}

    def cards(rows: list[int], columns: list[int]) -> dict[str, Any]:
        counts = {"NXPSFS": len(columns), "NYPSFS": len(rows)}
        return counts | singly("IPSFX", columns) | singly("JPSFY", rows)

    acs_rows = [0, 512, 1024, 1536, 2048, 2048, 2560, 3072, 3584, 4096]
    acs = cards(acs_rows, [0, 512, 1024, 1536, 2168, 2800, 3192, 3584, 4096])
    uvis_rows = [0, 682, 1365, 2048, 2049, 2731, 3413, 4096]
    uvis = cards(uvis_rows, [0, 682, 1365, 2048, 2731, 3413, 4096])
    wfpc2 = cards(*[[50, 425, 800, 850, 1225, 1600]] * 2)
    nircam = {"NXPSFS": 20, "NYPSFS": 10} | in_fives("IPSFX", "ABCD") | in_fives("JPSFY", "AB")
    # The chips are in the order of photutils' `detector_id`, which counts from 1.
    cameras: list[tuple[dict[str, Any], tuple[int, int], list[Any]]] = [
        (cards([0, 300, 600], [0, 200, 450, 700]), (600, 700), [None]),
        (acs, (2048, 4096), ["WFC2", "WFC1"]),
        (uvis, (2051, 4096), ["UVIS2", "UVIS1"]),
        (wfpc2, (800, 800), ["PC", "WF2", "WF3", "WF4"]),
        (nircam, (2048, 2048), ["A1", "A2", "A3", "A4", "B1", "B2", "B3", "B4"]),
    ]
    file = folder / "library.fits"
    for header, shape, chips in cameras:
        psfs = library(header["NXPSFS"] * header["NYPSFS"], 101, 4).astype("f4")
        fits.writeto(file, psfs, fits.Header(header), overwrite=True)
        for number, chip in enumerate(chips, 1):
            model = GriddedPSFModel.read(str(file), format="stdpsf", detector_id=number)
            error = largest_error(file, shape, by_photutils(model), chip)
            yield f"STDPSF, chip {chip}", error, ON_SAMPLES_TOLERANCE


def check_webbpsf(folder: Path) -> Outcomes:
    file, shape = folder / "grid.fits", (400, 600)
    places = [(y, x) for x in (0.0, 250.0, 599.0) for y in (0.0, 399.0)]
    for oversampling in (1, 3, 4):
        psfs = library(len(places), 25 * oversampling, oversampling)
        header = {f"DET_YX{plane}": str(place) for plane, place in enumerate(places)}
        fits.writeto(file, psfs, fits.Header(header | {"OVERSAMP": oversampling}), overwrite=True)
        # STPSF writes each card as (y, x), and hands photutils its model in this way. The reader
        # of photutils 3.0 takes the cards as (x, y), so it cannot be the reference.
        meta = {"grid_xypos": [(x, y) for y, x in places], "oversampling": oversampling}
        error = largest_error(file, shape, by_photutils(GriddedPSFModel(NDData(psfs, meta=meta))))
        most = ON_SAMPLES_TOLERANCE if oversampling % 2 else BETWEEN_SAMPLES_TOLERANCE
        yield f"WebbPSF, oversampling {oversampling}", error, most


def check_own(file: Path) -> Outcomes:
    table = fits.open(file)[1]
    rows, columns = (round(2 * table.header[f"POLZERO{axis}"]) for axis in (2, 1))
    error = largest_error(file, (rows, columns), by_galsim(table), "0")
    yield file.name, error, POLYNOMIAL_TOLERANCE


if __name__ == "__main__":
    warnings.simplefilter("ignore", fits.verify.VerifyWarning)
    with tempfile.TemporaryDirectory() as name:
        checks = [check(Path(name)) for check in (check_psfex, check_stdpsf, check_webbpsf)]
        failures = 0
        for what, error, most in itertools.chain(
            *[check_own(Path(own)) for own in sys.argv[2:]] or checks
        ):
            print(f"{what}: off by {error:.1e} of the peak", "" if error <= most else "WRONG")
            failures += not error <= most
    sys.exit(failures > 0)
