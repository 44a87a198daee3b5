"""The continuation of cycles: what they add to each step, and where their branch ends."""

import time

import numpy as np

from pspm.models import ModelError
from pspm.numerics.core import Floats
from pspm.numerics.core.communities import Community, in_words
from pspm.numerics.core.period_map import Obstacle
from pspm.numerics.methods.continuation import PLACE, Continuation, Corrected, Problem, angle
from pspm.numerics.methods.newton_picard import PERIOD
from .branch_matching import between, matches
from .multiplier_check import adjust_refinement, checked
from .options import BRANCH, CONTINUATION, DETECTION, SEARCH, SHOOTING
from .results import End, EndKind
from .shooting import CyclePoint, Points, deviations_of

SHRUNK = "Its cycles shrink into the equilibrium."
Ending = tuple[EndKind, str]


class _CycleProblem(Problem[CyclePoint]):
    """Periodic orbits, whose phase is free and whose grid must change as they do."""

    misfits = 0  # points in a row that are on a grid that no longer suits them
    turns = 0  # reversals of the parameter, in steps too long for the ripple to cause them

    def correct(self, origin: CyclePoint, guess: Floats, normal: Floats) -> Corrected:
        return origin.correct(guess, normal)

    def branch_point(
        self, origin: CyclePoint, coords: Floats, tangent: Floats, step: float
    ) -> CyclePoint | None:
        found = origin.problem.point(coords, tangent, step)
        return found if found.swing > BRANCH.collapse * origin.swing else None

    def project(self, origin: CyclePoint, direction: Floats) -> Floats:
        along = origin.linearisation.phase_direction
        return direction - (direction @ along) * along

    def recover(self, origin: CyclePoint) -> CyclePoint:
        origin.problem.deepen()
        return origin.rephased()

    def gives_up(self, origin: CyclePoint, failures: int) -> bool:
        unstable = origin.spectral_radius > BRANCH.very_unstable
        return unstable and failures > CONTINUATION.recover_after[1]

    def accept(
        self, origin: CyclePoint, found: CyclePoint, step: float, iterations: int
    ) -> CyclePoint:
        problem = found.problem
        problem.model.replace(**{problem.axis.name: found.value})  # raises if it is impossible
        self.turns += _turns(origin, found) and step > CONTINUATION.small_step
        if iterations <= SHOOTING.quick_iterations:
            problem.depth = max(problem.depth * 7 // 8, SHOOTING.depths[0])
        adjust_refinement(found, origin)
        # If x slides round the tip of a thin orbit, the secant reverses; so change the phase.
        turn = angle(origin.linearisation.directions[0], found.linearisation.directions[0])
        slides = not found.has_grid and turn > BRANCH.max_velocity_turn
        refitted = (found.rephased() if slides else found).refitted()
        self.misfits = 0 if refitted else self.misfits + 1
        return checked(refitted or found.rephased(), origin)


class CycleContinuation:
    """The `points` of a branch in one direction from a first cycle, and at last its `end`.

    Points that prove to be artefacts of the grid are removed again.
    """

    def __init__(self, first: CyclePoint) -> None:
        self.points = [first]
        self.end: End | None = None
        self.seconds = 0.0  # of work so far
        self.finer_values: dict[bytes, float | None] = {}  # at half the time step, by coordinates
        self._problem, self._restarts, self._work = _CycleProblem(), 0, 0.0
        self._start()

    def _start(self) -> None:
        self._continuation = Continuation(self._problem, self.points[-1], CONTINUATION)
        self._started_at, self._problem.misfits = len(self.points), 0

    def advance(self) -> None:
        """Take one arclength step, or end."""
        began = time.thread_time()
        try:
            ending = self._add_point()
            if ending and not (ending[0] == "stuck" and self._restart_finer()):
                self.stop(*ending)
        except ModelError as error:
            self.stop("stuck", f"It cannot be followed further: {error.reason}.")
        self.seconds += time.thread_time() - began

    def stop(self, kind: EndKind, reason: str) -> None:
        dying = _dying_out(self.points) if kind == "extinction" else None
        self.end = End(kind, dying[1] if dying else self.points[-1].value, reason)

    def _add_point(self) -> Ending | None:
        """Add the next point, and say if the branch ends there."""
        points, before = self.points, self.points[-1]
        if self._continuation.leaves_range:
            return "range", "It leaves the range of the parameter."
        if len(points) >= BRANCH.max_points or self._work > BRANCH.max_work:
            return "limit", "It was left here, having taken the most work allowed for one."
        if (point := next(self._continuation, None)) is None:
            return _stuck(points)
        if point.spectral_radius < BRANCH.sudden_fall * before.spectral_radius:
            is_unstable = before.spectral_radius > DETECTION.clearly_unstable
            if is_unstable and obstacle_at(points):  # it has jumped across, to another branch
                return _stuck(points)
        points.append(point)
        periods = len(point.linearisation.directions) + CONTINUATION.iterations[0]
        self._work += periods * point.work
        if self._problem.misfits >= BRANCH.max_misfits:  # too coarse a grid has spurious cycles
            del points[-BRANCH.max_misfits :]
            return _stuck(points)
        if _is_too_unstable(before, point):
            return _stuck(points)
        if _gap_between_halves(point) < min(BRANCH.halved, _gap_between_halves(before)):
            return "halved", "It joins a cycle of half its period, at a period doubling."
        if dying := _dying_out(points):
            names = in_words(point.problem.model, dying[0])
            return "extinction", f"It meets a cycle without {names}."
        if _has_vanished(points):
            return "hopf", SHRUNK
        if self._problem.turns >= 2 and _passes_through(points[0], before, point):
            return "closed", "It has come round to where it began."
        if (turned := _retraced_from(points)) is not None:
            del points[turned + 1 :]
            return _stuck(points)
        # Beside a Hopf point ρ tends to 1, so a faint cycle that attracts strongly is held down.
        is_held = _is_faint(points) and point.spectral_radius < BRANCH.held_down
        return _stuck(points) if self._has_stalled() or (is_held and obstacle_at(points)) else None

    def _has_stalled(self) -> bool:
        """Whether recent steps are too short to get anywhere, or change nothing in a diagram."""
        last, recent = self.points[-1], self.points[self._started_at :]
        count = BRANCH.mean_step_points[last.spectral_radius > DETECTION.clearly_unstable]
        steps = [each.step for each in recent[-count:]]
        if len(steps) == count and np.mean(steps) < BRANCH.min_mean_step * min(last.radius, 1):
            return True
        widest, count = max(each.swing for each in self.points), BRANCH.stall_points
        drawn = [(p.place, p.coords[PERIOD], p.swing / widest) for p in recent[-count:]]
        return len(drawn) == count and bool(np.ptp(drawn, axis=0).sum() < BRANCH.min_movement)

    def _restart_finer(self) -> bool:
        """Go back a few points and halve the time step, in case the grid caused a failure."""
        index = max(len(self.points) - BRANCH.back_off, 0)
        point = self.points[index]
        worthwhile = point.has_grid and point.spectral_radius < DETECTION.clearly_unstable
        cheap = point.work < DETECTION.max_refined_work and self._restarts < BRANCH.max_restarts
        if _is_negligible(self.points) or not (worthwhile and cheap):
            return False
        if obstacle_at(self.points) or not (finer := point.refined()):
            return False
        self._restarts += 1
        self.points[index:] = [finer]
        self._start()
        return True


def _turns(before: CyclePoint, after: CyclePoint) -> bool:
    return bool(after.tangent[PLACE] * before.tangent[PLACE] < 0)


def _is_too_unstable(before: CyclePoint, after: CyclePoint) -> bool:
    is_long = max(before.step, after.step) > CONTINUATION.corner_step
    in_ripple, if_smooth = BRANCH.too_unstable
    most = if_smooth if is_long and not _turns(before, after) else in_ripple
    return after.has_grid and min(before.spectral_radius, after.spectral_radius) > most


def _gap_between_halves(point: CyclePoint) -> float:
    """As a share of the swing. It grows along a branch that leaves a period doubling."""
    deviations = deviations_of(point.problem.model, point.orbit)
    shifted = np.roll(deviations, deviations.shape[1] // 2, axis=1)
    return float(np.abs(deviations - shifted).max() / point.swing)


def _dying_out(points: Points) -> tuple[Community, float] | None:
    """A species that declines while all else stays, and the value at which it would reach 0.

    Beside a transcritical bifurcation its amount is proportional to the distance from there.
    """
    if len(points) < BRANCH.dying_points:
        return None
    first, last, (of_place, of_shape) = points[-BRANCH.dying_points], points[-1], BRANCH.dying_out
    shape = np.abs(np.log([last.period / first.period, last.swing / first.swing])).max()
    for species, output in last.problem.period_map.amounts.items():
        before, now = first.orbit[output].mean(), last.orbit[output].mean()
        decline, moved = np.log(before / now), last.place - first.place
        if abs(moved) < of_place * decline and shape < of_shape * decline:
            place = min(max(last.place + moved * now / (before - now), 0.0), 1.0)
            return species, last.problem.axis.value(place)
    return None


def _has_vanished(points: Points) -> bool:
    """Whether the last cycle is tiny and shrinking fast. A thin orbit has a small radius too."""
    last, (of_widest, of_previous) = points[-1], BRANCH.vanished_swing
    swing = min(of_widest * max(each.swing for each in points), of_previous * points[-2].swing)
    return last.radius < BRANCH.vanished_radius and last.swing < swing


def _is_negligible(points: Points) -> bool:
    return points[-1].swing < BRANCH.negligible_swing * max(each.swing for each in points)


def _is_faint(points: Points) -> bool:
    faint, share = BRANCH.faint_swing
    return points[-1].swing < min(faint, share * max(each.swing for each in points))


def obstacle_at(points: Points) -> Obstacle | None:
    """What in the model itself keeps a branch from going on, if anything is known to."""
    problem = points[-1].problem
    try:
        return problem.period_map.obstacle(*problem.parts(points[-1].coords), _is_faint(points))
    except ModelError:
        return None


def _stuck(points: Points) -> Ending:
    """What was seen where the continuation failed. The branch itself may go on."""
    last = points[-1]
    if last.spectral_radius > BRANCH.very_unstable:
        seen = f"its cycles are too unstable, with a multiplier of {last.spectral_radius:,.0f}"
    elif _is_negligible(points):
        seen = f"its cycles swing by only {last.swing:.1%}, which the time step's ripple blurs"
    elif not (last.sure and last.trusted):
        seen = "its cycles change shape more sharply than the time step resolves"
    elif outside := int(np.sum(np.abs(last.linearisation.multipliers) > 1)):
        seen = f"it is unstable here, with {outside} of its multipliers outside the unit circle"
    else:
        seen = "the search failed at every step, as it does at a corner that a kink in a rate makes"
    return "stuck", f"No cycle was found beyond here, though some may exist: {seen}."


def _retraced_from(points: Points) -> int | None:
    """The index at which the continuation turned back, if it now meets its own cycles again."""
    last, travelled = points[-1], 0.0
    way = last.place - points[-2].place
    for index in range(len(points) - 1, 0, -1):
        before, after = points[index - 1], points[index]
        travelled += after.step
        opposed = (after.place - before.place) * way < 0
        far = travelled > BRANCH.retraced * min(last.radius, 1)
        same_value = between(before, after, last.value) if opposed and far else None
        if matches(same_value, last, SEARCH.exact_match):
            return min(range(index, len(points)), key=lambda i: way * points[i].place)
    return None


def _passes_through(point: CyclePoint, before: CyclePoint, after: CyclePoint) -> bool:
    """Whether a step went through an earlier point, in the same direction."""
    same_way = bool((after.place - before.place) * point.tangent[PLACE] > 0)
    return same_way and matches(between(before, after, point.value), point, SEARCH.loose_match)
