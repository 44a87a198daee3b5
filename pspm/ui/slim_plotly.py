"""plotly.js with only the kinds of trace that the dashboard draws.

The installed bundle sets up some fifty kinds as it loads, maps and WebGL among them, which takes
a browser longer than everything else on the first screen. It is a flat list of lazy modules that
ends by registering them, so leaving a kind out is a matter of not naming it there. Modules that
nothing names any more are then dropped. Any other release of plotly.js is served whole.
"""

import logging
import re
from collections.abc import Iterable

log = logging.getLogger(__name__)

# The browser tests have passed with this release cut. Run them before naming another.
TESTED_RELEASE = "plotly.js v4.1.1\n"
# Scatter is part of plotly's core.
TRACE_TYPES = ("bar", "heatmap")

_NAME = r"[\w$]+"
_REGISTRATION = re.compile(rf"\.register\(\[((?:{_NAME}\(\),?)+)\]\);{_NAME}\.exports=")
_WORD = re.compile(r"[A-Za-z_$][\w$]*")
# The wrapper's name is minified, unlike that of `setTimeout`, which is called in the same way.
_INITIALISER = re.compile(rf"[ ,]({_NAME})=[\w$]{{1,2}}\(\(\)=>\{{")
_HEADER = 200  # letters of the licence header, which names the release
_TAIL = 20_000  # letters; the registration stands before the licence notes that end the file


def slimmed(bundle: str) -> str:
    """The bundle with `TRACE_TYPES` alone, or unchanged if it is not the one expected."""
    cut = _cut(bundle)
    if cut is None:
        log.warning(
            "The installed plotly does not have %s, so its script is served whole and pages open "
            "more slowly. Install the version in requirements.txt.",
            TESTED_RELEASE.strip(),
        )
    return cut or bundle


def _cut(bundle: str) -> str | None:
    registration = _REGISTRATION.search(bundle, max(len(bundle) - _TAIL, 0))
    if registration is None or TESTED_RELEASE not in bundle[:_HEADER]:
        return None
    entries = registration[1].replace("()", "").split(",")
    wrapper = re.search(rf";var {re.escape(entries[0])}=({_NAME})\(\(", bundle)
    if wrapper is None:
        return None
    starts = re.compile(rf";var ({_NAME})={re.escape(wrapper[1])}\(")
    head, *rest = starts.split(bundle)
    modules = dict(zip(rest[::2], rest[1::2], strict=True))
    wanted = [entry for entry in entries if _trace_type(entry, modules) in TRACE_TYPES]
    last = rest[-2]
    if len(wanted) != len(TRACE_TYPES) or registration[0] not in modules[last]:
        return None
    modules[last] = modules[last].replace(registration[1], ",".join(f"{e}()" for e in wanted))
    kept = _reachable([last], modules)
    return head + "".join(
        f";var {name}={wrapper[1]}({text}" for name, text in modules.items() if name in kept
    )


def _trace_type(entry: str, modules: dict[str, str]) -> str | None:
    """The kind of trace of a registered entry, which re-exports the module that declares it."""
    target = re.search(rf"\.exports=({_NAME})\(\)\}}\)$", modules.get(entry, ""))
    declared = target and re.search(r'moduleType:"trace",name:"(\w+)"', modules.get(target[1], ""))
    return declared[1] if declared else None


def _reachable(texts: Iterable[str], modules: dict[str, str]) -> set[str]:
    """The modules that these texts name, directly or not. A false match only keeps an extra one.

    An ES module shares the text of the module before it, and is named by its initialiser.
    """
    owners = {alias: name for name, text in modules.items() for alias in _INITIALISER.findall(text)}
    owners |= {name: name for name in modules}
    kept: set[str] = set()
    unread = list(texts)
    while unread:
        named = {owners[word] for word in owners.keys() & set(_WORD.findall(unread.pop()))} - kept
        kept |= named
        unread += [modules[name] for name in named]
    return kept
