"""Events, a fit, draws, and a long file of counts in a browser."""

import statistics
from collections.abc import Iterator

import numpy as np

import pspm
from benchmarks.browsing import warm_site
from benchmarks.harness import Figure, afresh, cpu_time, elapsed, on_one_core
from pspm import Event
from pspm.numerics.core.result import csv_text
from pspm.ui.lab import example

SEVEN = dict.fromkeys(["mu", "X_max", "l_j", "l_m", "gamma", "xi", "r_m"], 0.1)
ROWS, UPLOADS = 20_000, 5


def long_file(seed: int) -> bytes:
    random, jars = np.random.default_rng(seed), 8
    table = {"jar": np.repeat(np.arange(jars), ROWS // jars)}
    table |= {"day": np.tile(np.arange(ROWS // jars) / 20, jars)}
    table |= {"algae (cells/ml)": random.lognormal(11.5, 0.1, ROWS).round()}
    return csv_text(table | {"Daphnia": random.lognormal(-4.3, 0.1, ROWS).round(5)}).encode()


def measure() -> Iterator[Figure]:
    daphnia, days = pspm.model("daphnia"), np.arange(400)
    experiments = {
        "one removal": Event.remove(100, 0.9),
        "a dilution each day": Event.dilute(1, 0.02, every=1),
        "daily values to follow": Event.follow("gamma", days, 0.15 + 0.03 * np.sin(days / 9)),
    }
    for name, event in experiments.items():
        run = afresh(pspm.simulate, daphnia, t_end=400, events=[event])
        yield Figure(f"400 days of Daphnia with {name}", cpu_time(run))
    start = pspm.Start.cohorts(example.ALGAE, [daphnia["l_b"]], [example.NEWBORNS])
    asked = {"match": {"algae": "resource", "Daphnia": "total"}, "free": list(example.TRUTH)}
    fit = afresh(pspm.fit, daphnia, data=pspm.observations(example.counts()), start=start, **asked)
    yield Figure("The example's fit of three parameters", cpu_time(fit), target=5)
    draws = on_one_core(afresh(pspm.uncertainty, daphnia, spreads=SEVEN))
    yield Figure("500 draws of seven parameters", cpu_time(draws), target=1.5)
    content = long_file(0)
    yield Figure("Reading 20,000 rows", cpu_time(lambda: pspm.observations(content)))
    with warm_site() as (_, visitor):
        visitor.open("/lab")

        def show(seed: int) -> float:
            file = {"name": f"{seed}.csv", "mimeType": "text/csv", "buffer": long_file(seed)}

            def drop() -> None:
                visitor.page.locator(".drop input[type=file]").set_input_files(file)
                visitor.page.wait_for_selector(f".drop :text('{seed}.csv')")
                visitor.settle()

            return elapsed(drop)

        seconds = statistics.median(map(show, range(UPLOADS)))
        yield Figure("… from the drop until they are drawn over the run", seconds, target=1)
