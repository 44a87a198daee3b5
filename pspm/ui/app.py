"""The app factory: the frame around the pages, and where to find them."""

from pathlib import Path

import dash
from dash import html
from dash.development.base_component import Component

from pspm.compute import settings
from pspm.compute.background import JobManager
from pspm.compute.load_control import LoadControl
from pspm.figures.theme import DARK_COLOURS
from pspm.ui.bundles import BundledDash
from pspm.ui.page import LOAD_CONTROL
from pspm.ui.widgets import Widget

TITLE = "PSPM explorer"
DESCRIPTION = "Stability, cycles and bifurcations of size-structured populations."

# Dash's own template sets no language, and puts its scripts in an empty footer landmark.
INDEX = """<!DOCTYPE html>
<html lang="en">
<head>
{%metas%}
<meta name="color-scheme" content="light dark">
<title>{%title%}</title>
<link rel="icon" href="PREFIX/assets/icon.svg">
{%css%}
</head>
<body>
{%app_entry%}
<noscript>This dashboard needs JavaScript.</noscript>
{%config%}{%scripts%}{%renderer%}
</body>
</html>"""


def content_folder() -> Path:
    """The folder with pages/ and assets/: the checkout if this is one, else the package."""
    package = Path(__file__).resolve().parents[1]
    # site-packages may hold another package's "pages", but never a pyproject.toml.
    in_checkout = all((package.parent / name).exists() for name in ("pages", "pyproject.toml"))
    return package.parent if in_checkout else package


def create_app(manager: JobManager) -> BundledDash:
    """Build the dashboard. Dash keeps pages and callbacks in globals: one app to a process."""
    folder, prefix = content_folder(), settings().url_prefix
    app = BundledDash(
        __name__,
        title=TITLE,
        description=DESCRIPTION,
        update_title=None,
        index_string=INDEX.replace("PREFIX/", prefix),
        use_pages=True,
        pages_folder=str(folder / "pages"),
        assets_folder=str(folder / "assets"),
        url_base_pathname=prefix,
        background_callback_manager=manager,
        suppress_callback_exceptions=True,
    )
    app.server.extensions[LOAD_CONTROL] = manager.jobs.load
    app.layout = _frame()
    return app


def warm_views(load: LoadControl, first: bool) -> None:
    """Fill the cache for the `first` page, or else for each other that has a `warm_up`."""
    for page in dash.page_registry.values():
        if (warm_up := page.get("warm_up")) and (page["path"] == "/") == first:
            warm_up(load)


def _frame() -> list[Component]:
    pages = [
        {"name": page["name"], "href": page["relative_path"]}
        for page in dash.page_registry.values()
        if page.get("navigation", True) and not page["path_template"]
    ]
    header = [
        html.A("Skip to the plots", href="#plots", className="skip"),
        html.Span([html.Img(src=dash.get_asset_url("icon.svg"), alt=""), TITLE], className="brand"),
        Widget("Navigation", pages=pages),
        Widget("PresentSwitch"),
        Widget("ThemeSwitch", dark=DARK_COLOURS),
    ]
    return [html.Header(header, className="top"), html.Main(dash.page_container, tabIndex=-1)]
