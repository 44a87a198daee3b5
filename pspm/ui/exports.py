"""What a plot's menu gets from the server: its table, its figure for print, and its script."""

import base64
from collections.abc import Callable
from itertools import zip_longest
from typing import Any

from pspm.figures.printing import for_print
from pspm.files.units import units_of
from pspm.files.workbook import workbook
from pspm.numerics.core import Table
from pspm.numerics.core.result import csv_text
from pspm.ui.link import View
from pspm.ui.numbers import EntryError
from pspm.ui.script import Script
from pspm.ui.work import Work

Json = dict[str, Any]
Tabulate = Callable[[View, Work], Table]
#: Given the plot's id, it writes code that defines `result` and `figure`.
Write = Callable[[Script, View, Work, str], None]


class Exports:
    """The `tables` and the `scripts` of one page, by plot."""

    def __init__(self) -> None:
        self.tables: dict[str, Tabulate] = {}
        self.scripts: dict[str, Write] = {}

    def answer(self, view: View, work: Work, request: Json) -> Json:
        """For what takes no time, or must not go into a job."""
        if request.get("format") == "print":
            return {"figure": for_print(request["figure"])}
        if request.get("format") != "python":
            return self.table_file(view, work, request)
        if (write := self.scripts.get(str(request.get("plot")))) is None:
            raise EntryError("This plot has no script.")
        script = Script(str(request.get("title")), str(request.get("link")))
        write(script, view, work, request["plot"])
        return {"script": script.text(str(request.get("stem")))}

    def table_file(self, view: View, work: Work, request: Json) -> Json:
        """CSV as `text`, or a workbook in `base64`. The browser may send the `rows` itself."""
        table: Table
        if "rows" in request:
            table = {str(head): cells for head, *cells in zip_longest(*request["rows"])}
        else:
            table = self.tables[request["plot"]](view, work)
        if request.get("format") != "xlsx":
            return {"text": csv_text(table)}
        units = units_of(view.model, table, view.settings.get("shown-population", ""))
        facts = {"Link": str(request.get("link", "")), "Plot": str(request.get("title", ""))}
        data = workbook(table, {} if "rows" in request else units, view.model, facts)
        return {"base64": base64.b64encode(data).decode()}
