"""The real program and a headless Chromium on its page, for the tests and the scripts beside them.

The program is the one that TAMLINK names, or else the `tamlink` on PATH.
"""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from selenium.webdriver import Chrome, ChromeOptions, ChromeService
from selenium.webdriver.common.by import By
from selenium.webdriver.remote.webelement import WebElement
from selenium.webdriver.support.wait import WebDriverWait

PATIENCE = 120  # seconds: a limit on hangs, and no measure of speed


@dataclass
class Server:
    process: subprocess.Popen[str]
    url: str

    def stop(self) -> int:
        self.process.terminate()
        return self.process.wait(PATIENCE)


def program() -> str:
    found = shutil.which(os.environ.get("TAMLINK", "tamlink"))
    if found is None:
        raise SystemExit("cannot find tamlink; install it, or give its path in TAMLINK")
    return os.path.abspath(found)


@contextmanager
def serve(*flags: str, listen: str = "127.0.0.1:0") -> Iterator[Server]:
    """Runs in an empty folder, where there is neither a key nor a checkout."""
    command = [program(), "demo", "--web", "--listen", listen, *flags]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=folder) as process,
    ):
        assert process.stdout is not None
        server = Server(process, process.stdout.readline().strip())
        try:
            yield server
        finally:
            server.stop()


class Visitor:
    def __init__(self, driver: Chrome) -> None:
        self.driver = driver

    def run(self, script: str, *arguments: object) -> Any:
        return self.driver.execute_script(script, *arguments)

    def find(self, selector: str) -> WebElement:
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def text(self, selector: str) -> str:
        return str(self.find(selector).get_property("textContent"))

    def until(self, condition: Callable[[], object]) -> None:
        WebDriverWait(self.driver, PATIENCE, poll_frequency=0.05).until(lambda _: condition())

    def settle(self) -> None:
        """Waits until the page shows the answer to the controls as they stand."""
        self.until(lambda: self.find("#trial").get_attribute("aria-busy") == "false")

    def emulate(
        self, width: int = 1280, height: int = 844, scheme: str = "light", motion: str = "reduce"
    ) -> None:
        screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 500}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        preferences = {"prefers-color-scheme": scheme, "prefers-reduced-motion": motion}
        features = [{"name": name, "value": value} for name, value in preferences.items()]
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})

    def open(self, url: str) -> None:
        self.driver.get(url)
        self.settle()

    def type(self, text: str) -> None:
        field = self.find("#text")
        self.run("arguments[0].select()", field)
        field.send_keys(text)
        self.settle()

    def set(self, control: str, value: object) -> None:
        script = """arguments[0].value = arguments[1];
                    arguments[0].dispatchEvent(new Event("input", {bubbles: true}));"""
        self.run(script, self.find(f"#{control}"), value)
        self.settle()

    def press(self, label: str) -> None:
        self.driver.find_element(By.XPATH, f"//button[.='{label}']").click()
        self.settle()

    def errors(self) -> list[str]:
        """What the console has complained of since the last call."""
        entries = self.driver.execute("getLog", {"type": "browser"})["value"]
        return [entry["message"] for entry in entries if entry["level"] in ("SEVERE", "WARNING")]


@contextmanager
def browse() -> Iterator[Visitor]:
    # Without a path, Selenium would try to download a driver.
    driver = shutil.which("chromedriver")
    if driver is None:
        raise SystemExit("cannot find chromedriver; on Debian, install chromium-driver")
    options = ChromeOptions()
    for flag in ("--headless", "--disable-gpu", "--disable-dev-shm-usage", "--no-proxy-server"):
        options.add_argument(flag)
    options.add_argument("--hide-scrollbars")
    # The page needs no name resolved, and the browser then reaches nothing but loopback.
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium does not start as root with it
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with Chrome(options, ChromeService(driver)) as chrome:
        visitor = Visitor(chrome)
        visitor.emulate()
        yield visitor
