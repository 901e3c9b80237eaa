"""Headless Chromium, from the system's packages."""

import shutil
from pathlib import Path

from selenium.webdriver import Chrome, ChromeOptions, ChromeService
from selenium.webdriver.common.by import By
from selenium.webdriver.remote.webelement import WebElement
from selenium.webdriver.support.wait import WebDriverWait

FLAGS = [
    "--headless",
    "--no-sandbox",
    "--disable-dev-shm-usage",
    "--hide-scrollbars",
    # WebGL without a graphics card.
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    # Neither the page nor the browser can reach anything but loopback.
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def installed(*names: str) -> str:
    """With both programs named, Selenium downloads nothing."""
    for name in names:
        if path := shutil.which(name):
            return path
    raise FileNotFoundError(f"{names[0]} is needed: apt-get install chromium chromium-driver")


class Browser(Chrome):
    def __init__(self, width: int = 1400, height: int = 1000) -> None:
        options = ChromeOptions()
        options.binary_location = installed("chromium", "chromium-browser", "google-chrome")
        for flag in [*FLAGS, f"--window-size={width},{height}"]:
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
        super().__init__(options=options, service=ChromeService(installed("chromedriver")))
        self.set_script_timeout(120)

    def open(self, page: Path) -> None:
        self.get(page.resolve().as_uri())
        self.settle()

    def settle(self) -> None:
        """Waits until the page has drawn whatever it was asked to."""
        self.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")

    def until(self, condition: str) -> None:
        """Waits until a JavaScript expression is true, and the page is drawn."""
        self.execute_async_script(f"const look = () => ({condition}) ? arguments[0]() : setTimeout(look, 5); look()")
        self.settle()

    def saved(self, button: WebElement, file: Path) -> bytes:
        """Presses a button that downloads `file`."""
        self.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(file.parent)})
        self.execute_script("arguments[0].click()", button)
        WebDriverWait(self, 120, 0.05).until(lambda _: file.exists() and file.stat().st_size)
        return file.read_bytes()

    def all(self, selector: str) -> list[WebElement]:
        return self.find_elements(By.CSS_SELECTOR, selector)

    def one(self, selector: str) -> WebElement:
        return self.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector: str) -> list[str]:
        return [str(element.get_property("textContent")) for element in self.all(selector)]

    def press(self, selector: str) -> None:
        self.one(selector).click()
        self.settle()

    def point_at(self, element: WebElement, x: float, y: float, *buttons: str) -> None:
        """Moves the mouse to a place within an element; `buttons` are mousePressed and mouseReleased."""
        box = self.execute_script("return arguments[0].getBoundingClientRect()", element)
        place = {"x": box["x"] + float(x), "y": box["y"] + float(y)}
        self.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": "mouseMoved", **place})
        for kind in buttons:
            self.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": kind, "button": "left", "clickCount": 1, **place})
        self.settle()
