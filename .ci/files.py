#!/usr/bin/env python3
"""Hold the readers and writers against libjpeg-turbo, libtiff, tifffile and astropy.

Usage: .ci/files.py CONVERT, where CONVERT is the example `convert` of mlwg-formats.
It needs libjpeg-turbo's `cjpeg` on the path.
"""

import gzip
import io
import itertools
import resource
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from astropy import wcs
from astropy.io import fits
from numpy.typing import NDArray
from PIL import Image

Array = NDArray[Any]
# What was tried, and what went wrong with it, if anything.
Outcomes = Iterator[tuple[str, str]]

RANDOM = np.random.default_rng(0)
# One level for the inverse transform, and that much in a chroma is 1.8 more in red or blue.
# Upsampling rounds the chroma once again.
JPEG_LEVELS = 5
# The address space of each conversion.
MEMORY_CAP = 64 << 20


class RefusedError(Exception):
    pass


def cap_memory() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))


def convert(file: bytes, ending: str = "npy", *options: str) -> io.BytesIO:
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in"), Path(folder, f"out.{ending}")
        source.write_bytes(file)
        command = [sys.argv[1], str(source), str(target), *options]
        run = subprocess.run(command, capture_output=True, preexec_fn=cap_memory, timeout=120)
        if run.returncode != 0 or run.stderr:
            raise RefusedError(run.stderr.decode().strip())
        return io.BytesIO(target.read_bytes())


def misreading(file: bytes, expected: Array, tolerance: float | Array = 0) -> str:
    try:
        found = np.load(convert(file))
    except RefusedError as refusal:
        return str(refusal)
    if found.shape != expected.shape:
        return f"the shape is {found.shape}"
    is_near = np.allclose(found, expected, rtol=0, atol=tolerance, equal_nan=True)
    return "" if is_near else f"off by {np.nanmax(np.abs(found - expected))}"


def scene(rows: int, columns: int) -> Array:
    """Noisy waves of red, green and blue, from 0 to 255."""
    i, j = np.indices((rows, columns))
    waves = np.dstack([128 + 90 * np.sin(i / 3 + k) * np.cos(j / 4 - k) for k in range(3)])
    return np.asarray((waves + RANDOM.normal(0, 8, waves.shape)).clip(0, 255))


def saved(array: Array, kind: str, mode: str | None = None, **options: Any) -> bytes:
    Image.fromarray(array).convert(mode).save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def jpeg_files() -> Iterator[tuple[str, bytes]]:
    samplings = [
        "1x1",
        "2x1",
        "1x2",
        "2x2",
        "4x1",
        "1x4",
        "4x2",
        "3x1",
        "2x2,2x1,1x1",
        "1x1,2x2,2x2",
    ]
    scripts = {"three scans": "0; 1; 2;", "two scans": "0; 1 2;"}
    layouts = ["-baseline", "-progressive", "-rgb", "-grayscale", "-grayscale -progressive"]
    with tempfile.TemporaryDirectory() as folder:
        # libjpeg interpolates the chroma only where it is three samples wide or more.
        for shape in [(32, 48), (37, 43), (34, 42), (2, 5)]:
            picture = scene(*shape).astype("u1")
            yield f"{shape} CMYK", saved(picture, "JPEG", "CMYK", quality=90)
            for sampling, layout, restart in itertools.product(
                samplings, [*layouts, *scripts], "03"
            ):
                (script := Path(folder, "scans")).write_text(scripts.get(layout, ""))
                options = ["-scans", str(script)] if layout in scripts else layout.split()
                options += ["-quality", "90", "-sample", sampling, "-restart", f"{restart}B"]
                file = subprocess.check_output(["cjpeg", *options], input=saved(picture, "PPM"))
                yield f"{shape} {sampling} {layout}, restart {restart}", file


def check_jpeg() -> Outcomes:
    for name, file in jpeg_files():
        image = Image.open(io.BytesIO(file))
        expected = np.asarray(image.convert("L" if image.mode == "L" else "RGB"))
        # The last row and column take a quarter of their chroma from beyond the image: libjpeg
        # repeats the edge there, and we use the file's padding. Waves step by up to 60 a sample.
        tolerance = np.full(expected.shape, JPEG_LEVELS)
        tolerance[-1] = tolerance[:, -1] = JPEG_LEVELS + 60 // 4
        yield name, misreading(file, expected, tolerance)
        # The end marker is put back, as by a program that closes its file after an error.
        for end in (len(file) - 3, RANDOM.integers(file.index(b"\xff\xda"), len(file) - 3)):
            refusal = misreading(file[:end] + b"\xff\xd9", expected)
            yield f"{name}, cut at {end}", "" if "cut short" in refusal else f"read ({refusal})"


def by_tifffile(array: Array, **options: Any) -> bytes:
    kind = "rgb" if array.ndim == 3 else "minisblack"
    tifffile.imwrite(file := io.BytesIO(), array, photometric=kind, **options)
    return file.getvalue()


def check_tiff() -> Outcomes:
    colour = scene(150, 141)
    compressions = ["lzw", "zlib", "zstd", "lzma", "packbits"]
    chunks: list[dict[str, Any]] = [{"rowsperstrip": 64}, {"tile": (128, 64)}]
    kinds = ["u1", "u2", "i4", "f4", "f8"]
    for compression, chunk, kind, order, predictor in itertools.product(
        compressions, chunks, kinds, "<>", [False, True]
    ):
        options = {"compression": compression, "byteorder": order, "predictor": predictor, **chunk}
        array = (colour * (1 if kind == "u1" else 199)).astype(kind)
        yield f"{kind} {options}", misreading(by_tifffile(array[..., 0], **options), array[..., 0])
        yield f"RGB {kind} {options}", misreading(by_tifffile(array, **options), array)
        planes = by_tifffile(np.moveaxis(array, -1, 0), planarconfig="separate", **options)
        yield f"planar {kind} {options}", misreading(planes, array)
    for bits in (2, 4, 6, 10, 12, 14, 20, 24, 30):
        array = RANDOM.integers(0, 1 << bits, (37, 43)).astype(np.min_scalar_type((1 << bits) - 1))
        yield f"{bits} bits", misreading(by_tifffile(array, bitspersample=bits), array)
    for chunk, sampling in itertools.product(chunks, [(1, 1), (2, 1), (2, 2)]):
        file = by_tifffile(colour.astype("u1"), compression="jpeg", subsampling=sampling, **chunk)
        expected = tifffile.imread(io.BytesIO(file))
        yield f"JPEG {chunk} {sampling}", misreading(file, expected, JPEG_LEVELS)

    # Pillow compresses through libtiff. The tags are FillOrder, T4Options and RowsPerStrip.
    faxes = [("tiff_ccitt", 0), ("group4", 0), *(("group3", option) for option in (0, 1, 4, 5))]
    for (compression, option), order, level in itertools.product(faxes, (1, 2), (0, 128, 215)):
        tags = {266: order, 278: 64, **({292: option} if option else {})}
        mask = colour[..., 0] > level
        file = saved(mask, "TIFF", compression=compression, tiffinfo=tags)
        yield f"{compression} {tags} above {level}", misreading(file, mask)
    for compression, order in itertools.product(["tiff_lzw", "tiff_adobe_deflate", "jpeg"], (1, 2)):
        file = saved(colour.astype("u1"), "TIFF", compression=compression, tiffinfo={266: order})
        expected = np.asarray(Image.open(io.BytesIO(file)))
        tolerance = JPEG_LEVELS if compression == "jpeg" else 0
        yield f"{compression} with fill order {order}", misreading(file, expected, tolerance)


def written(*units: Any) -> bytes:
    fits.HDUList(list(units)).writeto(file := io.BytesIO())
    return file.getvalue()


def check_fits_tiles() -> Outcomes:
    values = scene(53, 45)[..., 0]
    methods = ["RICE_1", "GZIP_1", "GZIP_2", "HCOMPRESS_1", "PLIO_1", "NOCOMPRESS"]
    kinds = ["u1", "i2", "u2", "i4", "f4", "f8"]
    for method, kind, tile in itertools.product(methods, kinds, [None, (16, 20)]):
        variants: list[dict[str, Any]] = [{}]
        array = (values * (1 if kind == "u1" else 100)).astype(kind)
        if method == "PLIO_1" and kind not in ("u1", "i2", "i4"):
            continue
        if kind[0] == "f":
            array[:16] = 7
            array[20, 3] = 7 if method == "HCOMPRESS_1" else np.nan
            variants += [{"quantize_method": number, "dither_seed": 5} for number in (1, 2)]
            variants += [{"quantize_level": 0}] * method.startswith("GZIP")
        elif method == "HCOMPRESS_1" and kind != "u1":
            variants += [{"hcomp_scale": 0.1, "hcomp_smooth": smooth} for smooth in (0, 1)]
        for variant in variants:
            unit = fits.CompImageHDU(array, compression_type=method, tile_shape=tile, **variant)
            file = written(fits.PrimaryHDU(), unit)
            expected = fits.getdata(io.BytesIO(file))
            rounding = np.spacing(np.nanmax(expected)) if kind[0] == "f" else 0
            yield f"{method} {kind} {tile} {variant}", misreading(file, expected, rounding)


def check_bombs() -> Outcomes:
    """Small images whose streams would unpack to twice the cap on memory."""
    pixels, zeros = np.zeros((8, 8), "u1"), bytes(2 * MEMORY_CAP)
    plain = by_tifffile(pixels)
    streams = {
        5: imagecodecs.lzw_encode(zeros),
        8: imagecodecs.zlib_encode(zeros, level=1),
        32773: b"\x81\0" * (len(zeros) // 128),
        34925: imagecodecs.lzma_encode(zeros, level=0),
        # A frame that asks for a window of 128 MiB, and then blocks of 128 KiB of one byte.
        50000: b"\x28\xb5\x2f\xfd\x00\x88" + b"\x02\x00\x10\x00" * 4096 + b"\x01\x00\x00",
    }
    files = {}
    for code, stream in streams.items():
        tags = {"Compression": code, "StripOffsets": len(plain), "StripByteCounts": len(stream)}
        with tifffile.TiffFile(file := io.BytesIO(plain + stream)) as tiff:
            for name, value in tags.items():
                tiff.pages.first.tags[name].overwrite(value)
        files[f"TIFF compression {code}"] = file.getvalue()
    tile = np.frombuffer(gzip.compress(zeros, 1), "u1")
    table = fits.BinTableHDU.from_columns([fits.Column("COMPRESSED_DATA", "PB()", array=[tile])])
    table.header.update(ZIMAGE=True, ZCMPTYPE="GZIP_1", ZBITPIX=8, ZNAXIS=2, ZNAXIS1=8, ZNAXIS2=1)
    files["FITS tile"] = written(fits.PrimaryHDU(), table)
    for name, bomb in files.items():
        fault = misreading(bomb, pixels)
        yield name, "" if "damaged" in fault and "panicked" not in fault else fault


def sky_headers() -> dict[str, dict[str, Any]]:
    sky = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 150.0, "CRVAL2": 2.0}
    steps = {**sky, "CDELT1": -1e-3, "CDELT2": 1e-3}
    turn = {(1, 1): 0.8, (1, 2): -0.6, (2, 1): 0.6, (2, 2): 0.8}
    matrix = {**sky, "CRPIX1": 9.5, **{f"CD{i}_{j}": x / 1e3 for (i, j), x in turn.items()}}
    sip = {"CTYPE1": "RA---TAN-SIP", "CTYPE2": "DEC--TAN-SIP", "A_ORDER": 2, "B_ORDER": 2}
    tpv = {"CTYPE1": "RA---TPV", "CTYPE2": "DEC--TPV", "PV1_1": 1.0, "PV2_1": 1.0}
    plate = {"PLTRAH": 10, "PLTRAM": 0, "PLTRAS": 0.0, "PLTDECSN": "+", "PLTDECD": 2, "PLTDECM": 0}
    plate |= {"PLTDECS": 0.0, "XPIXELSZ": 25.0, "YPIXELSZ": 25.0, "CNPIX1": 900, "CNPIX2": 700}
    plate |= {f"PPO{n}": 17e4 * (n % 3 == 0) for n in range(1, 7)}
    plate |= {
        f"AMD{axis}{n}": {1: 67.0, 4: 1e-4}.get(n, 0.0) for axis in "XY" for n in range(1, 14)
    }
    return {
        "default CRPIX": steps,
        "CROTA": {**steps, "CROTA2": 30.0, "CRPIX1": 3, "CRPIX2": 4, "EPOCH": 1950.0},
        "PC001001": {**steps, **{f"PC00{i}00{j}": x for (i, j), x in turn.items()}},
        "CD001001": {**sky, **{f"CD00{i}00{j}": x / 1e3 for (i, j), x in turn.items()}},
        "two systems": {**matrix, **{f"{name}A": value for name, value in steps.items()}},
        "SIP": {**matrix, **sip, "CRPIX2": 8.0, "A_2_0": 1e-3, "B_1_1": 2e-3},
        "TPV": {**matrix, **tpv, "PV1_4": 0.5},
        "plate": plate,
    }


def sky_files() -> Iterator[tuple[str, bytes, Any]]:
    """Each with the header that holds for its image."""
    pixels = scene(40, 48)[..., 0].astype("i2")
    for name, cards in sky_headers().items():
        header = fits.Header({**cards, "EXPTIME": 3.0})
        yield name, written(fits.PrimaryHDU(pixels, header)), header
        yield (
            f"{name}, compressed",
            written(fits.PrimaryHDU(), fits.CompImageHDU(pixels, header)),
            header,
        )
        heir = fits.ImageHDU(pixels, fits.Header({"INHERIT": True}))
        header = fits.Header({**header, "RADESYS": "FK4", "EQUINOX": 1950.0})
        yield f"{name}, inherited", written(fits.PrimaryHDU(header=header), heir), header
    for first, second in (("cpdis1", "cpdis2"), ("det2im1", "det2im2")):
        system = wcs.WCS(fits.Header(sky_headers()["default CRPIX"]))
        for name in (first, second):
            table = RANDOM.normal(size=(5, 6)).astype("f4")
            setattr(system, name, wcs.DistortionLookupTable(table, (1, 2), (3, 4), (11, 13)))
        units = system.to_fits()
        units[0].data, units[0].header["EXPTIME"] = pixels, 3.0
        yield f"lookup {first}", written(*units), units[0].header


def check_sky() -> Outcomes:
    y, x = np.indices((20, 30))
    for (name, file, header), (top, left) in itertools.product(sky_files(), [(0, 0), (7, 11)]):
        crop = [f"crop={top},{top + 20},{left},{left + 30}"] * (top > 0)
        # A run keeps its input's metadata in a file of its own, so results pass through twice.
        result = fits.open(convert(convert(file, "fits", *crop).read(), "fits"))
        result.verify("exception")
        source, kept = fits.open(io.BytesIO(file)), result[0].header
        for key in " A" if "CTYPE1A" in header else " ":
            before, after = wcs.WCS(header, source, key), wcs.WCS(kept, result, key)
            places = before.all_pix2world(x + left, y + top, 0), after.all_pix2world(x, y, 0)
            frames = {f"{each.wcs.radesys} {each.wcs.equinox}" for each in (before, after)}
            error = np.abs(np.subtract(*places)).max()
            is_kept = kept["EXPTIME"] == 3 and str(kept["HISTORY"]).count("Written by mlwg") == 1
            is_right = error < 1e-10 and len(frames) == 1 and is_kept
            yield f"{name} {key} {crop}", "" if is_right else f"off by {error} degrees in {frames}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", wcs.FITSFixedWarning)
    failures = 0
    for check in (check_jpeg, check_tiff, check_fits_tiles, check_bombs, check_sky):
        outcomes = list(check())
        faults = [f"  {name}: {fault}" for name, fault in outcomes if fault]
        print(f"{check.__name__}: {len(faults)} wrong of {len(outcomes)}", *faults, sep="\n")
        failures += len(faults)
    sys.exit(failures > 0)
