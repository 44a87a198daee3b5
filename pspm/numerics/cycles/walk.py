"""Step along a branch of cycles by pseudo-arclength, changing the grid as the cycles need."""

import math
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from pspm.models import ModelError
from pspm.numerics.cycles.results import End, EndKind
from pspm.numerics.cycles.shooting import PLACE
from pspm.numerics.cycles.station import (
    FIRST_STRIDE,
    MAX_STRIDE,
    Station,
    alike,
    along_axis,
    at_half_step,
    refitted,
    rephased,
    waves_of,
)
from pspm.numerics.dynamics.series import Floats

MIN_STRIDE = 1e-4
MAX_PLACE_STRIDE = 0.03  # so that a branch is drawn smoothly
EASY_RUNS, HARD_RUNS = 16, 25  # strides grow after a correction this quick, and shrink after this
QUICK_RUNS = 10  # after a correction this quick, fewer directions will do
GROWTH, CUT = 1.4, 0.4
GENTLE_TURN, SHARP_TURN = 0.35, 0.6  # radians between strides
# Kinks in the rates give a branch corners, and the grid a ripple: below this any turn is allowed.
CORNER_STRIDE = 0.025
MAX_OVERSHOOT = 4  # strides; a cycle further off than this is on another stretch of the branch
COLLAPSE = 0.1  # a swing that falls this much in a stride has slipped onto the equilibrium
SIDESTEPS = (1.0, 0.87, 0.74)  # of a stride, tried in turn for multipliers that can be trusted
REPHASE_AFTER = (2, 4, 6)  # failed strides
LEAPS = (3e-3, 1e-2, 2e-2)  # strides that may clear a snag, where short ones have failed

CRAWL_STATIONS, CRAWL = 15, 0.1  # so many strides cover less than this of the radius: give up
MAX_POINTS = 400
MAX_WORK = 8e9  # entries of a vector times steps times runs, in all: a minute or so
VANISHED = 6e-3  # a cycle that shrinks below this radius has reached a Hopf point
HALVED = 0.03  # of the swing: the two halves of a period that differ by less are the same
TOO_UNSTABLE = 100  # one period amplifies the error of a guess beyond recovery
RETRACED = 0.3  # radii there and back, after which the two sides of a true fold differ visibly:
VERY_SAME = 5e-4  # by more than this in period, or by ten times this in swing
MAX_REFINEMENTS = 2  # each makes the rest of the branch four times dearer
WORTH_REFINING = 1.3  # a multiplier; very unstable cycles are not worth that
MAX_REFINED_WORK = 4e5  # nor are those that are dear already
MAX_MISFITS = 4  # one for each quarter of the period at which a cycle can be cut
BACK_OFF = 3  # stations

Ending = tuple[EndKind, str]


class Walk:
    """Follows a branch on from a first station.

    Iterating takes a stride at a time and yields the `stations` so far, which can also shrink: a
    walk that finds it has turned round on a ripple goes back. When it is over, `end` says why.
    """

    def __init__(self, first: Station) -> None:
        self.stations = [first]
        self.end = End("limit", first.value, "It was not followed further.")
        self._turns = 0  # of the parameter's direction, after a stride that was no mere ripple
        self._work = 0.0
        self._set_out(first)

    def _set_out(self, station: Station) -> None:
        self._here, self._set_out_at = station, len(self.stations)
        self._misfits = 0  # stations in a row that are on a grid that no longer suits them
        self._stride = min(FIRST_STRIDE, station.radius)
        self._bend: Floats | None = None  # the heading's change per unit of length

    def __iter__(self) -> Iterator[list[Station]]:
        refinements = 0
        while True:
            try:
                ending = self._advance()
                if (
                    ending
                    and ending[0] == "stuck"
                    and refinements < MAX_REFINEMENTS
                    and self._refine()
                ):
                    ending, refinements = None, refinements + 1
            except ModelError as error:
                ending = "stuck", f"It cannot go on: {error.reason}."
            yield self.stations
            if ending:
                self.end = End(ending[0], self.stations[-1].value, ending[1])
                return

    def _advance(self) -> Ending | None:
        """Add a station, and say if the branch ends there."""
        stations, before = self.stations, self._here
        if not 0 < before.place + before.heading[PLACE] * MIN_STRIDE < 1:
            return "range", "It leaves the range of the parameter."
        if len(stations) >= MAX_POINTS or self._work > MAX_WORK:
            return "limit", "It was left here, having taken the most work allowed for one."
        if (station := self._next()) is None:
            return _stuck(before)
        stations.append(station)
        self._here = station
        runs = len(station.linearisation.directions) + EASY_RUNS
        self._work += runs * _work(station)
        if self._misfits >= MAX_MISFITS:  # a grid that is too coarse has cycles of its own
            del stations[-MAX_MISFITS:]
            return "stuck", "Its cycles need another grid here, and were not found again on one."
        if _unevenness(station) < HALVED:
            return "halved", "It joins a cycle of half its period, at a period doubling."
        if station.radius < min(VANISHED, 0.7 * max(each.radius for each in stations)):
            return "hopf", "Its cycles shrink into the equilibrium, at a Hopf point."
        if self._turns >= 2 and _passes(stations[0], before, station):
            return "closed", "It has come round to where it began."
        if (turned := _retraced_from(stations)) is not None:
            del stations[turned + 1 :]
            return _stuck(stations[-1])
        recent = [each.stride for each in stations[self._set_out_at :][-CRAWL_STATIONS:]]
        crawling = len(recent) == CRAWL_STATIONS and sum(recent) < CRAWL * min(station.radius, 1)
        return _stuck(station) if crawling else None

    def _refine(self) -> bool:
        """Set out again with half the step, from just before a snag that the grid may have made."""
        index = max(len(self.stations) - BACK_OFF, 0)
        station = self.stations[index]
        worth = _largest(station) < WORTH_REFINING and _work(station) < MAX_REFINED_WORK
        moved = at_half_step(station) if worth else None
        if moved is None or moved[0] is station.problem:
            return False
        self.stations[index:] = [Station.at(*moved, station.stride)]
        self._set_out(self.stations[-1])
        return True

    def _strides(self) -> Iterator[float]:
        """Strides to try in turn. Between them the cycle may be cut at another phase."""
        stride = min(self._stride, MAX_PLACE_STRIDE / max(abs(self._here.heading[PLACE]), 1e-9))
        for cuts in count(1):
            yield stride
            if cuts in REPHASE_AFTER:
                self._here.problem.deepen()
                self._here, self._bend = rephased(self._here), None
            elif (stride := CUT * stride) < MIN_STRIDE:
                break
        self._bend = None
        yield from (leap for leap in LEAPS if leap < self._here.radius)

    def _next(self) -> Station | None:
        for stride in self._strides():
            here, station, runs = self._here, None, 0
            for part in SIDESTEPS:
                if (found := self._take(part * stride)) is None:
                    break
                station, runs = found
                if station.linearisation.trusted or not here.linearisation.trusted:
                    break
            if station is not None:
                here.problem.model.replace(**{here.problem.axis.name: station.value})  # possible?
                self._adapt(station, stride, runs)
                moved = refitted(station)
                self._misfits = 0 if moved else self._misfits + 1
                if moved is not station:
                    self._bend = None
                return moved or rephased(station)
        return None

    def _take(self, stride: float) -> tuple[Station, int] | None:
        """The station one stride on, and the runs that its correction took."""
        here = self._here
        course = here.across(here.heading)
        if self._bend is not None:
            course = here.across(course + 0.5 * (stride + here.stride) * self._bend)
        guess, across = here.point + stride * course, course
        if not 0 <= guess[PLACE] <= 1:  # land on the end of the axis
            edge = float(guess[PLACE] > 1)
            guess = here.point + (edge - here.place) / course[PLACE] * course
            guess[PLACE], across = edge, along_axis(len(course))
        if (found := here.correct(guess, across)) is None:
            return None
        point, runs = found
        length = float(np.linalg.norm(point - here.point))
        if not (
            0 < length < MAX_OVERSHOOT * stride and -MIN_STRIDE < point[PLACE] < 1 + MIN_STRIDE
        ):
            return None
        point[PLACE] = min(max(point[PLACE], 0.0), 1.0)
        heading = (point - here.point) / length
        if _angle(heading, course) > SHARP_TURN and stride > CORNER_STRIDE:
            return None
        station = Station.at(here.problem, point, heading, length)
        return (station, runs) if station.swing > COLLAPSE * here.swing else None

    def _adapt(self, station: Station, stride: float, runs: int) -> None:
        here = self._here
        turn = _angle(station.heading, here.heading)
        self._bend = None
        self._turns += station.heading[PLACE] * here.heading[PLACE] < 0 and stride > FIRST_STRIDE
        if here.stride and turn < SHARP_TURN and stride > CORNER_STRIDE:
            self._bend = (station.heading - here.heading) / (0.5 * (station.stride + here.stride))
        if runs <= QUICK_RUNS:
            station.problem.ease()
        if runs <= EASY_RUNS and (turn < GENTLE_TURN or stride < CORNER_STRIDE):
            stride *= GROWTH
        elif runs > HARD_RUNS:
            stride /= GROWTH
        # A longer stride could pass through the equilibrium, or a cycle of half the period, and
        # come back up the same branch.
        self._stride = max(min(stride, MAX_STRIDE, 0.6 * station.radius), MIN_STRIDE)


def _angle(one: Floats, other: Floats) -> float:
    return math.acos(max(min(float(one @ other), 1.0), -1.0))


def _unevenness(station: Station) -> float:
    """How much the two halves of the period differ, as a share of the swing."""
    waves = waves_of(station.orbit)
    shifted = np.roll(waves, waves.shape[1] // 2, axis=1)
    return float(np.abs(waves - shifted).max() / station.swing)


def _work(station: Station) -> int:
    """A measure of what one period costs."""
    return len(station.point) * len(station.orbit.t)


def _largest(station: Station) -> float:
    return float(np.abs(station.linearisation.multipliers).max(initial=0.0))


def _stuck(station: Station) -> Ending:
    if (largest := _largest(station)) > TOO_UNSTABLE:
        return (
            "stuck",
            f"Its cycles are too unstable to follow, with a multiplier of {largest:.2g}.",
        )
    return "stuck", "No cycle was found beyond here: it has a sharp corner, or its cycles break up."


def _retraced_from(stations: Sequence[Station]) -> int | None:
    """The station at which the walk turned round, if it is now meeting its own cycles again."""
    last, travelled = stations[-1], 0.0
    way = last.place - stations[-2].place
    for index in range(len(stations) - 1, 0, -1):
        before, after = stations[index - 1], stations[index]
        travelled += after.stride
        moved = after.place - before.place
        if moved * way < 0 and travelled > RETRACED * min(last.radius, 1):
            part = (last.place - before.place) / moved
            period = before.period + part * (after.period - before.period)
            swing = before.swing + part * (after.swing - before.swing)
            if (
                0 <= part <= 1
                and abs(period / last.period - 1) < VERY_SAME
                and abs(swing / last.swing - 1) < 10 * VERY_SAME
            ):
                return min(range(index, len(stations)), key=lambda i: way * stations[i].place)
    return None


def _passes(station: Station, before: Station, after: Station) -> bool:
    """Whether a stride went through an earlier station, in the same direction."""
    moved = after.place - before.place
    if (
        moved * station.heading[PLACE] <= 0
        or not 0 <= (part := (station.place - before.place) / moved) <= 1
    ):
        return False
    period = before.period + part * (after.period - before.period)
    swing = before.swing + part * (after.swing - before.swing)
    return alike(period, swing, station.period, station.swing)
