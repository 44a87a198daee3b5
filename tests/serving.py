"""The real server in a process of its own, on a free loopback port."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[1]
# Enough for a first start, which compiles, on a busy machine.
START_SECONDS = 240


def wait_until(condition, seconds=30):
    """The first true value of ``condition()``. The limit only turns a hang into a failure."""
    give_up = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > give_up:
            raise TimeoutError(f"still waiting after {seconds} s")
        time.sleep(0.02)
    return value


@dataclass
class Program:
    process: subprocess.Popen
    log: Path

    @property
    def output(self):
        return self.log.read_text(encoding="utf-8", errors="replace")

    def wait_for(self, pattern):
        """The first text that it prints to match the pattern."""

        def printed():
            ended = self.process.poll() is not None
            match = re.search(pattern, self.output)
            if ended and not match:
                raise RuntimeError(f"{self.process.args} ended:\n{self.output}")
            return match

        return wait_until(printed, START_SECONDS).group()

    @property
    def url(self):
        return self.wait_for(r"http://127\.0\.0\.1:\d+\S*(?=\s)")


@contextlib.contextmanager
def running(*command, cwd=ROOT, **environment):
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        with log.open("wb") as output:
            process = subprocess.Popen(
                [str(word) for word in command],
                cwd=cwd,
                env=os.environ | {name: str(value) for name, value in environment.items()},
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        try:
            yield Program(process, log)
        finally:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def pspm_serve(port=0, **environment):
    arguments = ["serve", "--no-browser", "--port", port]
    return running(sys.executable, "-m", "pspm", *arguments, **environment)


@contextlib.contextmanager
def running_server(**environment):
    """Yields the dashboard's address. Keywords are environment variables."""
    with pspm_serve(**environment) as server:
        yield server.url
