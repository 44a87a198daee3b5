"""A small model file in each format, and edits of them."""

import pytest

from pspm.models import ModelError, read_model

CLEAN = """\
format = 1
name = "Small"

[parameters]
mu = 0.2
K = { value = 3, range = [1, 10] }

[resource]
symbol = "R"
supply = "0.3 * (K - R)"

[define]
f = "R / (1 + R)"

[individual]
symbol = "x"
birth_size = 0.1
growth = "f * (2 - x)"
ingestion = "R * x"
mortality = "mu"

[[stages]]
name = "adult"
from_size = 1
fecundity = "R * x"
"""
COMMUNITY = """\
format = 2
name = "Small community"

[parameters]
mu = 0.2
K = { value = 3, range = [1, 10] }

[variables]
R = { rate = "0.3 * (K - R) - eaten" }
P = { rate = "(prey - 0.1) * P" }

[define]
f = "R / (1 + R)"

[populations.fish]
birth = { x = 0.1 }
growth = { x = "f * (2 - x)" }
mortality = "mu + P * (x < 0.5)"
totals = { eaten = "R * x", prey = "x * (x < 0.5)" }

[[populations.fish.stages]]
name = "adult"
begins = "x >= 1"
fecundity = "R * x"
"""
HERE = "  # <-"


def edited(*edits, text=CLEAN):
    """The text, where each edit replaces the first line that begins with its first word."""
    lines = text.split("\n")
    for edit in edits:
        start, new = edit if isinstance(edit, tuple) else (edit.split(" ")[0] + " ", edit)
        lines[next(i for i, line in enumerate(lines) if line.startswith(start))] = new
    return "\n".join(lines)


def community(*edits):
    return edited(*edits, text=COMMUNITY)


def marked_line(text):
    """The number of the line that ends in `HERE`."""
    return text[: text.index(HERE)].count("\n") + 1


def refusal(text):
    with pytest.raises(ModelError) as caught:
        read_model(text)
    return caught.value
