"""Write the test files that stand for what instruments, archives and editors write.

Run it after make_fixtures.py, whose pictures and folders it shares. It needs `cjpeg` on the path.
"""

import io
import subprocess
import tempfile
from typing import Any

import imagecodecs
import numpy as np
import tifffile
from astropy.io import fits
from make_fixtures import COLOUR, DEEP, GREY, OPAQUE, Array, at
from PIL import Image

BITS = GREY % 2 == 1


def tiff(name: str, array: Array, retag: dict[str, Any] | None = None, **options: Any) -> None:
    """`retag` replaces tags afterwards, to say what tifffile would not write."""
    tifffile.imwrite(at(name), array, **{"photometric": "minisblack", "metadata": None, **options})
    with tifffile.TiffFile(at(name), mode="r+b") as file:
        for tag, value in (retag or {}).items():
            file.pages.first.tags[tag].overwrite(value)


def strip(name: str, data: bytes, like: Array, retag: dict[str, Any], **options: Any) -> None:
    """A file of one strip with these very bytes."""
    tiff(name, like, software=False, **options)
    start = at(name).stat().st_size
    at(name).write_bytes(at(name).read_bytes() + data)
    with tifffile.TiffFile(at(name), mode="r+b") as file:
        for tag, value in {"StripOffsets": start, "StripByteCounts": len(data), **retag}.items():
            file.pages.first.tags[tag].overwrite(value)


def write_tiff_storage() -> None:
    for compression in ("zstd", "lzma"):
        tiff(f"deep/{compression}.tif", DEEP, compression=compression, predictor=True)
    tiff("deep/lzw-tiles.tif", DEEP, compression="lzw", tile=(16, 16))
    for bits, kind in ((7, "u1"), (10, "u2"), (12, "u2"), (14, "u2"), (24, "u4")):
        tiff(f"grey/packed-{bits}.tif", GREY.astype(kind), bitspersample=bits)
    low_first = GREY.astype("<u4")[..., None].view("u1")[..., :3].tobytes()
    strip("grey/libtiff-24.tif", low_first, GREY, {"BitsPerSample": 24})
    floats = imagecodecs.float24_encode(GREY.astype("f4"), byteorder="<")
    strip("grey/float-24.tif", floats, GREY.astype("f2"), {"BitsPerSample": 24})
    # The tags are FillOrder and T4Options.
    reversed_bits = {266: 2}
    Image.fromarray(GREY).save(
        at("grey/reversed.tif"), compression="tiff_lzw", tiffinfo=reversed_bits
    )
    for name, compression, tags in [
        ("runs", "tiff_ccitt", {}),
        ("3", "group3", {}),
        ("3-2d", "group3", {292: 5}),
        ("4", "group4", {}),
        ("4-reversed", "group4", reversed_bits),
    ]:
        Image.fromarray(BITS).save(
            at(f"bits/fax-{name}.tif"), compression=compression, tiffinfo=tags
        )

    for name, compression in {"jpeg-2000": "jpeg2000", "jpeg-xl": "jpegxl", "lerc": "lerc"}.items():
        tiff(f"refused/{name}.tif", GREY, compression=compression)
    tiff("refused/lab.tif", COLOUR, photometric="cielab")
    tiff("refused/volume.tif", np.stack([GREY] * 2), volumetric=True)
    tiff("refused/5-6-5.tif", COLOUR, {"BitsPerSample": (5, 6, 5)}, photometric="rgb")


def write_tiff_meanings() -> None:
    imagej = "ImageJ=1.54f\n"
    tiff("grey/imagej-inverting.tif", GREY, photometric="miniswhite", description=imagej)
    signed = imagej + "cf=0\nc0=-32768.0\nc1=1.0\n"
    tiff("grey/imagej-signed.tif", GREY.astype("u2") + 32768, description=signed)
    square = imagej + "cf=1\nc0=1.0\nc1=0.5\nc2=2.0\n"
    tiff("calibrated/square.tif", GREY, description=square)
    tiff("calibrated/optical-density.tif", GREY, description=imagej + "cf=21\n")
    tifffile.imwrite(at("bits/tifffile.tif"), BITS)
    tiff("bits/white-is-zero.tif", ~BITS, photometric="miniswhite", software="a scanner")

    for name, kind, mark, text in [
        ("float", "f4", -9999.9, "-9999.9"),
        ("extreme", "f4", np.finfo("f4").min, "-3.40282e+38"),
        ("integer", "i2", -9999, "-9999"),
    ]:
        array = np.where(OPAQUE, GREY.astype(kind), mark).astype(kind)
        tiff(f"missing/no-data-{name}.tif", array, extratags=[(42113, "s", 0, text, False)])
    tiff("colour/no-data.tif", COLOUR, photometric="rgb", extratags=[(42113, "s", 0, "0", False)])
    with tifffile.TiffWriter(at("missing/mask-page.tif")) as file:
        file.write(GREY, metadata=None)
        file.write(OPAQUE > 0, photometric="mask", subfiletype=4, metadata=None)

    corner = [(33550, "d", 3, (30, 20, 0), False), (33922, "d", 6, (0, 0, 0, 500, 900, 0), False)]
    tiff("grey/geo-corner.tif", GREY, extratags=corner)
    matrix = (24, -12, 0, 500, 18, 16, 0, 900, 0, 0, 0, 0, 0, 0, 0, 1)
    tiff("grey/geo-matrix.tif", GREY, extratags=[(34264, "d", 16, matrix, False)])


def write_bombs() -> None:
    """The stream is far longer than its image, and holds an error where a reader should not be."""
    long = GREY.tobytes() + bytes(1 << 20)
    for name, code, data in [
        ("zlib", 8, imagecodecs.zlib_encode(long)),
        ("lzw", 5, imagecodecs.lzw_encode(long)),
        ("lzma", 34925, imagecodecs.lzma_encode(long)),
    ]:
        strip(f"grey/long-{name}.tif", data[:-24] + b"\xff" * 24, GREY, {"Compression": code})
    window_of_a_terabyte = b"\x28\xb5\x2f\xfd\x00\xf0\x01\x00\x00"
    strip("refused/huge-window.tif", window_of_a_terabyte, GREY, {"Compression": 50000})


def write_jpeg() -> None:
    Image.fromarray(COLOUR).save(picture := io.BytesIO(), "PPM")
    for name, options, script in [
        ("scans/restarts", "-restart 2B", ""),
        ("scans/progressive", "-progressive -restart 3B", ""),
        ("scans/three", "-sample 2x2", "0; 1; 2;"),
        ("scans/two", "-sample 1x2 -restart 1B", "0; 1 2;"),
        ("scans/fine-chroma", "-sample 1x1,2x2,2x2", ""),
        ("refused/arithmetic", "-arithmetic", ""),
    ]:
        with tempfile.NamedTemporaryFile("w") as scans:
            print(script, file=scans, flush=True)
            command = ["cjpeg", *options.split(), *["-scans", scans.name] * bool(script)]
            at(f"{name}.jpg").write_bytes(
                subprocess.check_output(command, input=picture.getvalue())
            )
        if name.startswith("scans"):
            Image.open(at(f"{name}.jpg")).save(at(f"{name}.png"))
    at("refused/12-bits.jpg").write_bytes(imagecodecs.jpeg8_encode(DEEP >> 4, bitspersample=12))
    at("refused/lossless.jpg").write_bytes(imagecodecs.jpeg8_encode(GREY, lossless=True))


def write_fits() -> None:
    def tiles(name: str, array: Array, method: str, **options: Any) -> None:
        unit = fits.CompImageHDU(array, compression_type=method, **options)
        fits.HDUList([fits.PrimaryHDU(), unit]).writeto(at(name), overwrite=True)

    tiles("grey/lossless-f4.fits", GREY.astype("f4"), "GZIP_2", quantize_level=0)
    tiles("grey/lossless-f8.fits", GREY.astype("f8"), "GZIP_1", quantize_level=0)
    tiles("grey/plio.fits", GREY.astype("i2"), "PLIO_1")
    tiles("deep/hcompress.fits", DEEP, "HCOMPRESS_1")
    tiles("tiles/lossy-at-zero.fits", GREY.astype("u2") // 100 * 100, "HCOMPRESS_1", hcomp_scale=16)

    primary = fits.PrimaryHDU(header=fits.Header({"FILTER": "F200W", "EQUINOX": 1950.0}))
    cards = {"EXPTIME": 3.0, "ZP": 25.0, "BUNIT": "Jy", "DATAMAX": 119, "DATASEC": "[1:21,1:19]"}
    cards |= {"CTYPE1": "RA---SIN", "CTYPE3": "FREQ", "CRVAL3": 1.4e9, "PC003003": 1.0}
    header = fits.Header({**cards, "HIERARCH ESO DET DIT": 2.5, "NOTE": "very " * 20 + "long"})
    header["HISTORY"] = "flat-fielded"
    unit = fits.CompImageHDU(GREY[None], header)
    fits.HDUList([primary, unit]).writeto(at("grey/header.fits"), checksum=True, overwrite=True)


if __name__ == "__main__":
    write_tiff_storage()
    write_tiff_meanings()
    write_bombs()
    write_jpeg()
    write_fits()
