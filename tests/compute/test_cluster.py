"""A real redis-server and two Celery workers. The tests run in order: the later ones kill them."""

import contextlib
import json
import os
import pickle
import re
import shutil
import socket
import subprocess
import sys
from base64 import b64encode
from types import SimpleNamespace

import psutil
import pytest

import pspm
from pspm.compute import cache, job_queue
from pspm.compute.background import JobManager
from pspm.compute.config import Settings
from pspm.compute.jobs import Jobs
from pspm.compute.load_control import LoadControl
from pspm.compute.shared import source_digest
from pspm.compute.stores import UnreachableError
from tests.compute.cluster_worker import compute, doubled
from tests.compute.peeking import peek
from tests.compute.small_app import Tab, small_app
from tests.compute.test_stores import MakesFolder
from tests.serving import ROOT, running, wait_until

redis = pytest.importorskip("redis", reason="the celery extra is not installed")
pytestmark = pytest.mark.skipif(
    not shutil.which("redis-server"), reason="no redis-server on PATH: Celery was not tested"
)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def start_redis(stack, port, folder, *more):
    options = ("--bind", "127.0.0.1", "--port", port, "--save", "", *more)
    server = stack.enter_context(running("redis-server", *options, cwd=folder))
    server.wait_for("[Rr]eady to accept connections")
    return server


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    from pspm.compute.cluster import Cluster

    port = free_port()
    url, folder = f"redis://127.0.0.1:{port}/0", tmp_path_factory.mktemp("cluster")
    with contextlib.ExitStack() as redis_stack, contextlib.ExitStack() as stack:
        server = start_redis(redis_stack, port, folder)
        command = (sys.executable, "-m", "tests.compute.cluster_worker")
        workers = [
            stack.enter_context(
                running(*command, way, PSPM_REDIS_URL=url, PSPM_JOBS=1, PSPM_CACHE_DIR=folder / way)
            )
            # As on Linux, and as on macOS and Windows.
            for way in ("spawn" if os.name == "nt" else "fork", "spawn")
        ]
        namespace = f"pspm-{source_digest():.12}"
        for worker in workers:
            assert namespace in worker.wait_for("Worker ready.*\n")
        others = Cluster(url, namespace)
        app = small_app(
            JobManager(Jobs(others.store, Settings(), LoadControl(), others.wake)), compute
        )
        yield SimpleNamespace(
            url=url,
            namespace=namespace,
            others=others,
            workers=workers,
            redis=server,
            restart_redis=lambda: start_redis(redis_stack, port, folder),
            tab=lambda: Tab(app),
            runs=lambda name: [
                int(pid) for pid in (others.store.get(f"runs:{name}") or b"").split()
            ],
            finish=lambda name: others.store.put(f"go:{name}", b"yes"),
        )
        for worker in workers:
            print(worker.output)  # shown if the last test fails


def polling(tabs, condition):
    """Wait as open pages do."""
    return wait_until(lambda: [tab.poll() for tab in tabs] and condition())


@pytest.mark.skipif(not shutil.which("openssl"), reason="no openssl on PATH: TLS was not tested")
def test_both_store_and_broker_refuse_a_certificate_that_is_not_trusted(tmp_path, caplog):
    from pspm.compute.cluster import Cluster

    make = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test"
    command = [*make.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    port, trusting = free_port(), f"?ssl_ca_certs={tmp_path / 'cert'}"
    tls = f"--tls-port {port} --tls-cert-file cert --tls-key-file key --tls-auth-clients no"
    with contextlib.ExitStack() as stack:
        start_redis(stack, 0, tmp_path, *tls.split())
        for url in (f"127.0.0.1:{port}/0", f"localhost:{port}/0{trusting}"):
            caplog.clear()
            others = Cluster(f"rediss://{url}", "tls")
            with pytest.raises(UnreachableError):
                others.store.get("key")
            others.wake()
            assert re.search("Could not wake.*certificate verify failed", caplog.text)
        # Another database, since kombu would reuse the connection that trusted nobody.
        url = f"rediss://127.0.0.1:{port}/1{trusting}"
        others = Cluster(url, "tls")
        others.wake()
        assert others.store.get("key") is None
        with redis.Redis.from_url(url) as client:
            assert client.llen("tls") == 1


def test_two_workers_take_two_jobs_and_the_third_visitor_waits(site):
    names = ("a", "b", "c", "a")
    tabs = [site.tab().ask(name) for name in names]
    polling(tabs, lambda: site.runs("a") and site.runs("b"))
    assert site.runs("a") != site.runs("b")
    assert tabs[2].progress()["text"] == "Queued: next in line"
    for name in names:
        site.finish(name)
    assert [tab.answer()["echo"] for tab in tabs] == list(names)
    assert [len(site.runs(name)) for name in "abc"] == [1, 1, 1]


def test_a_workers_result_is_there_for_the_web_server(site, monkeypatch):
    site.finish("shared")
    assert site.tab().ask("shared").answer()["value"] == 0.11
    assert peek(doubled, pspm.model()) is None
    monkeypatch.setattr(cache, "cluster", lambda: site.others)
    assert peek(doubled, pspm.model()) == 0.11


def test_cancel_reaches_the_worker(site):
    tab = site.tab().ask("cancelled")
    polling([tab], lambda: site.runs("cancelled"))
    tab.cancel()
    wait_until(lambda: site.others.store.get("ended:cancelled"))
    assert tab.answer() is None


def test_the_command_line_splits_a_map_across_the_workers(site):
    command = [sys.executable, "-m", "pspm", "map", "daphnia", "--y", "l_j=1.5:4", "--json"]
    printed = subprocess.check_output(
        command, cwd=ROOT, env=os.environ | {"PSPM_REDIS_URL": site.url}
    )
    alone = pspm.region_map(pspm.model("daphnia"), y=("l_j", 1.5, 4))
    assert [curve["x"] for curve in json.loads(printed)["curves"]] == [
        curve.x.tolist() for curve in alone.curves
    ]
    assert any(" done." in worker.output for worker in site.workers)


def test_a_pickled_message_is_refused(site, tmp_path):
    message = {
        "body": b64encode(pickle.dumps(MakesFolder(tmp_path / "unpickled", b"1"))).decode(),
        "content-type": "application/x-python-serialize",
        "content-encoding": "binary",
        "headers": {"task": "pspm.wake", "id": "1"},
        "properties": {
            "body_encoding": "base64",
            "delivery_tag": "1",
            "delivery_info": {"exchange": "", "routing_key": site.namespace},
        },
    }
    with redis.Redis.from_url(site.url) as client:
        client.lpush(site.namespace, json.dumps(message))
    wait_until(lambda: any("untrusted content" in worker.output for worker in site.workers))
    assert not (tmp_path / "unpickled").exists()


def test_a_job_whose_worker_is_killed_is_finished_by_the_other(site):
    tab = site.tab().ask("survivor")
    (pid,) = polling([tab], lambda: site.runs("survivor"))
    (victim,) = (w for w in site.workers if w.process.pid in (pid, psutil.Process(pid).ppid()))
    for process in [*psutil.Process(victim.process.pid).children(), victim.process]:
        process.kill()
    polling([tab], lambda: len(site.runs("survivor")) == 2)
    site.finish("survivor")
    assert tab.answer()["echo"] == "survivor"


def test_redis_going_away_gives_a_message_and_work_resumes_when_it_is_back(site, monkeypatch):
    tab = site.tab().ask("interrupted")
    polling([tab], lambda: site.runs("interrupted"))
    site.redis.process.kill()
    assert "lost touch" in tab.answer()["error"]
    assert "lost touch" in site.tab().ask("refused").answer()["error"]
    monkeypatch.setattr(cache, "cluster", lambda: site.others)
    assert cache.cached(LoadControl(), doubled, pspm.model(mu=0.25)) == 0.5
    site.restart_redis()
    wait_until(lambda: Jobs(site.others.store, Settings(), LoadControl()).counts() != "unreachable")
    assert tab.answer() == {"error": job_queue.LOST}
    site.finish("again")
    assert site.tab().ask("again").answer()["echo"] == "again"
