"""Python source that repeats what a page has computed, written from the very same arguments."""

import math
import textwrap
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import pspm
from pspm import Equilibrium, Event, Model, Start, State
from pspm.numerics.core.events import ALL_SIZES
from pspm.ui.model_sources import is_built_in

_WIDTH, _LONGEST_LINK = 100, 400


class Code(str):
    """Source, as opposed to a text that must be quoted."""

    __slots__ = ()


class Script:
    """A visitor's words reach it only as quoted text, or in comments of one line."""

    def __init__(self, title: str, link: str) -> None:
        self._imports, self._lines = {"import pspm"}, list[str]()
        self._head = [f"{title}, from pspm-explorer {pspm.__version__}"]
        self._head += [link] * (len(link) < _LONGEST_LINK)
        self._models: dict[Model, Code] = {}
        self._known: list[tuple[object, Code]] = []

    def text(self, stem: str) -> str:
        """The whole script. It prints `result` and writes `figure` to a page."""
        head = [_comment(line) for line in self._head]
        ending = ["print(result)", f"figure.write_html({stem + '.html'!r})"]
        imports = sorted(self._imports, key=lambda line: (line.startswith("from"), line))
        return "\n".join([*head, *imports, "", *self._lines, "", *ending, ""])

    def comment(self, words: str) -> None:
        self._lines.append(_comment(words))

    def let(self, name: str, value: object) -> Code:
        """Assign a value, or some `Code`."""
        self._lines.append(f"{name} = {self.source(value)}")
        return Code(name)

    def alias(self, value: object, code: str) -> None:
        """From here on, write that for this very object."""
        self._known.append((value, Code(code)))

    def call(self, function: Callable[..., Any] | str, *values: object, **named: object) -> Code:
        """A call of a function, which is imported if `pspm` does not export it."""
        if not isinstance(function, str):
            name = function.__name__
            if getattr(pspm, name, None) is not function:
                self._imports.add(f"from {function.__module__} import {name}")
            function = f"pspm.{name}" if getattr(pspm, name, None) is function else name
        parts = [*map(self.source, values), *(f"{k}={self.source(x)}" for k, x in named.items())]
        return _bracketed(f"{function}(", parts, ")")

    def result(self, function: Callable[..., Any], *values: object, **named: object) -> Code:
        """Define `result`, and `figure` as its own."""
        self.let("result", self.call(function, *values, **named))
        self.let("figure", Code("result.figure()"))
        return Code("result")

    def draw(self, function: Callable[..., Any], *values: object, **named: object) -> None:
        """Define `figure` by one of the dashboard's own drawings, in place of a result's."""
        self._lines = [each for each in self._lines if not each.startswith("figure = ")]
        self.figure(self.call(function, *values, **named))

    def figure(self, code: Code) -> None:
        self._imports.add("import plotly.graph_objects as go")
        self.let("figure", self.call("go.Figure", code))

    def source(self, value: Any) -> Code:
        """An expression for any argument of an analysis."""
        if isinstance(value, Code):
            return value
        if known := next((code for each, code in self._known if each is value), None):
            return known
        for kind, write in _WRITERS.items():
            if isinstance(value, kind):
                return write(self, value)
        if isinstance(value, Mapping):
            return _bracketed("{", [f"{k!r}: {self.source(x)}" for k, x in value.items()], "}")
        if isinstance(value, np.ndarray | np.generic):
            return self.source(value.tolist())
        if isinstance(value, list | tuple):
            is_tuple = isinstance(value, tuple) and len(value) != 1
            return _bracketed("[("[is_tuple], [self.source(x) for x in value], "])"[is_tuple])
        is_endless = isinstance(value, float) and not math.isfinite(value)
        return Code(f"float({str(value)!r})" if is_endless else repr(value))

    def _model(self, model: Model) -> Code:
        if model not in self._models:
            number = f"_{len(self._models) + 1}" * bool(self._models)
            origin = f"pspm.model({model.name!r}"
            if not (is_built_in(model) or model.text is None):
                origin = f"pspm.model_from_text({self._file(model.text, number)}"
            self._models[model] = self.let(f"model{number}", Code(model.call(origin)))
        return self._models[model]

    def _file(self, text: str, number: str) -> Code:
        if known := next(
            (code for each, code in self._known if isinstance(each, str) and each == text), None
        ):
            return known
        is_plain = '"""' not in text and "\\" not in text and text.replace("\n", "").isprintable()
        quoted = f'"""\\\n{text}"""' if is_plain and not text.endswith('"') else repr(text)
        self.alias(text, name := self.let(f"MODEL{number}", Code(quoted)))
        return name

    def _equilibrium(self, steady: Equilibrium) -> Code:
        names, every = steady.model.outputs.wholes, pspm.equilibria(steady.model, boundary=True)

        def distance(k: int) -> float:
            pairs = ((every[k][name], steady[name]) for name in names)
            return sum(abs(a - b) / (abs(a) + abs(b) or 1.0) for a, b in pairs)

        listed = self.call(pspm.equilibria, steady.model, boundary=True)
        return Code(f"{listed}[{min(range(len(every)), key=distance)}]")

    def _state(self, state: State) -> Code:
        return self.call("pspm.State.from_arrays", state.to_arrays())

    def _start(self, start: Start) -> Code:
        given = {
            k: x for k in ("adults", "at", "few") if (x := getattr(start, k)) not in (0, None, ())
        }
        if start.kind == "near_equilibrium":
            return self.call("pspm.Start.near_equilibrium", start.kick, **given)
        if start.kind == "community":
            return self.call("pspm.Start.community", start.variables, start.populations, **given)
        if (state := start.state) is None:
            return Code(f"pspm.Start.{'of_model' if start.kind == 'model' else start.kind}()")
        if type(state) is State and not state.internals and not state.time:
            lists = {"sizes": state.sizes, "numbers": state.numbers, "ages": state.ages}
            return self.call("pspm.Start.cohorts", state.resource, **lists)
        return self.source(state)

    def _event(self, event: Event) -> Code:
        name = f"pspm.Event.{event.kind}"
        if event.kind == "follow":
            return self.call(name, event.of[0], event.times, event.levels, steps=event.steps)
        of = event.of[0] if len(event.of) == 1 else event.of
        values = [event.values] if event.kind == "set" else [event.amount, of or event.values]
        more = {k: x for k in ("size", "every", "until") if (x := getattr(event, k)) is not None}
        more |= {"age": event.age} if event.age else {}
        more |= {"sizes": event.sizes} if event.sizes != ALL_SIZES else {}
        return self.call(name, event.time, *(x for x in values if x not in ((), {})), **more)


_WRITERS: dict[type, Callable[[Script, Any], Code]] = {
    Model: Script._model,
    Equilibrium: Script._equilibrium,
    State: Script._state,
    Start: Script._start,
    Event: Script._event,
}


def _comment(words: str) -> str:
    return "# " + "".join(letter if letter.isprintable() else " " for letter in words)


def _bracketed(opening: str, parts: list[Any], closing: str) -> Code:
    """On one line if that fits; else a line for each part, or filled lines for many numbers."""
    joined = ", ".join(parts)
    if len(opening) + len(joined) < _WIDTH - 20 and "\n" not in joined:
        return Code(f"{opening}{joined}{closing}")
    is_numeric = all(part[-1].isdigit() and part.lstrip("-")[0].isdigit() for part in parts)
    lines = (
        textwrap.fill(joined, _WIDTH - 20, break_on_hyphens=False)
        if is_numeric
        else ",\n".join(parts)
    )
    return Code(f"{opening}\n{textwrap.indent(lines, '    ')},\n{closing}")
