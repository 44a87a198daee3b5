"""``python -m tests.ui.slow_site [SOFT HARD]``: a small site, with those limits on open files."""

import resource
import sys
import time
from pathlib import Path

import flask

from pspm.ui.connections import Connections, listen

site = flask.Flask(__name__)
site.config["MAX_CONTENT_LENGTH"] = 1000


@site.get("/file")
def file():
    return Path(__file__).read_bytes()


@site.get("/slow/<int:seconds>/<int:size>")
def slow(seconds, size):
    print("Under way", flush=True)
    time.sleep(seconds)
    return b"x" * size


if __name__ == "__main__":
    if limits := tuple(map(int, sys.argv[1:])):
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    listener = listen("127.0.0.1", 0)
    connections = Connections(site, listener)
    print(f"http://127.0.0.1:{listener.getsockname()[1]}", flush=True)
    connections.serve()
