"""Write TOML as a person would, and carry an earlier file's comments over."""

import json
import re
from collections.abc import Mapping

from pspm.models.syntax import STRINGS

_BARE = re.compile(r"[\w-]+")


def key_text(key: str) -> str:
    """A key, quoted only if it must be."""
    return key if _BARE.fullmatch(key) else value_text(key)


def value_text(value: object) -> str:
    """Any value on one line, with large and small numbers as 2e5."""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{key_text(key)} = {value_text(each)}" for key, each in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, float) and value and not 1e-3 <= abs(value) < 1e5:
        spellings = (f"{value:.{decimals}e}" for decimals in range(17))
        digits, power = next(each for each in spellings if float(each) == value).split("e")
        return f"{digits}e{int(power)}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


class Lines:
    """A new file, line by line. One that stands for an old line gets that one's comments."""

    def __init__(self, old: str) -> None:
        self._lines: list[tuple[str, int | None]] = []
        self._above: dict[int, list[str]] = {}
        self._beside: dict[int, str] = {}
        rows, alone = old.split("\n"), dict[int, str]()
        for hit in STRINGS.finditer(old):
            if hit[0].startswith("#"):
                number = old.count("\n", 0, hit.start()) + 1
                is_alone = rows[number - 1].lstrip().startswith("#")
                (alone if is_alone else self._beside)[number] = hit[0]
        waiting: list[str] = []
        for number, row in enumerate([*rows, "the end"], start=1):
            if number in alone:
                waiting.append(alone[number])
            elif row.strip() and waiting:
                self._above[number], waiting = waiting, []

    def add(self, text: str, old: int | None = None) -> None:
        """One line, which stands for the `old` one of that number."""
        self._lines.append((text, old))

    def entry(self, key: str, value: object, old: int | None = None) -> None:
        """`key = value`. The key is written as it is given."""
        self.add(f"{key} = {value_text(value)}", old)

    def heading(self, text: str, old: int | None = None) -> None:
        """A table's heading, with a blank line before it."""
        self.add("")
        self.add(text, old)

    def text(self) -> str:
        """The comments of a line that has no successor follow that of the nearest line before."""
        above, beside = dict(self._above), dict(self._beside)
        kept = {old for _, old in self._lines if old}
        orphans: dict[int, list[str]] = {}
        for number in sorted({*above, *beside} - kept):
            home = max((each for each in kept if each < number), default=min(kept))
            own = [*above.pop(number, ()), *filter(None, [beside.pop(number, "")])]
            orphans.setdefault(home, []).extend(own)
        rows: list[str] = []
        for text, old in self._lines:
            remark = beside.pop(old or 0, "")
            rows += [*above.pop(old or 0, ()), f"{text}    {remark}" if remark else text]
            rows += orphans.pop(old or 0, ())
        return "\n".join(rows) + "\n"
