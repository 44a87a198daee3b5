import json
import re
import subprocess
import sys

from pspm.ui import app
from tests.serving import ROOT


def test_pages_come_from_the_checkout_or_else_from_the_package(tmp_path, monkeypatch):
    assert app.content_folder() == ROOT.resolve()
    (tmp_path / "pages").mkdir()  # another package's, in site-packages
    monkeypatch.setattr(app, "__file__", str(tmp_path / "pspm" / "ui" / "app.py"))
    assert app.content_folder() == tmp_path.resolve() / "pspm"


# In a process of its own, since Dash keeps its pages in globals.
ONE_PAGE = """
import json, pathlib, sys
from pspm.ui import app, server
app.content_folder = lambda: pathlib.Path(sys.argv[1])
server.WarmUp.begin = lambda self: None

def new_client():
    client = server.production_app().server.test_client()
    client.get("/")  # the first request moves Dash's global callbacks into this app
    return client

def ask(client, tab="", **request):
    usual = dict(serial=1, search="?mu=0.1", path="/", action="", argument="", changes={}, shown={})
    return client.post(f"/_dash-update-component?endId={tab}", json={
        "output": "roots-link.answer",
        "outputs": {"id": "roots-link", "property": "answer"},
        "inputs": [{"id": "roots-link", "property": "request", "value": usual | request}],
    })
"""
DRAW = """
client = new_client()
print(client.get("/_dash-layout").text, ask(client).text)
"""
LOAD_ONE_OF_TWO = """
from pspm.compute.load_control import LoadOptions
first, second = new_client(), new_client()
for tab in range(LoadOptions().tabs_per_core * LoadOptions().cores + 1):
    ask(first, tab, serial=None)
answers = [ask(client).json["response"]["roots-link"]["answer"] for client in (first, second)]
print(json.dumps([answer["throttled"] for answer in answers]))
"""


def with_the_page_in_the_docs(tmp_path, script):
    docs = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    for folder in ("pages", "assets"):
        (tmp_path / folder).mkdir()
    (tmp_path / "pages" / "roots.py").write_text(re.search(r"```py\n(.*?)```", docs, re.DOTALL)[1])
    command = [sys.executable, "-c", ONE_PAGE + script, tmp_path]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout


def test_the_page_in_the_docs_joins_the_navigation_and_draws(tmp_path):
    printed = with_the_page_in_the_docs(tmp_path, DRAW)
    assert '"name":"Roots"' in printed
    assert '"name":"Decaying"' in printed
    assert '"name":"X_max"' in printed


def test_two_apps_in_one_process_do_not_share_their_load(tmp_path):
    assert json.loads(with_the_page_in_the_docs(tmp_path, LOAD_ONE_OF_TWO)) == [True, False]
