"""The pins install without a compiler wherever the README says that they do.

This asks the package index, through uv, which can resolve for a system other than this one.
"""

import os
import subprocess

import pytest

from tests.serving import ROOT
from tests.test_packaging import PYTHONS

pytestmark = pytest.mark.slow

SYSTEMS = (
    "x86_64-manylinux_2_28",
    "aarch64-manylinux_2_28",
    "x86_64-pc-windows-msvc",
    "aarch64-apple-darwin",
)


def resolve(system, python):
    uv = pytest.importorskip("uv", reason="requirements-platforms.txt is not installed")
    command = [uv.find_uv_bin(), "pip", "compile", "--quiet", "--system-certs"]
    target = ["--only-binary", ":all:", "--python-platform", system, "--python-version", python]
    return subprocess.run(
        [*command, *target, "requirements-dev.txt", "pyproject.toml"],
        cwd=ROOT,
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": "12.0"},
        capture_output=True,
        text=True,
        check=False,
    )


@pytest.mark.parametrize("python", PYTHONS)
@pytest.mark.parametrize("system", SYSTEMS)
def test_every_pin_has_a_wheel(system, python):
    found = resolve(system, python)
    assert found.returncode == 0, found.stderr


def test_an_intel_mac_has_none_of_numba():
    assert "no usable wheels" in " ".join(resolve("x86_64-apple-darwin", PYTHONS[0]).stderr.split())
