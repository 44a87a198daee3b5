import pytest

import pspm
from tests.numerics.dynamics.models import model_from


def spiked(width):
    return model_from(
        f"""
birth_size = 0.1
growth = "R / (1 + R) * (2 - s)"
ingestion = "R * s"
mortality = "0.2 + {0.06 / width} * exp(-((s - 0.6) / {width})^2)"
""",
        supply="0.3 * (3 - R)",
        rest='[[stages]]\nname = "adult"\nfrom_size = 1\nfecundity = "R * s"',
    )


def test_the_step_resolves_a_narrow_peak_in_mortality():
    model = spiked(0.01)
    run = pspm.simulate(model, 150, accuracy="draft")
    assert (run.outcome, run.notes) == ("steady", ())
    assert run.resource[-1] == pytest.approx(pspm.equilibrium(model).resource, rel=1e-3)


def test_a_step_that_jumps_a_peak_is_not_taken_to_show_a_cycle():
    model = spiked(0.002)
    assert pspm.stability(model).region == "III"
    run = pspm.simulate(model, 300, step=0.1)
    assert run.outcome in ("unsettled", "steady")
    assert "peak or dip in mortality, near size 0.6" in run.notes[0]
