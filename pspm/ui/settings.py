"""The usual kinds of setting: a single choice, a multiple choice, and a number."""

from collections.abc import Callable, Collection, Sequence

from pspm.models import Model
from pspm.numerics.core.communities import has_one_consumer
from pspm.ui.link import Setting, View
from pspm.ui.numbers import EntryError, parse_number, quoted, write_number

NO_FLAGS = "none"


def choice(
    key: str,
    options: Collection[str] | Callable[[View], Collection[str]],
    default: str | Callable[[View], str] | None = None,
    follows: tuple[str, ...] = ("model",),
) -> Setting:
    """One of `options`; the first, unless `default` says otherwise."""

    def offered(view: View) -> Collection[str]:
        return options(view) if callable(options) else options

    def first(view: View) -> str:
        return default(view) if callable(default) else default or next(iter(offered(view)))

    def read(text: str, view: View) -> str:
        if text not in offered(view):
            raise EntryError(f"{quoted(text)} is not one of {', '.join(offered(view))}.")
        return text

    return Setting(key, first, read, follows=follows)


def flags(
    key: str,
    options: Sequence[str] | Callable[[View], Sequence[str]],
    default: Sequence[str] | Callable[[View], Sequence[str]] = (),
    follows: tuple[str, ...] = ("model",),
) -> Setting:
    """Any number of `options`, as a tuple in their own order."""

    def read(text: str, view: View) -> tuple[str, ...]:
        offered = options(view) if callable(options) else options
        chosen = set(text.replace(",", " ").split()) - {NO_FLAGS}
        if unknown := sorted(chosen - set(offered)):
            raise EntryError(f"{quoted(unknown[0])} is not one of {', '.join(offered)}.")
        return tuple(option for option in offered if option in chosen)

    def usual(view: View) -> tuple[str, ...]:
        return tuple(default(view) if callable(default) else default)

    return Setting(key, usual, read, lambda on: ",".join(on) or NO_FLAGS, follows)


def number(
    key: str,
    default: Callable[[View], float],
    check: Callable[[float, View], None] = lambda value, view: None,
    follows: tuple[str, ...] = ("model",),
) -> Setting:
    """A number, in any form that a box takes. `check` raises EntryError to refuse it."""

    def read(text: str, view: View) -> float:
        value = parse_number(text)
        check(value, view)
        return value

    return Setting(key, default, read, write_number, follows)


def optional(
    key: str,
    check: Callable[[float, View], None] = lambda value, view: None,
    follows: tuple[str, ...] = ("model",),
) -> Setting:
    """A number, or None for an empty box."""
    own = number(key, lambda view: 0.0, check)

    def read(text: str, view: View) -> float | None:
        return float(own.read(text, view)) if text.strip() else None

    return Setting(
        key, lambda view: None, read, lambda x: "" if x is None else own.write(x), follows
    )


def for_communities(*settings: Setting) -> Callable[[Model], Sequence[Setting]]:
    """Keys that a link has only if its model is more than one consumer on one resource."""
    return lambda model: () if has_one_consumer(model) else settings
