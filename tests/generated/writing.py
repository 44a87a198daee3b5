"""Model files written from dictionaries, in any units."""

import functools
import json
import re
from typing import NamedTuple

from pspm.models import read_model


class Units(NamedTuple):
    """The number of new units in one old one."""

    resource: float = 1.0
    number: float = 1.0
    time: float = 1.0
    size: float = 1.0


def draw_units(rng):
    """Densities over sixteen decades, and times over seven."""
    return Units(*(10 ** rng.uniform([-8, -8, -3, -6], [8, 8, 4, 6])).tolist())


def build(content, values, units, resource=None):
    """The model in other units. Those are parameters, so each structure is compiled only once."""
    scales = {f"u_{name}": value for name, value in units._asdict().items()}
    return _model(json.dumps(content)).replace(resource=resource, **values, **scales)


def build_community(content, values, rng):
    """A model of format 2 in random units, and by name the number of new units in one old one."""
    populations = content["populations"]
    names = [*content["variables"], *populations]
    names += [name for each in populations.values() for name in each["totals"]]
    units = {name: 10 ** rng.uniform(-8, 8) for name in names} | {"time": 10 ** rng.uniform(-3, 4)}
    states = (name for each in populations.values() for name in each.get("birth", ()))
    units |= {name: 10 ** rng.uniform(-6, 6) for name in states}
    values = values | {f"u_{name}": value for name, value in units.items()}
    content = {"parameters": dict.fromkeys(values, 1)} | _community_with_units(content, units)
    return read_model(_toml(content, version=2)).replace(**values), units


def _community_with_units(old, units):
    scaled = re.compile(rf"\b({'|'.join(units)}|age)\b")

    def times(formula, factor=""):
        plain = scaled.sub(r"(\1 / u_\1)", str(formula)).replace("u_age", "u_time")
        return f"({plain}) {factor}" if factor else plain

    def rates(table, owner):
        factors = dict.fromkeys(["mortality", "fecundity"], "/ u_time")
        factors |= {"max_age": "* u_time", "begins": "", "mass": ""}
        by_name = {"birth": "", "growth": "/ u_time", "totals": f"/ u_{owner}"}
        new = table | {key: times(table[key], factors[key]) for key in factors if key in table}
        for key in by_name.keys() & table.keys():
            new[key] = {k: times(v, f"* u_{k} {by_name[key]}") for k, v in table[key].items()}
        if "stages" in table:
            new["stages"] = [rates(each, owner) for each in table["stages"]]
        return new

    return {
        "define": {name: times(each) for name, each in old["define"].items()},
        "variables": {
            name: each | {"rate": times(each["rate"], f"* u_{name} / u_time")}
            for name, each in old["variables"].items()
        },
        **{f"populations.{name}": rates(each, name) for name, each in old["populations"].items()},
    }


def simple(values, supply, individual, stages=(), **more):
    """The content of a file with the resource R, the size x, and parameters like these values."""
    return {
        "parameters": dict.fromkeys(values, 1),
        "resource": {"symbol": "R", "supply": supply},
        "individual": {"symbol": "x"} | individual,
        "stages": list(stages),
        **more,
    }


@functools.lru_cache(maxsize=16)
def _model(content):
    return read_model(_toml(_with_units(json.loads(content))))


def _with_units(old):
    def times(formula, factor):
        clocked = re.sub(r"\b(age|t)\b", r"(\1 / u_time)", str(formula))
        return f"({clocked}) * {factor}" if factor else clocked

    factors = {
        "growth": "u_size / u_time",
        "ingestion": "u_resource / u_number / u_time",
        "mortality": "1 / u_time",
        "fecundity": "" if "pulse_interval" in old["individual"] else "1 / u_time",
        **dict.fromkeys(["birth_size", "from_size"], "u_size"),
        **dict.fromkeys(["max_age", "pulse_interval"], "u_time"),
        **dict.fromkeys(["survives", "mass", "weight"], ""),
    }

    def rates(table):
        return {k: times(v, factors[k]) if k in factors else v for k, v in table.items()}

    defined = {name: times(each, "") for name, each in old.get("define", {}).items()}
    new = {"parameters": old["parameters"] | {f"u_{name}": 1 for name in Units._fields}}
    for table, unit in (("resource", "resource"), ("individual", "size"), ("population", "number")):
        if table in old:
            defined[old[table]["symbol"]] = f"new_{unit} / u_{unit}"
            new[table] = rates(old[table]) | {"symbol": f"new_{unit}"}
    supply, factor = old["resource"]["supply"], "u_resource / u_time"
    new["resource"]["supply"] = (
        {name: times(each, factor) for name, each in supply.items()}
        if isinstance(supply, dict)
        else times(supply, factor)
    )
    return new | {"define": defined, "stages": [rates(each) for each in old.get("stages", [])]}


def _toml(content, version=1):
    def written(value):
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{key} = {written(v)}" for key, v in value.items()) + " }"
        if isinstance(value, list):
            return f"[{', '.join(map(written, value))}]"
        return json.dumps(value, ensure_ascii=False)

    lines = [f"format = {version}"]
    for name, tables in content.items():
        for table in tables if isinstance(tables, list) else [tables]:
            lines.append(f"[[{name}]]" if isinstance(tables, list) else f"[{name}]")
            lines += [f"{key} = {written(value)}" for key, value in table.items()]
    return "\n".join(lines)
