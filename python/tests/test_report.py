"""The report in Chromium, which must be on the path."""

import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import mlwg

NUMBER = r"-?\d[\d.]*(?:e[-+]?\d+)?"
QUICK = {"psf": "disk:radius=1", "noise_std": 3, "delta": 0.05, "chains": 1, "warmup": 8}


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    assert path, "install Chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def show(browser, tmp_path):
    """Deblurs an image, and opens its report. No error and no request may follow."""
    troubles = []

    def open_report(image, width=1280, scripts=True, **options):
        result = mlwg.deblur(image, out=tmp_path / "out", **{**QUICK, "draws": 8, **options})
        page = browser.new_page(
            viewport={"width": width, "height": 900}, java_script_enabled=scripts
        )
        address = (tmp_path / "out/report.html").as_uri()
        page.on("pageerror", troubles.append)
        page.on("console", troubles.append)
        page.on("request", lambda request: request.url == address or troubles.append(request))
        page.goto(address)
        return result, page

    yield open_report
    for context in browser.contexts:
        context.close()
    assert not troubles


def canvas(page, layer):
    return page.locator(f"[data-layer={layer}] canvas")


def picture(page, layer):
    """What a panel shows, once the page has drawn it."""
    page.evaluate("new Promise(requestAnimationFrame)")
    return canvas(page, layer).evaluate("canvas => canvas.toDataURL()")


def point(page, layer, across, down):
    canvas(page, layer).scroll_into_view_if_needed()
    box = canvas(page, layer).bounding_box()
    page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"])


def read_pixel(page, data, result):
    """The row and column of the readout, whose values must be those of the arrays."""
    row, column, *shown = map(float, re.findall(NUMBER, page.inner_text("#readout")))
    at = int(row), int(column)
    exact = np.stack([image[at] for image in (data, result.mean, result.lower, result.upper)], -1)
    # It shows a thousandth of the interval's width.
    assert shown == pytest.approx(exact.ravel(), abs=1e-3 * np.max(exact[..., 3] - exact[..., 2]))
    return at


@pytest.mark.parametrize("kind", ["grey", "colour", "offset", "fits"])
def test_the_values_shown_are_the_arrays(show, data, tmp_path, kind):
    image = {"colour": np.stack([data, data / 2, 255 - data], -1), "offset": data + 1e9}
    source = image = image.get(kind, data)
    if kind == "fits":
        cards = ["SIMPLE  =                    T", "BITPIX  =                  -64"]
        cards += [f"NAXIS{n:3}={size:21}" for n, size in [("", 2), ("1", 37), ("2", 30)]]
        header = "".join(card.ljust(80) for card in [*cards, "END"]).ljust(2880).encode()
        source = tmp_path / "data.fits"
        source.write_bytes(header + data.astype(">f8").tobytes().ljust(4 * 2880, b"\0"))
    result, page = show(source)
    for layer, row, column in [("wipe", 0, 36), ("mean", 12, 5), ("rhat", 29, 0)]:
        point(page, layer, (column + 0.5) / 37, (row + 0.5) / 30)
        assert read_pixel(page, image, result) == (29 - row if kind == "fits" else row, column)


def test_a_large_image_stays_small_and_says_what_it_leaves_out(show, tmp_path):
    image = np.random.default_rng(0).normal(100, 3, (700, 1400))
    result, page = show(image, thin=1)
    assert (tmp_path / "out/report.html").stat().st_size < 15e6
    expect(page.locator("#resolution")).to_contain_text("one in 2")
    point(page, "mean", 0.75, 0.5)
    assert read_pixel(page, image, result) == pytest.approx((350, 1050), abs=6)


def test_the_keyboard_zooms_all_panels_and_draws_a_profile(show, data):
    result, page = show(data)
    before = picture(page, "width")
    canvas(page, "mean").focus()
    for key in ["+", "Enter", "Shift+ArrowLeft", "ArrowUp", "Enter", *["ArrowDown"] * 3, "Enter"]:
        page.keyboard.press(key)
    assert read_pixel(page, data, result) == (17, 8)
    assert picture(page, "width") != before
    along = np.stack([data, result.lower, result.upper])[:, 14:18, 8]
    ends = [float(page.text_content(f"#profile .{end}")) for end in ("low", "high")]
    assert ends == pytest.approx([along.min(), along.max()], abs=1e-3 * np.ptp(along))
    # The right edge of another panel is no longer the image's.
    point(page, "residual", 0.99, 0.5)
    assert read_pixel(page, data, result)[1] < 25


def test_dragging_pans_or_draws_and_the_controls_change_the_pictures(show, data):
    result, page = show(data)
    page.click("#zoom-in")
    for shift in (False, True):
        (page.keyboard.down if shift else page.keyboard.up)("Shift")
        point(page, "mean", 0.9, 0.5)
        page.mouse.down()
        point(page, "mean", 0.02, 0.5)
        page.mouse.up()
    assert read_pixel(page, data, result) == (15, 18)
    picture(page, "mean")
    assert len(page.get_attribute("#profile .mean", "points").split()) == 18
    page.keyboard.up("Shift")

    for control, value in [("#stretch", "log"), ("#contrast", "0.05")]:
        before = picture(page, "mean")
        page.select_option(control, value)
        assert picture(page, "mean") != before
    before = picture(page, "wipe")
    page.fill("#wipe", "10")
    assert picture(page, "wipe") != before
    first = picture(page, "draws")
    changes = "first => document.querySelector('[data-layer=draws] canvas').toDataURL() != first"
    while not page.evaluate(changes, first):
        expect(page.locator("#play")).to_have_text("Pause")


@pytest.mark.parametrize("scripts", [True, False])
def test_it_fits_a_narrow_screen_and_names_stay_text(show, data, tmp_path, scripts):
    name = "<img src=x onerror=alert(1)><script>{{ 7 * 7 }}" + 20 * "long" + ".npy"
    np.save(tmp_path / name, data)
    _, page = show(tmp_path / name, 360, scripts, regions=np.ones(data.shape))
    expect(page.locator("h1")).to_contain_text(name)
    expect(page.locator("#regions td").nth(1)).to_have_text("1110")
    expect(page.locator(".picture:visible")).to_have_count(11 if scripts else 9)
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
