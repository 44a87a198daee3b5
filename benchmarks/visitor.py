"""A visitor to the Explore page without a browser: the same requests, at the same moments.

tests/browser/test_hosting.py holds these requests to the ones that Chromium sends.
"""

from __future__ import annotations

import gzip
import hashlib
import http.client
import json
import re
import time
from typing import Any
from urllib.parse import urlencode, urlsplit

from pspm.compute.background import POLL_MILLISECONDS

Json = dict[str, Any]
_LATE_SCRIPTS = ("_dash-component-suites/plotly/package_data/plotly.min.js",)
_PATIENCE_SECONDS = 60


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
        "parsedChangedPropsIds": list(inputs),
    }


class Visitor:
    """`drawn` has, for each part, a digest of what it shows; `jobs` has those still to come."""

    def __init__(self, url: str) -> None:
        address = urlsplit(url)
        self._server = http.client.HTTPConnection(address.netloc, timeout=_PATIENCE_SECONDS)
        self._prefix, self._end_id, self._serial = address.path, "", 0
        self._stamps: dict[str, str] = {}
        self.search = ""
        self.drawn: dict[str, str] = {}
        self.jobs: dict[str, Json] = {}

    def open(self, search: str = "") -> None:
        """Load the page with an empty browser cache."""
        page = self._fetch(self._prefix).decode()
        self._end_id = re.findall(r'"end_id":"([^"]+)"', page)[0]
        others = ("_dash-dependencies", "_dash-layout", *_LATE_SCRIPTS)
        for path in re.findall(r'(?:src|href)="([^"]+)"', page) + [
            self._prefix + p for p in others
        ]:
            self._fetch(path, unpack=False)
        location = {"_pages_location.pathname": self._prefix, "_pages_location.search": search}
        self.post(_body(".._pages_content.children..._pages_store.data..", location))
        self.search = search
        self.change({})

    def change(self, changes: dict[str, str]) -> None:
        """Move a control, draw what comes at once, and start the jobs for the rest."""
        self._serial += 1
        request = {"serial": self._serial, "path": "/", "search": self.search, "changes": changes}
        request |= {"action": "", "argument": "", "shown": dict(self._stamps), "hidden": []}
        request["dragging"] = False
        reply = self.post(_body("explore-link.answer", {"explore-link.request": request}))
        answer = reply["response"]["explore-link"]["answer"]
        taken = all(float(answer["texts"][key]) == float(text) for key, text in changes.items())
        if answer["serial"] != self._serial or not taken:
            raise WrongAnswerError(f"asked for {changes}, and got {answer['search']}")
        self.search = answer["search"]
        for name, part in answer["parts"].items():
            self._stamps[name] = part["stamp"]
            old, job = self.jobs.pop(name, None), f"explore-{name}-job"
            if "job" in part:
                wanted = {f"{job}.request": part["job"] | {"stamp": part["stamp"]}}
                replaces = {"oldJob": old["job"]} if old else {}
                handles = self.post(_body(f"{job}.result", wanted), **replaces)
                self.jobs[name] = {key: handles[key] for key in ("cacheKey", "job")}
                continue
            if old:
                self.post(_body(f"{job}.id", {f"{job}.cancel": 1}), cancelJob=old["job"])
            self._draw(name, part)

    def poll(self) -> None:
        """Wait as the page does, and ask after each job once."""
        time.sleep(POLL_MILLISECONDS / 1000)
        for name, handles in list(self.jobs.items()):
            job = f"explore-{name}-job"
            body = _body(f"{job}.result", {f"{job}.request": None})
            if "response" in (reply := self.post(body, **handles)):
                del self.jobs[name]
                self._draw(name, reply["response"].get(job, {}).get("result", {"error": "nothing"}))

    def settle(self) -> None:
        while self.jobs:
            self.poll()

    def close(self) -> None:
        self._server.close()

    def post(self, body: Json, **query: str) -> Json:
        path = f"{self._prefix}_dash-update-component?{urlencode({'endId': self._end_id} | query)}"
        return json.loads(self._fetch(path, json.dumps(body)) or b'{"response": {}}')

    def _draw(self, name: str, part: Json) -> None:
        # What the engine cannot answer at some parameters is an answer, and carries no "retry".
        if part.get("retry") or part.get("stamp") != self._stamps[name]:
            raise WrongAnswerError(f"{name} at {self.search}: {part.get('error', 'wrong stamp')}")
        content = json.dumps(part.get("updates") or part["error"])
        self.drawn[name] = hashlib.sha256(content.encode()).hexdigest()

    def _fetch(self, path: str, body: str | None = None, unpack: bool = True) -> bytes:
        headers = {"Accept-Encoding": "gzip", "Content-Type": "application/json"}
        self._server.request("POST" if body else "GET", path, body, headers)
        response = self._server.getresponse()
        data = response.read()
        if response.status not in (200, 204):
            raise WrongAnswerError(f"status {response.status} for {path[:60]}")
        return gzip.decompress(data) if unpack and response.getheader("Content-Encoding") else data
