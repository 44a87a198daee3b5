"""The docs' Python examples run, and their links lead somewhere."""

import json
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md")])
# Their examples need the model files that they build up, and have tests of their own.
TESTED_ELSEWHERE = {"your-own-model.md", "your-own-community.md"}


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if examples(page) and page.name not in TESTED_ELSEWHERE],
    ids=lambda page: page.name,
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = tmp_path / "examples.py"
    script.write_text("\n".join(examples(page)), encoding="utf-8")
    assert any(not name.startswith("__") for name in runpy.run_path(str(script)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`.*?`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_notebook_runs_and_finds_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells, made = json.loads((ROOT / "docs" / "start.ipynb").read_text("utf-8"))["cells"], {}
    for cell in (each for each in cells if each["cell_type"] == "code"):
        assert not cell["outputs"]
        exec("".join(cell["source"]), made)  # noqa: S102
    assert (made["verdict"].region, made["run"].outcome) == ("II", "cycle")
    assert made["branch"].thresholds[0].value == pytest.approx(0.567143)  # exp(−μ) = μ
    assert made["fit"].intervals["mu"][0] < 0.08 < made["fit"].intervals["mu"][1]
    assert (tmp_path / "diagram.xlsx").stat().st_size
