"""A visitor to the Explore page without a browser: the same requests, at the same moments.

tests/browser/test_hosting.py holds these requests to the ones that Chromium sends.
"""

from __future__ import annotations

import gzip
import hashlib
import http.client
import json
import math
import re
import time
from typing import Any
from urllib.parse import urlencode, urlsplit

from pspm.compute.background import POLL_MILLISECONDS

Json = dict[str, Any]
LOWER_PANELS = [
    f"explore-{name}" for name in ("food", "reproduction", "sizes", "stages", "surface")
]
_PATIENCE_SECONDS = 60
# As in assets/status.js and assets/link.js.
_POLL_SHARE, _LONGEST_POLL, _POLL_PER_PLACE, _QUEUED_POLL, _STILL_SECONDS = 0.2, 0.6, 0.1, 2.5, 1.0
_COMPILING_SECONDS = 0.2


class WrongAnswerError(Exception):
    """An error, or an answer to something other than what was asked."""


def _prop(name: str) -> Json:
    return dict(zip(("id", "property"), name.split("."), strict=True))


def _body(output: str, inputs: dict[str, Any]) -> Json:
    outputs = [_prop(name) for name in output.strip(".").split("...")]
    return {
        "output": output,
        "outputs": outputs if len(outputs) > 1 else outputs[0],
        "inputs": [_prop(name) | {"value": value} for name, value in inputs.items()],
        "changedPropIds": list(inputs),
    }


def _rendered_body(output: str, inputs: dict[str, Any]) -> Json:
    """As Dash's renderer sends it."""
    return _body(output, inputs) | {"parsedChangedPropsIds": list(inputs)}


class Visitor:
    """`drawn` has, for each part, a digest of what is in sight; `jobs` has those still to come.

    `drafts` are the parts among those that show something meanwhile. The lower panels are out of
    sight, as on a laptop, unless the visitor has `scrolled`.
    """

    def __init__(self, url: str, scrolled: bool = False) -> None:
        address = urlsplit(url)
        self._server = http.client.HTTPConnection(address.netloc, timeout=_PATIENCE_SECONDS)
        self._prefix, self._end_id, self._serial = address.path, "", 0
        self._stamps: dict[str, str] = {}
        self.search = ""
        self.drawn: dict[str, str] = {}
        self.jobs: dict[str, Json] = {}  # their handles, which are empty while they are held back
        self._wanted: dict[str, Json] = {}
        self.drafts: set[str] = set()
        self._polls: dict[str, float] = {}  # when each job is next asked after
        self._hidden = [] if scrolled else LOWER_PANELS
        self._postponed: set[str] = set()
        self._throttled, self._asked = False, 0.0

    def open(self, search: str = "") -> None:
        """Load the page with an empty browser cache."""
        page = self._fetch(self._prefix).decode()
        self._end_id = re.findall(r'"end_id":"([^"]+)"', page)[0]
        others = [self._prefix + path for path in ("_dash-dependencies", "_dash-layout")]
        for path in re.findall(r'(?:src|href)="([^"]+)"', page) + others:
            self._fetch(path, unpack=False)
        location = {"_pages_location.pathname": self._prefix, "_pages_location.search": search}
        self.post(_rendered_body(".._pages_content.children..._pages_store.data..", location))
        self.search = search
        self.change({})

    def change(self, changes: dict[str, str], everything: bool = False) -> None:
        """Move a control, draw what comes at once, and start the jobs for the rest."""
        self._serial += 1
        request = {"serial": self._serial, "path": "/", "search": self.search, "changes": changes}
        request |= {"action": "", "argument": "", "private": "", "shown": dict(self._stamps)}
        request |= {"dragging": False, "hidden": [] if everything else self._hidden}
        reply = self.post(_body("explore-link.answer", {"explore-link.request": request}))
        answer = reply["response"]["explore-link"]["answer"]
        if answer.get("compiling"):
            time.sleep(_COMPILING_SECONDS)
            return self.change(changes, everything)
        taken = all(float(answer["texts"][key]) == float(text) for key, text in changes.items())
        if answer["serial"] != self._serial or not taken:
            raise WrongAnswerError(f"asked for {changes}, and got {answer['search']}")
        self.search, self._throttled = answer["search"], answer["throttled"]
        self._asked = time.monotonic()
        for name, part in answer["parts"].items():
            self._stamps[name] = part["stamp"]
            old, job = self.jobs.pop(name, None), f"explore-{name}-job"
            self.drafts.discard(name)
            self._postponed.discard(name)
            hold = part.get("job", {}).pop("hold", 0)
            if old and (hold or "job" not in part):
                self.post(_rendered_body(f"{job}.id", {f"{job}.cancel": 1}), cancelJob=old["job"])
            if "job" not in part:
                self._draw(name, part)
                continue
            self.drafts |= {name} if "updates" in part else set()
            self._wanted[name] = part["job"] | {"stamp": part["stamp"]}
            if hold:
                self.jobs[name], self._polls[name] = {}, self._asked + hold
            else:
                self._start(name, {"oldJob": old["job"]} if old else {})
        return None

    def _start(self, name: str, replaces: dict[str, str]) -> None:
        job = f"explore-{name}-job"
        body = _rendered_body(f"{job}.result", {f"{job}.request": self._wanted[name]})
        handles = self.post(body, **replaces)
        self.jobs[name] = {key: handles[key] for key in ("cacheKey", "job")}
        self._plan_poll(name)

    def rest(self, until: float) -> None:
        """Leave the page alone until then. It fetches postponed plots if the server has time."""
        still = self._asked + _STILL_SECONDS
        if self._postponed and not self._throttled and still < until:
            time.sleep(max(still - time.monotonic(), 0))
            self.change({}, everything=True)
        while self.jobs and self.poll(until):
            pass
        time.sleep(max(until - time.monotonic(), 0))

    def poll(self, until: float = math.inf) -> bool:
        """Wait for the next poll that is due, and make it; False if that is too late."""
        name = min(self.jobs, key=self._polls.__getitem__)
        if self._polls[name] > until:
            return False
        time.sleep(max(self._polls[name] - time.monotonic(), 0))
        if not self.jobs[name]:
            self._start(name, {})
            return True
        job = f"explore-{name}-job"
        body = _rendered_body(f"{job}.result", {f"{job}.request": None})
        if "response" in (reply := self.post(body, **self.jobs[name])):
            del self.jobs[name]
            self._draw(name, reply["response"].get(job, {}).get("result", {"error": "nothing"}))
        else:
            self._plan_poll(
                name, reply.get("progress", {}).get(f"{job}.progress", {}).get("position")
            )
        return True

    def _plan_poll(self, name: str, place: int | None = None) -> None:
        now = time.monotonic()
        share = max(_POLL_SHARE * (now - self._asked), POLL_MILLISECONDS / 1000)
        usual = _LONGEST_POLL if self._throttled else min(share, _LONGEST_POLL)
        self._polls[name] = now + max(usual, min(_POLL_PER_PLACE * (place or 0), _QUEUED_POLL))

    def settle(self) -> None:
        while self.jobs:
            self.poll()

    def close(self) -> None:
        self._server.close()

    def post(self, body: Json, **query: str) -> Json:
        path = f"{self._prefix}_dash-update-component?{urlencode({'endId': self._end_id} | query)}"
        return json.loads(self._fetch(path, json.dumps(body)) or b'{"response": {}}')

    def _draw(self, name: str, part: Json) -> None:
        self._postponed |= {name} if part.get("postponed") else set()
        # What the engine cannot answer at some parameters is an answer, and carries no "retry".
        if part.get("retry") or part.get("stamp") != self._stamps[name]:
            raise WrongAnswerError(f"{name} at {self.search}: {part.get('error', 'wrong stamp')}")
        updates = {k: v for k, v in part.get("updates", {}).items() if k not in self._hidden}
        content = json.dumps(updates or part["error"])
        self.drawn[name] = hashlib.sha256(content.encode()).hexdigest()

    def _fetch(self, path: str, body: str | None = None, unpack: bool = True) -> bytes:
        headers = {"Accept-Encoding": "gzip", "Content-Type": "application/json"}
        self._server.request("POST" if body else "GET", path, body, headers)
        response = self._server.getresponse()
        data = response.read()
        if response.status not in (200, 204):
            raise WrongAnswerError(f"status {response.status} for {path[:60]}")
        return gzip.decompress(data) if unpack and response.getheader("Content-Encoding") else data
