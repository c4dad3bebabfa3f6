"""Starts Chromium and Firefox, and works a report as a user does."""

import os
import re
import shutil
import time

import numpy as np
from selenium import webdriver
from selenium.webdriver.common.actions.action_builder import ActionBuilder
from selenium.webdriver.common.actions.pointer_input import PointerInput
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

NUMBER = r"-?\d[\d.]*(?:e[-+]?\d+)?"
# It waits until the page has nothing left to load or to draw.
SETTLE = """const [done] = arguments;
const isBusy = () => document.querySelector("main")?.ariaBusy === "true";
const look = () => (isBusy() ? requestAnimationFrame(look) : done());
requestAnimationFrame(() => requestAnimationFrame(look));"""


def program(*names):
    path = next(filter(None, map(shutil.which, names)), None)
    assert path, f"install {names[0]}, and put it on the path"
    return path


def start(name, scripts=True):
    if name == "chromium":
        options = webdriver.ChromeOptions()
        options.binary_location = program("chromium", "chromium-browser")
        flags = (
            "--headless --disable-gpu --disable-background-networking --disable-component-update"
        )
        for flag in flags.split() + ["--no-sandbox"] * (os.geteuid() == 0):
            options.add_argument(flag)
        if not scripts:
            options.add_argument("--blink-settings=scriptEnabled=false")
        service, driver = webdriver.ChromeService(program("chromedriver")), webdriver.Chrome
    else:
        options = webdriver.FirefoxOptions()
        options.binary_location = program("firefox-esr", "firefox")
        options.add_argument("--headless")
        options.set_preference("javascript.enabled", scripts)
        service, driver = webdriver.FirefoxService(program("geckodriver")), webdriver.Firefox
    options.enable_bidi = True
    return driver(options=options, service=service)


class Page:
    """A report in a browser. Places in a picture are shares of its width and its height."""

    def __init__(self, driver, file, width=1280, height=800):
        self.driver = driver
        viewport = {"width": width, "height": height}
        driver.browsing_context.set_viewport(driver.current_window_handle, viewport)
        driver.get(file.resolve().as_uri())

    def settle(self):
        self.driver.execute_async_script(SETTLE)

    def run(self, script, *arguments):
        return self.driver.execute_script(script, *arguments)

    def all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def text(self, selector):
        self.settle()
        return self.find(selector).get_property("textContent")

    def scroll_to(self, element):
        self.run("arguments[0].scrollIntoView({block: 'center'})", element)
        self.settle()
        return element

    def click(self, selector):
        self.scroll_to(self.find(selector)).click()
        self.settle()

    def choose(self, selector, value):
        Select(self.scroll_to(self.find(selector))).select_by_value(value)

    def canvas(self, figure, pane=0):
        """`figure` is a layer's name, or a selector."""
        selector = figure if figure[0] in "#[" else f".panels [data-layer={figure}]"
        return self.scroll_to(self.all(f"{selector} canvas")[pane])

    def picture(self, figure, pane=0):
        """The red, green and blue that a canvas shows."""
        script = """const [canvas] = arguments;
        const { width, height } = canvas;
        const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
        const letters = Uint16Array.from(data, (byte) => byte + 256);
        return [width, height, new TextDecoder("utf-16le").decode(letters)];"""
        width, height, text = self.run(script, self.canvas(figure, pane))
        values = np.frombuffer(text.encode("utf-16le"), np.uint16).astype(int) - 256
        return values.reshape(height, width, 4)[..., :3]

    def points(self, figure, places, pane=0):
        box = self.run(
            "return arguments[0].getBoundingClientRect().toJSON()", self.canvas(figure, pane)
        )
        return [
            (round(box["x"] + across * box["width"]), round(box["y"] + down * box["height"]))
            for across, down in places
        ]

    def move(self, figure, *places, pane=0, press=False, rest=False):
        """Moves the mouse through the places. It may be pressed, or rest at the first."""
        actions = ActionBuilder(self.driver, duration=0)
        for index, point in enumerate(self.points(figure, places, pane)):
            actions.pointer_action.move_to_location(*point)
            if index == 0 and press:
                actions.pointer_action.pointer_down()
            if index == 0 and rest:
                actions.pointer_action.pause(1)
        if press:
            actions.pointer_action.pointer_up()
        actions.perform()
        self.settle()

    def touch(self, figure, *fingers):
        """Moves each finger through its own places, all at once."""
        actions = ActionBuilder(self.driver, mouse=PointerInput("touch", "unused"))
        for number, places in enumerate(fingers):
            finger = actions.add_pointer_input("touch", f"finger {number}")
            for index, (x, y) in enumerate(self.points(figure, places)):
                finger.create_pointer_move(duration=20, x=x, y=y, origin="viewport")
                if index == 0:
                    finger.create_pointer_down(button=0)
            finger.create_pointer_up(button=0)
        actions.perform()

    def readout(self):
        return [float(number) for number in re.findall(NUMBER, self.text("#readout"))]

    def wait_until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
