"""The period after which a model's forcing and pulses repeat, read from its formulas.

No function wraps time round, so a formula can repeat only through sines and cosines of ω t + φ.
The period is the least common multiple of each 2π / ω, each interval between pulses, and the file's
own `period`. Where a change of sign leaves the rates as they are, as in sin(ω t)², half will do.
"""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache, reduce

from pspm.models import tree
from pspm.models.errors import NotCoveredError
from pspm.models.system import System
from pspm.models.tree import TIME, Node

#: Two spans have a common multiple if it holds the longer one at most so many times,
_MOST_REPEATS = 12
#: to within this share. That forgives a π of 3.1416.
_ROUNDING = 1e-5


@lru_cache(maxsize=64)
def _frequencies(system: System) -> dict[Node, Node] | None:
    """The ω of each sine and cosine of time; None if time acts in any other way."""
    found: dict[Node, Node] = {}
    secular = {TIME}
    for node in tree.walk(*system.rates):
        if secular.isdisjoint(node.args):
            continue
        speed = tree.derivative(node.args[0], TIME) if node.op in ("sin", "cos") else TIME
        if _is_constant(system, speed) and not tree.jumps(node):
            found[node] = speed
        else:
            secular.add(node)
    return found if secular.isdisjoint(system.rates) else None


def _is_constant(system: System, formula: Node) -> bool:
    slots = (node.value for node in tree.walk(formula) if node.op == "env")
    parameters = range(tree.FIRST_PARAMETER, system.variable_slots.start)
    return all(slot in parameters for slot in slots) and not tree.is_individual(formula)


@lru_cache(maxsize=64)
def _is_even(system: System, flipped: frozenset[Node]) -> bool:
    """Whether the rates stay the same when these parts change sign."""
    signs: dict[Node, int] = {}  # 1 if it stays, −1 if it changes sign, and 0 if it changes more
    for node in tree.walk(*system.rates):
        own = [signs[arg] for arg in node.args]
        power = node.args[1].value if node.op == "pow" and node.args[1].op == "number" else 0.5
        if all(each == 1 for each in own):
            signs[node] = -1 if node in flipped else 1
        elif node in flipped:
            signs[node] = 0
        elif node.op in ("mul", "div", "neg", "sin", "tanh"):
            signs[node] = math.prod(own)
        elif node.op in ("add", "sub"):
            signs[node] = -1 if own == [-1, -1] else 0
        elif power.is_integer():
            signs[node] = own[0] ** abs(int(power))
        else:
            signs[node] = abs(own[0]) if node.op in ("abs", "cos") else 0
    return all(signs[rate] == 1 for rate in system.rates)


def _common_multiple(one: float, other: float) -> float:
    """A whole multiple of `one`, so that this keeps its exact value."""
    short, long = sorted((one, other))
    ratio = Fraction(long / short).limit_denominator(_MOST_REPEATS)
    if abs(ratio * short / long - 1) > _ROUNDING:
        raise NotCoveredError(
            f"its rhythms of {short:.6g} and {long:.6g} have no common period, so it never repeats"
        )
    return one * (ratio.numerator if one == short else ratio.denominator)


def _lcm(spans: Iterable[float]) -> float:
    return reduce(_common_multiple, spans)


def period_of(system: System, constant: Callable[[Node], float]) -> float:
    """Given the value of any formula in the parameters. NotCoveredError says why there is none."""
    frequencies = _frequencies(system)
    if frequencies is None:
        raise NotCoveredError("its rates change with time and do not repeat")
    speeds = {node: abs(constant(speed)) for node, speed in frequencies.items()}
    waves = {node: math.tau / speed for node, speed in speeds.items() if 0 < speed < math.inf}
    given = (*(each.pulse_interval for each in system.populations), system.period)
    spans = [constant(each) for each in given if each]
    if waves:
        whole = _lcm(waves.values())
        odd = frozenset(node for node, span in waves.items() if round(whole / span) % 2)
        spans.append(float(f"{whole / (1 + _is_even(system, odd)):.14g}"))
    if not spans:
        raise NotCoveredError("it has no seasons and no pulses")
    if not all(0 < span < math.inf for span in spans):
        raise NotCoveredError("its period is not above 0")
    return _lcm(spans)


def forcing_terms(system: System) -> tuple[Node, ...]:
    """The largest parts of the rates that depend on time, and otherwise on parameters alone."""
    nodes = tree.walk(*system.rates)
    own = {
        node: None
        for node in nodes
        if tree.depends(node, TIME)
        and _is_constant(system, tree.substitute(node, {TIME: tree.parameter(0)}))
    }
    used = {arg for node in nodes if node not in own for arg in node.args} | set(system.rates)
    return tuple(node for node in own if node in used)
