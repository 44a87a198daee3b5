"""What models read from a file share: a `System`, and errors placed at the lines that give it."""

import math
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from pspm.models import starts
from pspm.models.errors import ModelError, NotCoveredError
from pspm.models.forcing import period_of
from pspm.models.model import FileDescription, Model
from pspm.models.starts import CohortFormulas, CommunityFormulas, CommunityStart
from pspm.models.system import System
from pspm.models.tree import Node


class General(NamedTuple):
    """A file in the general form.

    Attributes:
        keys: The file's dotted key for each population, stage and key of `formula_error`.
        variable_keys: That of each variable's rate.
    """

    system: System
    keys: Mapping[tuple[int, int, str], str]
    variable_keys: tuple[str, ...]
    start: CommunityFormulas | None


class FileModel(Model):
    """A model read from a file of either format."""

    description: FileDescription

    @property
    def general(self) -> General:
        """The equations and the start in the general form."""
        raise NotImplementedError

    @property
    def system(self) -> System:
        """The equations. Models that differ only in values share this object."""
        return self.general.system

    @property
    def text(self) -> str:
        """The model file."""
        return self.description.text

    @property
    def has_start(self) -> bool:
        """Whether the file gives a start."""
        return self.general.start is not None

    @cached_property
    def period(self) -> float | None:
        """The time after which all forcing and pulses repeat; None if there is none."""
        with suppress(NotCoveredError):
            return period_of(self.system, self.constant)
        return None

    @property
    def community_start(self) -> CommunityStart | None:
        """The start that the file gives, if any, with a distribution divided into cohorts."""
        own = self.general.start
        if own is None:
            return None
        variables = tuple(map(self.constant, own.variables))
        for variable, value in zip(self.system.variables, variables, strict=True):
            if not math.isfinite(value) or (value < 0 and not variable.signed):
                wanted = "finite" if variable.signed else "finite and 0 or more"
                problem = f"{variable.name} must be {wanted}, not {value:g}"
                raise self.error_at(f"start.variables.{variable.name}", problem)
        populations = []
        for index, population in enumerate(self.system.populations):
            formulas = own.populations.get(index, CohortFormulas({}, ()))
            try:
                populations.append(starts.cohorts(population, formulas, self.environment()))
            except ModelError as error:
                key = f"start.{population.name}.{error.field}"
                raise self.error_at(key, error.reason) from None
        return CommunityStart(variables, tuple(populations))

    def error_at(self, key: str, problem: str) -> ModelError:
        """An error at a dotted key, on its line or else that of the nearest table around it."""
        parts, lines = key.split("."), self.description.lines
        around = (".".join(parts[:length]) for length in range(len(parts), 0, -1))
        return ModelError(
            problem, key, next((lines[each] for each in around if each in lines), None)
        )

    def formula_error(self, population: int, stage: int, key: str, problem: str) -> ModelError:
        """An error at the line that gives a stage a formula, which may be an earlier stage's.

        `key` is as in format 2: "mortality", "begins", "max_age", or "growth", "birth", "totals" or
        "after_pulse" with or without a name, as in "growth.l". With "" it is the stage itself.
        """
        return self.error_at(self.formula_key(population, stage, key), problem)

    def formula_key(self, population: int, stage: int, key: str) -> str:
        """The dotted key at which `formula_error` places its error."""
        keys = self.general.keys
        places = ((population, stage, each) for each in (key, key.partition(".")[0], ""))
        return next(keys[place] for place in places if place in keys)

    def variable_error(self, variable: int, problem: str) -> ModelError:
        """An error at the line that gives a variable's rate."""
        return self.error_at(self.general.variable_keys[variable], problem)

    def check(self, changed: tuple[str, ...]) -> None:
        """Also refuse a span of time that is not above 0."""
        super().check(changed)
        spans = [("period", "the period", self.system.period)]
        for index, each in enumerate(self.system.populations):
            for key, words in (("max_age", "the maximum age"), ("pulse_interval", "the interval")):
                spans.append((self.formula_key(index, 0, key), words, getattr(each, key)))
        for key, words, formula in spans:
            if formula is not None and not 0 < self.constant(formula) < math.inf:
                problem = f"{words} must be above 0 and finite, not {self.constant(formula):g}"
                raise self._refusal(problem, key, changed, formula)

    def _refusal(
        self, problem: str, key: str, changed: tuple[str, ...], *formulas: Node
    ) -> ModelError:
        """Blame a changed parameter, or else the line of the file."""
        culprit = self.blame(changed, *formulas)
        return ModelError(problem, culprit) if culprit in changed else self.error_at(key, problem)
