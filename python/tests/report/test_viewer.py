"""Reading values, zooming and comparing, by mouse, finger and keyboard."""

import shutil

import numpy as np
import pytest
from astropy.io import fits
from selenium.webdriver import ActionChains, Keys

import mlwg

pytestmark = pytest.mark.filterwarnings("ignore::mlwg.ModelWarning")


def read_pixel(page, data, result):
    """The place in the readout, whose values must be those of the arrays."""
    numbers = page.readout()
    axes = 3 if "volume" in result.summary else 2
    at = tuple(map(int, numbers[:axes]))
    exact = np.stack([image[at] for image in (data, result.mean, result.lower, result.upper)], -1)
    # It shows a thousandth of the interval's width.
    width = np.max(exact[..., 3] - exact[..., 2])
    assert numbers[axes:] == pytest.approx(exact.ravel(), abs=1.5e-3 * width, rel=0)
    return at


def middle_of(row, column, shape=(30, 37)):
    return (column + 0.5) / shape[1], (row + 0.5) / shape[0]


@pytest.mark.parametrize("kind", ["grey", "colour", "offset", "tiny", "fits"])
def test_the_values_shown_are_the_arrays_and_move_nothing(show, run, data, tmp_path, kind):
    image = {"colour": np.stack([data, data / 2, 255 - data], -1), "offset": data + 1e9}
    source = image = {**image, "tiny": data * 1e-23}.get(kind, data)
    if kind == "fits":
        fits.writeto(source := tmp_path / "data.fits", data)
    units = {"noise_std": 3e-23, "delta": 5e21} if kind == "tiny" else {}
    result, folder = run(kind, source, **units)
    page = show(folder)
    page.settle()
    top = page.find(".panels").rect["y"]
    for layer, row, column in [("wipe", 0, 36), ("mean", 12, 5), ("rhat", 29, 0)]:
        page.move(layer, middle_of(row, column))
        assert read_pixel(page, image, result) == (29 - row if kind == "fits" else row, column)
    assert page.find(".panels").rect["y"] == top
    worst = np.max(result.rhat[0 if kind == "fits" else 29, 0])
    assert float(page.text("[data-layer=rhat] .value")) == pytest.approx(worst, abs=1e-4)
    # The picture has the same pixels in the same places.
    shown = page.picture("mean")
    rows, columns = [
        ((np.arange(n) + 0.5) * side / n).astype(int)
        for n, side in zip(data.shape, shown.shape[:2], strict=True)
    ]
    mean = result.mean[::-1] if kind == "fits" else result.mean
    mean = mean if kind == "colour" else mean[..., None]
    low, high = np.quantile(mean, [0.001, 0.999])
    expected = 255 * np.clip((mean - low) / (high - low), 0, 1)
    assert np.quantile(np.abs(shown[np.ix_(rows, columns)] - expected), 0.99) < 8


@pytest.fixture
def large(run):
    """A sky that is too large for one page, with one star on an odd row and column."""
    image = np.random.default_rng(0).normal(100, 3, (700, 1400))
    image[601, 1111] = 5000
    return image, *run("large", image, psf=np.ones((1, 1)), thin=1, defects="keep")


def test_any_pixel_of_a_large_image_is_seen_and_read(show, large):
    image, result, folder = large
    assert (folder / "report.html").stat().st_size < 10e6
    page = show(folder)
    # The overview keeps the star.
    page.choose("#contrast", "full")
    page.choose("#stretch", "linear")
    shown = page.picture("map")[..., 1]
    row, column = np.unravel_index(shown.argmax(), shown.shape)
    assert shown.max() > 100 and middle_of(row, column, shown.shape) == pytest.approx(
        middle_of(601, 1111, image.shape), abs=0.01
    )
    page.move("map", middle_of(row, column, shown.shape), press=True)
    for _ in range(6):
        page.click("#zoom-in")
    page.click("#unpin")
    # It is now one white square, a twenty-second of the view's width.
    shown = page.picture("data")[..., 1]
    rows, columns = np.nonzero(shown > 250)
    assert np.ptp(columns) == pytest.approx(shown.shape[1] * 64 / 1400, abs=4)
    page.move("data", middle_of(rows.mean(), columns.mean(), shown.shape))
    assert read_pixel(page, image, result) == (601, 1111)
    assert not page.find("#missing-values").is_displayed()


def test_the_values_travel_with_a_result_and_a_lone_page_says_that_it_lacks_them(
    show, large, tmp_path
):
    image, result, folder = large
    result.save(tmp_path / "saved")
    page = show(tmp_path / "saved")
    page.move("mean", (0.3, 0.6))
    read_pixel(page, image, result)

    (tmp_path / "lone").mkdir()
    shutil.copy(folder / "report.html", tmp_path / "lone")
    # These files are sound, but hold other values, as those of another run would.
    values = shutil.copytree(tmp_path / "saved", tmp_path / "mixed") / "report-values"
    first = (values / "0.js").read_bytes()
    for file in values.iterdir():
        file.write_bytes(first)
    for name in ("lone", "mixed"):
        page = show(tmp_path / name)
        page.move("mean", (0.3, 0.6))
        assert "not beside this page" in page.text("#readout")
        assert page.find("#missing-values").is_displayed() and page.picture("ess_bulk").std() > 5


def test_zoom_goes_to_the_pixel_that_was_pointed_at_and_a_click_pins_it(show, run, data):
    result, folder = run("grey", data)
    page = show(folder)
    # The pointer rests on it, and then crosses the picture on its way to the button.
    page.move(
        "wipe", middle_of(20, 26), (0.5, 0.4), (0.2, 0.1), (0.1, 0.02), (0.1, -0.02), rest=True
    )
    page.click("#zoom-in")
    page.move("mean", (0.5, 0.5))
    assert read_pixel(page, data, result) == (20, 26)
    page.move("mean", (0.5, 0.5), press=True)
    page.move("width", (0.1, 0.1))
    assert read_pixel(page, data, result) == (20, 26) and "pinned" in page.text("#readout")
    page.click("#unpin")
    page.move("width", (0.01, 0.01))
    assert read_pixel(page, data, result) == (13, 17)


def test_dragging_moves_the_divider_or_the_view_or_draws_a_profile(show, run, data):
    result, folder = run("grey", data)
    page = show(folder)
    before = page.picture("wipe")
    page.move("wipe", (0.5, 0.2), (0.4, 0.2), (0.25, 0.2), press=True)
    assert float(page.find("#wipe").get_property("value")) == pytest.approx(25, abs=0.5)
    changed = (
        np.nonzero((page.picture("wipe") != before)[-20:].any(axis=(0, 2)))[0] / before.shape[1]
    )
    assert (changed.min(), changed.max()) == pytest.approx((0.25, 0.5), abs=0.01)

    page.click("#zoom-in")
    page.move("mean", (0.9, 0.5), (0.02, 0.5), press=True)
    page.choose("#tool", "line")
    page.move("mean", (0.9, 0.52), (0.02, 0.52), press=True)
    assert read_pixel(page, data, result)[1] == 18
    page.scroll_to(page.find("#profile"))
    assert len(page.find("#profile .sharp").get_attribute("points").split()) == 18

    first = page.picture("draws")
    page.wait_until(lambda: (page.picture("draws") != first).any())


def test_two_fingers_zoom(show, run, data):
    result, folder = run("grey", data)
    page = show(folder, width=400)
    spread = np.linspace(0.1, 0.4, 7)
    page.touch("mean", [(0.5 - by, 0.5) for by in spread], [(0.5 + by, 0.5) for by in spread])
    # They end four times as far apart, so the view holds a quarter of the columns.
    columns = []
    for across in (0.01, 0.99):
        page.move("mean", (across, 0.5))
        columns.append(read_pixel(page, data, result)[1])
    assert columns == pytest.approx([14, 23], abs=1)


def test_the_keyboard_zooms_all_panels_and_draws_a_profile(show, run, data):
    result, folder = run("grey", data)
    page = show(folder)
    canvas = page.canvas("width")
    canvas.send_keys("+", Keys.ENTER)
    ActionChains(page.driver).key_down(Keys.SHIFT).send_keys(Keys.LEFT).key_up(Keys.SHIFT).perform()
    canvas.send_keys(Keys.UP, Keys.ENTER, Keys.ENTER, *[Keys.DOWN] * 3, Keys.ENTER)
    assert read_pixel(page, data, result) == (17, 8)
    along = np.stack([data, result.lower, result.upper])[:, 14:18, 8]
    ends = [float(page.text(f"#profile .{end}")) for end in ("low", "high")]
    assert ends == pytest.approx([along.min(), along.max()], abs=2e-3 * np.ptp(along))
    # The right edge of another panel is no longer the image's.
    page.move("residual", (0.99, 0.5))
    assert read_pixel(page, data, result)[1] < 25


def test_scales_say_that_they_clip_and_match_their_menus_after_back(show, run, data):
    page = show(run("grey", data)[1])

    def ends():
        return [page.text(f"[data-layer=mean] .{end}")[0] for end in ("low", "high")]

    page.choose("#contrast", "middle-90")
    assert ends() == ["≤", "≥"]
    page.choose("#contrast", "full")
    assert all(sign.isdigit() for sign in ends())

    pictures = {}
    for stretch in ("linear", "log"):
        page.choose("#contrast", "usual")
        page.choose("#stretch", stretch)
        pictures[stretch] = page.picture("mean").mean()
    assert pictures["log"] > pictures["linear"] + 50
    show(run("offset", data + 1e9)[1])
    page.driver.back()
    assert page.picture("mean").mean() == pytest.approx(
        pictures[page.find("#stretch").get_property("value")], abs=1
    )


@pytest.mark.parametrize("kind", ["number", "image", "auto"])
def test_the_data_are_shown_less_their_background(show, run, data, kind):
    sky = 5000 + (kind != "number") * np.indices(data.shape)[0]
    background = {"number": 5000, "image": sky, "auto": "auto"}[kind]
    result, folder = run(f"background-{kind}", data + sky, background=background)
    page = show(folder)
    assert page.picture("data").mean() == pytest.approx(page.picture("mean").mean(), abs=5)
    page.move("data", middle_of(7, 9))
    left = (data + sky - (result.background if kind == "auto" else sky))[7, 9]
    assert page.readout()[:4] == pytest.approx([7, 9, (data + sky)[7, 9], left], abs=0.02)
    assert mlwg.read(folder / "data.png").mean() == pytest.approx(
        mlwg.read(folder / "mean.png").mean(), abs=5
    )


def test_a_volume_has_three_views_with_one_cursor(show, run):
    # It has two chunks along the planes and the columns.
    stack = np.random.default_rng(0).normal(100, 3, (20, 24, 140))
    stack[16:19, 4:8, 130:134] += 200
    labels = np.zeros(stack.shape)
    labels[2:5, 15:20, 10:20] = 4
    options = {"psf": "gaussian:sigma=0.6,sigma_z=0.6", "volume": True, "regions": labels}
    result, folder = run("volume", stack, thin=1, warmup=4, draws=4, **options)
    page = show(folder)
    page.move("wipe", middle_of(5, 131, (24, 140)), press=True)
    page.move("wipe", middle_of(17, 131, (20, 140)), pane=2, press=True)
    page.move("wipe", middle_of(6, 17, (24, 20)), pane=1, press=True)
    assert read_pixel(page, stack, result) == (17, 6, 131)
    assert page.text("#plane + output") == "17"
    page.choose("#contrast", "full")
    page.choose("#stretch", "linear")
    for pane, place in enumerate(
        [
            middle_of(5.5, 131.5, (24, 140)),
            middle_of(5.5, 17, (24, 20)),
            middle_of(17, 131.5, (20, 140)),
        ]
    ):
        shown = page.picture("data", pane).min(axis=-1)
        rows, columns = np.nonzero(shown > 200)
        assert middle_of(rows.mean(), columns.mean(), shown.shape) == pytest.approx(place, abs=0.06)
    page.canvas("mean").send_keys(Keys.PAGE_UP)
    assert read_pixel(page, stack, result) == (16, 6, 131)
    page.click("#regions tbody td")
    assert labels[read_pixel(page, stack, result)] == 4


def test_a_huge_fill_value_leaves_the_other_values_their_digits(show, run, data):
    image = data.copy()
    image[3, 4] = 1e20
    page = show(run("fill", image, mlwg.map, True, psf="disk:radius=1", saturation=1e19)[1])
    for at in [(3, 4), (3, 5)]:
        page.move("data", middle_of(*at))
        assert page.readout()[:3] == pytest.approx([*at, image[at]])


def test_one_star_on_a_blank_sky_sets_the_grey_scale(show, run):
    sharp = np.zeros((60, 60))
    sharp[20, 30] = 5000
    image = mlwg.simulate(sharp, "gaussian:sigma=1.5", noise_std=1)
    page = show(run("star", image, mlwg.map, True, psf="gaussian:sigma=1.5", positive=True)[1])
    assert 0 < np.mean(page.picture("data") > 200) < 0.03


def test_a_narrow_strip_can_be_zoomed_into(show, run):
    image = np.random.default_rng(0).normal(100, 3, (4, 2000))
    page = show(run("strip", image, mlwg.map)[1])
    page.canvas("data").send_keys("+" * 6)
    page.move("data", (0.5, 0.9))
    row, column, value, _ = page.readout()
    assert row == 3 and value == pytest.approx(image[3, int(column)], abs=0.002)
