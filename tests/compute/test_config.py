import re
from dataclasses import fields
from pathlib import Path

import pytest

from pspm.compute.config import SettingError, Settings, read_settings, variable


def test_empty_variables_leave_the_defaults():
    assert read_settings({"PSPM_PORT": " ", "PSPM_REDIS_URL": "", "PORT": ""}) == Settings()


@pytest.mark.parametrize(
    ("ours", "hosts", "port"),
    [
        ("", "8080", 8080),
        ("9000", "8080", 9000),
        ("0", "8080", 0),
        ("tcp://10.96.0.7:80", "", 8050),
        ("tcp://10.96.0.7:80", "8080", 8080),
    ],
)
def test_a_hosts_port_is_used_unless_ours_names_one(ours, hosts, port):
    assert read_settings({"PSPM_PORT": ours, "PORT": hosts}).port == port


def test_another_programs_port_is_named_and_stops_nothing(caplog):
    assert read_settings({"PORT": "COM3"}) == Settings()
    assert re.search("PORT is ignored.*'COM3'", caplog.text)


def test_values_are_read():
    found = read_settings({"PSPM_CACHE_MB": "1e3", "PSPM_JOBS": "3", "PSPM_CACHE_DIR": "~/c"})
    assert (found.cache_mb, found.jobs, found.cache_dir) == (1000, 3, Path.home() / "c")


@pytest.mark.parametrize("text", ["a/b", "/a/b", "/a/b/", "//a//b"])
def test_a_prefix_gets_one_slash_at_each_end(text):
    assert read_settings({"PSPM_URL_PREFIX": text}).url_prefix == "/a/b/"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("PSPM_PORT", "70000"),
        ("PSPM_JOBS", "0"),
        ("PSPM_JOBS", "1.5"),
        ("PSPM_PROXIES", "-1"),
        ("PSPM_CACHE_MB", "500MB"),
        ("PSPM_MAX_JOB_SECONDS", "nan"),
        ("PSPM_MAX_JOB_SECONDS", "inf"),
        ("PSPM_URL_PREFIX", "https://example.edu/pspm"),
        ("PSPM_URL_PREFIX", "/a/../b"),
        ("PSPM_FRAME_ANCESTORS", "a; script-src *"),
        ("PSPM_LOG_LEVEL", "loud"),
        ("PSPM_EDITOR", "maybe"),
    ],
)
def test_a_bad_value_is_named_with_what_would_do(name, text):
    with pytest.raises(SettingError, match=f"^{name} must be .*, not {re.escape(repr(text))}$"):
        read_settings({name: text})


def test_a_password_stays_out_of_the_message():
    with pytest.raises(SettingError, match="PSPM_REDIS_URL") as error:
        read_settings({"PSPM_REDIS_URL": "amqp://me:hunter2@localhost"})
    assert "hunter2" not in str(error.value)


def test_the_manual_lists_every_setting_and_no_other():
    page = (Path(__file__).parents[2] / "docs" / "hosting.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `(PSPM_\w+)`", page, re.MULTILINE)
    assert sorted(listed) == sorted(variable(field.name) for field in fields(Settings))
