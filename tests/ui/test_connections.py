import contextlib
import os
import signal
import socket
import sys
from http.client import HTTPConnection

import pytest

from pspm.compute.config import SettingError
from pspm.ui.connections import listen
from tests.serving import running, wait_until


def site(*limits):
    return running(sys.executable, "-m", "tests.ui.slow_site", *limits)


def asking(server, path):
    connection = HTTPConnection(server.url.removeprefix("http://"), timeout=30)
    connection.request("GET", path)
    return contextlib.closing(connection)


def refuses(server):
    try:
        with asking(server, "/file"):
            return False
    except ConnectionError:
        return True


def test_a_port_in_use_is_named_with_a_way_out():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(SettingError, match=f"^cannot listen on .* port {port}: .*--port"):
            listen("127.0.0.1", port)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such limits or signals")
class TestOnPosix:
    @pytest.mark.parametrize(("ceiling", "is_raised"), [(1024, True), (100, False)])
    def test_more_connections_than_open_files_are_all_answered(self, ceiling, is_raised):
        with site(100, ceiling) as server, contextlib.ExitStack() as stack:
            kept = []
            for _ in range(110):
                kept.append(stack.enter_context(asking(server, "/file")))
                answer = kept[-1].getresponse()
                assert (answer.status, b"small site" in answer.read()) == (200, True)
            kept[0].sock.setblocking(False)
            with pytest.raises(BlockingIOError) if is_raised else contextlib.nullcontext():
                assert kept[0].sock.recv(1) == b"", "only a limit that stays closes idle ones"

    @pytest.mark.parametrize("seconds", [1, pytest.param(7, marks=pytest.mark.slow)])
    def test_a_large_answer_under_way_is_finished_before_it_stops(self, seconds):
        size = 20_000_000  # more than a socket takes at once
        with site() as server, asking(server, f"/slow/{seconds}/{size}") as connection:
            server.wait_for("Under way")
            server.process.terminate()
            wait_until(lambda: refuses(server))
            assert len(connection.getresponse().read()) == size
            assert server.process.wait(30) == 0
            assert "Traceback" not in server.output

    def test_a_second_signal_stops_it_at_once(self):
        with site() as server, asking(server, "/slow/600/1"):
            server.wait_for("Under way")
            server.process.send_signal(signal.SIGTERM)
            wait_until(lambda: refuses(server))
            server.process.send_signal(signal.SIGTERM)
            assert server.process.wait(15) == 0  # less than it would otherwise wait
            assert "1 request(s) were left unanswered" in server.output
