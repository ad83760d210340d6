# SPDX-License-Identifier: GPL-2.0-or-later
"""Headless Chromium, and the console as a person at it sees it."""

import os
import re
import shutil
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

from rig import wait_until

FLAGS = ("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
         "--disable-component-update --disable-sync --hide-scrollbars").split()

# One script both finds and reads, so that no live update comes between the two. An exact match is first.
FIND = """
    const [selector, text] = arguments;
    const words = element => element.innerText.replace(/\\s+/g, ' ').trim();
    return [...document.querySelectorAll(selector)].filter(each => each.checkVisibility() && words(each).includes(text))
        .sort((a, b) => (words(b) === text) - (words(a) === text))
"""
AIM = """
    const [element] = arguments;
    window.aim = {isHit: false, end: new AbortController()};
    element.scrollIntoView({block: 'center'});
    addEventListener('click', event => {
        aim.isHit = aim.isHit || element.contains(event.target);
        if (!aim.isHit) {
            event.preventDefault();
            event.stopPropagation();
        }
    }, {capture: true, signal: aim.end.signal});
"""


@contextmanager
def chromium():
    # Guests collect this file, and have no Selenium.
    from selenium import webdriver
    from selenium.webdriver.chrome.service import Service

    assert shutil.which("chromium") and shutil.which("chromedriver"), "install chromium and chromium-driver"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in *FLAGS, f"--user-data-dir={profile}", *(["--no-sandbox"] if os.geteuid() == 0 else []):
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        driver = webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)
        try:
            yield driver
        finally:
            driver.quit()


class Page:
    """Whatever looks for something waits until it is visible."""

    def __init__(self, driver, downloads):
        self.driver, self.downloads = driver, Path(downloads)
        self.excuses = []
        self.devtools("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(downloads))
        self.devtools("Network.clearBrowserCookies")
        self.resize(1280, 900)
        self.scheme("light")

    def devtools(self, command, **parameters):
        return self.driver.execute_cdp_cmd(command, parameters)

    def resize(self, width, height):
        self.devtools("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1,
                      mobile=False)

    def scheme(self, name):
        self.devtools("Emulation.setEmulatedMedia", features=[{"name": "prefers-color-scheme", "value": name}])

    def script(self, text, *arguments):
        return self.driver.execute_script(text, *arguments)

    def open(self, url, view=""):
        self.driver.get(f"{url.rstrip('/')}/#{view}")

    def go(self, view):
        self.script("""
            const hash = '#' + arguments[0];
            if (location.hash !== hash) {
                location.hash = hash;
                return new Promise(done => addEventListener('hashchange', () => done()));
            }""", view)

    def all(self, selector, text=""):
        return self.script(FIND, selector, text)

    def texts(self, selector):
        return self.script(FIND + ".map(words)", selector, "")

    def find(self, selector, text=""):
        try:
            return wait_until(lambda: self.all(selector, text))[0]
        except AssertionError:
            raise AssertionError(f"no {selector} with {text!r} in: {self.texts('body')[0][:4000]}") from None

    def sees(self, text, selector="body"):
        self.find(selector, text)

    def loses(self, selector, text=""):
        wait_until(lambda: not self.all(selector, text))

    def aim(self, element, click):
        """A reply can move the element between aim and click. Such a miss does nothing, and is tried again."""
        from selenium.common.exceptions import ElementClickInterceptedException

        def hits():
            self.script(AIM, element)
            with suppress(ElementClickInterceptedException):
                click()
            return self.script("aim.end.abort(); return aim.isHit")

        wait_until(hits)

    def click(self, selector, text=""):
        element = self.find(selector, text)
        self.aim(element, element.click)

    def press(self, label):
        self.click("button:not([aria-busy])", label)

    def answer(self, label):
        dialog = self.find("dialog:has(button)", label)
        self.click("dialog button", label)
        wait_until(lambda: dialog not in self.all("dialog"))

    def type(self, name, text):
        element = self.find(f"[name={name}]")
        element.send_keys("\ue009a\ue000\ue003", text)  # Ctrl-A and Backspace come first.

    def value(self, name):
        return self.find(f"[name={name}]").get_property("value")

    def choose(self, name, value):
        wait_until(lambda: self.driver.find_elements("css selector", f"[name={name}] [value='{value}']"))[0].click()

    def upload(self, name, *paths):
        chooser = wait_until(lambda: self.driver.find_elements("name", name))[0]
        chooser.send_keys("\n".join(map(str, paths)))

    def keys(self, *keys):
        from selenium.webdriver import ActionChains

        ActionChains(self.driver, duration=0).send_keys(*keys).perform()

    def double_click(self, element):
        from selenium.webdriver import ActionChains

        self.aim(element, lambda: ActionChains(self.driver, duration=0).double_click(element).perform())

    @property
    def focus(self):
        return self.driver.switch_to.active_element

    def log_in(self, user, password):
        self.type("user", user)
        self.type("password", password)
        self.press("Log in")

    def downloaded(self, pattern):
        """Chromium may make an empty file first."""
        return wait_until(lambda: [path for path in self.downloads.glob(pattern) if path.stat().st_size])[0]

    def provokes(self, status, path):
        """Chromium logs each refused request. Both are patterns."""
        self.excuses.append(rf"/{path}(\?\S*)? - Failed to load resource: .*(status of |net::)({status})")

    def close(self):
        """What the browser has complained of, but for the refusals that were provoked."""
        entries = self.driver.get_log("browser")
        self.driver.get("about:blank")
        self.driver.get_log("browser")
        return [entry["message"] for entry in entries if entry["level"] in ("SEVERE", "WARNING")
                and not any(re.search(excuse, entry["message"]) for excuse in self.excuses)]
