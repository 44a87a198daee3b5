"""Run the checks of a diagnosis, and keep the remarks that are worth reading."""

from collections.abc import Callable, Iterable, Sequence

from pspm.numerics.core import Progress, Remark
from pspm.numerics.core.engine import Kind

_KINDS: tuple[Kind, ...] = ("mistake", "caution", "note")


class Checks:
    """A later check can tell from `failed` that its finding may only follow from a mistake."""

    failed = False

    def run(
        self, steps: Sequence[Callable[[], Iterable[Remark]]], report: Progress
    ) -> tuple[Remark, ...]:
        """The remarks of these checks, the gravest first."""
        found: dict[tuple[str | None, bool], Remark] = {}
        for done, step in enumerate(steps):
            report((done + 1) / (len(steps) + 1))
            for remark in step():
                self.failed |= remark.kind == "mistake"
                # One remark on each formula is enough, and the first is nearest to the cause.
                found.setdefault((remark.field, remark.kind == "mistake"), remark)
        kept = [each for (key, grave), each in found.items() if grave or (key, True) not in found]
        return tuple(sorted(kept, key=lambda each: (_KINDS.index(each.kind), each.line or 0)))
