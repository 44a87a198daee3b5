"""A visitor in a stock Firefox, which Playwright cannot drive. Mozilla's Marionette can."""

import contextlib
import re
import shutil
from urllib.parse import parse_qsl, urlsplit

import pytest

from tests.browser.driver import LAPTOP, PATIENCE_MS, SETTLED
from tests.serving import wait_until

CSS, XPATH = "css selector", "xpath"
ENTER, BACKSPACE = "\ue007", "\ue003"  # WebDriver's codes for the keys
TRACES = """plot => plot._fullData.map(({name, x, y, meta}) =>
    ({name, x: Array.from(meta?.x ?? x), y: Array.from(meta?.y ?? y)}))"""
PIXEL = """(plot, [x, y]) => {
    const {left, top} = plot.getBoundingClientRect(), {xaxis, yaxis} = plot._fullLayout;
    return [left + xaxis._offset + xaxis.d2p(x), top + yaxis._offset + yaxis.d2p(y)];
}"""
PREFERENCES = {
    "browser.download.folderList": 2,  # the folder that is named, without asking
    "browser.download.alwaysOpenPanel": False,
    "devtools.console.stdout.content": True,  # so that the log has the pages' own errors
    "devtools.console.stdout.chrome": False,
    "network.dns.disabled": True,  # Firefox must not call home
}


@contextlib.contextmanager
def firefox(server, folder):
    """A new profile, with its log and its downloads in the folder."""
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if program is None:
        pytest.skip("no firefox-esr or firefox on PATH: Firefox was not tested")
    marionette = pytest.importorskip(
        "marionette_driver.marionette", reason="requirements-platforms.txt is not installed"
    )
    (downloads := folder / "downloads").mkdir()
    browser = marionette.Marionette(
        app="fxdesktop",
        bin=program,
        port=0,
        headless=True,
        workspace=str(folder),
        gecko_log=str(folder / "log"),
        prefs=PREFERENCES | {"browser.download.dir": str(downloads)},
    )
    try:
        browser.start_session()
        browser.set_window_rect(width=LAPTOP["width"], height=LAPTOP["height"] + 100)
        browser.timeout.implicit = PATIENCE_MS / 1000
        yield FirefoxVisitor(browser, server.rstrip("/"), folder / "log", downloads)
    finally:
        browser.cleanup()


class FirefoxVisitor:
    """As `driver.Visitor`: whatever changes the link returns once the page has caught up."""

    def __init__(self, browser, server, log, downloads):
        self.browser, self.server, self._log, self._downloads = browser, server, log, downloads
        self._read = 0

    def new_problems(self):
        """The errors that the dashboard's pages threw or logged since the last call."""
        text = self._log.read_text("utf-8", "replace")
        new, self._read = text[self._read :], len(text)
        # Firefox logs errors of its own too, which begin with a module's name or give its address.
        thrown, logged = f"JavaScript error: {re.escape(self.server)}", r"console\.error: \W"
        lines = re.findall(f"^(?:{thrown}|{logged}).*", new, re.MULTILINE)
        return [line for line in lines if "resource://" not in line]

    def evaluate(self, function, *arguments):
        script = f"return ({function})(...arguments)"
        return self.browser.execute_script(script, arguments, sandbox=None)

    def wait_for(self, function, *arguments):
        return wait_until(lambda: self.evaluate(function, *arguments), PATIENCE_MS / 1000)

    def settle(self):
        self.wait_for(SETTLED)
        self.evaluate("() => new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        self.wait_for(SETTLED)
        return self

    def open(self, path):
        self.browser.navigate(self.server + path)
        return self.settle()

    def reload(self):
        self.browser.refresh()
        return self.settle()

    def back(self):
        self.browser.go_back()
        return self.settle()

    @property
    def query(self):
        return dict(parse_qsl(urlsplit(self.browser.get_url()).query))

    def find(self, selector, by=CSS):
        """The element, once it is there, scrolled into sight."""
        element = self.browser.find_element(by, selector)
        self.evaluate("element => element.scrollIntoView({block: 'center'})", element)
        return element

    def text(self, selector):
        return " ".join(self.find(selector).text.split())

    def press(self, name):
        """Click the button or link whose text begins so."""
        named = f"[starts-with(normalize-space(), '{name}')]"
        self.find(f"//button{named} | //a{named}", XPATH).click()
        return self.settle()

    def type(self, selector, text):
        """Type over what a box holds."""
        box = self.find(selector)
        self.evaluate("box => (box.focus(), box.select())", box)
        self.browser.actions.sequence("key", "keyboard").send_keys(text).perform()
        return self.settle()

    def enter(self, key, text):
        return self.type(f'[data-key="{key}"] input[type=text]', text + ENTER)

    def choose(self, key, value):
        self.find(f'[data-key="{key}"] option[value="{value}"]').click()
        return self.settle()

    def mouse(self):
        return self.browser.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})

    def drag(self, key, *shares):
        """Pull a slider's thumb through these shares of its length, from where it is."""
        left, width, y, start = self.evaluate(
            """slider => {
                const {left, width, top, height} = slider.getBoundingClientRect();
                const {value, min, max} = slider;
                return [left, width, top + height / 2, (value - min) / (max - min)];
            }""",
            self.find(f'[data-key="{key}"] input[type=range]'),
        )
        moves = self.mouse().pointer_move(round(left + start * width), round(y)).pointer_down()
        for share in shares:
            moves.pointer_move(round(left + share * width), round(y), duration=200)
        moves.pointer_up().perform()
        return self.settle()

    def plot(self, plot_id):
        self.find(f"#{plot_id}")
        return self.settle().find(f"#{plot_id} .js-plotly-plot")

    def traces(self, plot_id):
        return self.evaluate(TRACES, self.plot(plot_id))

    def click_at(self, plot_id, x, y):
        where = map(round, self.evaluate(PIXEL, self.plot(plot_id), [x, y]))
        self.mouse().pointer_move(*where).pause(200).click().perform()
        return self.settle()

    def download(self, plot_id, kind):
        """The bytes of a plot's file."""
        self.plot(plot_id)
        self.find(f"//*[@id='{plot_id}']//button[. = '{kind.upper()}']", XPATH).click()

        def saved():  # Firefox first makes an empty file, and moves the whole one over it
            return [file for file in self._downloads.glob(f"*.{kind}") if file.stat().st_size]

        (file,) = wait_until(saved, PATIENCE_MS / 1000)
        data = file.read_bytes()
        file.unlink()
        return data
