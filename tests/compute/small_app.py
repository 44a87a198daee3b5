"""An app with one background callback, and a tab that talks to it as Dash's renderer does."""

import json
import re

import dash
from dash import Input, Output, dcc, html

from pspm.compute.background import background_callback
from tests.serving import wait_until


def small_app(manager, compute):
    app = dash.Dash(__name__, background_callback_manager=manager)
    stores = [dcc.Store(name) for name in ("request", "answer", "progress")]
    app.layout = html.Div([*stores, html.Button(id="cancel")])
    background_callback(
        Output("answer", "data"),
        Input("request", "data"),
        progress=Output("progress", "data"),
        cancel=[Input("cancel", "n_clicks")],
        on_error=lambda message: {"error": message},
        callback_map=app.callback_map,
        callback_list=app._callback_list,
    )(compute)
    return app


class Tab:
    def __init__(self, app):
        self.client = app.server.test_client()
        config = re.search(r'"_dash-config"[^>]*>(.*?)</script>', self.client.get("/").text)
        self.end_id = json.loads(config[1])["end_id"]
        self.handles = {}

    def post(self, output, trigger, value, **query):
        def prop(name):
            return dict(zip(("id", "property"), name.split("."), strict=True))

        body = {"output": output, "outputs": prop(output), "changedPropIds": [trigger]}
        body["inputs"] = [prop(trigger) | {"value": value}]
        response = self.client.post(
            "/_dash-update-component", json=body, query_string={"endId": self.end_id, **query}
        )
        assert response.status_code in (200, 204)
        return response.json if response.status_code == 200 else {"response": {}}

    def ask(self, request):
        reply = self.post("answer.data", "request.data", request)
        assert reply["progressDefault"] == {"progress.data": None}
        self.handles = {name: reply[name] for name in ("cacheKey", "job")}
        return self

    def poll(self):
        return self.post("answer.data", "request.data", None, **self.handles)

    def progress(self):
        return self.poll()["progress"]["progress.data"]

    def cancel(self):
        self.post("cancel.id", "cancel.n_clicks", 1, cancelJob=self.handles["job"])

    def answer(self):
        """What the page ends up with; None if the callback ends without an update."""
        reply = wait_until(lambda: "response" in (reply := self.poll()) and reply)
        return reply["response"].get("answer", {}).get("data")
