"""One server and one browser for all the browser tests. The server runs under a URL prefix."""

import pytest

from tests.browser.driver import LAPTOP, NoChromiumError, Visitor, chromium
from tests.serving import running_server


@pytest.fixture(scope="session")
def browser():
    try:
        with chromium() as launched:
            yield launched
    except NoChromiumError as error:
        pytest.skip(str(error))  # tests/conftest.py makes this loud, and a failure in CI


@pytest.fixture(scope="session")
def course(tmp_path_factory):
    """The server's folder of lessons. A test takes away what it has put there."""
    return tmp_path_factory.mktemp("course")


@pytest.fixture(scope="session")
def server(browser, course):
    with running_server(PSPM_URL_PREFIX="/course/pspm/", PSPM_LESSONS=str(course)) as address:
        yield address


@pytest.fixture(scope="session")
def laptop(browser):
    """Shared, so that its tabs find the scripts downloaded and compiled."""
    return browser.new_context(viewport=LAPTOP)


@pytest.fixture
def visit(browser, laptop, server):
    """Opens a path in a new tab; with Playwright's context options, in a browser of its own.

    The test fails if a tab logs an error or asks anything of another server.
    """
    visitors, opened = [], []

    def open_tab(path="/", server=server, **options):
        context = browser.new_context(**{"viewport": LAPTOP} | options) if options else laptop
        page = context.new_page()
        opened.append(context if options else page)
        visitors.append(Visitor(page, server))
        return visitors[-1].open(path)

    yield open_tab
    for visitor in visitors:
        if not visitor.page.is_closed():
            visitor.page.evaluate("() => { try { localStorage.clear() } catch {} }")
    for each in opened:
        each.close()
    assert [problem for visitor in visitors for problem in visitor.problems] == []


@pytest.fixture(scope="session")
def explore_tab(browser, server):
    return Visitor(browser.new_context(viewport=LAPTOP).new_page(), server).open()


@pytest.fixture
def explore(explore_tab):
    """As `visit`, for a view of the Explore page, in one tab that is loaded only once."""
    yield lambda search="": explore_tab.follow(f"/{search}")
    explore_tab.page.unroute_all()
    explore_tab.page.evaluate("document.activeElement.blur(), scrollTo(0, 0)")
    problems, explore_tab.problems[:] = explore_tab.problems[:], []
    assert problems == []
