"""Print each reference value beside ours, as Markdown: `python -m benchmarks.validation`."""

from __future__ import annotations

from collections.abc import Iterator

import pspm
from tests.reference import load, matching

MODELS = (
    "daphnia",
    "net-production",
    "kappa-rule",
    "size-biomass",
    "stage-biomass",
    "maturation-delay",
)
AMOUNTS = ("resource", "birth_rate", "juveniles", "adults", "maturation_age")
BIOMASSES = ("biomass", "juvenile_biomass", "adult_biomass")
EXTENTS = ("resource", "total", "juveniles", "adults", *BIOMASSES)
VERDICTS = ("stable", "unstable_roots")

Row = tuple[str, ...]


def _where(case: dict) -> str:
    given = case["parameters"].items()
    words = [value if isinstance(value, str) else f"{name}={value:g}" for name, value in given]
    return " ".join(words) or "defaults"


def _compared(reference: float, ours: float, digits: int = 7) -> Row:
    return f"{reference:.{digits}g}", f"{ours:.{digits}g}", f"{abs(ours / reference - 1):.0e}"


def equilibria(name: str) -> Iterator[Row]:
    yield "Parameters", "Unstable roots", "Ours", "Resource", "Ours", "Worst amount", "Worst root"
    for case in load(name)["equilibria"]:
        verdict = pspm.stability(pspm.model(name, **case["parameters"]))
        steady = verdict.equilibrium
        if case["region"] == "I" or steady is None:
            yield _where(case), f"Region {case['region']}", f"Region {verdict.region}", *[""] * 4
            continue
        amount = max(
            abs(getattr(steady, k) / case[k] - 1) for k in (*AMOUNTS, *BIOMASSES) if case.get(k)
        )
        root = max(abs(complex(*each) - verdict.roots[i]) for i, each in enumerate(case["roots"]))
        counts = str(case["unstable_roots"]), str(verdict.unstable_roots)
        resource = _compared(case["resource"], steady.resource)[:2]
        yield _where(case), *counts, *resource, f"{amount:.0e}", f"{root:.0e}"


def hopf_points(name: str) -> Iterator[Row]:
    yield "Parameters", "Hopf point in", "Reference", "Ours", "Difference"
    reference = load(name)
    lines = [
        (case, case["vary"], case["range"], case["points"])
        for case in reference.get("hopf_points", [])
    ]
    lines += [
        (case, "K", (3e4, 1e7), [{"value": case["hopf"]}] if case["hopf"] else [])
        for case in reference.get("boundaries", [])
    ]
    for case, parameter, span, points in lines:
        found = pspm.hopf_points(pspm.model(name, **case["parameters"]), parameter, span)
        if not points:
            yield _where(case), parameter, "none", str(len(found) or "none"), ""
        for i, point in enumerate(points):
            yield _where(case), parameter, *_compared(point["value"], found[i].value)


def _start(given: dict | str | None) -> pspm.Start:
    if given is None:
        return pspm.Start.of_model()
    if isinstance(given, str):  # "the equilibrium with 5% more adults"
        return pspm.Start.near_equilibrium(0, adults=float(given.split()[3].rstrip("%")) / 100)
    return pspm.Start.near_equilibrium(**given) if "kick" in given else pspm.Start.cohorts(**given)


def cycles(name: str) -> Iterator[Row]:
    yield "Parameters", "Period", "Ours", "Difference", "Worst extreme"
    for case in load(name)["cycles"]:
        model = pspm.model(name, **case["parameters"])
        run = pspm.simulate(model, t_end=case["t_end"], start=_start(case.get("start")))
        if "period" not in case or run.period is None:
            yield _where(case), case.get("outcome", "cycle"), str(run.outcome), "", ""
            continue
        worst = max(
            abs(ours - theirs) / case[output][1]
            for output in EXTENTS
            if output in case
            for ours, theirs in zip(run.extent(output), case[output], strict=True)
        )
        yield _where(case), *_compared(case["period"], run.period, 6), f"{worst:.0e}"


def community_points(name: str) -> Iterator[Row]:
    yield (
        "Model",
        "Parameters",
        "Equilibria",
        "Ours",
        "Verdicts alike",
        "Worst amount",
        "Worst root",
    )
    for case in load(name)["points"]:
        model = pspm.model(case["model"], **case["parameters"])
        found, alike, amounts, roots = pspm.equilibria(model, boundary=True), 0, [0.0], []
        for known in case["equilibria"]:
            state = matching(found, known["values"])
            verdict = pspm.stability(model, at=state)
            alike += all(getattr(verdict, k) == known[k] for k in VERDICTS if k in known)
            amounts += [abs(state[k] / x - 1) for k, x in known["values"].items() if x]
            if "leading_root" in known:
                roots.append(abs(verdict.roots[0] / complex(*known["leading_root"]) - 1))
        counts = map(str, (len(case["equilibria"]), len(found), alike))
        worst = (f"{max(each):.0e}" if each else "" for each in (amounts, roots))
        yield case["model"], _where(case), *counts, *worst


def community_branches(name: str) -> Iterator[Row]:
    yield "Model", "Bifurcation", "Reference", "Ours", "Difference"
    for case in load(name)["branches"]:
        branch = pspm.equilibrium_branch(pspm.model(case["model"]), case["over"], case["range"])
        values = sorted(each.value for each in (*branch.thresholds, *branch.hopf_points))
        for known, value in zip(case["events"], values, strict=True):
            what = f"{known['kind']} in {case['over']}"
            yield case["model"], what, *_compared(known["value"], value)


def community_cycles(name: str) -> Iterator[Row]:
    yield "Model", "Parameters", "Period", "Ours", "Difference", "Worst extreme"
    for case in load(name)["cycles"]:
        run = pspm.simulate(pspm.model(case["model"], **case["parameters"]), case["t_end"])
        pairs = zip(run.extent(case["output"]), (case["least"], case["greatest"]), strict=True)
        worst = max(abs(ours / theirs - 1) for ours, theirs in pairs)
        period = _compared(case["period"], run.period or 0.0, 6)
        yield case["model"], _where(case), *period, f"{worst:.0e}"


def worst_cases(tables: list[tuple[str, str, list[Row]]]) -> Iterator[Row]:
    """For each column of differences in each kind of table, its largest."""
    found: dict[tuple[str, str], list[tuple[float, str]]] = {}
    for kind, name, (header, *rows) in tables:
        for k, column in enumerate(header):
            if column.startswith(("Worst", "Difference")):
                cases = (row for row in rows if row[k])
                where = ((float(row[k]), f"{name}: {', '.join(row[:2])}") for row in cases)
                found.setdefault((kind, column), []).extend(where)
    yield "Table", "Column", "Cases", "Largest", "Where"
    for (kind, column), cases in found.items():
        yield kind, column, str(len(cases)), f"{max(cases)[0]:.0e}", max(cases)[1]


def _print(header: Row, *rows: Row) -> None:
    print()
    for row in (header, ("---",) * len(header), *rows):
        print(f"| {' | '.join(row)} |")


def main() -> None:
    sections = dict.fromkeys(MODELS, (equilibria, hopf_points, cycles))
    sections["communities"] = community_points, community_branches, community_cycles
    tables = [(x.__name__, name, list(x(name))) for name, own in sections.items() for x in own]
    print("## The worst cases")
    _print(*worst_cases(tables))
    for kind, name, rows in tables:
        print(f"\n## {name}: {kind.replace('_', ' ')}")
        _print(*rows)


if __name__ == "__main__":
    main()
