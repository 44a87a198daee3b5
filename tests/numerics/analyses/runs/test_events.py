"""Runs with events, against SciPy on models that reduce to ODEs, and against closed forms."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import pspm
from pspm import Event, Start
from pspm.compute import codec
from pspm.models import as_general
from pspm.numerics.core.events import since

# All rates are proportional to mass, so the biomass B obeys B' = (g f + b f − mu) B.
MASS = """
format = 1
[parameters]
mu = 0.1
K = 3
[resource]
symbol = "R"
supply = "0.5 * (K - R)"
[define]
f = "R / (1 + R)"
[individual]
symbol = "s"
birth_size = 1
mass = "s"
growth = "0.05 * f * s"
ingestion = "f * s"
fecundity = "0.25 * f * s"
mortality = "mu"
"""
ODE = """
format = 2
[parameters]
mu = 0.1
K = 3
[variables]
R = "0.5 * (K - R) - R / (1 + R) * B"
B = "(0.3 * R / (1 + R) - mu) * B"
"""
# Newborns grow at rate 1 and die at rate mu, so the density of size x is exp(−mu (x − 1)).
CONVEYOR = """
format = 2
[parameters]
mu = 0.1
[populations.p]
birth = { x = 1 }
growth = { x = 1 }
mortality = "mu"
fecundity = "0.2 / (1 + N / 10)"
totals = { N = 1 }
"""
DAYS, HEAT = [0, 7, 20, 31, 55, 60], [0.1, 0.16, 0.05, 0.05, 0.2, 0.08]


def by_scipy(jumps, times, mu=lambda t: 0.1, top=lambda t: 3):
    """`jumps` maps times to functions of (R, B)."""

    def rates(t, y):
        f = y[0] / (1 + y[0])
        return 0.5 * (top(t) - y[0]) - f * y[1], (0.3 * f - mu(t)) * y[1]

    y, found = np.array([2.0, 0.5]), []
    for begin, end in pairwise(sorted({0, *jumps, 80})):
        y = jumps.get(begin, lambda *y: y)(*y)
        path = solve_ivp(rates, (begin, end), y, rtol=1e-10, atol=1e-13, dense_output=True)
        found += [path.sol(t) for t in times if begin <= t < end]
        y = path.y[:, -1]
    return np.array(found).T


def kinds():
    size, start = pspm.model_from_text(MASS), Start.cohorts(2, [1], [0.5])
    yield pytest.param(size, start, "resource", "consumers", "biomass", id="one-resource")
    yield pytest.param(as_general(size), start, "resource", "consumers", "biomass", id="general")
    start = Start.community({"R": 2, "B": 0.5})
    yield pytest.param(pspm.model_from_text(ODE), start, "R", "B", "B", id="ode")


@pytest.mark.parametrize(("model", "start", "food", "grazers", "biomass"), list(kinds()))
class TestAgainstScipy:
    times = np.arange(0, 80, 0.73)

    def check(self, model, start, names, events, expected):
        run = pspm.simulate(model, 80, start, events=events)
        assert np.array([run.at(self.times, x) for x in names]) == pytest.approx(expected, rel=1e-3)
        assert run.model == model

    def test_single_events(self, model, start, food, grazers, biomass):
        events = [
            Event.set(40.1, K=6),
            Event.remove(13.37, 0.9),
            Event.add(25, 0.4, grazers),
            Event.set(60, {food: 5}),
        ]
        jumps = {
            13.37: lambda r, b: (r, 0.1 * b),
            25: lambda r, b: (r, b + 0.4),
            40.1: lambda r, b: (r, b),
            60: lambda r, b: (5, b),
        }
        expected = by_scipy(jumps, self.times, top=lambda t: 3 if t < 40.1 else 6)
        self.check(model, start, (food, biomass), events, expected)

    def test_repeated_dilution(self, model, start, food, grazers, biomass):
        event = Event.dilute(0, 0.3, {food: 4}, every=7, until=56)
        jumps = dict.fromkeys(range(0, 57, 7), lambda r, b: (0.7 * r + 1.2, 0.7 * b))
        self.check(model, start, (food, biomass), [event], by_scipy(jumps, self.times))

    @pytest.mark.parametrize("steps", [False, True])
    def test_a_followed_parameter(self, model, start, food, grazers, biomass, steps):
        def mu(t):
            return (
                HEAT[np.searchsorted(DAYS, t, "right") - 1] if steps else np.interp(t, DAYS, HEAT)
            )

        event = Event.follow("mu", [*DAYS[::-1], 3], [*HEAT[::-1], np.nan], steps=steps)
        expected = by_scipy(dict.fromkeys(DAYS, lambda *y: y), self.times, mu)
        self.check(model, start, (food, biomass), [event], expected)


def test_the_stage_engine_matches_scipy():
    m = pspm.model("unstructured", mu=0.1)
    steady = pspm.equilibrium(m)
    # Its rates follow from the equilibrium: growth and intake are both proportional to f.
    f = lambda x: m["xi"] * x / (1 + m["xi"] * x)  # noqa: E731
    gain = m["mu"] / f(steady.resource)
    intake = m["alpha"] * (m["X_max"] - steady.resource) / (f(steady.resource) * steady.total)

    def rates(t, y):
        return m["alpha"] * (m["X_max"] - y[0]) - intake * f(y[0]) * y[1], (
            gain * f(y[0]) - 0.1
        ) * y[1]

    times, after = np.linspace(0.1, 50, 40), [steady.resource, 0.1 * steady.total + 0.001]
    expected = solve_ivp(rates, (0, 50), after, t_eval=times, rtol=1e-10, atol=1e-14).y
    run = pspm.simulate(m, 60, steady, events=[Event.remove(10, 0.9), Event.add(10, 0.001)])
    assert np.array([run.at(10 + times, x) for x in ("resource", "total")]) == pytest.approx(
        expected, rel=1e-3
    )


@pytest.mark.parametrize("name", ["daphnia", "stage-biomass", "tritrophic", "spawners"])
@pytest.mark.parametrize("time", [0, 3.3])
def test_removing_a_stage_leaves_the_other_as_it_is(name, time):
    m = pspm.model(name)
    start = pspm.simulate(m, 30, accuracy="draft").state if m.is_seasonal else None
    run = pspm.simulate(m, 5, start, accuracy="draft", events=[Event.remove(time, 0.9, "adults")])
    calm = pspm.simulate(m, 5, start, step=run.step)
    before = run if time else calm
    for stage, left in (("adults", 0.1), ("juveniles", 1.0)):
        was = before.at(time, stage, before=True)
        assert run.at(time, stage) == pytest.approx(left * was, rel=1e-3)
        assert was == pytest.approx(calm.at(time, stage), rel=1e-2)


def test_a_range_of_sizes_is_cut_out_exactly():
    m = pspm.model_from_text(CONVEYOR)
    run = pspm.simulate(m, 3, pspm.equilibrium(m), events=[Event.remove(1, 0.5, sizes=(3.3, 8.1))])
    share = np.exp(-0.1 * 2.3) - np.exp(-0.1 * 7.1)
    assert run.at(1, "N") == pytest.approx(10 * (1 - 0.5 * share), rel=1e-4)


def test_the_two_engines_agree_on_sieving_and_on_adding_adults():
    m, times = pspm.model("daphnia", mu=0.1), np.arange(0.5, 60, 1.7)
    events = [
        Event.remove(5, 0.8, sizes=(1.5, 2.6)),
        Event.add(20, 0.002, size=3.5, age=10),
        Event.remove(30, 0.7, "juveniles", every=9),
    ]
    own, other = (pspm.simulate(x, 60, events=events) for x in (m, as_general(m)))
    assert own.at(20, "adults") - own.at(20, "adults", before=True) == pytest.approx(0.002, 1e-3)
    for name in ("resource", "total", "biomass"):
        assert own.at(times, name) == pytest.approx(other.at(times, name), rel=2e-3)


@pytest.mark.parametrize("name", ["daphnia", "spawners", "seasonal-predator", "blowflies"])
def test_events_that_do_nothing_change_nothing(name):
    m = pspm.model(name)
    length = 4 * (m.period or 15)
    calm = pspm.simulate(m, length, accuracy="fine")
    run = pspm.simulate(m, length, events=[Event.remove(0, 0, every=length / 12)])
    times = np.linspace(0.013, length, 57)
    for output in m.outputs.leading:
        expected = calm.at(times, output)
        assert run.at(times, output) == pytest.approx(expected, abs=3e-3 * expected.max()), output


def test_the_outcome_is_that_after_the_last_event_or_of_the_rhythm():
    m = pspm.model("daphnia", mu=0.1)
    enriched = pspm.simulate(m, 2500, events=[Event.set(500, mu=0.055)])
    assert (enriched.outcome, enriched.period) == ("cycle", pytest.approx(32.22, rel=2e-3))
    assert enriched.settled_from > 500
    harvested = pspm.simulate(m, 1000, events=[Event.remove(3, 0.3, every=7)])
    assert (harvested.outcome, harvested.period) == ("cycle", pytest.approx(7, rel=1e-3))
    low, high = harvested.extent("total")
    assert low / high == pytest.approx(0.7, rel=1e-3)
    assert pspm.simulate(m, 600, events=[Event.remove(3, 0.9, every=5)]).outcome == "extinct"


def test_a_species_that_is_removed_is_extinct_and_one_that_is_added_can_invade():
    m = pspm.model("food-chain")
    top = m.system.variables[-1].name
    events = [Event.remove(10, 1, top), Event.remove(20, 0.1, m.system.variables[0].name)]
    gone = pspm.simulate(m, 3000, events=events)
    assert (gone.extinct, gone.absent, gone[top][-1]) == ({top}, set(), 0)
    assert pspm.simulate(m, 3000, events=[*events, Event.add(99, 1e-6, top)])[top][-1] > 1e-5


def test_a_continued_run_keeps_the_clock_and_the_experiment():
    m = pspm.model_from_text(ODE)
    events = [Event.set(5, K=5), Event.remove(6, 0.3, every=7), Event.follow("mu", DAYS, HEAT)]
    whole, first = (pspm.simulate(m, t, events=events) for t in (50, 20))
    rest = pspm.simulate(m, 30, first.state, events=since(events, 20, m.parameters))
    assert (first.began, rest.began, rest.t[0], rest.table()["clock"][-1]) == (0, 20, 0, 50)
    assert rest.at([0, 9, 30], "B") == pytest.approx(whole.at([20, 29, 50], "B"), rel=1e-3)
    assert rest.figure().layout.xaxis.range == (20, 50)
    assert "clock" not in first.table()


def test_a_run_with_events_can_be_cached_and_says_what_it_missed():
    m = pspm.model("daphnia")
    run = pspm.simulate(m, 50, detail=True, events=[Event.set(9, mu=0.1), Event.add(70, 1)])
    again = codec.decode(codec.encode(run, m), m)
    assert (again.events, again.at(20.5, "total")) == (run.events, run.at(20.5, "total"))
    assert "time 70 does not happen" in run.notes[0]
    assert run.distribution.t[0] > 9


@pytest.mark.parametrize(
    ("name", "make", "words"),
    [
        ("daphnia", lambda: Event.remove(1, 90), "0.9 is 90%"),
        ("daphnia", lambda: Event.remove(-1, 0.5), "time: must be 0 or more"),
        ("daphnia", lambda: Event.remove(1, 0.5, "adlts"), "did you mean 'adults'"),
        ("daphnia", lambda: Event.remove(1, 0.5, sizes=(3, 2)), "must rise"),
        ("daphnia", lambda: Event.remove(1, 0.5, "algae", sizes=(1, 2)), "has no sizes"),
        ("daphnia", lambda: Event.remove(1, 0.5, every=1e-9), "at most 100,000 times"),
        ("daphnia", lambda: Event.remove(1, 0.5, until=5), "needs `every`"),
        ("daphnia", lambda: Event.set(1, Xmax=1), "did you mean 'X_max'"),
        ("daphnia", lambda: Event.set(1, kappa=2), "0 < kappa < 1.*at time 1"),
        ("daphnia", lambda: Event.set(1, resource=-2), "below 0"),
        ("daphnia", lambda: Event.add(1, 2, "adults"), "by their size"),
        ("daphnia", lambda: Event.dilute(1, 0.2, {"adults": 1}), "a medium has no adult"),
        ("daphnia", lambda: Event.follow("mu", [0, 1], [0.1, -1]), "values that it follows"),
        ("daphnia", lambda: Event.follow("mu", [0, 1], [0.1]), "one for each time"),
        ("daphnia", lambda: (1, 0.5), "list of pspm.Event"),
        ("stage-biomass", lambda: Event.remove(1, 0.5, sizes=(0, 1)), "no sizes to sieve"),
        ("blowflies", lambda: Event.add(1, 5, size=2), "give their age"),
    ],
)
def test_a_bad_event_is_refused_with_its_cause(name, make, words):
    with pytest.raises(pspm.ModelError, match=words):
        pspm.simulate(pspm.model(name), 10, events=[make()])


def test_values_between_samples_respect_pulses_and_the_end():
    m = pspm.model("spawners")
    start = pspm.simulate(m, 20).state
    coarse, fine = pspm.simulate(m, 3, start), pspm.simulate(m, 3, start, step=1e-4)
    times = [0.999, 1, 1.001, 1.9951]
    assert coarse.at(times, "total") == pytest.approx(np.interp(times, fine.t, fine.total), 1e-3)
    assert coarse.at(1, "total", before=True) == pytest.approx(fine.total[9999], rel=1e-3)
    with pytest.raises(pspm.ModelError, match="the run ends at 3"):
        coarse.at([1, 4], "total")
