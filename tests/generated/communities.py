"""Families of format 2: every equilibrium with its invaders and roots, branches, maps, runs."""

import itertools

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag
from scipy.optimize import brentq

import pspm
from tests.generated.families import pick
from tests.generated.judging import UndecidedError
from tests.generated.webs import Interactions, Point, TwoFoods, positive_zeros

#: Species, and how many of them are structured.
SIZES = [(1, 0), (2, 0), (3, 0), (4, 0), (1, 1), (1, 1), (2, 1), (2, 1), (3, 1), (2, 2), (3, 2)]


def _known_values(web, point):
    found = dict(zip(web.others, point.others, strict=True))
    return found | {f"N{k}": each for k, each in enumerate(point.abundances)}


def _match(web, point, found, units):
    """The one listed equilibrium that is this point."""
    known = _known_values(web, point)
    allowed = 1e-7 * (1 + np.abs(list(known.values())).max())
    same = [
        each
        for each in found
        if all(abs(each[name] / units[name] - value) < allowed for name, value in known.items())
    ]
    listed = [{name: each[name] / units[name] for name in known} for each in found]
    assert len(same) == 1, f"{known} is listed {len(same)} times in {listed}"
    return same[0]


def _check_members(web, point, state, units):
    for k, (life, (flows, y)) in enumerate(zip(web.lives, web.members(point), strict=True)):
        if life.population and point.abundances[k]:
            scale = units[life.name] * state[f"N{k}"] / units[f"N{k}"] / point.abundances[k]
            found = [state[f"{life.name}.total"], state[f"{life.name}.birth_rate"] * units["time"]]
            expected = scale * np.array([flows.heads @ y, flows.births @ y])
            assert np.allclose(found, expected, rtol=1e-6, atol=0), (life.name, found, expected)


def _check_roots(web, point, verdict, units):
    """Roots are judged where two degrees of the polynomials agree on them."""
    rough, exact = web.roots(point, 14), web.roots(point, 22)
    where = f"at {sorted(web.present(point))}"
    if web.invaders(point):
        assert verdict.stable is False, f"stable is {verdict.stable} {where}, which can be invaded"
    if abs(rough[0] - exact[0]) > 1e-6 * abs(exact[0]) or abs(exact.real).min() < 1e-7:
        return
    assert verdict.stable == (exact[0].real < 0), f"stable is {verdict.stable} {where}: {exact[:3]}"
    counts = {int(((each.real > 0) * (1 + (each.imag > 0))).sum()) for each in (rough, exact)}
    populations = {life.name for life in web.lives if life.population}
    if not verdict.count_is_exact:
        assert len(counts) > 1 or verdict.unstable_roots <= min(counts), (verdict, counts)
        if populations & web.invaders(point):  # an invader may add any number of roots
            return
        raise UndecidedError(verdict.notes)
    if exact[0].real > -web.least_death(point) / 2:
        roots = verdict.roots * units["time"]
        assert len(roots), f"the root {exact[0]} is lost {where}"
        assert abs(roots[0] / exact[0] - 1) < 1e-4, f"{roots[:3]} for {exact[:3]} {where}"
    if len(counts) == 1 and all(abs(rough - root).min() < 1e-3 for root in exact[exact.real > 0]):
        assert {verdict.unstable_roots} == counts, f"{verdict.unstable_roots} for {counts} {where}"


def check_equilibria(web, model, units):
    """Every equilibrium and no other, with who is present, who can invade, and its roots."""
    found, points = pspm.equilibria(model, boundary=True), web.points()
    states = [_match(web, point, found, units) for point in points]
    assert len(found) == len(points), f"{len(found)} equilibria for {points}"
    species, doubts = web.names([True] * len(web.lives)), []
    for point, state in zip(points, states, strict=True):
        assert state.present & species == web.present(point), (state.present, point)
        _check_members(web, point, state, units)
        verdict = pspm.stability(model, at=state)
        assert species & set(verdict.invaders) == web.invaders(point), (verdict.invaders, point)
        try:
            if verdict.region == "undecided":
                raise UndecidedError(verdict.notes)
            _check_roots(web, point, verdict, units)
        except UndecidedError as doubt:
            doubts.append(doubt)
    if doubts:
        raise doubts[0]


def interactions(shape, rng):
    """Up to four competitors, predators and prey, with Allee effects and alternative states."""
    web = Interactions(shape, rng, *pick(shape, SIZES))
    check_equilibria(web, *web.model(rng))


def two_foods(shape, rng):
    """Two consumers that coexist, or of which the first to come wins."""
    web = TwoFoods(shape, rng, 2, pick(shape, [0, 1, 2, 2]))
    check_equilibria(web, *web.model(rng))


def _segments(web):
    """Each branch with species 0: its r0 and its point as functions of N0, and the ends of N0."""
    for rest, base, direction in web.lines():
        limits = [(-base[k] / direction[k], direction[k] > 0) for k in rest]
        low = max([0.0, *(limit for limit, is_lower in limits if is_lower)])
        high = min([np.inf, *(limit for limit, is_lower in limits if not is_lower)])
        if low < high:
            yield web.needed(base, direction), base, direction, low, high


def _thresholds(web):
    """Invasions, which are where a branch ends, and folds."""
    for needed, _, _, low, high in _segments(web):
        yield from (("invasion", needed(end)) for end in (low, high) if end < np.inf)
        yield from (("fold", needed(n)) for n in positive_zeros(needed.deriv()) if low < n < high)


def _hopf_values(web, span):
    """Where a pair of roots takes stability from an equilibrium, from samples of each branch."""
    for needed, base, direction, low, high in _segments(web):

        def leading(own, needed=needed, base=base, direction=direction):
            web.values["r0"] = needed(own)
            return web.roots(web.point(base + own * direction))[0]

        cuts = [n for r in span for n in positive_zeros(needed - r) if low < n < high]
        for start, end in itertools.pairwise(sorted([low, *cuts, min(high, 1e3)])):
            if span[0] < needed((start + end) / 2) < span[1]:
                samples = [(n, leading(n)) for n in np.linspace(start + 1e-6, end - 1e-6, 25)]
                for (a, left), (b, right) in itertools.pairwise(samples):
                    if left.real * right.real < 0:
                        own = brentq(lambda n, f=leading: f(n).real, a, b, xtol=1e-10)
                        root, finer = leading(own), web.roots(web.point(base + own * direction), 18)
                        is_converged = abs(finer - root).min() < 1e-3 * abs(root)
                        yield from [needed(own)] * bool(abs(root.imag) > 1e-6 and is_converged)


def _changes_stability(web, value):
    def stable(at):
        web.values["r0"] = at
        return sum(map(web.is_stable, web.points()))

    return stable(value - 1e-4) != stable(value + 1e-4)


def branches(shape, rng):
    """Invasions, folds and Hopf points along the growth rate of one species."""
    web = Interactions(shape, rng, *pick(shape, SIZES))
    model, _ = web.model(rng)
    span = model["r0"] - rng.uniform(1, 3), model["r0"] + rng.uniform(1, 4)
    branch = pspm.equilibrium_branch(model, "r0", span)
    found = [(each.kind, each.value) for each in branch.thresholds]
    expected = [(kind, value) for kind, value in _thresholds(web) if span[0] < value < span[1]]
    for some, others in ((found, expected), (expected, found)):
        for kind, value in some:
            is_met = any(k == kind and abs(v - value) < 1e-5 for k, v in others)
            assert is_met, f"{kind} at {value}: found {sorted(found)} for {sorted(expected)}"
    if any(each.stability == "undecided" for each in branch.segments):
        raise UndecidedError(branch)
    hopf = [each.value for each in branch.hopf_points]
    for value in _hopf_values(web, span):
        assert any(abs(each - value) < 1e-4 for each in hopf), f"Hopf at {value}, not in {hopf}"
    for value in hopf:
        assert _changes_stability(web, value), f"no Hopf point lies at {value}"


def maps(shape, rng):
    """The stable communities at points of a plane that are not close to a boundary."""
    web = Interactions(shape, rng, *pick(shape, [(2, 0), (3, 0), (2, 1), (2, 2)]))
    model, _ = web.model(rng)
    x, y = ((name, model[name] - 2, model[name] + 2) for name in ("r0", "r1"))
    plane, species = pspm.region_map(model, x=x, y=y), web.names([True] * len(web.lives))

    def stable(at):
        web.values["r0"], web.values["r1"] = at
        return sorted(sorted(web.present(each)) for each in web.points() if web.is_stable(each))

    for at in rng.uniform([x[1], y[1]], [x[2], y[2]], (12, 2)):
        i, j = abs(plane.x_values - at[0]).argmin(), abs(plane.y_values - at[1]).argmin()
        node = np.array([plane.x_values[i], plane.y_values[j]])
        if (drawn := plane.stable_sets[plane.regions[j, i]]) is None:
            raise UndecidedError(node)
        for place, answer in ((at, plane.stable_at(*at)), (node, drawn)):
            expected, found = stable(place), sorted(sorted(each & species) for each in answer)
            if found != expected:
                around = place + 0.01 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
                assert any(stable(each) != expected for each in around), (place, found, expected)


def _course(web, point, nudge, times, degree):
    """[species, time] from an equilibrium, once each pressure is higher by its `nudge`."""
    members = web.members(point, degree)
    ends = np.cumsum([len(y) for _, y in members])

    def split(state):
        *own, others = np.split(state, ends)
        sums = [flows.weights @ y for (flows, _), y in zip(members, own, strict=True)]
        return own, Point(np.array(sums), others)

    def rates(_, state):
        own, now = split(state)
        moves = zip(web.flows(now, degree, nudge), own, strict=True)
        return np.concatenate([*(flows.matrix @ y for flows, y in moves), web.supplies(now)])

    def stiff_part(_, state):
        moves = (each.matrix for each in web.flows(split(state)[1], degree, nudge))
        return block_diag(*moves, 0 * np.diag(point.others))

    first = np.concatenate([*(y for _, y in members), point.others])
    options = {"rtol": 1e-6, "atol": 1e-8, "jac": stiff_part}
    with np.errstate(all="ignore"):  # too low a degree can be unstable
        solved = solve_ivp(rates, times[[0, -1]], first, "LSODA", times, **options)
        return split(solved.y)[1].abundances


def _gap(found, known):
    return (abs(found - known) / (known.max(axis=1, keepdims=True) + 1e-300)).max()


def transients(shape, rng):
    """The course of each abundance after a sudden change of parameters."""
    kind = pick(shape, [Interactions, Interactions, TwoFoods])
    web = kind(shape, rng, *pick(shape, SIZES if kind is Interactions else [(2, 1), (2, 2)]))
    (model, units), point = web.model(rng), max(web.points(), key=lambda x: len(web.present(x)))
    state = _match(web, point, pspm.equilibria(model, boundary=True), units)
    nudge, sign = rng.uniform(-0.6, 0.6, len(web.lives)), 1 if kind is TwoFoods else -1
    changed = {f"r{k}": model[f"r{k}"] + sign * each for k, each in enumerate(nudge)}
    end = 6 / max(web.values[f"mu{k}"] for k in range(len(nudge)))
    run = pspm.simulate(model.replace(**changed), end * units["time"], state)
    every = max(len(run.t) // 200, 1)
    times = run.t[::every] / units["time"]
    found = np.array([run[f"N{k}"][::every] / units[f"N{k}"] for k in range(len(nudge))])
    courses = (_course(web, point, nudge, times, degree) for degree in (8, 12, 20, 30))
    for rough, exact in itertools.pairwise(courses):
        if _gap(rough, exact) < 2e-3:
            miss = _gap(found, exact)
            assert miss < max(5e-3, 3 * (run.error or 0)), f"off by {miss:.2g}, {run.error=}"
            return
    raise UndecidedError("the polynomials do not converge")
