import subprocess
import sys

import pytest

import pspm


@pytest.mark.parametrize(
    "model",
    [pspm.model("daphnia"), pspm.model("daphnia", mu=0.3), pspm.model("stage-biomass")],
    ids=repr,
)
def test_every_result_draws_itself_as_a_valid_plotly_figure(model):
    run = pspm.simulate(model, 200, detail=True)
    results = [
        run,
        run.demography,
        run.distribution,
        pspm.stability(model),
        pspm.equilibrium(model),
    ]
    results.append(pspm.hopf_points(model, model.view.y, model.view.y_range))
    for result in results:
        if result is not None:
            figure = result.figure()  # plotly checks every property on the way in
            assert figure.data or figure.layout.annotations


def test_drawing_does_not_import_dash():
    script = "import sys, pspm, pspm.figures; sys.exit('dash' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
