"""The page whose requests carry private keys, and at times the visitor's file."""

import math

from pspm.figures import quantities
from pspm.ui import map_view, privacy, run_view, settings
from pspm.ui.community.plots import OUTPUTS, OUTPUTS_SETTING
from pspm.ui.lab import data_keys, event_keys, fitting, spread_keys
from pspm.ui.link import View, change_view, parse_query
from pspm.ui.page import Json, Page

PARTS = {"run": "Run and counts", spread_keys.SURE: "How sure?"}
SCALE = "series-scale"


class LabPage(Page):
    def __init__(self) -> None:
        super().__init__(
            "lab",
            (
                settings.choice(spread_keys.PART, PARTS, follows=()),
                *run_view.RUN_SETTINGS,
                OUTPUTS_SETTING,
                settings.choice(SCALE, ("linear", "log"), follows=()),
                *event_keys.SETTINGS,
                *map_view.AXIS_SETTINGS,
                map_view.PLASTICITY,
                spread_keys.spread_settings,
                *data_keys.SETTINGS,
                *fitting.SETTINGS,
            ),
        )

    def _asked(self, request: Json) -> tuple[View, list[str]]:
        view, notices = super()._asked(request)
        given = parse_query(str(request.get("private", "")))
        kept = {key: text for key, text in given.items() if key in view.private}
        changes = request.get("changes", {})
        if data_keys.FILE in changes:  # the earlier file has left the browser
            kept = {key: text for key, text in kept.items() if key == fitting.FREE}
        token = (kept | changes).get(data_keys.FILE) or ""
        if privacy.is_token(token):
            privacy.receive(token, request.get("attachment"))
        # What no longer fits, as after a change of model on another page, takes its default.
        return change_view(view, kept, self.settings)[0] if kept else view, notices

    def _completed(self, view: View) -> View:
        """Each matched output gets a panel, and a run of no given length covers the counts."""
        changes: dict[str, str] = {}
        matched = [each.output for each in data_keys.matches_of(view)]
        if not {*matched} <= {*view[OUTPUTS]}:
            names = list(dict.fromkeys([*matched, *view[OUTPUTS]]))
            changes[OUTPUTS] = ",".join(names[: quantities.MOST_PANELS])
        if (length := covering_length(view)) and run_view.LENGTH not in view.query:
            changes[run_view.LENGTH] = f"{length:g}"
        return change_view(view, changes, self.settings)[0] if changes else view


def covering_length(view: View) -> float:
    """Rounded up to two digits, so that the link tells little of the counts. 0 without any."""
    data = data_keys.counts_of(view)
    last = float(data_keys.clock(view).of(data.t).max()) if data else 0.0
    if not 0 < last < math.inf:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(last)) - 1)
    return float(f"{math.ceil(last / unit - 1e-9) * unit:.3g}")
