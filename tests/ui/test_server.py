"""The real server, under a URL prefix and as if behind one proxy."""

import contextlib
import gzip
import json
import os
import re
import shutil
import signal
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import requests

from benchmarks.visitor import Visitor
from tests.serving import ROOT, START_SECONDS, running, wait_until

ORIGIN = "https://courses.example.edu"
# The bare command, on a system whose table of file types is wrong, as Windows' registry can be.
WITH_WRONG_TYPES = """
import mimetypes, runpy
for suffix in (".js", ".css", ".svg"):
    mimetypes.add_type("text/plain", suffix)
runpy.run_module("pspm", run_name="__main__")
"""


@pytest.fixture(scope="module")
def cache_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(scope="module")
def server(cache_folder):
    settings = {
        "URL_PREFIX": "/lab/pspm",
        "PROXIES": 1,
        "FRAME_ANCESTORS": ORIGIN,
        "MAX_REQUEST_MB": 0.5,
    }
    settings |= {"CACHE_DIR": cache_folder, "PORT": 0}
    variables = {f"PSPM_{name}": value for name, value in settings.items()}
    browser = f"{sys.executable} -c 'import sys; print(\"opened\", sys.argv[1])' %s"
    with running(sys.executable, "-c", WITH_WRONG_TYPES, BROWSER=browser, **variables) as program:
        assert program.url.endswith("/lab/pspm/")
        yield program


def root(server):
    return server.url.removesuffix("/lab/pspm/")


def test_it_is_healthy_once_it_gives_its_address(server):
    for url in (root(server) + "/healthz", server.url + "healthz"):
        assert requests.get(url).json() == {"status": "ok", "jobs": {"queued": 0, "running": 0}}


def test_the_page_and_all_it_loads_are_under_the_prefix_and_cached_as_they_should_be(server):
    page = requests.get(root(server))
    assert page.url == server.url
    assert page.headers["Cache-Control"] == "private, no-cache"
    paths = re.findall(r'(?:src|href)="([^"]+)"', page.text)
    assert len(paths) > 5
    for path in paths:
        assert path.startswith("/lab/pspm/")
        response = requests.get(root(server) + path)
        assert response.status_code == 200
        assert response.headers["Cache-Control"].startswith("public, max-age=")
        if "/bundles/" in path:
            assert "immutable" in response.headers["Cache-Control"]


def test_scripts_and_pictures_have_the_types_that_a_browser_insists_on(server):
    paths = re.findall(r'(?:src|href)="([^"]+)"', requests.get(server.url).text)
    paths += ["/lab/pspm/_dash-component-suites/dash/dcc/async-markdown.js"]
    types = {requests.get(root(server) + path).headers["Content-Type"] for path in paths}
    assert {each.partition(";")[0] for each in types} == {
        "text/javascript",
        "text/css",
        "image/svg+xml",
    }


@pytest.mark.parametrize("name", ["PSPM_PORT", "PORT"])
def test_the_images_health_check_finds_the_port_as_the_server_does(server, name):
    check = re.search(
        r'^ +CMD (\["python".*)', (ROOT / "Dockerfile").read_text("utf-8"), re.MULTILINE
    )
    ports = {"PSPM_PORT": "tcp://127.0.0.1:1", "PORT": "1", name: urlsplit(server.url).port}
    with running(sys.executable, *json.loads(check[1])[1:], **ports) as program:
        assert program.process.wait(30) == 0, program.output


def test_a_bundle_is_compressed_for_those_who_ask_and_has_one_address(server):
    url = root(server) + re.search(r'"([^"]*/plotly-\w+\.js)"', requests.get(server.url).text)[1]
    plain = requests.get(url, headers={"Accept-Encoding": "identity"})
    packed = requests.get(url, headers={"Accept-Encoding": "gzip"}, stream=True)
    assert gzip.decompress(packed.raw.read()) == plain.content
    assert plain.headers["Vary"] == "Accept-Encoding"
    assert requests.get(server.url + "bundles/plotly-0.js").status_code == 404


def test_a_script_is_compressed_for_those_who_ask_and_not_sent_twice(server):
    url = server.url + "_dash-component-suites/dash/dcc/async-markdown.js"
    plain = requests.get(url, headers={"Accept-Encoding": "identity"})
    packed = requests.get(url, headers={"Accept-Encoding": "gzip"}, stream=True)
    sent = packed.raw.read()
    assert "Content-Encoding" not in plain.headers
    assert gzip.decompress(sent) == plain.content
    assert len(sent) < len(plain.content) / 2
    assert packed.headers["Vary"] == "Accept-Encoding"
    again = requests.get(url, headers={"If-None-Match": packed.headers["ETag"]})
    assert again.status_code == 304
    assert "max-age" in again.headers["Cache-Control"]


def test_a_course_page_may_frame_it_and_it_needs_no_cookie(server):
    headers = requests.get(server.url).headers
    assert headers["Content-Security-Policy"] == f"frame-ancestors {ORIGIN}"
    assert not {"X-Frame-Options", "Set-Cookie"} & set(headers)


def test_large_and_packed_requests_are_refused(server):
    url = server.url + "_dash-update-component"
    large = requests.post(url, json={"padding": "x" * 600_000})
    assert (large.status_code, "0.5 MB" in large.text) == (413, True)
    packed = requests.post(url, gzip.compress(b"{}"), headers={"Content-Encoding": "gzip"})
    assert packed.status_code == 415


@pytest.mark.parametrize("body", [b"", b"[]", b"{}", b'{"output": "no.such"}', b"{"])
def test_a_request_for_no_callback_is_the_senders_mistake(server, body):
    url = server.url + "_dash-update-component"
    assert requests.post(url, body, headers={"Content-Type": "application/json"}).status_code == 400


def test_no_address_names_a_file_outside_the_assets(server):
    for path in ("assets/..%2fpyproject.toml", "_dash-component-suites/dash/..%2f..%2fREADME.md"):
        assert requests.get(server.url + path).status_code == 404


def test_the_log_has_the_visitors_own_address(server):
    requests.get(server.url + "lost", headers={"X-Forwarded-For": "127.0.0.9, 127.0.0.7"})
    assert server.wait_for(r"\S+ GET '/lab/pspm/lost' \d+").startswith("127.0.0.7 ")


def view(url, search):
    with contextlib.closing(Visitor(url)) as visitor:
        visitor.open(search)
        visitor.settle()
        return visitor.drawn


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot delete a file that is open")
def test_a_cache_corrupted_or_deleted_under_it_never_gives_another_answer(server, cache_folder):
    search = "?model=unstructured&mu=0.1"
    right = view(server.url, search)
    for file in filter(Path.is_file, cache_folder.rglob("*")):
        if not file.name.endswith("-shm"):  # SQLite's shared memory, not data
            with file.open("r+b") as opened:
                opened.write(b"\xa5" * file.stat().st_size)
    assert view(server.url, search) == right
    shutil.rmtree(cache_folder)
    assert view(server.url, search) == right
    assert "damaged" in server.output


@pytest.mark.skipif(os.name == "nt", reason="gunicorn and SIGTERM do not exist on Windows")
class TestOnPosix:
    def test_gunicorn_serves_it_and_reports_healthy_once_warm(self):
        command = (sys.executable, "-m", "gunicorn", "--bind", "127.0.0.1:0", "--preload")
        with running(*command, "--workers", 2, "--no-control-socket", "app:server") as program:
            first = requests.get(program.url + "/healthz")
            assert (first.status_code, first.json()["status"]) == (503, "starting")
            wait_until(lambda: requests.get(program.url + "/healthz").ok, START_SECONDS)
            # Each request comes on a new connection, so a job's polls reach both processes.
            assert "region_map" in view(program.url + "/", "?gamma=0.1499")

    def test_the_bare_command_opens_the_browser_on_its_address(self, server):
        assert server.wait_for("opened .*\n").split() == ["opened", server.url]

    def test_sigterm_stops_it_cleanly(self, server):
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(30) == 0
        assert server.output.endswith("Stopped.\n")
        assert "Traceback" not in server.output
