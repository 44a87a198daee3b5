"""Files as people save them."""

import unicodedata

import pytest

import pspm
from pspm.models import ModelError, read_model
from tests.models.files import CLEAN, edited

GREEK = edited(("mu", "μ = 0.2"), 'mortality = "μ"', 'name = "μ and κ"')
WESTERN = edited('name = "Röding à côté – Größe in µm"')
BOTH = edited(("mu", "μ = 0.2  # ℃"), 'mortality = "μ"', 'name = "Röding 鮭"')


def meaning(model):
    return model.title, dict(model.parameters), model.rates, model.stage_sizes


@pytest.fixture
def saved(tmp_path):
    def read(data):
        path = tmp_path / "Mina filer (2) é.TOML"
        path.write_bytes(data)
        return pspm.model(path)

    return read


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"], ids=repr)
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((BOTH, name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        (WESTERN, "cp1252"),
        (GREEK, "cp1253"),
        (edited(("mu", "θ = 0.2"), 'mortality = "θ"'), "cp1253"),  # the byte of è
    ],
    ids=lambda value: value[:9],
)
def test_encodings_and_line_ends_change_nothing(saved, text, encoding, line_end):
    assert saved(text.replace("\n", line_end).encode(encoding)) == read_model(text)


@pytest.mark.parametrize("encoding", ["cp1251", "shift_jis", "koi8_r"])
def test_a_comment_may_be_in_any_code_page(saved, encoding):
    text = "# Смертность рыбы\n" + edited("mu = 0.2  # смертность")
    assert meaning(saved(text.encode(encoding))) == meaning(read_model(CLEAN))


@pytest.mark.parametrize(
    ("typed", "clean"),
    [
        (unicodedata.normalize("NFD", WESTERN), WESTERN),
        (f"```toml\n{CLEAN}```\n", CLEAN),
        (CLEAN.replace(" ", "\u00a0"), CLEAN),
        (CLEAN.replace("-", "−").replace("*", "×"), CLEAN),
        (GREEK.replace("\nμ", "\nµ"), GREEK),
        (edited('format = "1"', 'mu = "0.2"', 'from_size = "1"'), CLEAN),
        *((edited(f"mu = {number}"), CLEAN) for number in ("2×10^−1", "2 × 10⁻¹", "2e–1")),
        (edited("K = −3"), edited("K = -3")),
    ],
    ids=range(10),
)
def test_pasted_text_changes_nothing(typed, clean):
    assert meaning(read_model(typed)) == meaning(read_model(clean))


@pytest.mark.parametrize(
    ("data", "words", "line"),
    [
        (edited('name = "Окунь"').encode("cp1251"), "code page .* cannot be told", 2),
        (edited('name = "水蚤"').encode("gbk"), "code page .* cannot be told", 2),
        (edited('name = "물벼룩"').encode("cp949"), "code page .* cannot be told", 2),
        (edited('name = "ミジンコ表"').encode("cp932"), "code page .* cannot be told", 2),
        (BOTH.encode().replace("ö".encode(), b"\xf6"), "another encoding than the rest", 2),
        (BOTH.encode("utf-16")[:-1], "cut short", None),
        (b"PK\x03\x04\x14\x00" + bytes(range(1, 256)), "not a plain text file", None),
        (b"", "empty", 1),
        (b"#" * 1_000_000, "64,000 characters", None),
    ],
    ids=range(9),
)
def test_what_cannot_be_told_is_refused_with_its_cause(saved, data, words, line):
    with pytest.raises(ModelError, match=words) as caught:
        saved(data)
    assert caught.value.line == line


def test_lines_keep_their_numbers(saved):
    text = "```toml\n" + edited('mortality = "nu"') + "```"
    with pytest.raises(ModelError, match="line 21, individual.mortality"):  # noqa: RUF043
        saved(text.replace("\n", "\r\n").encode("utf-16"))
