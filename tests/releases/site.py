"""The dashboard's share of `interface`."""

import json
import sys
from pathlib import Path

import dash

from pspm.ui.server import production_app


def describe(folder):
    app = production_app()
    pages = {each["path_template"] or each["path"]: each for each in dash.page_registry.values()}
    routes = [
        *pages,
        *(rule.rule for rule in app.server.url_map.iter_rules() if "health" in rule.rule),
    ]
    modules = {path: sys.modules.get(each["module"]) for path, each in pages.items()}
    keys = {path: list(module.page.view("")[0].texts) for path, module in modules.items() if module}
    links = {}
    for link in (Path(folder) / "links.txt").read_text("utf-8").split():
        path, _, search = link.partition("?")
        view, notices = modules["/" + path.split("/")[1]].page.view(search, path)
        # How a model's file is packed depends on the version of zlib, and its title does not.
        texts = view.all_texts | {"model": view.model.title}
        links[link] = notices or [f"{key}={texts[key]}" for key in texts if f"{key}=" in search]
    found = {"routes": {"site": routes}, "link keys": {p: k for p, k in keys.items() if k}}
    json.dump(found | {"links": links}, sys.stdout)
