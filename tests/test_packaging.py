"""Installed outside the checkout, from a wheel or a git URL, ``pspm`` serves the same dashboard."""

import json
import os
import re
import shutil
import site
import subprocess
import sys
import tomllib
import urllib.request

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from packaging.version import Version

from tests.serving import ROOT, running, running_server

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
PYTHONS = list(SpecifierSet(PROJECT["requires-python"]).filter(f"3.{n}" for n in range(30)))
SOURCES = ("pspm", "pages", "assets", "app.py", "pyproject.toml", "README.md", "LICENSE")


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def fetch(url):
    with urllib.request.urlopen(url) as response:
        return response.read()


def dashboard(url):
    """What a browser gets: the layout, the callbacks and our own assets."""
    assets = re.findall(r'(?:src|href)="/((?:assets|bundles)/[^"?]+)', fetch(url).decode())
    assert any(name.endswith(".css") for name in assets)
    callbacks = json.loads(fetch(url + "_dash-dependencies"))
    return {
        "layout": json.loads(fetch(url + "_dash-layout")),
        "callbacks": sorted(json.dumps(callback, sort_keys=True) for callback in callbacks),
        "assets": {name: fetch(url + name) for name in assets},
    }


@pytest.fixture(scope="module")
def from_checkout():
    with running_server() as url:
        return dashboard(url)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The working tree as a git repository, so that uncommitted work is what gets tested."""
    if not shutil.which("git"):
        pytest.skip("git is not on PATH, so installing the package was not tested")
    folder = tmp_path_factory.mktemp("source")
    for name in (*SOURCES, ".gitignore"):
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, folder)
    author = ("-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=no")
    for step in (["init"], ["add", "."], [*author, "commit", "-m", "All"]):
        run("git", *step, cwd=folder)
    return folder


def wheel(source, folder):
    """By way of the source distribution, so that it too is shown to be complete."""
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source, cwd=folder)
    return next(folder.glob("*.whl"))


def git_url(source, _):
    return f"git+{source.as_uri()}"


def reuse_compiled_code(package):
    """Spare a minute of compiling: numba accepts its cache for files with the same time stamps."""
    for original in (ROOT / "pspm" / "numerics").rglob("*"):
        copy = package / original.relative_to(ROOT / "pspm")
        if original.suffix in (".py", ".nbi", ".nbc") and (
            original.suffix != ".py" or copy.exists()
        ):
            copy.parent.mkdir(exist_ok=True)
            if original.suffix == ".py":
                assert copy.read_bytes() == original.read_bytes()
            shutil.copy2(original, copy)


@pytest.mark.parametrize("make", [wheel, git_url])
def test_an_installed_copy_serves_the_same_dashboard(make, source, from_checkout, tmp_path):
    target, elsewhere = tmp_path / "site", tmp_path / "elsewhere"
    elsewhere.mkdir()
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--target", target)
    run(sys.executable, "-m", "pip", "install", *offline, make(source, tmp_path), cwd=elsewhere)
    installed = {path.name for path in target.iterdir() if path.suffix != ".dist-info"}
    assert installed == {"bin", "pspm"}
    reuse_compiled_code(target / "pspm")
    # -S leaves .pth files unread, so an editable install cannot lead back to the checkout.
    command = (sys.executable, "-S", next((target / "bin").glob("pspm*")))
    path = os.pathsep.join([str(target), *site.getsitepackages()])
    with running(*command, "--no-browser", "--port", 0, cwd=elsewhere, PYTHONPATH=path) as server:
        assert dashboard(server.url) == from_checkout
        assert json.loads(fetch(server.url + "healthz"))["status"] == "ok"


def pins(name, python):
    """The version of each package that a file pins for this Python."""
    found = {}
    for line in (ROOT / name).read_text(encoding="utf-8").splitlines():
        if line.startswith("-r "):
            found |= pins(line.removeprefix("-r "), python)
        elif not line.startswith("#"):
            pin = Requirement(line)
            (exact,) = pin.specifier
            assert exact.operator == "=="
            system = {"python_full_version": f"{python}.0", "sys_platform": "linux"}
            if not pin.marker or pin.marker.evaluate(system):
                assert found.setdefault(canonicalize_name(pin.name), exact.version) == exact.version
    return found


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("requirements.txt", PROJECT["dependencies"]),
        *[(f"requirements-{extra}.txt", each) for extra, each in EXTRAS.items()],
    ],
)
def test_the_pins_satisfy_the_project(name, wanted):
    for python in PYTHONS:
        pinned = pins(name, python)
        for requirement in map(Requirement, wanted):
            assert pinned[canonicalize_name(requirement.name)] in requirement.specifier


@pytest.mark.parametrize("name", ["dash", "diskcache", "llvmlite", "numba", "plotly", "waitress"])
def test_an_unpinned_install_gets_the_tested_series_of_what_we_lean_on(name):
    (wanted,) = (each for each in map(Requirement, PROJECT["dependencies"]) if each.name == name)
    pinned = Version(pins("requirements.txt", PYTHONS[0])[name])
    assert f"{pinned.major}.{pinned.minor + 1}" not in wanted.specifier


@pytest.mark.skipif(not shutil.which("make"), reason="make is not on PATH, so it was not tested")
@pytest.mark.parametrize(
    ("pretence", "message"),
    [
        ("sys.version_info = (3, 10, 0)", f"Python {PYTHONS[0]} to {PYTHONS[-1]} is needed"),
        ("sys.version_info = (3, 16, 0)", f"Python {PYTHONS[0]} to {PYTHONS[-1]} is needed"),
        ("sys.platform, platform.machine = 'darwin', lambda: 'x86_64'", "Intel Macs"),
    ],
)
def test_make_names_a_system_without_wheels_before_it_installs(tmp_path, pretence, message):
    (tmp_path / "sitecustomize.py").write_text(f"import platform, sys; {pretence}")
    command = ("make", "install", f"PYTHON={sys.executable}", f"VENV={tmp_path / 'venv'}")
    with running(*command, PYTHONPATH=tmp_path, PIP_NO_INDEX=1) as make:
        assert make.process.wait(60) != 0
        assert message in make.output
    assert not (tmp_path / "venv").exists()
