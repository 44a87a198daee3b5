"""Holds a caption or a lesson's step to what its own plots compute.

Every number in the text has to be accounted for: computed, quoted from a paper, or a preset value.
"""

import math
import re

import numpy as np

from pspm.compute.load_control import LoadControl
from pspm.ui.teaching.prose import plain
from pspm.ui.work import Work

WORK = Work(LoadControl(), patient=True)
_POWERS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
NUMBER = re.compile(r"(?<![\w.])(−?\d+(?:\.\d+)?)(?:(×10)?([⁰¹²³⁴-⁹]+))?(%)?")
REFERENCE = re.compile(r"Fig\. \d+")
# A value this close to the middle between two roundings may be stated as either.
LEEWAY = 1.1


def stated(hit):
    """A number of the text, and half a unit of its last digit."""
    digits, times, power, percent = hit.groups()
    scale = 10.0 ** int(power.translate(_POWERS)) if power else 1.0
    value = 1.0 if power and not times else float(digits.replace("−", "-"))
    unit = 10.0 ** -len(digits.partition(".")[2])
    scale /= 100 if percent else 1
    return value * scale, unit * scale / 2


class Text:
    def __init__(self, preset, blocks, right=""):
        self.preset, self.right = preset, right
        self.whole = self.unchecked = plain(*blocks)
        for query in (preset.values, preset.values | preset.then):
            for plot in preset.plots:
                figures, words = plot.draw(query, WORK)
                assert len(figures) == len(plot.titles)
                assert all(figure["data"] for figure in figures)
                # The line under a plot must not take back what the text has said.
                assert "not settled" not in words or "not settled" in self.whole, words

    def views(self, plot=0, before=False):
        """What a plot shows once the prediction is made, or else `before` it."""
        query = self.preset.values | ({} if before else self.preset.then)
        return self.preset.plots[plot].shown(query)

    def kind(self, plot=0):
        return self.preset.plots[plot].kind

    def models(self, plot=0, before=False):
        return [each.view.model for each in self.views(plot, before)]

    def runs(self, plot=0, before=False):
        return self.kind(plot).runs(self.views(plot, before), WORK)

    def planes(self, plot=0, before=False):
        return self.kind(plot).planes(self.views(plot, before), WORK)

    def diagrams(self, plot=0):
        return self.kind(plot).diagrams(self.views(plot), WORK)

    def results(self, question=0, **values):
        """What a question's check accepts."""
        query = self.preset.values | {name: str(value) for name, value in values.items()}
        return self.questions[question].check.results(query, WORK)

    def quotes(self, phrase):
        """Its numbers are a paper's, and not ours to compute."""
        assert phrase in self.whole, f"the text does not say “{phrase}”"
        self.unchecked = self.unchecked.replace(phrase, NUMBER.sub("#", phrase))

    def says(self, phrase, *values, within=0.0):
        """Its numbers are these values, rounded; or `within` so much of them."""
        self.quotes(phrase)
        for hit, value in zip(NUMBER.finditer(phrase), values, strict=True):
            number, slack = stated(hit)
            assert abs(value - number) <= max(LEEWAY * slack, within), f"“{phrase}”, but {value}"

    def claims(self, phrase, true):
        assert phrase in self.whole, f"the text does not say “{phrase}”"
        assert true, f"“{phrase}” does not hold"

    def answers(self, choice, true):
        assert self.right == choice
        assert true, f"the plots do not bear out “{choice}”"

    def loose_numbers(self):
        """Those that nothing has accounted for."""
        given = [*self.preset.values.values(), *self.preset.then.values()]
        for number, plot in enumerate(self.preset.plots):
            given += [text for _, values in plot.variants for text in values.values()]
            model = self.models(number)[0]
            given += [model[name] for name in (model.view.x, model.view.y)]
        known = [float(text) for text in map(str, given) if re.fullmatch(r"[\d.e-]+", text)]
        return [
            hit[0]
            for hit in NUMBER.finditer(REFERENCE.sub("", self.unchecked))
            if not any(math.isclose(stated(hit)[0], value) for value in known)
        ]


def swing(run, name="total"):
    return float(np.ptp(run.extent(name)))


def last_cycle(run, values, t=None):
    t = run.t if t is None else t
    return values[t >= t[-1] - run.period]


def adult_share(run):
    shares = last_cycle(run, run.adults / run.total)
    return shares.min(), shares.max()


def peaks_apart(run, one, other):
    """How far apart two outputs peak, as a share of the period: at most a half."""
    times = last_cycle(run, run.t)
    first, second = (times[last_cycle(run, run.series[name]).argmax()] for name in (one, other))
    apart = abs(first - second) / run.period
    return min(apart, 1 - apart)


def crossings(plane, kind, x=None, y=None):
    """Where the map's curves of one kind cross the line at this x, or at this y."""
    found = []
    for curve in (curve for curve in plane.curves if curve.kind == kind):
        along, across = (curve.x - x, curve.y) if y is None else (curve.y - y, curve.x)
        i = np.flatnonzero((along[:-1] * along[1:] <= 0) & (along[:-1] != along[1:]))
        found.extend(across[i] + (across[i + 1] - across[i]) * along[i] / (along[i] - along[i + 1]))
    return sorted(found)


def extent_of(plane, kind):
    """The least and the greatest x of the map's curves of one kind."""
    x = np.concatenate([curve.x for curve in plane.curves if curve.kind == kind])
    return x.min(), x.max()
