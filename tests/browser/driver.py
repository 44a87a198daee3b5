"""A visitor in a real browser, who works the dashboard through its controls."""

import contextlib
import shutil
from pathlib import Path
from urllib.parse import parse_qsl

from playwright.sync_api import sync_playwright

LAPTOP = {"width": 1366, "height": 768}
PHONE = {"width": 375, "height": 740}
# Turns a hang into a failure; no test waits for it to pass.
PATIENCE_MS = 90_000
# Chromium must not call home while we check that the page makes no outside request.
ARGUMENTS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-gpu",
    "--disable-quic",
]
SETTLED = """() => document.documentElement.dataset.link !== "waiting"
    && document.documentElement.dataset.link !== "computing"
    && document.querySelector("main h1")
    && ![...document.querySelectorAll("[data-pending]")]
        .map(plot => plot.getBoundingClientRect())
        .some(box => box.top < innerHeight && box.bottom > 0)"""


class NoChromiumError(Exception):
    pass


@contextlib.contextmanager
def chromium():
    """A Chromium on PATH, or else Playwright's own."""
    with sync_playwright() as playwright:
        found = (shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome"))
        path = next(filter(None, found), playwright.chromium.executable_path)
        if not Path(path).exists():
            raise NoChromiumError(
                "no Chromium for the browser tests: put one on PATH, "
                "or run `python -m playwright install chromium`"
            )
        browser = playwright.chromium.launch(executable_path=path, args=ARGUMENTS)
        try:
            yield browser
        finally:
            browser.close()


class Visitor:
    """One tab. Whatever changes the link returns once the page has caught up with it."""

    def __init__(self, page, server):
        self.page, self.server = page, server.rstrip("/")
        self.problems = []
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: self.problems.append(f"uncaught: {error}"))
        page.on("console", self._on_console)
        page.on("request", self._on_request)

    def _on_console(self, message):
        if message.type == "error":
            self.problems.append(f"console: {message.text}")

    def _on_request(self, request):
        if not request.url.startswith((self.server + "/", "blob:", "data:")):
            self.problems.append(f"left the server: {request.url}")

    def open(self, path="/"):
        self.page.goto(self.server + path)
        return self.settle()

    def follow(self, path):
        """Go to another view of this page as its own links do, which is quicker than loading."""
        self.page.evaluate("href => pspm.go(href)", self.server + path)
        return self.settle()

    def settle(self):
        # Twice, a frame apart: a plot learns that it is in sight only after it has been laid out.
        self.page.wait_for_function(SETTLED)
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
        self.page.wait_for_function(SETTLED)
        return self

    @property
    def query(self):
        return dict(parse_qsl(self.page.evaluate("location.href").partition("?")[2]))

    def navigate(self, name, part):
        """Follow the menu to a page, which is there once `part` is."""
        self.page.get_by_role("navigation", name="Pages").get_by_text(name).click()
        self.page.wait_for_selector(part)
        return self.settle()

    def field(self, key):
        """A control, with its fold opened."""
        field = self.page.locator(f'[data-key="{key}"]')
        field.evaluate(
            "field => { const fold = field.closest('details'); if (fold) fold.open = true }"
        )
        return field

    def box(self, key):
        return self.field(key).locator("input[type=text]")

    def slider(self, key):
        return self.field(key).get_by_role("slider")

    def message(self, key):
        return " ".join(self.field(key).locator(".message").all_inner_texts())

    def enter(self, key, text):
        self.box(key).fill(text)
        self.box(key).press("Enter")
        return self.settle()

    def choose(self, key, value):
        field = self.field(key)
        if field.locator("select").count():
            field.locator("select").select_option(value)
        else:
            field.locator(f'input[value="{value}"]').click()
        return self.settle()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).locator("visible=true").first.click()
        return self.settle()

    def text(self, selector):
        return " ".join(" ".join(self.page.locator(selector).all_inner_texts()).split())

    def plot(self, plot_id):
        """A plot's Plotly element, scrolled into sight and drawn."""
        self.page.locator(f"#{plot_id}").scroll_into_view_if_needed()
        self.settle()
        return self.page.locator(f"#{plot_id} .js-plotly-plot")

    def traces(self, plot_id):
        """What a plot has drawn: each trace's name, type, x and y."""
        return self.plot(plot_id).evaluate(
            """plot => plot._fullData.map(({name, type, x, y, meta}) =>
                ({name, type, x: Array.from(meta?.x ?? x), y: Array.from(meta?.y ?? y)}))"""
        )

    def pixel(self, plot_id, x, y):
        """Where on the screen a point of a plot lies."""
        return self.plot(plot_id).evaluate(
            """(plot, [x, y]) => {
                const box = plot.getBoundingClientRect(), {xaxis, yaxis} = plot._fullLayout;
                const along = (axis, value) => axis._offset + axis.d2p(value);
                return [box.left + along(xaxis, x), box.top + along(yaxis, y)];
            }""",
            [x, y],
        )

    def click_at(self, plot_id, x, y):
        where = self.pixel(plot_id, x, y)
        self.page.mouse.move(*where)
        self.page.mouse.click(*where)
        return self.settle()

    def download(self, plot_id, kind, for_print=False):
        """The name and the bytes of a plot's file."""
        with self.page.expect_download() as saved:
            self._from_menu(plot_id, kind.upper() + " for print" * for_print, for_print)
        return saved.value.suggested_filename, Path(saved.value.path()).read_bytes()

    def script(self, plot_id):
        self._from_menu(plot_id, "Copy as Python", True)
        return self.copied()

    def copied(self):
        """The text that the page shows and copies."""
        text = self.page.locator("dialog textarea").input_value()
        self.press("Close")
        return text

    def _from_menu(self, plot_id, words, is_folded):
        menu = self.page.locator(f"#{plot_id} .downloads")
        if is_folded:
            menu.locator("summary").click()
        menu.get_by_text(words, exact=True).click()
