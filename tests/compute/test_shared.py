import shutil
from pathlib import Path

from pspm.compute import shared

PACKAGE = Path(shared.__file__).parents[1]


def test_the_digest_follows_the_code_and_not_how_a_system_stores_it(tmp_path, monkeypatch):
    ours = shared.source_digest()
    copy = shutil.copytree(PACKAGE, tmp_path / "pspm", ignore=shutil.ignore_patterns("__pycache__"))
    for file in copy.rglob("*.py"):
        file.write_text(file.read_text("utf-8"), "utf-8", newline="\r\n")
    (copy / "._model.py").write_bytes(b"\0\5\26\7")  # as macOS leaves on a memory stick
    monkeypatch.setattr(shared, "__file__", str(copy / "compute" / "shared.py"))
    assert shared.source_digest.__wrapped__() == ours
    (copy / "new.py").write_text("NEW = 1\n")
    assert shared.source_digest.__wrapped__() != ours
