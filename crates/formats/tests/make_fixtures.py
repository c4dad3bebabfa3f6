"""Write the test files under fixtures/ with NumPy, Pillow, tifffile (and imagecodecs) and astropy.

A file's folder says what it holds, and tests/formats/pictures.rs has the same formulas.
No script writes kept/ and fuzzed/, which hold files that once showed a fault.
Run make_instrument_fixtures.py afterwards, for the rest.
"""

import gzip
import shutil
import struct
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from astropy.io import fits
from numpy.typing import NDArray
from PIL import Image, ImageCms, PngImagePlugin

Array = NDArray[Any]

ROOT = Path(__file__).parent / "fixtures"
ROW, COLUMN = np.indices((19, 21))
GREY = ((5 * ROW + 3 * COLUMN + ROW * COLUMN) % 120).astype(np.uint8)
DEEP = GREY.astype(np.uint16) * 500 + 7
COLOUR = np.stack([GREY, 2 * GREY, 255 - GREY], axis=-1)
OPAQUE = np.where((ROW == 2) & (COLUMN == 3), 0, 255).astype(np.uint8)
# Picture (a, b) is GREY + 10a + b.
STACK = np.array([[GREY + 10 * a + b for b in range(2)] for a in range(5)])
# What to store, so that each EXIF orientation shows GREY.
STORED = {
    2: GREY[:, ::-1],
    3: GREY[::-1, ::-1],
    4: GREY[::-1],
    5: GREY.T,
    6: np.rot90(GREY),
    7: GREY[::-1, ::-1].T,
    8: np.rot90(GREY, -1),
}


def at(name: str) -> Path:
    (ROOT / name).parent.mkdir(parents=True, exist_ok=True)
    return ROOT / name


def exif(orientation: int) -> Image.Exif:
    tags = Image.Exif()
    tags[0x0112] = orientation
    return tags


def write_npy() -> None:
    for kind in ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"):
        np.save(at(f"grey/{kind}.npy"), GREY.astype(f"<{kind}"))
    for kind in ("u2", "i4", "f4", "f8"):
        np.save(at(f"grey/{kind}-big.npy"), GREY.astype(f">{kind}"))
    np.save(at("grey/fortran.npy"), np.asfortranarray(GREY))
    np.save(at("grey/unit-axes.npy"), GREY[None, :, None, :, None])
    np.save(at("colour/last-axis.npy"), COLOUR)
    np.save(at("colour/opaque.npy"), np.dstack([COLOUR, np.full_like(GREY, 255)]))
    np.save(at("stacks/four-channels.npy"), np.dstack([GREY + n for n in range(4)]))
    np.save(at("grey/longdouble.npy"), GREY.astype(np.longdouble))
    np.save(at("missing/nan.npy"), np.where(OPAQUE, GREY, np.nan).astype(np.float32))
    np.save(at("bits/bool.npy"), GREY % 2 == 1)
    np.save(at("stacks/cube.npy"), STACK)
    np.save(at("refused/complex.npy"), GREY[:2, :2].astype(np.complex64))


def write_png_and_jpeg() -> None:
    grey = Image.fromarray(GREY)
    for mode in ("L", "LA", "RGB", "RGBA"):
        grey.convert(mode).save(at(f"grey/{mode.lower()}.png"))
    palette = Image.fromarray(255 - GREY).convert("P")
    palette.putpalette([level for index in range(256) for level in [255 - index] * 3])
    palette.save(at("grey/palette.png"))
    palette.save(at("grey/palette.tif"))
    grey.save(at("grey/png-named.tif"), format="PNG")
    Image.fromarray(DEEP).save(at("deep/l16.png"))
    Image.fromarray(COLOUR).save(at("colour/rgb.png"))
    Image.fromarray(np.dstack([GREY, OPAQUE])).save(at("missing/alpha.png"))
    Image.fromarray(np.where(OPAQUE, GREY, 200).astype("u1")).save(
        at("missing/key.png"), transparency=200
    )
    first, *frames = (Image.fromarray(picture) for picture in STACK[:, 0])
    first.save(at("stacks/animated.png"), save_all=True, append_images=frames)
    Image.fromarray(GREY % 2 == 1).save(at("bits/one-bit.png"))
    Image.fromarray(GREY % 2 == 1).save(at("bits/one-bit.tif"))
    grey.save(at("lossy/plain.jpg"), quality=100)
    grey.convert("RGB").save(at("lossy/progressive.jpg"), quality=100, progressive=True)
    for code, stored in STORED.items():
        Image.fromarray(stored).save(at(f"grey/turned-{code}.png"), exif=exif(code))
    Image.fromarray(STORED[6]).save(at("lossy/turned-6.jpg"), exif=exif(6), quality=100)
    Image.fromarray(COLOUR).convert("CMYK").save(at("refused/cmyk.tif"))


def write_tiff() -> None:
    def write(name: str, array: Array, **options: Any) -> None:
        tifffile.imwrite(at(name), array, **{"photometric": "minisblack", **options})

    for kind in ("u1", "i1", "u2", "i2", "u4", "i4", "u8", "f2", "f4", "f8"):
        write(f"grey/{kind}.tif", GREY.astype(kind))
    write("grey/f4-big.tif", GREY.astype("f4"), byteorder=">")
    write("grey/f4-predictor.tif", GREY.astype("f4"), compression="zlib", predictor=True)
    write("grey/white-is-zero.tif", 255 - GREY, photometric="miniswhite")
    write("grey/turned-8.tif", STORED[8], extratags=[(274, "H", 1, 8, False)])
    write("deep/big-endian.tif", DEEP, byteorder=">")
    write("deep/bigtiff.tif", DEEP, bigtiff=True)
    write("deep/strips.tif", DEEP, rowsperstrip=4)
    write("deep/tiled.tif", DEEP, tile=(16, 16), compression="zlib")
    write("deep/lzw-predictor.tif", DEEP, compression="lzw", predictor=True, byteorder=">")
    for compression in ("lzw", "zlib", "packbits"):
        write(f"deep/{compression}.tif", DEEP, compression=compression)
    write("colour/chunky.tif", COLOUR, photometric="rgb")
    write("colour/planar.tif", np.moveaxis(COLOUR, -1, 0), photometric="rgb", planarconfig=2)
    write("colour/extra.tif", np.dstack([COLOUR, GREY]), photometric="rgb", extrasamples=[0])
    write("missing/alpha.tif", np.dstack([GREY, OPAQUE]), extrasamples=[2], planarconfig=1)
    write("missing/associated.tif", np.dstack([GREY, OPAQUE]), extrasamples=[1], planarconfig=1)
    jpeg = {"compression": "jpeg", "compressionargs": {"level": 100}}
    write("lossy/ycbcr.tif", np.dstack([GREY] * 3), photometric="rgb", **jpeg)

    # As the paper's house image has it: a second sample whose ExtraSamples code is invalid.
    path = at("grey/invalid-extra-sample.tif")
    tifffile.imwrite(path, np.dstack([GREY, OPAQUE]), photometric=1, planarconfig=1)
    with tifffile.TiffFile(path, mode="r+b") as file:
        file.pages.first.tags["ExtraSamples"].overwrite(999)

    size = {"resolution": (4, 5), "metadata": {"axes": "ZCYX", "unit": "um"}}
    tifffile.imwrite(at("stacks/imagej.tif"), STACK, imagej=True, **size)
    tifffile.imwrite(at("stacks/contiguous.tif"), STACK, imagej=True, truncate=True, **size)
    ome = {"axes": "TCYX", "PhysicalSizeX": 0.25, "PhysicalSizeY": 0.2}
    write("stacks/ome.tif", STACK, ome=True, metadata=ome)
    write("stacks/pages.tif", STACK[:, 0], metadata=None)

    write("refused/huge.tif", GREY)
    with tifffile.TiffFile(at("refused/huge.tif"), mode="r+b") as file:
        file.pages.first.tags["ImageWidth"].overwrite(4_000_000_000, dtype="I")


def write_fits() -> None:
    for kind in ("u1", "i2", "i4", "i8", "f4", "f8"):
        fits.writeto(at(f"grey/{kind}.fits"), GREY.astype(kind))
    fits.writeto(at("deep/bzero.fits"), DEEP)
    scaled = fits.PrimaryHDU(GREY.astype("f8"))
    scaled.scale("int16", bscale=0.5, bzero=100)
    scaled.writeto(at("grey/bscale.fits"))
    blank = fits.PrimaryHDU(np.where(OPAQUE, GREY.astype("i2"), -99).astype("i2"))
    blank.header["BLANK"] = -99
    blank.writeto(at("missing/blank.fits"))
    fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(DEEP)]).writeto(at("deep/extension.fits"))
    fits.HDUList([fits.PrimaryHDU(), fits.CompImageHDU(DEEP)]).writeto(at("deep/rice.fits"))
    for method in ("GZIP_1", "GZIP_2"):
        tiles = fits.CompImageHDU(DEEP, compression_type=method, tile_shape=(8, 8))
        fits.HDUList([fits.PrimaryHDU(), tiles]).writeto(at(f"deep/{method.lower()}.fits"))
    # A negative level is the size of a step, so the error is at most half of it.
    tiles = fits.CompImageHDU(
        GREY.astype("f4"), quantize_level=-0.5, quantize_method=1, dither_seed=1
    )
    fits.HDUList([fits.PrimaryHDU(), tiles]).writeto(at("lossy/quantised.fits"))
    packed = gzip.compress(at("deep/bzero.fits").read_bytes(), mtime=0)
    at("deep/bzero.fits.gz").write_bytes(packed)
    fits.writeto(at("stacks/cube.fits"), STACK)
    layers = [fits.ImageHDU(STACK[a, 0], name=name) for a, name in enumerate(["SCI", "ERR"])]
    fits.HDUList([fits.PrimaryHDU(), *layers]).writeto(at("stacks/extensions.fits"))
    sky = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRPIX1": 10.5, "CRPIX2": 7.0}
    fits.writeto(at("grey/wcs.fits"), GREY, fits.Header({**sky, "CRVAL1": 83.63308333}))


def write_pixel_sizes() -> None:
    """Each file of a folder states the same size: 2 units between rows and 3 between columns."""
    tiny, arcsec = GREY[:2, :2], 1 / 3600
    sky = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN"}
    steps = {"CDELT1": -3 * arcsec, "CDELT2": 2 * arcsec}
    turned = {"1_1": 0.8 * 3, "1_2": -0.6 * 2, "2_1": 0.6 * 3, "2_2": 0.8 * 2}
    headers: dict[str, dict[str, Any]] = {
        "arcsec/cdelt": {**sky, **steps, "PIXSCALE": 9.0},
        "arcsec/bare": steps,
        "arcsec/cd": {**sky, **{f"CD{at}": step * arcsec for at, step in turned.items()}},
        "arcsec/pc": {"CUNIT1": "arcsec", "CUNIT2": "arcsec"}
        | {f"PC00{at[0]}00{at[2]}": step for at, step in turned.items()},
        "arcsec/keywords": {"CDELT1": 1.0, "CDELT2": 1.0, "SECPIX1": 3, "SECPIX2": 2},
        "microns/linear": {"CDELT1": 3e3, "CDELT2": 2e3, "CUNIT1": "nm", "CUNIT2": "nm"},
        "none/default": {**sky, "CDELT1": 1.0, "CDELT2": 1.0},
    }
    for name, cards in headers.items():
        fits.writeto(at(f"sizes/{name}.fits"), tiny, fits.Header(cards))
    for name, unit, density in [
        ("microns/imagej", "micron", (1 / 3, 1 / 2)),
        ("none/imagej", "inch", (72, 72)),
        ("none/pixels", "pixel", (1, 1)),
    ]:
        path = at(f"sizes/{name}.tif")
        tifffile.imwrite(path, tiny, imagej=True, resolution=density, metadata={"unit": unit})
    ome = {"PhysicalSizeX": 3, "PhysicalSizeY": 2000, "PhysicalSizeYUnit": "nm"}
    tifffile.imwrite(at("sizes/microns/ome.tif"), tiny, ome=True, metadata=ome)
    keys = (1, 1, 0, 2, 1024, 0, 1, 1, 3076, 0, 1, 9001)
    geo = [(33550, "d", 3, (3e-6, 2e-6, 0), False), (34735, "H", 12, keys, False)]
    tifffile.imwrite(at("sizes/microns/geo.tif"), tiny, extratags=geo)
    tifffile.imwrite(at("sizes/none/print.tif"), tiny, resolution=(72, 72), resolutionunit="inch")


def write_colour_spaces() -> None:
    tiny = Image.fromarray(COLOUR[:2, :2])
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    # The same name, with an exponent of 1 in place of 2.4.
    exponent = srgb.index(b"para") + 12
    linear = srgb[:exponent] + struct.pack(">I", 1 << 16) + srgb[exponent + 4 :]
    for folder, profile, space, gamma in [
        ("srgb", srgb, 1, 45455),
        ("other", linear, 65535, 10**5),
    ]:
        for suffix in ("png", "jpg", "tif"):
            tiny.save(at(f"spaces/{folder}/profile.{suffix}"), icc_profile=profile)
        tags = Image.Exif()
        tags.get_ifd(0x8769)[0xA001] = space
        tiny.save(at(f"spaces/{folder}/exif.jpg"), exif=tags)
        chunks = PngImagePlugin.PngInfo()
        chunks.add(b"gAMA", struct.pack(">I", gamma))
        tiny.save(at(f"spaces/{folder}/gamma.png"), pnginfo=chunks)
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"sRGB", b"\0")
    tiny.save(at("spaces/srgb/chunk.png"), pnginfo=chunks)
    tiny.save(at("spaces/other/silent.png"))


def write_named_extensions() -> None:
    layers = [fits.ImageHDU(STACK[a, 0], name="SCI", ver=a + 1) for a in range(2)]
    cube = fits.ImageHDU(STACK[2], name="ERR")
    fits.HDUList([fits.PrimaryHDU(), *layers, cube]).writeto(at("stacks/chips.fits"))


def write_huge_headers() -> None:
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    with at("refused/huge.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
    fits.writeto(at("refused/huge.fits"), np.zeros((1, 16_385), np.uint8))
    jpeg = bytearray(at("lossy/plain.jpg").read_bytes())
    frame = jpeg.index(b"\xff\xc0")
    jpeg[frame + 5 : frame + 9] = struct.pack(">HH", 60_000, 60_000)
    at("refused/huge.jpg").write_bytes(jpeg)
    Image.new("1", (20_000, 2)).save(at("refused/huge.png"))


if __name__ == "__main__":
    for folder in ROOT.iterdir():
        if folder.name not in ("kept", "fuzzed"):
            shutil.rmtree(folder)
    write_npy()
    write_png_and_jpeg()
    write_tiff()
    write_fits()
    write_pixel_sizes()
    write_colour_spaces()
    write_named_extensions()
    write_huge_headers()
