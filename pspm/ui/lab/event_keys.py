"""Events in a link. Each has a number, and a key for each of its boxes, as `event1-at`."""

import math
from collections.abc import Callable, Sequence

from pspm import Event, Model, ModelError
from pspm.numerics.analyses.experiments.targets import named_targets, target, targets_of
from pspm.ui import settings
from pspm.ui.link import Changes, Setting, View
from pspm.ui.numbers import EntryError, sentence, write_number

MAX_EVENTS = 8
NONE = "none"
KINDS = {"remove": "Remove", "add": "Add", "set": "Set", "dilute": "Dilute"}
_OPTIONAL = ("every", "until", "from", "to", "size", "age", "level")
WORDS = ("do", "at", "of", "amount", *_OPTIONAL)
#: Where a new event falls, as a share of the run; and its amount, in per cent.
_USUAL_TIME, _USUAL_SHARES = 0.25, {"remove": 90.0, "dilute": 20.0}


def key(number: int, word: str) -> str:
    return f"event{number}-{word}"


def numbers(view: View) -> list[int]:
    """Those of the events that there are."""
    return [k for k in range(1, MAX_EVENTS + 1) if view[key(k, "do")] != NONE]


def subjects(model: Model, kind: str) -> list[str]:
    """What an event of this kind can be about, the usual one first. A medium has a variable."""
    known = targets_of(model) if kind != NONE else {}
    variables = [name for name, each in known.items() if each.variable is not None]
    wholes = [name for name, each in known.items() if each.stages is None]
    if kind == "set":
        return list(dict.fromkeys([*filter(None, [model.view.y]), *model.parameters, *wholes]))
    if kind not in ("remove", "add"):
        return ["", *variables]
    names = known if kind == "remove" else wholes
    return list(dict.fromkeys([named_targets(model, ())[0].name, *names]))


def _not_negative(value: float, view: View) -> None:
    if value < 0:
        raise EntryError("It cannot be below zero.")


def _above_zero(value: float, view: View) -> None:
    if value <= 0:
        raise EntryError("It must be above 0, or else empty.")


def _settings_of(k: int) -> list[Setting]:
    do, of = key(k, "do"), key(k, "of")

    def usual_amount(view: View) -> float:
        is_parameter = view[do] == "set" and view[of] in view.model.parameters
        own = view.model.parameters[view[of]].default if is_parameter else 1.0
        return _USUAL_SHARES.get(view[do], own)

    def check_amount(value: float, view: View) -> None:
        if view[do] in _USUAL_SHARES and not 0 <= value <= 100:
            raise EntryError("A share is from 0 to 100%.")
        if view[do] == "set" and view[of] in view.model.parameters:
            view.model.parameters[view[of]].checked(value)
        elif not (view[do] == "set" and target(view.model, view[of]).signed):
            _not_negative(value, view)

    checks: dict[str, Callable[[float, View], None]] = {"every": _above_zero, "to": _above_zero}
    return [
        settings.choice(do, (NONE, *KINDS)),
        settings.number(key(k, "at"), lambda view: 0.0, _not_negative),
        settings.choice(of, lambda view: subjects(view.model, view[do]), follows=("model", do)),
        settings.number(key(k, "amount"), usual_amount, check_amount, ("model", do)),
        *(settings.optional(key(k, x), checks.get(x, _not_negative)) for x in _OPTIONAL),
    ]


SETTINGS = tuple(each for k in range(1, MAX_EVENTS + 1) for each in _settings_of(k))


def event_of(view: View, k: int) -> Event:
    """Boxes that its kind does not show are ignored."""
    own = {word: view[key(k, word)] for word in WORDS}
    time, of, amount = own["at"], own["of"], own["amount"]
    repeats = {"every": own["every"], "until": own["until"] if own["every"] else None}
    try:
        if own["do"] == "set":
            return Event.set(time, {of: amount}, **repeats)
        if own["do"] == "dilute":
            return Event.dilute(
                time, amount / 100, {of: own["level"] or 0} if of else {}, **repeats
            )
        is_alive = target(view.model, of).population is not None
        if own["do"] == "add":
            who = {"size": own["size"], "age": own["age"] or 0.0} if is_alive else {}
            return Event.add(time, amount, of, **who, **repeats)
        sizes = (own["from"], own["to"]) if is_alive else None
        return Event.remove(time, amount / 100, of, sizes=sizes, **repeats)
    except ModelError as error:
        raise EntryError(f"Event {k}: {sentence(error)}") from None


def events_of(view: View) -> list[Event]:
    return [event_of(view, k) for k in numbers(view)]


def new_event(view: View, length: float) -> Changes:
    """The changes that add one, after the others."""
    taken = numbers(view)
    free = [k for k in range(1, MAX_EVENTS + 1) if k not in taken]
    if not free:
        raise EntryError(f"There is room for {MAX_EVENTS} events. A script can have any number.")
    last = max((view[key(k, "at")] for k in taken), default=0.0)
    k, time = (
        next((k for k in free if k > max(taken, default=0)), free[0]),
        last + _USUAL_TIME * max(length - last, 0),
    )
    return {**removal(k), key(k, "do"): "remove", key(k, "at"): f"{time:.2g}"}


def removal(k: int) -> dict[str, str | None]:
    return dict.fromkeys(key(k, word) for word in WORDS)


def keys_for(model: Model, events: Sequence[Event]) -> dict[str, str]:
    """The keys of these events; of one that reaches several things, a number for each."""
    rows: list[dict[str, object]] = []
    for event in events:
        own: dict[str, object] = {"do": event.kind, "at": event.time, "every": event.every}
        own |= {"until": event.until, "size": event.size, "age": event.age or None}
        own |= {
            x: end for x, end in zip(("from", "to"), event.sizes, strict=True) if 0 < end < math.inf
        }
        own["amount"] = round(event.amount * (100 if event.kind in _USUAL_SHARES else 1), 12)
        levels = [
            (k if k in model.parameters else target(model, k).name, x)
            for k, x in event.values.items()
        ]
        if event.kind == "set":
            rows += [own | {"of": name, "amount": value} for name, value in levels]
        elif event.kind == "dilute":
            rows.append(own | dict(zip(("of", "level"), levels[0] if levels else (), strict=False)))
            rows += [
                own | {"do": "add", "of": k, "amount": event.amount * x} for k, x in levels[1:]
            ]
        else:
            rows += [own | {"of": each.name} for each in named_targets(model, event.of)]
    return {
        key(k, word): write_number(value) if isinstance(value, float) else str(value)
        for k, row in enumerate(rows, 1)
        for word, value in row.items()
        if value is not None
    }
