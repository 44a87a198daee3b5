"""A teacher's files: what they can say, and how their mistakes are reported."""

import dataclasses
import json
import re
from pathlib import Path

import pytest
from plotly.io.json import to_json_plotly

from pspm.compute import settings
from pspm.compute.load_control import LoadControl
from pspm.models import ModelError
from pspm.ui.teaching import catalogue, pictures, sliders
from pspm.ui.teaching.lesson import read_lesson
from pspm.ui.teaching.prose import Writer, parse, plain
from pspm.ui.teaching.views import resolve
from pspm.ui.work import Work

LESSON = """\
# My lesson

What it is about.

## First step

Some *words*.

```preset
sliders = [{ name = "mu", range = [0.03, 0.1] }]
then = { mu = 0.07 }

[set]
model = "daphnia"
X_max = 2e5

[[plots]]
kind = "run"
show = "total"
compare = [
  { label = "One", mu = 0.05 },
  { label = "Two", mu = 0.06 },
]

[plots.set]
run-length = 100
```

### Predict

Well?

- [ ] No.
- [x] *Yes.*

### Answer

Because.

## Only words

The end.
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    own = dataclasses.replace(settings(), lessons=tmp_path)
    for module in (catalogue, pictures):
        monkeypatch.setattr(module, "settings", lambda: own)
    return tmp_path


def test_a_lesson_is_read():
    first, last = read_lesson(LESSON).steps
    assert (first.title, plain(*first.text)) == ("First step", "Some words.")
    assert [plain(each) for each in first.prediction.options] == ["No.", "Yes."]
    assert first.prediction.right == 1
    shown = first.preset.plots[0].shown(first.preset.values | first.preset.then)
    assert [(each.view.model["mu"], each.view["run-length"]) for each in shown] == [
        (0.07, 100),
        (0.05, 100),
        (0.06, 100),
    ]
    assert (last.prediction, last.preset.plots) == (None, ())


@pytest.mark.parametrize(
    ("right", "wrong", "line", "words"),
    [
        ("# My lesson", "My lesson", 1, "begins with its title"),
        ("## Only words", "# Only words", 40, "one title"),
        ("```preset", "```prest", 9, "```preset"),
        ("100\n```", "100\n", 9, "not closed"),
        ('"mu", range', '"mue", range', 10, "did you mean 'mu'"),
        ("[0.03, 0.1]", "[0.1, 0.03]", 10, "must rise"),
        ("then = { mu", "then = { xi", 11, "add it to sliders"),
        ("mu = 0.07", "mu = -1", 11, "negative"),
        ('"daphnia"', '"dafnia"', 14, "no model"),
        ('"daphnia"', '"../daphnia.toml"', 14, "no model"),
        ('"daphnia"', "“daphnia”", 14, "curly quotes"),
        ("X_max = 2e5", "Xmax = 2e5", 15, "did you mean 'X_max'"),
        ("X_max = 2e5", "X_max = 0,5", 15, "comma"),
        ("X_max = 2e5", "X_max = nan", 15, "finite"),
        ("X_max = 2e5", "X_max = true", 15, "must be a number"),
        ('kind = "run"', 'kind = "runs"', 18, "did you mean 'run'"),
        ('kind = "run"', "", 17, "is missing"),
        ('show = "total"', 'show = "totl"', 19, "did you mean 'total'"),
        ('show = "total"', 'shw = "total"', 19, "did you mean 'show'"),
        ('show = "total"', 'show = "phase"', 20, "shows one run"),
        ("mu = 0.06 }", "nu = 0.06 }", 22, "did you mean 'mu'"),
        ('label = "Two", ', "", 22, "is missing"),
        ("run-length = 100", "run-length = -1", 26, "above 0"),
        ("run-length = 100", 'run-start = "odd"', 26, "not one of"),
        ("0.06 },\n]", "0.06 },\n", 20, "a [ is opened on this line"),
        ("0.1] }]", "0.1] }", 10, "a [ is opened on this line"),
        ("X_max = 2e5", 'plot-output = "total"', 15, 'kind = "diagram"'),
        ("X_max = 2e5", 'point-on = "up"', 15, "leave this key out"),
        ("X_max = 2e5", 'pinned-views = "model:dafnia"', 15, "no model"),
        ('show = "total"', "run-kick = 0.1", 19, "belongs in set"),
        ("# My lesson", "---\ntitle: Mine", 1, "front matter"),
        ("### Answer", "###Anser", 36, "did you mean 'Answer'"),
        ("### Predict", "### Predikt", 29, "did you mean 'Predict'"),
        ("Well?\n", "\n", 29, "a question"),
        ("- [ ] No.", "- No.", 33, "begins with [ ]"),
        ("- [ ] No.", "- [x] No.", 34, "exactly one"),
        ("- [x]", "- [ ]", 33, "exactly one"),
        ("### Answer", "", 29, "Answer is missing"),
    ],
)
def test_a_mistake_is_reported_with_its_line(right, wrong, line, words):
    assert right in LESSON
    with pytest.raises(ModelError) as caught:
        read_lesson(LESSON.replace(right, wrong, 1))
    assert words in caught.value.reason
    assert caught.value.line == line


def test_no_missing_line_crashes_the_reader():
    texts = [(read_lesson, LESSON)]
    texts += [
        (catalogue.read_figure, (catalogue.BUILT_IN / "figures" / name).read_text("utf-8"))
        for name in ("diekmann-2010-4.toml", "zhang-3.toml", "deroos-2008-2.toml")
    ]
    lines_blamed = []
    for read, text in texts:
        lines = text.split("\n")
        for gone in range(len(lines)):
            try:
                read("\n".join(lines[:gone] + lines[gone + 1 :]))
            except ModelError as error:
                lines_blamed.append(
                    error.line or "is missing" in error.reason or "needs" in error.reason
                )
    assert len(lines_blamed) > 30
    assert all(lines_blamed)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_lesson_is_found_however_it_was_saved(folder, encoding):
    text = LESSON.replace("My lesson", "Théorie").replace("\n", "\r\n")
    (folder / "02 Week two.MD").write_bytes(text.encode(encoding))
    assert catalogue.lessons()["week-two"].content.title == "Théorie"
    assert catalogue.lesson("week-two").content.steps[0].preset.values["X_max"] == "2e5"


def test_spaces_that_do_not_break_still_mark_steps_and_choices():
    first, last = read_lesson(LESSON.replace(" ", "\u00a0")).steps
    assert (first.prediction.right, last.title) == (1, "Only words")


def outline(lesson):
    """All the words of a lesson, by the part that shows them."""
    steps = [(step.title, plain(*step.text), step.preset.values) for step in lesson.steps]
    asked = lesson.steps[0].prediction
    return lesson.title, plain(*lesson.summary), steps, plain(*asked.question), plain(*asked.answer)


@pytest.mark.parametrize(
    "changes",
    [
        {"# ": "#"},
        {"### ": "###"},
        {"### ": "#### "},
        {"### ": "## "},
        {"### ": "\\#\\#\\# "},
        {"### ": "###\u200b"},
        {"### Predict": "**Prediction:**", "### Answer": "**Answer**"},
        {"### Answer": "### answer:"},
        {"- [ ]": "1. [ ]", "- [x]": "2. [x]"},
        {"# My": "---\ntitle: Other\nauthor: Me\n---\n\n# My"},
        {"# My lesson": '---\ntitle: "My lesson"\n---'},
        {"# My lesson": "+++\ntitle = 'My lesson'\n+++"},
        {"# My": "<!-- Week 2 -->\n# My", "Well?": "<!--\nIt is yes.\n-->\nWell?"},
    ],
    ids=str,
)
def test_a_lesson_is_read_as_it_was_meant(changes):
    text = LESSON
    for right, typed in changes.items():
        text = text.replace(right, typed)
    assert outline(read_lesson(text)) == outline(read_lesson(LESSON))


def test_an_unspaced_answer_to_no_question_opens_as_the_text_that_it_always_was():
    (step,) = read_lesson("# Title\n\n## Step\n\nWhy?\n\n###Answer\n\nBecause.\n").steps
    assert (step.prediction, [block.tag for block in step.text]) == (None, ["p", "h4", "p"])


def test_what_only_looks_like_a_heading_stays_text():
    more = "#1 in the lake\n\n###Note\n\n```r\n##x\n```\n\n- [x] Done\n- [ ] To do\n\n## Answer\n"
    _, words, last = read_lesson(LESSON + more).steps
    assert plain(*words.text) == "The end. #1 in the lake Note [x] Done [ ] To do"
    assert (words.text[2].content, words.prediction, last.title) == ("##x\n", None, "Answer")


def test_front_matter_leaves_the_lines_their_numbers():
    with pytest.raises(ModelError, match=r"line 18, set\.Xmax"):
        read_lesson("---\nauthor: Me\n---\n" + LESSON.replace("X_max", "Xmax"))


def test_no_file_that_was_meant_to_be_read_goes_unmentioned(folder):
    figure = (catalogue.BUILT_IN / "figures" / "zhang-2.toml").read_text("utf-8")
    lessons = [
        "fish.md.txt",
        "1 eel.md.txt",
        "2 eel.md",
        "pike.txt",
        "carp.md.rtf",
        "Figures/cod.md",
    ]
    harmless = ["eel.Rmd", "roach.md.bak", "README.txt"]
    files = dict.fromkeys(lessons + harmless, LESSON) | {"terms.toml.txt": '[Eel]\nmeans = "Long."'}
    files |= dict.fromkeys(["Figures/lake.toml.txt", "Figures/sea.txt", "fish.toml"], figure)
    (folder / "Figures").mkdir()
    for name, text in (files | {"notes.txt": "# Notes\nBuy nets."}).items():
        (folder / name).write_text(text, "utf-8")
    assert [catalogue.lesson(name).file for name in ("fish", "eel")] == ["fish.md.txt", "2 eel.md"]
    assert catalogue.lesson("fish").content
    assert catalogue.figure("lake").content
    assert catalogue.terms()["eel"].meaning == "Long."
    assert "already has the link" in catalogue.lessons()["1 eel.md.txt"].mistake
    advice = {each.file: each.mistake.partition("; ")[2] for each in catalogue.strays()}
    assert advice == {
        "carp.md.rtf": "save it as plain text",
        "pike.txt": "name it pike.md, in the folder itself",
        "fish.toml": "name it fish.toml, in the subfolder figures",
        "Figures/cod.md": "name it cod.md, in the folder itself",
        "Figures/sea.txt": "name it sea.toml, in the subfolder figures",
    }


def test_a_figure_may_be_pasted_from_a_web_page():
    text = (catalogue.BUILT_IN / "figures" / "zhang-2.toml").read_text("utf-8")
    pasted = "```toml\n" + text.replace(" = ", "\u00a0=\u00a0") + "```\n"
    assert catalogue.read_figure(pasted).preset.values == catalogue.read_figure(text).preset.values


def test_a_title_is_no_comment_in_an_unknown_code_page(folder):
    (folder / "perch.md").write_bytes(LESSON.replace("First step", "Окунь").encode("cp1251"))
    assert catalogue.lesson("perch").mistake.startswith("line 5: the code page")


def test_files_are_listed_by_name_with_numbers_in_their_order(folder):
    names = ["2 ponds", "10 lakes", "algae in spring", "fish"]
    for name in names:
        (folder / f"{name}.md").write_text(LESSON)
    listed = [entry.file for entry in catalogue.lessons().values() if not entry.built_in]
    assert listed == [f"{name}.md" for name in names]


def test_a_faulty_file_harms_no_other_and_is_read_again_once_corrected(folder):
    before = list(catalogue.lessons())
    (folder / "good.md").write_text(LESSON)
    (folder / "bad.md").write_text(LESSON.replace("X_max", "Xmax"))
    (folder / "binary.md").write_bytes(bytes(range(256)))
    (folder / "huge.md").write_text(LESSON + "words " * 20_000)
    (folder / "folder.md").mkdir()
    (folder / "two-futures.md").write_text(LESSON)
    for ignored in ("README.md", ".good.md", "notes.txt"):
        (folder / ignored).write_text("Not a lesson.")
    found = catalogue.lessons()
    assert [name for name, entry in found.items() if entry.content] == [*before, "good"]
    mistakes = {entry.file: entry.mistake for entry in found.values() if entry.mistake}
    assert set(mistakes) == {"bad.md", "binary.md", "huge.md", "folder.md", "two-futures.md"}
    assert mistakes["bad.md"].startswith("line 15, set.Xmax: ")
    assert catalogue.lesson("two-futures").built_in
    (folder / "bad.md").write_text(LESSON)
    assert catalogue.lesson("bad").content


def test_a_link_cannot_name_a_file_outside_the_folder(folder):
    (folder / "inner").mkdir()
    (folder / "inner" / "secret.md").write_text(LESSON)
    assert catalogue.lesson("inner/secret") is None


def test_a_missing_folder_is_reported(folder):
    assert catalogue.folder_problem() == ""
    folder.rmdir()
    assert "PSPM_LESSONS" in catalogue.folder_problem()
    assert catalogue.lesson("two-futures").content


def test_the_examples_in_the_manual_work(folder):
    manual = (Path(__file__).parents[3] / "docs" / "lessons.md").read_text("utf-8")
    (folder / "figures").mkdir()
    examples = re.findall(r"`([\w./-]+)`:\n\n([`~]{3})\w+\n(.*?)\n\2\n", manual, re.DOTALL)
    for name, _, text in examples:
        (folder / name).write_text(text, "utf-8")
    presets = [
        catalogue.lesson("fish").content.steps[0].preset,
        catalogue.figure("poor-lake").content.preset,
    ]
    for preset in presets:
        for plot in preset.plots:
            assert plot.draw(preset.values, Work(LoadControl(), patient=True)).figures[0]["data"]
    assert catalogue.terms()["planktivore"].name == "Planktivore"
    (step,) = catalogue.lesson("jars").content.steps
    work = Work(LoadControl(), patient=True)
    assert step.is_withheld
    assert step.questions[0].check.results(step.preset.values, work) == pytest.approx([45.4], 0.01)


def written(markdown, writer=None):
    components = (writer or Writer(catalogue.terms())).write(parse(markdown))
    return json.loads(to_json_plotly(components))


def kinds(tree):
    if isinstance(tree, dict):
        return [tree["type"], *kinds(tree["props"].get("children"))]
    return [kind for each in tree for kind in kinds(each)] if isinstance(tree, list) else []


def test_text_stays_text():
    tree = written("<script>x</script> [a](javascript:x) [b](//elsewhere) ![c](file.png) <b>d</b>")
    assert set(kinds(tree)) == {"P", "Span"}
    assert "<script>x</script>" in tree[0]["props"]["children"][0]


def test_lists_and_tables_keep_their_numbers_and_alignment():
    numbered, table = written("3. Third\n4. Fourth\n\n| a |\n|--:|\n")
    assert numbered["props"]["start"] == "3"
    assert '"textAlign": "right"' in json.dumps(table)


def test_a_picture_is_shown_from_the_folder_alone(folder, tmp_path_factory):
    def picture(address):
        return written(f"![A pond](<{address}>)")[0]["props"]["children"][0]["props"]

    outside = tmp_path_factory.mktemp("private") / "secret.png"
    for path in (folder / "my pond.png", folder / "notes.txt", outside):
        path.write_bytes(b"pond")
    (folder / "linked.png").symlink_to(outside)
    (folder / "huge.png").write_bytes(bytes(pictures.MAX_BYTES + 1))
    shown = picture("my pond.png")
    assert (shown["src"], shown["alt"]) == ("data:image/png;base64,cG9uZA==", "A pond")
    for address, why in {
        "absent.png": "cannot be found",
        f"../{outside.parent.name}/secret.png": "cannot be found",
        "linked.png": "cannot be found",
        "notes.txt": "is not a PNG",
        "huge.png": "has more than",
    }.items():
        assert f"A pond (not shown: {address} {why}" in picture(address)["children"]
    elsewhere = picture("https://example.org/pond.png")
    assert ("src" in elsewhere, elsewhere["children"]) == (False, ["Picture: A pond"])


def test_a_term_is_explained_once_and_as_a_whole():
    writer = Writer(catalogue.terms())
    tree = written("Cohort\ncycles pass a Hopf point, or two Hopf points. Unfold X_max.", writer)
    parts = [each for each in tree[0]["props"]["children"] if isinstance(each, dict)]
    assert [each["props"].get("word") for each in parts] == ["Cohort cycles", "Hopf point", None]
    assert kinds(parts[2]) == ["Var", "Sub"]
    assert "Term" not in kinds(written("Another Hopf bifurcation.", writer))


def test_a_lesson_offers_only_starts_that_need_no_earlier_result():
    preset = catalogue.lesson("two-futures").content.steps[0].preset
    (start,) = preset.sliders
    menu = start.control(resolve(preset.values, sliders.SETTINGS)[0])
    assert [name for name, _ in menu.options] == ["equilibrium", "cohort"]
