"""Keep tests away from the user's settings and cache, and make skipped tests hard to miss."""

import atexit
import os
import shutil
import tempfile

import pytest

IN_CI = os.environ.get("CI", "").lower() in ("1", "true")

for name in [name for name in os.environ if name.startswith("PSPM_") or name == "PORT"]:
    del os.environ[name]
os.environ["PSPM_CACHE_DIR"] = tempfile.mkdtemp(prefix="pspm-tests-")
atexit.register(shutil.rmtree, os.environ["PSPM_CACHE_DIR"], ignore_errors=True)


def _reason(report):
    return report.longrepr[2].removeprefix("Skipped: ")


def _fail_skip_in_ci(report):
    if IN_CI and report.skipped and not hasattr(report, "wasxfail"):
        report.longrepr = f"CI must run every test, and this one was skipped: {_reason(report)}"
        report.outcome = "failed"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skip_in_ci((yield))


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    if skipped:
        terminalreporter.section(f"{len(skipped)} TESTS WERE NOT RUN", "!", red=True, bold=True)
        for reason in sorted({_reason(report) for report in skipped}):
            terminalreporter.line(reason, red=True)
