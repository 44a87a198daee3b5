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
SERVE_ONE_PAGE = """
import pathlib, sys
from pspm.ui import app
app.content_folder = lambda: pathlib.Path(sys.argv[1])
client = app.create_app().server.test_client()
print(client.get("/_dash-layout").text)
request = dict(serial=1, search="?mu=0.1", path="/", action="", argument="", changes={}, shown={})
print(client.post("/_dash-update-component", json={
    "output": "roots-link.answer",
    "outputs": {"id": "roots-link", "property": "answer"},
    "inputs": [{"id": "roots-link", "property": "request", "value": request}],
}).text)
"""


def test_the_page_in_the_docs_joins_the_navigation_and_draws(tmp_path):
    docs = (ROOT / "docs" / "dashboard.md").read_text(encoding="utf-8")
    for folder in ("pages", "assets"):
        (tmp_path / folder).mkdir()
    (tmp_path / "pages" / "roots.py").write_text(re.search(r"```py\n(.*?)```", docs, re.DOTALL)[1])
    command = [sys.executable, "-c", SERVE_ONE_PAGE, tmp_path]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert '"name":"Roots"' in printed
    assert '"name":"Decaying"' in printed
    assert '"name":"X_max"' in printed
