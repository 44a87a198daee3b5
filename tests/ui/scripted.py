"""Runs the scripts that pages give, beside the pages themselves. Dash needs a process for that.

It reads [path, search, private keys, plot] for each case, and prints what each side gave.
"""

import contextlib
import hashlib
import io
import json
import runpy
import sys
from pathlib import Path

import dash

from pspm.compute.load_control import LoadControl
from pspm.numerics.core.result import csv_text
from pspm.ui.lab import fitting
from pspm.ui.server import production_app
from pspm.ui.work import Work


def digest(value):
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:8]


def traces(figure):
    return sorted({digest([each.get(letter) for letter in "xyz"]) for each in figure["data"]})


def compare(path, search, private, plot):
    (module,) = (
        x["module"] for x in dash.page_registry.values() if x["path"] == "/" + path.split("/")[1]
    )
    page, work = sys.modules[module].page, Work(LoadControl(), patient=True)
    request = {"path": path, "search": search, "private": private, "plot": plot, "stem": "saved"}
    view, notices = page._asked(request)
    assert notices == []
    drawn = {}
    for part in page._parts.values():
        if plot in (*part.plots, *part.completes) or part.draw.__name__ == "counts_over_the_run":
            drawn |= part.draw(view, work).get(plot, {})
    while plot == "lab-fitted":
        try:
            fitting.fit_of(view, work)
            break
        except fitting.Unfinished as turn:
            view.settings[fitting.PIECES] = turn.pieces
    code = page.exports.answer(view, work, request | {"format": "python", "title": "\nraise"})[
        "script"
    ]
    Path("script.py").write_text(code, "utf-8")
    with contextlib.redirect_stdout(io.StringIO()):
        made = runpy.run_path("script.py")
    table, result = page.exports.tables.get(plot), made["result"]
    shown = [*drawn.get("figure", {}).get("data", ()), *drawn.get("overlay", ())]
    return {
        "code": code,
        "traces": [traces(made["figure"].to_dict()), traces({"data": shown})],
        "tables": table and [digest(result.to_csv()), digest(csv_text(table(view, work)))],
    }


if __name__ == "__main__":
    production_app()
    print(json.dumps([compare(*case) for case in json.load(sys.stdin)]))
