"""Workbooks and pictures, and what they say of where they came from."""

import io
import re
import tomllib
import xml.etree.ElementTree as ET
import zipfile

import numpy as np
import pypdf
import pytest
from python_calamine import load_workbook

import pspm
from pspm.figures import theme
from pspm.figures.printing import for_print, outlines
from pspm.figures.region_map import region_map
from pspm.files import pictures
from pspm.files.units import units_of
from pspm.files.workbook import workbook
from tests.serving import ROOT

LINK = {"Link": "http://localhost:8050/?model=daphnia&mu=0.1"}


def sheets(data):
    book = load_workbook(io.BytesIO(data))
    names = book.sheet_names
    return [book.get_sheet_by_name(x, load_merged_cells=False).to_python() for x in names]


def test_a_workbook_has_the_numbers_their_units_and_their_origin(tmp_path):
    run = pspm.simulate(pspm.model("daphnia", mu=0.1), 20)
    pspm.save(run, tmp_path / "run.xlsx", facts=LINK)
    (head, *rows), about = sheets((tmp_path / "run.xlsx").read_bytes())
    assert head[:3] == ["t (d)", "resource (cells/ml)", "birth_rate (1/(ml d))"]
    assert pytest.approx(np.array(list(run.table().values())), rel=1e-15) == np.array(rows).T
    facts = {row[0]: row[1:3] for row in about}
    assert (facts["Link"][0], facts["Version"][0]) == (LINK["Link"], pspm.__version__)
    assert facts["mu"] == [0.1, "1/d"]
    assert pspm.observations(tmp_path / "run.xlsx", sheet="Data")["total"] == pytest.approx(
        run.total
    )


def test_text_is_no_formula_and_a_missing_number_is_an_empty_cell():
    table = {"=name": ["=1+1", "007", "http://example.org"], "x": [np.nan, np.inf, 1.5]}
    data = workbook(table, {}, None, {"Link": "x" * 40_000})
    cells, about = sheets(data)
    assert cells == [["=name", "x"], ["=1+1", ""], ["007", "inf"], ["http://example.org", 1.5]]
    assert not re.search(
        rb"<f>|hyperlink", zipfile.ZipFile(io.BytesIO(data)).read("xl/worksheets/sheet1.xml")
    )
    assert "".join(about[2][1:]) == "x" * 40_000


def test_units_follow_the_meaning_of_a_column():
    m = pspm.model("daphnia")
    diagram = pspm.bifurcation_diagram(m, "mu", (0.04, 0.07), points=None, cycles=False)
    found = units_of(m, diagram.table())
    assert [found[x] for x in ("mu", "cycle_period", "adults_max", "point_status")] == [
        *("1/d", "d", "1/ml", "")
    ]
    assert units_of(m, pspm.sensitivity(m).table())["resource"] == ""
    assert units_of(m, pspm.life_course(m).table())["growth"] == "mm/d"
    assert units_of(pspm.model("spawners"), {"real": [1]}) == {"real": ""}


def test_outlines_enclose_exactly_the_cells():
    inside = np.random.default_rng(1).random((12, 15)) < 0.6
    crossed = np.zeros(inside.shape, bool)
    for path in outlines(inside):
        for (x, low), (other, high) in zip(path, [*path[1:], path[0]], strict=True):
            assert (x == other) != (low == high)
            crossed[min(low, high) : max(low, high), x:] ^= True
    assert np.array_equal(crossed, inside)


def test_the_print_style_has_shapes_for_regions_and_no_stars():
    figure = region_map(pspm.region_map(pspm.model("daphnia")), stars=[(0.02, 2e5, "Fig. 4")])
    printed = for_print(figure)
    assert "star" in str(figure["data"])
    assert "star" not in str([each.get("marker") for each in printed["data"]])
    assert {each["type"] for each in printed["data"]} == {"scatter"}
    fills = [each["fillcolor"] for each in printed["layout"]["shapes"]]
    assert fills == [theme.NO_CONSUMERS_FILL, theme.UNSTABLE_FILL, theme.STABLE_FILL]


def test_pictures_are_drawn_and_carry_their_link(tmp_path):
    plane = pspm.region_map(pspm.model("daphnia"))
    for ending in pictures.PICTURES:
        pspm.save(plane, tmp_path / f"map.{ending}", "print", LINK)
    svg = ET.parse(tmp_path / "map.svg").getroot()
    assert LINK["Link"] in svg.find("{*}desc").text
    assert svg.find(".//{*}image") is None
    assert "unstable" in "".join(svg.itertext())
    png = (tmp_path / "map.png").read_bytes()
    assert png.startswith(b"\x89PNG")
    assert b"iTXtLink\0\0\0\0\0" + LINK["Link"].encode() in png
    pdf = pypdf.PdfReader(tmp_path / "map.pdf")
    assert LINK["Link"] in pdf.metadata.subject
    assert ("unstable" in pdf.pages[0].extract_text(), len(pdf.pages[0].images)) == (True, 0)


def test_without_the_extra_a_picture_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setattr(pictures, "find_spec", lambda name: None)
    with pytest.raises(pspm.ModelError, match=r"-m pip install kaleido"):
        pspm.save(pspm.stability(pspm.model("daphnia")), tmp_path / "roots.pdf")
    assert not list(tmp_path.iterdir())


def test_the_citation_has_the_version():
    assert f"\nversion: {pspm.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    source = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["hatch"]["version"]
    assert pspm.__version__ in (ROOT / source["path"]).read_text("utf-8")
