"""A bifurcation diagram: equilibria, sweeps and branches of cycles on one pair of axes."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pspm.figures import quantities, text, theme
from pspm.figures.diagram import exponents, parts
from pspm.figures.diagram.branches import add_cycles, onset_at
from pspm.figures.diagram.parts import PERIOD, Sketch
from pspm.figures.diagram.sweeps import add_sweep
from pspm.figures.region_map import parameter_axis
from pspm.figures.theme import Figure
from pspm.models import Model
from pspm.numerics.analyses.alternatives import name_on
from pspm.numerics.analyses.axis import Axis
from pspm.numerics.analyses.branch_results import EquilibriumBranch, HopfPoint, Segment, Threshold
from pspm.numerics.analyses.cycles.results import CycleBranches
from pspm.numerics.analyses.diagram import Diagram
from pspm.numerics.analyses.sweeps.legs import Sweep
from pspm.numerics.core.communities import Community, has_consumers, has_one_consumer, in_words
from pspm.numerics.core.equilibria import LocalStability
from pspm.numerics.core.result import checked_output

STROKES = {
    LocalStability.STABLE: ("Stable equilibrium", "solid", 2.0),
    LocalStability.UNSTABLE: ("Unstable equilibrium", parts.DASH, 1.4),
    LocalStability.NEUTRAL: ("Neutral equilibrium", parts.DOTS, 2.0),
    LocalStability.UNDECIDED: ("Stability undecided", parts.DOTS, 1.4),
}
THRESHOLDS = {"invasion": "Invasion threshold", "fold": "Fold of equilibria"}
THRESHOLDS["branch point"] = "Branch point"
# A label's letter and line, as shares of the smallest plot that the page draws; a line in pixels.
LETTER_WIDTH, LINE_HEIGHT, LINE_PIXELS = 0.021, 0.05, 16
# Labels that need more rows than the first are cut to one word; past the second they are left out.
WORDY_ROWS, MAX_ROWS = 2, 3
MARGIN = 0.05
# A log axis shows no more powers of ten than this; troughs can be far deeper.
MAX_DECADES = 8
# A flatter diagram than this is drawn flat, instead of as magnified rounding error.
LEAST_RELATIVE_SPAN = 0.02


def diagram(
    model: Model,
    axis: Axis,
    output: str | None = None,
    branch: EquilibriumBranch | None = None,
    sweep: Sweep | None = None,
    cycles: CycleBranches | None = None,
    log: bool = False,
    pickable: bool = False,
    census: bool = True,
) -> Figure:
    """Whichever of the three results are given. `log` is for the vertical axis.

    A seasonal model is drawn by one `census` a period, or else by its ranges.
    """
    names = parts.output_names(model)
    chosen = model.outputs.canonical(output or model.outputs.usual.name)
    sketch = Sketch(checked_output(chosen, names), pickable, census and model.is_seasonal)
    if not has_one_consumer(model):
        present = [each.present for each in (*(branch.segments if branch else ()), *(cycles or ()))]
        sketch.communities = _communities(model, present)
    if sweep:
        add_sweep(sketch, sweep)
    if branch:
        _add_equilibria(sketch, branch)
    if cycles:
        add_cycles(sketch, cycles)
    if branch:
        _add_landmarks(sketch, branch, cycles)
    labels, top = _labels(sketch.landmarks, axis)
    span = _span(sketch, log)
    title = parts.output_title(model, sketch.output)
    title += ", census" * (sketch.census and sketch.output != PERIOD)
    if span is None:
        nothing = "No cycles, so no period." if sketch.output == PERIOD else "Nothing to draw."
        labels.append(theme.note(nothing))
    low, high = span or (1.0, 10.0)
    vertical = theme.fixed_axis(title, low, high, log, showticklabels=bool(span), domain=[0, top])
    return theme.figure(
        sketch.traces,
        xaxis=parameter_axis(axis, model) | {"mirror": False},
        yaxis=vertical,
        annotations=labels,
        shapes=sketch.shapes,
        showlegend=True,
        legend=theme.legend(xref="container"),
        meta={"axes": axes_name(axis.name, sketch.output)},
    )


def whole_diagram(
    whole: Diagram,
    output: str | None = None,
    log: bool = False,
    pickable: bool = False,
    census: bool = True,
) -> Figure:
    """All the parts that a diagram has."""
    found = whole.equilibria, whole.sweep, whole.cycles
    drawn = diagram(whole.model, whole.axis, output, *found, log, pickable, census)
    return exponents.with_strip(drawn, whole.exponents, whole.model) if whole.exponents else drawn


def axes_name(parameter: str, output: str) -> str:
    """Tells the browser whether marks belong on the diagram that it is still showing."""
    return f"{parameter} {output}"


def _communities(model: Model, present: list[Community]) -> dict[Community, tuple[str, str]]:
    colours = quantities.community_colours(each for each in present if has_consumers(model, each))
    return {
        each: (text.capital(text.escape(in_words(model, each))), colours.get(each, theme.FAINT))
        for each in present
    }


def _add_equilibria(sketch: Sketch, branch: EquilibriumBranch) -> None:
    for low, high, why in branch.gaps:
        band = {"type": "rect", "x0": low, "x1": high, "yref": "paper", "y0": 0, "y1": 1}
        look = {"fillcolor": theme.NO_CONSUMERS_FILL, "line": {"width": 0}}
        words = {"text": text.capital(why), "textangle": -90, "font": {"color": theme.MUTED}}
        sketch.shapes.append(band | look | {"label": words})
    if sketch.output == PERIOD:
        return
    is_simple = has_one_consumer(branch.model)
    for segment in branch.segments:
        # Unstable, the state without consumers is never seen, and would only dwarf the rest.
        is_dwarfing = not segment.consumers and segment.stability is not LocalStability.STABLE
        if is_dwarfing and is_simple:
            continue
        name, dash, width = STROKES[segment.stability]
        colour = parts.EQUILIBRIUM if segment.consumers else theme.MUTED
        name = "No consumers" if is_simple and not segment.consumers else name
        trace = parts.curve(segment.values, segment[sketch.output], name, colour, dash, width)
        if branch.axis.integer:
            trace |= {"mode": "lines+markers", "marker": {"size": 5}}
        picks = _picks(branch, segment)
        sketch.add_curve(trace | {"legendrank": 1 + (dash != "solid")}, segment.present, picks)
        if is_dwarfing:  # in a community it is drawn, but may run off the top
            sketch.levels[-1] = np.minimum(sketch.levels[-1], 0.0)


def _picks(branch: EquilibriumBranch, segment: Segment) -> Iterator[parts.Pick]:
    for k, value in enumerate(segment.values):
        amounts = {name: float(row[k]) for name, row in segment.outputs.items()}
        yield equilibrium_pick(branch, value, segment.present, amounts)


def equilibrium_pick(
    branch: EquilibriumBranch, value: float, present: Community, amounts: Mapping[str, float]
) -> parts.Pick:
    """The point of a branch with these species and these outputs."""
    if has_one_consumer(branch.model):
        return parts.Pick("equilibrium", value)
    return parts.Pick("equilibrium", value, name=name_on(branch, value, present, amounts))


def _add_landmarks(sketch: Sketch, branch: EquilibriumBranch, cycles: CycleBranches | None) -> None:
    def add(at: Threshold | HopfPoint, height: float, words: str, symbol: str) -> None:
        value = at.value
        sketch.landmarks.append((value, words))
        line = {"color": theme.FAINT, "width": 1, "dash": "2px,3px"}
        place = {"x0": value, "x1": value, "yref": "paper", "y0": 0, "y1": 1}
        sketch.shapes.append({"type": "line", "line": line, "layer": "below"} | place)
        point = parts.landmark([value], [height], words, theme.INK, symbol, showlegend=False)
        sketch.add(point, [equilibrium_pick(branch, value, at.present, at.outputs)])

    for each in branch.thresholds:
        add(each, each.outputs.get(sketch.output, math.nan), THRESHOLDS[each.kind], "square")
    for hopf in branch.hopf_points:
        onset = onset_at(cycles, hopf)
        words = f"Hopf, {onset.kind}" if onset and onset.kind != "undecided" else "Hopf point"
        height = hopf.period if sketch.output == PERIOD else hopf.outputs.get(sketch.output)
        height = branch.at(hopf.value, sketch.output) if height is None else height
        add(hopf, height, words, "circle")


def _labels(
    landmarks: Sequence[tuple[float, str]], axis: Axis
) -> tuple[list[dict[str, Any]], float]:
    """Words above the curves, and the share of the plot's height that they leave to the curves."""
    placed = _in_rows(landmarks, axis)
    if any(row >= WORDY_ROWS for row, *_ in placed):
        placed = _in_rows(
            [(value, words.split()[0].rstrip(",")) for value, words in landmarks], axis
        )
    placed = [each for each in placed if each[0] < MAX_ROWS]
    top = 1 - LINE_HEIGHT * len({row for row, *_ in placed})
    look = {"font": {"size": 11.5, "color": theme.INK}, "bgcolor": theme.PAPER, "borderpad": 0}
    look |= {"xref": "x", "yanchor": "bottom"}
    return [
        theme.note(words, x, top, xanchor=anchor, yshift=LINE_PIXELS * row, **look)
        for row, x, anchor, words in placed
    ], top


def _in_rows(
    landmarks: Sequence[tuple[float, str]], axis: Axis
) -> list[tuple[int, float, str, str]]:
    """The row, place, anchor and words of each label, in as few rows as keep them apart."""
    scale = math.log10 if axis.log else float
    low, high = scale(axis.low), scale(axis.high)
    ends: list[float] = []
    placed = []
    for value, words in sorted(landmarks):
        at, width = (scale(value) - low) / (high - low), LETTER_WIDTH * (len(words) + 2)
        anchor = "left" if at < width / 2 else "right" if at > 1 - width / 2 else "center"
        left = at - width * {"left": 0, "center": 0.5, "right": 1}[anchor]
        row = next((i for i, end in enumerate(ends) if end <= left), len(ends))
        ends[row : row + 1] = [left + width]
        placed.append((row, scale(value), anchor, words))
    return placed


def _span(sketch: Sketch, log: bool) -> tuple[float, float] | None:
    """The range of the vertical axis."""
    levels = np.concatenate([[], *(np.asarray(each, dtype=float) for each in sketch.levels)])
    levels = levels[np.isfinite(levels) & (levels > 0 if log else True)]
    if not len(levels):
        return None
    low, high = float(levels.min()), float(levels.max())
    if high - low <= LEAST_RELATIVE_SPAN * high:
        low, high = low * (1 - LEAST_RELATIVE_SPAN), high * (1 + LEAST_RELATIVE_SPAN) or 1.0
    if log:
        low, high = max(math.log10(low), math.log10(high) - MAX_DECADES), math.log10(high)
    height = high - low
    low, high = (
        low - (MARGIN + 1.2 * LINE_HEIGHT * sketch.has_strip) * height,
        high + MARGIN * height,
    )
    return (10**low, 10**high) if log else (low, high)
