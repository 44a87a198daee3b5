"""Step along a branch of cycles by pseudo-arclength, changing the grid as the cycles need."""

import math
import time
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from pspm.models import ModelError
from pspm.numerics.analyses.cycles.results import End, EndKind
from pspm.numerics.analyses.cycles.scrutiny import MAX_REFINED_WORK, adjust_care, scrutinised
from pspm.numerics.analyses.cycles.shooting import PERIOD, PLACE
from pspm.numerics.analyses.cycles.station import (
    FIRST_STRIDE,
    MAX_STRIDE,
    Station,
    along_axis,
    at_half_step,
    refitted,
    rephased,
    waves_of,
)
from pspm.numerics.analyses.cycles.trails import EXACTLY, ROUGHLY, alike, between
from pspm.numerics.core.arrays import Floats

MIN_STRIDE = 1e-4
ROUNDING = 1e-10  # a place this near an end of the axis is the end, where no new grid moves it
FIRST_SHARE = 0.2  # of the radius: a large cycle can set out with a longer stride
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
SWERVE = 0.3  # radians: where the orbit's direction turns more in a stride, it is cut at a hairpin
LEAPS = (3e-3, 1e-2, 2e-2)  # strides that may clear a snag, where short ones have failed

CRAWL = 0.007  # of the radius; a walk gives up if its strides are this short on average,
CRAWL_STATIONS = 15, 4  # over so many of them; the fewer where it is not worth refining
# Nor does it go on if so many strides together move this little in a diagram, whose width, whose
STALL_STATIONS, STALL = 10, 0.01  # widest swing and an e-fold change of period each count 1
DWINDLED = 0.05  # of the widest swing on a branch
MAX_POINTS = 400
MAX_WORK = 8e9  # entries of a vector times steps times runs, in all: a minute or so
# A cycle has reached a Hopf point below this radius, if its swing is below these shares of the
VANISHED, SHRUNK_SHARE, SHRINKING = 6e-3, 0.7, 0.85  # widest so far and of the one before
HALVED = 0.03  # of the swing: the two halves of a period that differ by less are the same
# Multipliers. One period amplifies the error of a guess so much that the search fails easily,
VERY_UNSTABLE, TOO_UNSTABLE = 5, 200  # and so much that a grid's ripple makes cycles of its own
RETRACED = 0.3  # radii there and back, after which the two sides of a true fold differ visibly
MAX_REFINEMENTS = 2  # each makes the rest of the branch four times dearer
WORTH_REFINING = 1.05  # a multiplier; clearly unstable cycles are not worth that
MAX_MISFITS = 4  # one for each quarter of the period at which a cycle can be cut
BACK_OFF = 3  # stations

SHRUNK = "Its cycles shrink into the equilibrium."

Ending = tuple[EndKind, str]


class Walk:
    """Follows a branch on from a first station.

    Its `stations` can also shrink: a walk that finds it has turned round on a ripple goes back.
    Once it is over, `end` says why.
    """

    def __init__(self, first: Station) -> None:
        self.stations = [first]
        self.end: End | None = None
        self.seconds = 0.0  # of work so far
        self.checked: dict[bytes, float | None] = {}  # the values of points at half the step
        self._refinements = 0
        self._turns = 0  # of the parameter's direction, after a stride that was no mere ripple
        self._work = 0.0
        self._set_out(first)

    def _set_out(self, station: Station) -> None:
        self._here, self._set_out_at = station, len(self.stations)
        self._misfits = 0  # stations in a row that are on a grid that no longer suits them
        bold = min(FIRST_SHARE * station.radius, CORNER_STRIDE)
        self._stride = min(max(FIRST_STRIDE, bold), station.radius)
        self._bend: Floats | None = None  # the heading's change per unit of length

    def step(self) -> None:
        """Take one stride, or end."""
        began = time.thread_time()
        try:
            ending = self._advance()
            if ending and ending[0] == "stuck" and self._refine():
                ending = None
        except ModelError as error:
            ending = "stuck", f"It cannot be followed further: {error.reason}."
        if ending:
            self.stop(*ending)
        self.seconds += time.thread_time() - began

    def stop(self, kind: EndKind, reason: str) -> None:
        self.end = End(kind, self.stations[-1].value, reason)

    def _advance(self) -> Ending | None:
        """Add a station, and say if the branch ends there."""
        stations, before = self.stations, self._here
        if not 0 < before.place + before.heading[PLACE] * MIN_STRIDE < 1:
            return "range", "It leaves the range of the parameter."
        if len(stations) >= MAX_POINTS or self._work > MAX_WORK:
            return "limit", "It was left here, having taken the most work allowed for one."
        if (station := self._next()) is None:
            return _stuck(stations)
        stations.append(station)
        self._here = station
        runs = len(station.linearisation.directions) + EASY_RUNS
        self._work += runs * station.work
        if self._misfits >= MAX_MISFITS:  # a grid that is too coarse has cycles of its own
            del stations[-MAX_MISFITS:]
            return _stuck(stations)
        if station.problem.shooter.has_grid and min(before.growth, station.growth) > TOO_UNSTABLE:
            return _stuck(stations)
        if _unevenness(station) < HALVED:
            return "halved", "It joins a cycle of half its period, at a period doubling."
        if _has_vanished(stations):
            return "hopf", SHRUNK
        if self._turns >= 2 and _passes(stations[0], before, station):
            return "closed", "It has come round to where it began."
        if (turned := _retraced_from(stations)) is not None:
            del stations[turned + 1 :]
            return _stuck(stations)
        return _stuck(stations) if self._makes_no_headway() else None

    def _makes_no_headway(self) -> bool:
        station, since = self.stations[-1], self.stations[self._set_out_at :]
        patience = CRAWL_STATIONS[station.growth > WORTH_REFINING]
        strides = [each.stride for each in since[-patience:]]
        if len(strides) == patience and np.mean(strides) < CRAWL * min(station.radius, 1):
            return True
        widest = max(each.swing for each in self.stations)
        drawn = [(s.place, s.point[PERIOD], s.swing / widest) for s in since[-STALL_STATIONS:]]
        return len(drawn) == STALL_STATIONS and bool(np.ptp(drawn, axis=0).sum() < STALL)

    def _refine(self) -> bool:
        """Set out again with half the step, from just before a snag that the grid may have made."""
        index = max(len(self.stations) - BACK_OFF, 0)
        station = self.stations[index]
        worth = station.growth < WORTH_REFINING and station.work < MAX_REFINED_WORK
        if not worth or self._refinements >= MAX_REFINEMENTS or _has_dwindled(self.stations):
            return False
        moved = at_half_step(station)
        if moved is None or moved[0] is station.problem:
            return False
        self._refinements += 1
        self.stations[index:] = [Station.at(*moved, station.stride)]
        self._set_out(self.stations[-1])
        return True

    def _strides(self) -> Iterator[float]:
        """Strides to try in turn. Between them the cycle may be cut at another phase."""
        stride = min(self._stride, MAX_PLACE_STRIDE / max(abs(self._here.heading[PLACE]), 1e-9))
        for cuts in count(1):
            yield stride
            if self._here.growth > VERY_UNSTABLE and cuts > REPHASE_AFTER[1]:
                return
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
                adjust_care(station, here)
                moved = refitted(rephased(station) if _swerves(here, station) else station)
                self._misfits = 0 if moved else self._misfits + 1
                moved = scrutinised(moved or rephased(station), here)
                if moved.point is not station.point:
                    self._bend = None
                return moved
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
        if not ROUNDING < point[PLACE] < 1 - ROUNDING:
            point[PLACE] = float(point[PLACE] > 0.5)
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


def _swerves(before: Station, after: Station) -> bool:
    """Whether the cut is sliding round the tip of a thin orbit, which would turn the walk back."""
    along = (each.linearisation.directions[0] for each in (before, after))
    return not after.problem.shooter.has_grid and _angle(*along) > SWERVE


def _unevenness(station: Station) -> float:
    """How much the two halves of the period differ, as a share of the swing."""
    waves = waves_of(station.orbit)
    shifted = np.roll(waves, waves.shape[1] // 2, axis=1)
    return float(np.abs(waves - shifted).max() / station.swing)


def _has_vanished(stations: Sequence[Station]) -> bool:
    """Whether the last cycle is tiny and shrinking fast, and not merely cut where it is narrow."""
    last, before = stations[-1], stations[-2]
    shrunk = last.swing < SHRUNK_SHARE * max(each.swing for each in stations)
    return last.radius < VANISHED and shrunk and last.swing < SHRINKING * before.swing


def _has_dwindled(stations: Sequence[Station]) -> bool:
    return stations[-1].swing < DWINDLED * max(each.swing for each in stations)


def _stuck(stations: Sequence[Station]) -> Ending:
    """What was seen where the search failed. That does not show that the branch ends there."""
    station = stations[-1]
    outside = int(np.sum(np.abs(station.linearisation.multipliers) > 1))
    if station.growth > VERY_UNSTABLE:
        seen = f"its cycles are too unstable, with a multiplier of {station.growth:,.0f}"
    elif _has_dwindled(stations):
        seen = f"its cycles swing by only {station.swing:.1%}, which the time step's ripple blurs"
    elif not (station.sure and station.linearisation.trusted):
        seen = "its cycles change shape more sharply than the time step resolves"
    elif outside:
        seen = f"it is unstable here, with {outside} of its multipliers outside the unit circle"
    else:
        seen = (
            "the search failed at every stride, as it does at a corner that a kink in a rate makes"
        )
    return "stuck", f"No cycle was found beyond here, though some may exist: {seen}."


def _retraced_from(stations: Sequence[Station]) -> int | None:
    """The station at which the walk turned round, if it is now meeting its own cycles again."""
    last, travelled = stations[-1], 0.0
    way = last.place - stations[-2].place
    for index in range(len(stations) - 1, 0, -1):
        before, after = stations[index - 1], stations[index]
        travelled += after.stride
        opposed = (after.place - before.place) * way < 0
        far = travelled > RETRACED * min(last.radius, 1)
        if opposed and far and alike(between(before, after, last.value), last, EXACTLY):
            return min(range(index, len(stations)), key=lambda i: way * stations[i].place)
    return None


def _passes(station: Station, before: Station, after: Station) -> bool:
    """Whether a stride went through an earlier station, in the same direction."""
    same_way = (after.place - before.place) * station.heading[PLACE] > 0
    return bool(same_way) and alike(between(before, after, station.value), station, ROUGHLY)
