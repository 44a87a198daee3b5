"""The docs' model files, taken from the pages themselves."""

import re
import runpy
from pathlib import Path

import pytest

import pspm
from pspm.cli import main
from pspm.models import population_reader, presentation, read_model, size_reader, system_reader

DOCS = Path(__file__).parents[2] / "docs"
REFERENCE = "model-files.md"


def blocks(page, language):
    text = (DOCS / page).read_text(encoding="utf-8")
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL))


def worked(page, file, capsys):
    """Follow a worked example, check what it says, and give its variables."""
    Path(file).write_text(blocks(page, "toml"), encoding="utf-8")
    command, printed = blocks(page, "console").splitlines()
    assert (main(command.split()[2:]), capsys.readouterr().out.strip()) == (0, printed)

    # Each `expression  # value` becomes a claim, to the digits that are shown.
    code = re.sub(r"(?m)^(\S.*?) +# (.+)$", r"claims.append((\1, \2))", blocks(page, "python"))
    Path("example.py").write_text(code, encoding="utf-8")
    found = runpy.run_path("example.py", {"claims": []})
    assert len(found["claims"]) == 7
    for value, shown in found["claims"]:
        assert value == (pytest.approx(shown, rel=5e-4) if isinstance(shown, float) else shown)
    return found


def test_the_worked_community_gives_what_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    found = worked("your-own-community.md", "lake.toml", capsys)
    assert found["both"]["young"] == pytest.approx(0.04 / (0.3 * 2))
    assert Path("lake.html").stat().st_size > 0


def test_the_worked_example_gives_what_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    found = worked("your-own-model.md", "copepod.toml", capsys)
    assert found["diagram"].cycles[0].stable.all()
    assert Path("copepod.html").stat().st_size > 0

    # Growth is exponential, so lifetime offspring has a closed form.
    resource = found["verdict"].equilibrium.resource
    assimilated = 0.4 * 0.8 * resource / (0.2 + resource)
    survival = 50 ** (-0.02 / (assimilated - 0.05))
    assert survival * (0.5 * assimilated - 0.05) * 50 / 0.02 == pytest.approx(1, rel=1e-8)

    unclipped = blocks("your-own-model.md", "toml").replace(
        "max(q * e * I - T, 0)", "(q * e * I - T)"
    )
    (remark,) = pspm.diagnose(read_model(unclipped))
    assert (remark.kind, remark.field) == ("caution", "stages.adult.fecundity")


def test_the_reference_has_a_working_example_of_each_format():
    consumer, community = map(
        read_model, re.split("(?m)^(?=format)", blocks(REFERENCE, "toml"))[1:]
    )
    assert pspm.equilibrium(consumer).resource == pytest.approx(1.1552227693)
    found = pspm.equilibrium(community)
    assert {"P", "grazers"} <= found.present
    assert (found["prey"], found["yield"] > 0) == (pytest.approx(0.02), True)
    assert pspm.diagnose(read_model(f"{community.text}\n{blocks(REFERENCE, 'text')}")) == ()


def test_the_reference_has_every_key():
    model, page = pspm.model(), (DOCS / REFERENCE).read_text(encoding="utf-8")
    keys = [*size_reader.TOP_KEYS, *size_reader._RATE_KEYS, *size_reader._LIFE_KEYS]
    keys += [*system_reader.TOP_KEYS, *population_reader.STAGE_KEYS, *population_reader.LIFE_KEYS]
    keys += [*population_reader.LABEL_KEYS, *population_reader.START_KEYS]
    keys += [*presentation.PARAMETER_KEYS, *vars(model.labels), *vars(model.view)]
    assert [key for key in keys if not re.search(rf"`\[*{key}[]`. ]", page)] == []
