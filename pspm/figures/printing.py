"""A figure for a paper: without the marks that serve a visitor, and with regions as outlines."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from pspm.figures import theme
from pspm.figures.theme import Figure, Trace
from pspm.numerics.core import Flags

Corner = tuple[int, int]
_FONT = "Helvetica, Arial, sans-serif"  # which a publisher has


def for_print(figure: Figure) -> Figure:
    """A heatmap would become a picture of pixels in an SVG or a PDF, so a map's becomes shapes."""
    data = [each for each in figure["data"] if each.get("marker", {}).get("symbol") != "star"]
    layout = figure["layout"] | {"font": figure["layout"].get("font", {}) | {"family": _FONT}}
    if "axes" in layout.get("meta", {}) and data and data[0]["type"] == "heatmap":
        layout["shapes"] = [*_regions(data[0]), *layout.get("shapes", ())]
        # Plotly drops axes that no trace is on.
        data[0] = theme.line([np.nan], [np.nan], "", theme.INK, showlegend=False)
    return {"data": data, "layout": layout}


def _regions(cells: Trace) -> Iterator[dict[str, Any]]:
    """In shares of the frame. The outermost cells are centred on it, and so are half as wide."""
    codes, fills = theme.unpacked(cells["z"]), [fill for _, fill in cells["colorscale"][::2]]
    sizes = np.array(codes.shape[::-1]) - 1
    for code in np.unique(codes).tolist():
        loops = (((np.array(each) - 0.5) / sizes).clip(0, 1) for each in outlines(codes == code))
        path = "".join("M" + "L".join(f"{x:.4f},{y:.4f}" for x, y in each) + "Z" for each in loops)
        place = {"type": "path", "path": path, "xref": "paper", "yref": "paper", "layer": "below"}
        # A hairline of the same colour closes the seam between two regions.
        line = {"color": fills[code], "width": 0.5}
        yield place | {"fillcolor": fills[code], "fillrule": "evenodd", "line": line}


def outlines(inside: Flags) -> Iterator[list[Corner]]:
    """The closed paths between the cells `inside[y, x]` and the rest, by their corners (x, y)."""
    padded, onward = np.pad(inside, 1), defaultdict[Corner, list[Corner]](list)
    # Each side of a cell, anticlockwise: where its neighbour is, and its two ends.
    for (up, right), first, second in (
        ((-1, 0), (0, 0), (1, 0)),
        ((0, 1), (1, 0), (1, 1)),
        ((1, 0), (1, 1), (0, 1)),
        ((0, -1), (0, 1), (0, 0)),
    ):
        neighbours = np.roll(padded, (-up, -right), (0, 1))[1:-1, 1:-1]
        for y, x in np.argwhere(inside & ~neighbours).tolist():
            onward[x + first[0], y + first[1]].append((x + second[0], y + second[1]))
    for start, ends in onward.items():
        while ends:
            path = [start, ends.pop()]
            while path[-1] != start:
                after = onward[path[-1]].pop()
                is_straight = after[0] == path[-2][0] or after[1] == path[-2][1]
                path[-1:] = [after] if is_straight else [path[-1], after]
            yield path[:-1]
