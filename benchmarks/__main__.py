"""Run ``measure()`` of each benchmarks/<topic>.py and print the figures as Markdown."""

import argparse
import importlib
import os
import platform
import re
from pathlib import Path


def topics() -> list[str]:
    files = sorted(Path(__file__).parent.glob("*.py"))
    return [
        file.stem
        for file in files
        if re.search(rb"^def measure\(", file.read_bytes(), re.MULTILINE)
    ]


def processor() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return name[1] if name else platform.processor() or platform.machine()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topic", nargs="*", help=f"all if none is given: {', '.join(topics())}")
    chosen = parser.parse_args().topic or topics()
    if unknown := sorted(set(chosen) - set(topics())):
        parser.error(f"no benchmark named {unknown[0]}; there are {', '.join(topics())}")

    print(f"{processor()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for topic in chosen:
        print(f"\n## {topic}\n\n| | Measured | Target | |\n|---|--:|--:|---|", flush=True)
        for figure in importlib.import_module(f"benchmarks.{topic}").measure():
            print(figure.row(), flush=True)


main()
