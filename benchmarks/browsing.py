"""A real Chromium in front of a real server, for the benchmarks that time a page."""

import contextlib
import tempfile
from collections.abc import Iterator

from tests.browser.driver import LAPTOP, Visitor, chromium
from tests.serving import Program, pspm_serve


@contextlib.contextmanager
def warm_site(own_results: bool = False) -> Iterator[tuple[Program, Visitor]]:
    """A server and a blank tab with an empty cache.

    The server has only its default views cached, unless it is to use your `own_results`.
    """
    with (
        tempfile.TemporaryDirectory() as cache,
        pspm_serve(**({} if own_results else {"PSPM_CACHE_DIR": cache})) as server,
        chromium() as browser,
    ):
        # The server's first visitor also waits for it to compress the scripts.
        Visitor(browser.new_context().new_page(), server.url).open().page.close()
        yield server, Visitor(browser.new_context(viewport=LAPTOP).new_page(), server.url)
