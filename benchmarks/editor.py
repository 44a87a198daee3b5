"""How soon a model that was just written gives results."""

from __future__ import annotations

import itertools
import statistics
import tempfile
import time
from collections.abc import Iterator

import pspm
from benchmarks.harness import Figure, cpu_time
from pspm.models import read_model
from pspm.models.catalogue import templates
from tests.browser.driver import LAPTOP, Visitor, chromium
from tests.serving import running_server

EDITS = 5
_factors = (1 + k / 10_000 for k in itertools.count(1))


def changed(text: str) -> str:
    """The file with a formula that has never been compiled."""
    return text.replace('\nmortality = "', f'\nmortality = "{next(_factors)} * ', 1)


def largest() -> str:
    """A file near the limit of operations, in one of the shapes that are slowest to compile."""
    chain = "".join(f'd{k + 1} = "l / (R + l / (1 + d{k}))"\n' for k in range(98))
    text = templates()[0].replace("[define]\n", f'[define]\nd0 = "age"\n{chain}')
    text = text.replace('mortality = "mu"', 'mortality = "mu * (1 + d98 / 100)"')
    return text + '[[stages]]\nfrom_size = 0.9\nmass = "2 * l"\nmortality = "mu + d80 / 100"\n'


def prepare(text: str) -> None:
    """Read, compile for both the linear analysis and the simulation, and check."""
    model = read_model(changed(text))
    pspm.diagnose(model)
    pspm.simulate(model, t_end=1, accuracy="draft")


def _in_the_browser(text: str) -> float:
    with (
        tempfile.TemporaryDirectory() as cache,
        running_server(PSPM_CACHE_DIR=cache) as address,
        chromium() as browser,
    ):
        visitor = Visitor(browser.new_context(viewport=LAPTOP).new_page(), address).open("/editor")
        seconds = []
        for _ in range(EDITS):
            began = time.perf_counter()
            visitor.page.get_by_label("Model file").fill(changed(text))
            visitor.page.wait_for_selector("#editor-file[data-state=ready]")
            visitor.settle()
            seconds.append(time.perf_counter() - began)
    return statistics.median(seconds)


def measure() -> Iterator[Figure]:
    daphnia = pspm.model("daphnia").description.text
    files = {
        "daphnia": daphnia,
        "net-production": pspm.model("net-production").description.text,
        "a file near the limits": largest(),
    }
    for label, text in files.items():
        seconds = cpu_time(lambda text=text: prepare(text))
        yield Figure(f"A changed model is compiled and checked: {label}", seconds, target=5)
    yield Figure("Last keystroke to verdict and run: daphnia", _in_the_browser(daphnia), target=5)
