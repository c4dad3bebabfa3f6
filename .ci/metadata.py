#!/usr/bin/env python3
"""Hold the axes, coordinates and units of results against tifffile, astropy and ImageJ.

Usage: .ci/metadata.py MLWG. It needs Debian's default-jdk-headless and libij-java.
"""

import json
import os
import subprocess
import sys
import tempfile
import uuid
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from astropy import wcs
from astropy.io import fits
from numpy.testing import assert_allclose, assert_equal
from numpy.typing import NDArray

MLWG = Path(sys.argv[1]).resolve()
READER = Path(__file__).resolve().with_name("ImageJReader.java")
RANDOM = np.random.default_rng(0)
SKY = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL2": 2.0, "CDELT1": -1e-3, "CDELT2": 1e-3}
MODEL = "--psf gaussian:sigma=1 --noise-std 2 --delta 0.1"
VOLUME = "--volume --psf gaussian:sigma=1,sigma_z=1 --noise-std 2"


def planes(*sizes: int) -> NDArray[np.float32]:
    """Noise of 12 by 14 pixels, on a level that tells the planes apart."""
    levels = 20 + 10 * np.arange(np.prod(sizes, dtype=int)).reshape(*sizes, 1, 1)
    return np.asarray(levels + RANDOM.normal(0, 2, (*sizes, 12, 14)), "f4")


def run(line: str) -> tuple[Path, str]:
    """The folder of a MAP, and what the command has printed."""
    out = Path(tempfile.mkdtemp(dir="."))
    done = subprocess.run([MLWG, "map", *line.split(), "-o", out], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return out, done.stderr


def series(path: Path) -> list[tuple[str, tuple[int, ...]]]:
    with tifffile.TiffFile(path) as file:
        return [(each.axes, each.shape) for each in file.series]


def check_ome_series() -> None:
    for axes, sizes, stated in [
        ("TZ", (2, 3), {"PhysicalSizeX": 0.1, "PhysicalSizeY": 0.1, "PhysicalSizeZ": 0.3}),
        ("ZT", (3, 2), {"TimeIncrement": 0.5}),
        ("", (), {"PhysicalSizeX": 0.1, "PhysicalSizeY": 0.1}),
    ]:
        data = planes(2, *sizes)
        with tifffile.TiffWriter("series.ome.tif", ome=True) as file:
            for part in data:
                file.write(part, photometric="minisblack", metadata={"axes": f"{axes}YX", **stated})
        for options in [f"--plane all {MODEL}", *[VOLUME] * (axes == "TZ")]:
            result = run(f"series.ome.tif {options}")[0] / "map.tif"
            assert_equal(series(result), series(Path("series.ome.tif")))
            last = tifffile.imread(result, series=1)
            # In a volume, light moves from plane to plane.
            within = (-3, -2, -1) if options == VOLUME else (-2, -1)
            assert_allclose(last.mean(within), data[1].mean(within), atol=4)
            with tifffile.TiffFile(result) as file:
                pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"][1]["Pixels"]
            assert_allclose([pixels[name] for name in stated], list(stated.values()))


def check_ome_files() -> None:
    """A data set with a file for each of 2 channels, of 2 times by 3 depths."""
    names = [f"c{channel}.ome.tif" for channel in range(2)]
    ids = [uuid.uuid4().urn for _ in names]
    blocks = "".join(
        f'<TiffData IFD="{3 * t + z}" FirstC="{c}" FirstT="{t}" FirstZ="{z}" PlaneCount="1">'
        f'<UUID FileName="{names[c]}">{ids[c]}</UUID></TiffData>'
        for c, t, z in np.ndindex(2, 2, 3)
    )
    image = (
        '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="float" SizeX="14" '
        'SizeY="12" SizeZ="3" SizeC="2" SizeT="2" PhysicalSizeX="0.2" PhysicalSizeY="0.2">'
        f"{blocks}</Pixels></Image>"
    )
    pointer = f'<BinaryOnly MetadataFile="{names[0]}" UUID="{ids[0]}"/>'
    data, schema = planes(2, 6), "http://www.openmicroscopy.org/Schemas/OME/2016-06"
    for second in (image, pointer):
        for name, own, content, part in zip(names, ids, (image, second), data, strict=True):
            xml = f'<?xml version="1.0"?><OME xmlns="{schema}" UUID="{own}">{content}</OME>'
            tifffile.imwrite(name, part, description=xml, metadata=None, ome=False)
        expected = tifffile.imread(names[0])[:, 1]
        result = run(f"{names[1]} --plane all {MODEL}")[0] / "map.tif"
        assert_equal(series(result), [("TZYX", expected.shape)])
        assert_allclose(tifffile.imread(result).mean((2, 3)), expected.mean((2, 3)), atol=1)
        page = np.load(run(f"{names[1]} --plane 4 {MODEL}")[0] / "map.npy")
        assert_allclose(page.mean(), data[1, 4].mean(), atol=1)


def check_extensions() -> None:
    for sizes, options in [((), f"--plane all {MODEL}"), ((4,), f"--plane SCI {VOLUME}")]:
        chips = fits.HDUList([fits.PrimaryHDU()])
        for version, part in enumerate(planes(2, *sizes), 1):
            header = fits.Header({**SKY, "CRVAL1": 149.0 + version})
            chips.append(fits.ImageHDU(part, header, name="SCI", ver=version))
        chips.writeto("chips.fits", overwrite=True)
        with fits.open(run(f"chips.fits {options} --crop 2:,:-3")[0] / "map.fits") as result:
            result.verify("exception")
            for key in [("SCI", 1), ("SCI", 2)]:
                before, after = (wcs.WCS(each[key].header).celestial for each in (chips, result))
                assert_allclose(
                    after.pixel_to_world_values(3, 4), before.pixel_to_world_values(3, 6)
                )
                assert_allclose(result[key].data.mean(), chips[key].data.mean(), atol=4)


def check_cubes() -> None:
    """Each plane of a range keeps its coordinates, in every system."""
    frequency = {"CTYPE3": "FREQ", "CRVAL3": 1e9, "CDELT3": 1e6, "CRPIX3": 1.0}
    other = {f"{name}A": value for name, value in {**SKY, **frequency, "CDELT3": 2e6}.items()}
    stokes = {"CTYPE4": "STOKES", "CRVAL4": 3.0, "CDELT4": 1.0, "CRPIX4": 1.0}
    listed = {"CTYPE3": "FREQ-TAB", "CUNIT3": "Hz", "PS3_0": "LIST", "PS3_1": "FREQ"}
    values = np.array([1.0, 2.0, 4.0, 8.0, 16.0]).reshape(1, 5, 1)
    column = fits.Column("FREQ", "5D", unit="Hz", dim="(1,5)", array=values)
    table = fits.BinTableHDU.from_columns([column], name="LIST")
    for sizes, cards, plane, first in [
        ((5,), {**frequency, **other}, "2:5", [2]),
        ((5,), listed, "2:5", [2]),
        ((1, 5), {**frequency, **stokes}, "2:5", [2, 0]),
        ((2, 5), {**frequency, **stokes}, "1,2:5", [2, 1]),
    ]:
        cube = fits.HDUList([fits.PrimaryHDU(planes(*sizes), fits.Header({**SKY, **cards})), table])
        cube.writeto("cube.fits", overwrite=True)
        out = run(f"cube.fits --plane {plane} {MODEL}")[0]
        with fits.open("cube.fits") as source, fits.open(out / "map.fits") as result:
            for key in " A" if "CTYPE3A" in cards else " ":
                before, after = (wcs.WCS(each[0].header, each, key) for each in (source, result))
                pixel = np.array([[3, 4, 1, 0][: 2 + len(first)]])
                expected = before.wcs_pix2world(pixel + np.array([0, 0, *first]), 0)
                assert_allclose(after.wcs_pix2world(pixel, 0), expected, rtol=1e-12)


def check_imagej() -> None:
    stated = {"axes": "TYX", "unit": "um", "yunit": "nm", "finterval": 0.5}
    tifffile.imwrite("time.tif", planes(2), imagej=True, resolution=(10, 5), metadata=stated)
    tifffile.imwrite("ome.tif", planes(2), ome=True, metadata={"axes": "TYX", "TimeIncrement": 2.0})
    colour = np.moveaxis(planes(2, 3), 1, -1).astype("u1")
    tifffile.imwrite("colours.tif", colour, imagej=True, metadata={"axes": "TYXS"})
    sized = {"axes": "YXS", "PhysicalSizeX": 0.25, "PhysicalSizeY": 0.25}
    tifffile.imwrite("colour.tif", colour[0], photometric="rgb", ome=True, metadata=sized)
    tifffile.imwrite("offset.tif", (planes() + 65_000).astype("u2"))
    cases: dict[str, dict[str, Any]] = {
        "time.tif": {
            "shape": [2, 1, 1],
            "pixel": [0.1, 0.2],
            "units": ["um", "nm"],
            "interval": 0.5,
        },
        "ome.tif": {"shape": [2, 1, 1], "interval": 2.0},
        "colours.tif": {"shape": [2, 1, 3]},
        "colour.tif": {"shape": [1, 1, 3], "pixel": [0.25, 0.25], "units": ["um", "um"]},
        "offset.tif": {"shape": [1, 1, 1]},
    }
    model = MODEL.replace("--noise-std 2", "--noise-std 2.1")
    folders = [run(f"{name} --plane all {model}")[0] for name in cases]
    files = [folder / f"{name}.tif" for folder in folders for name in ("map", "noise_std")]
    java = ["java", "-Djava.awt.headless=true", "-cp", "/usr/share/java/ij.jar", READER, *files]
    lines = subprocess.check_output(java, text=True).splitlines()
    for index, (file, line) in enumerate(zip(files, lines, strict=True)):
        found, expected = json.loads(line), list(cases.values())[index // 2]
        assert_equal({key: found[key] for key in expected}, expected)
        exact = np.load(file.with_suffix(".npy"))
        exact = np.moveaxis(exact, -1, -3) if expected["shape"][2] == 3 else exact
        assert_allclose(found["means"], exact.mean((-2, -1)).ravel(), rtol=1e-6)
        assert_allclose(tifffile.imread(file), exact, rtol=1e-6)
        if file.name == "map.tif":
            again = np.load(run(f"{file} --plane all {model}")[0] / "map.npy")
            assert_equal(again.shape, np.load(file.with_suffix(".npy")).shape)
    tifffile.imwrite("double.tif", planes().astype(float) + 1e12)
    out, printed = run(f"double.tif {MODEL}")
    assert "ImageJ cannot open" in printed
    assert_equal(tifffile.imread(out / "map.tif"), np.load(out / "map.npy"))
    out, printed = run(f"double.tif {MODEL} --background 1e12")
    assert tifffile.imread(out / "map.tif").dtype == "f4" and "ImageJ" not in printed


if __name__ == "__main__":
    warnings.simplefilter("ignore", wcs.FITSFixedWarning)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for check in (
            check_ome_series,
            check_ome_files,
            check_extensions,
            check_cubes,
            check_imagej,
        ):
            check()
            print(f"{check.__name__}: passed")
